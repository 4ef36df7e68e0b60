"""Failures leave earlier files, inputs are safe, and users' text stays text."""

import base64
import re
import resource
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from builders import layer_of, read_csv, rows_of, save, square, write_csv
from checkout import ROOT
from headless import Log, Refused, run
from qgis import core as q
from riverkrige.algorithms import ALGORITHMS

FILES = [
    ("topkriging", "OUTPUT", "gpkg"),
    ("topkriging", "OUTPUT", "shp"),
    ("topkriging", "OUTPUT", "geojson"),
    ("topkriging", "OUTPUT", "geojsonl"),
    ("topkriging", "OUTPUT", "csv"),
    ("topkriging", "OUTPUT", "fgb"),
    ("topkriging", "REPORT", "html"),
    ("fitvariogram", "OUTPUT_MODEL", "json"),
    ("accumulate", "OUTPUT", "tif"),
    ("timeseries", "OUTPUT", "csv"),
    ("timeseries", "OUTPUT", "nc"),
]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@contextmanager
def disk_full_at(size):
    before, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.parametrize("share", [0.3, 0.995])
@pytest.mark.parametrize(("key", "output", "suffix"), FILES)
def test_a_full_disk_leaves_the_earlier_file(example, tmp_path, key, output, suffix, share):
    job = {**example.jobs()[key], output: tmp_path / f"result.{suffix}"}
    run(key, **job)
    before = contents(tmp_path)
    with pytest.raises(Refused, match="Could not write"), disk_full_at(int(share * len(before[f"result.{suffix}"]))):
        run(key, **job)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("key", [algorithm.key for algorithm in ALGORITHMS])
def test_cancelling_at_the_last_moment_leaves_the_earlier_files(example, plugin, tmp_path, key):
    outputs = {
        one.name(): tmp_path / f"{one.name()}.{one.defaultFileExtension()}"
        for one in plugin.provider.algorithm(key).destinationParameterDefinitions()
    }
    for path in outputs.values():
        path.write_text("earlier")
    log, before = Log(), contents(tmp_path)
    log.progressChanged.connect(lambda _: any(path.is_dir() for path in tmp_path.iterdir()) and log.cancel())
    with pytest.raises(Refused, match="Cancelled"):
        run(key, log, **example.jobs()[key], **outputs)
    assert contents(tmp_path) == before


def test_an_error_in_a_later_output_keeps_the_first_from_appearing(example, tmp_path):
    elsewhere = layer_of([{"id": 1, "wkt": "LineString(0 0,9000 9000)"}])
    with pytest.raises(Refused, match="No reach"):
        run("topkriging", **example.kriging, STREAMS=elsewhere, OUTPUT=tmp_path / "out.gpkg")
    assert not contents(tmp_path)


def test_an_input_is_never_overwritten(example, tmp_path):
    targets, series = (
        save(layer_of(rows_of(example.few)), tmp_path / "targets.shp"),
        shutil.copy(example.short, tmp_path / "q.csv"),
    )
    dem, model = shutil.copy(example.dem, tmp_path), shutil.copy(ROOT / "tests" / "samples" / "v1-model.json", tmp_path)
    header, times, flows = read_csv(series)
    single = write_csv(tmp_path / "G01.csv", header[1:2], times, flows[:1])
    (tmp_path / "link.shp").symlink_to(targets)
    before, layer = contents(tmp_path), q.QgsProject.instance().addMapLayer(q.QgsVectorLayer(targets, "targets"))
    for key, changes in (
        ("topkriging", {"TARGETS": targets, "OUTPUT": targets}),
        ("topkriging", {"TARGETS": layer.id(), "OUTPUT": tmp_path / "link.shp"}),
        (
            "topkriging",
            {"TARGETS": q.QgsProcessingFeatureSourceDefinition(layer.id()), "OUTPUT": tmp_path / "targets.dbf"},
        ),
        ("topkriging", {"OUTPUT": tmp_path / "a.gpkg", "OUTPUT_STREAMS": tmp_path / "a.gpkg"}),
        ("fitvariogram", {"MODEL": model, "OUTPUT_MODEL": model}),
        ("fillgaps", {"SERIES": series, "OUTPUT": series}),
        ("fillgaps", {"SERIES": tmp_path, "OUTPUT": single}),
        ("accumulate", {"DEM": dem, "OUTPUT": dem}),
    ):
        with pytest.raises(Refused, match="would overwrite"):
            run(key, **{**example.jobs()[key], **changes})
    assert contents(tmp_path) == before


def test_a_new_table_may_join_the_input_s_geopackage(example, tmp_path):
    path = shutil.copy(example.few, tmp_path)
    with pytest.raises(Refused, match="would overwrite"):
        run("topkriging", **example.values, TARGETS=path, OUTPUT=f"ogr:dbname='{path}' table=\"few\" (geom)")
    run("topkriging", **example.values, TARGETS=path, OUTPUT=f"ogr:dbname='{path}' table=\"result\" (geom)")
    assert len(rows_of(f"{path}|layername=result")) == len(rows_of(f"{path}|layername=few")) == 26


@pytest.mark.parametrize(
    ("key", "parameter", "sample"),
    [
        ("topkriging", "MODEL", "model"),
        ("timeseries", "MODEL", "series-model"),
        ("fillgaps", "SPACETIME_MODEL", "spacetime-model"),
    ],
)
def test_a_damaged_or_later_model_file_is_explained(example, tmp_path, key, parameter, sample):
    whole = (ROOT / "tests" / "samples" / f"v1-{sample}.json").read_bytes()
    for content, message in (
        (whole[:200], "is damaged"),
        (whole.replace(b'"version": 1', b'"version": 3'), "later RiverKrige"),
    ):
        (tmp_path / "model.json").write_bytes(content)
        with pytest.raises(Refused, match=message):
            run(key, **example.jobs()[key], **{parameter: tmp_path / "model.json"})


def test_names_stay_text(example, tmp_path):
    field, name = r"<b>$\frac$ {0}", "=1+1<script>$x^$"
    gauges = layer_of(
        [{"id": name + row["id"], field: row["runoff_mm"], "wkt": row["wkt"]} for row in rows_of(example.gauges)],
        name="<i>",
    )
    outcome = run(
        "topkriging",
        GAUGES=gauges,
        VALUE=field,
        TARGETS=gauges,
        OUTPUT=tmp_path / "out.csv",
        REPORT=tmp_path / "r.html",
    )
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "<script>" not in page and "=1+1&lt;script&gt;" in page and not outcome.warned("drawn")
    assert all(
        r"&lt;b&gt;$\frac$ {0}" in base64.b64decode(one).decode() for one in re.findall(r'base64,([^"]*)', page)[:2]
    )
    assert (tmp_path / "out.csv").read_text().splitlines()[1].startswith("'=1+1")
    job = {**example.jobs()["timeseries"], "TARGETS": gauges}
    assert read_csv(run("timeseries", **job)["OUTPUT"])[0][1] == f"'{name}G01"
    assert not run("durationcurves", **job, REPORT=tmp_path / "d.html").warned("drawn")


def test_two_algorithms_at_once_answer_as_one_after_the_other(example, tmp_path):
    def one(number):
        key = ("topkriging", "crossvalidate", "disaggregate", "topreml")[number % 4]
        outcome = run(key, **jobs[key], REPORT=tmp_path / f"{number}.html", ENGINE=("auto", "numpy")[number % 2])
        return outcome.values("estimate"), outcome.log.warnings, (tmp_path / f"{number}.html").read_text("utf-8")

    jobs = example.jobs()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(one, range(4))) == list(map(one, range(4, 8)))


CAPPED = """
import resource, sys, headless
import numpy, scipy.stats, scipy.signal
headless.start()
headless.run("scalebias", SUPPORT=100, LENGTH=88, ENGINE="numpy")
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 700_000_000,) * 2)
for key, job in {jobs!r}:
    try:
        headless.run(key, **job, ENGINE="numpy", THREADS=1)
    except headless.Refused as error:
        print(error, flush=True)
"""


def test_jobs_past_a_limit_are_refused_under_a_memory_cap(example, tmp_path):
    many = save(
        layer_of([{"id": n, "q": float(n), "wkt": square(4e6 + n, 3e6, 1000)} for n in range(15001)]),
        tmp_path / "many.gpkg",
    )
    raster = (
        '<VRTDataset rasterXSize="90000" rasterYSize="90000"><SRS>EPSG:3035</SRS>'
        '<GeoTransform>4e6,1,0,3e6,0,-1</GeoTransform><VRTRasterBand dataType="Byte" band="1"/></VRTDataset>'
    )
    (tmp_path / "huge.vrt").write_text(raster)
    (tmp_path / "q.csv").write_text("time,G01\n2020-01-01 00:00,1\n2020-01-01 00:01,2\n2920-01-01 00:02,3\n")
    jobs = [
        ("topkriging", {**example.kriging, "GAUGES": many, "VALUE": "q"}),
        ("disaggregate", {**example.values, "CELL_SIZES": "0.005"}),
        ("delineate", {"DEM": str(tmp_path / "huge.vrt"), "MIN_AREA": 1}),
        ("flowstatistics", {**example.records, "SERIES": str(tmp_path / "q.csv")}),
        ("simulate", {**example.values, "TARGETS": many}),
    ]
    ran = subprocess.run(
        [sys.executable, "-c", CAPPED.format(jobs=jobs)],
        cwd=ROOT / "scripts",
        capture_output=True,
        text=True,
        check=False,
    )
    assert re.findall(r"has [\d,]+ (.*); the limit is [\d,]+\. \w", ran.stdout) == [
        "gauges",
        "cells",
        "raster cells",
        "time steps",
        "targets at once",
    ], ran.stderr
