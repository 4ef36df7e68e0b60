"""Feeds the readers damaged files. Usage: python3 scripts/fuzzing.py series|model SECONDS

Anything but a result or one of the plugin's own errors stops the run, and leaves the file behind.
"""

from __future__ import annotations

import itertools
import random
import re
import sys
import tempfile
import time
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import downloads
import numpy as np
from checkout import ROOT
from riverkrige import core
from riverkrige.core import monitor
from shapely.geometry import box

SAMPLES = ROOT / "tests" / "samples"
_TOKENS = (
    *(
        b",",
        b";",
        b"\t",
        b" ",
        b"\n",
        b"\r",
        b'"',
        b"#",
        b"\0",
        b"\xff\xfe",
        b"\xef\xbb\xbf",
        b"-",
        b".",
        b":",
        b"/",
        b"{",
        b"]",
    ),
    *(
        b"0",
        b"-1",
        b"1e-300",
        b"1e99",
        b"1e999",
        b"9" * 25,
        b"NaN",
        b"null",
        b"true",
        b"[]",
        b"{}",
        b'"log"',
        b"24:00",
        b"+99",
        b"2999",
    ),
    *("²".encode(), "٣".encode()),
)


def _read_series(path: Path, rng: random.Random) -> None:
    options = core.ReadOptions(time_zone=rng.choice(["", "", "Europe/Vienna"]), signed=rng.random() < 0.2)
    series = core.read_series(path, rng.choice([None, ["6335020"], ["6335020", "B"], ["6335020", "B"]]), options)
    assert (np.diff(series.times) > np.timedelta64(0)).all() and not np.isinf(series.values).any()
    core.flow_statistics(series)


def _read_download(path: Path, rng: random.Random) -> None:
    """Alone, in a ZIP that may be damaged too, or in a folder."""
    way = rng.randrange(6)
    if way == 0:
        archive = path.with_suffix(".zip")
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as opened:
            opened.write(path, rng.choice([path.name, "records/any.txt"]))
        archive.write_bytes(_damaged(archive.read_bytes(), rng) if rng.random() < 0.7 else archive.read_bytes())
        try:
            return _read_series(archive, rng)
        finally:
            archive.unlink()
    return _read_series(path.parent if way == 1 else path, rng)


def _samples_of_records() -> list[bytes]:
    texts = [text.encode() for _, _, text in (*downloads.DOWNLOADS.values(), *downloads.PEAKS.values())]
    with tempfile.TemporaryDirectory() as folder:
        for layout in downloads.NETCDF_LAYOUTS:
            downloads.write_netcdf(Path(folder, layout), layout)
        return texts + [
            path.read_bytes() for path in (*sorted(SAMPLES.glob("series/*")), *sorted(Path(folder).iterdir()))
        ]


def _samples_of_models() -> list[bytes]:
    return [path.read_bytes() for path in sorted(SAMPLES.glob("v?-*.json"))]


def _read_model(path: Path, _: random.Random) -> None:
    content = path.read_bytes()
    kind = (
        core.SeriesModel if b"-series-" in content else core.SpaceTimeModel if b"-spacetime-" in content else core.Model
    )
    model = kind.load(path)
    if isinstance(model, core.Model):  # what opens must also give numbers
        gauges = core.Catchments.boxes(1000.0 * np.array([[0, 0, 4, 4], [6, 0, 9, 5], [0, 7, 3, 9]]))
        known, wanted = (dict.fromkeys(model.covariates, values) for values in ([900, 1300, np.nan], [1000]))
        estimates = (
            core.TopKriging(model=model).fit(gauges, [1, 2, 3], None, known).predict([box(0, 0, 9e3, 9e3)], wanted)
        )
        assert np.isfinite([estimates.value, estimates.std_dev]).all()


READERS = {"series": (_read_download, _samples_of_records), "model": (_read_model, _samples_of_models)}


def _damaged(content: bytes, rng: random.Random) -> bytes:
    for _ in range(rng.choice([1, 1, 1, 2, 3, 8])):
        start = rng.randrange(len(content) + 1)
        words, lines = list(re.finditer(rb"[\w.]+", content)), content.splitlines(keepends=True) or [b""]
        way, line = rng.randrange(7), rng.randrange(len(lines))
        if way < 3 and words:
            word = rng.choice(words)
            content = content[: word.start()] + rng.choice([*_TOKENS, rng.choice(words)[0]]) + content[word.end() :]
        elif way == 3:
            content = b"".join([*lines[:line], *rng.choices(lines, k=rng.randrange(3)), *lines[line + 1 :]])
        elif way == 4:
            content = content[:start] if rng.random() < 0.3 else content[:start] + content[start + rng.randrange(30) :]
        else:
            content = content[:start] + rng.choice([*_TOKENS, rng.randbytes(1)]) + content[start + rng.randrange(2) :]
    return content


def fuzz(reader: str, folder: Path, rounds: int | None = None, seconds: float = 1e9, seed: int = 1) -> Counter[str]:
    """How many files were read, and how many refused."""
    (read, make_samples), rng, deadline = READERS[reader], random.Random(seed), time.monotonic() + seconds
    samples, outcomes = make_samples(), Counter[str]()
    with monitor.muted(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for _ in itertools.takewhile(
            lambda _: time.monotonic() < deadline, itertools.islice(itertools.count(), rounds)
        ):
            (folder / "6335020.csv").write_bytes(_damaged(rng.choice(samples), rng))
            try:
                read(folder / "6335020.csv", rng)
                outcomes["read"] += 1
            except core.RiverKrigeError:
                outcomes["refused"] += 1
    return outcomes


if __name__ == "__main__":
    place = Path(tempfile.mkdtemp())
    print(f"The file in hand is in {place}")
    print(dict(fuzz(sys.argv[1], place, seconds=float(sys.argv[2]), seed=int(time.time()))))
