"""Top-kriging of many sub-basins, beside QGIS's field calculator and beside the route over whole outlines."""

from __future__ import annotations

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from continents import Continent
from headless import run
from real_sets import RealSets
from tables import row, table
from timing import timed

_TIMES = ("Field calculator (s)", "Seconds", "Ratio", "Peak (GB)", "Slowest cancel (s)", "Progress off by")


def _columns(path: Path, *fields: str) -> np.ndarray:
    with closing(sqlite3.connect(path)) as database:
        return np.array(database.execute(f'SELECT {", ".join(fields)} FROM "{path.stem}"').fetchall(), float).T


def _skill(path: Path) -> tuple[str, str]:
    """NSE and coverage."""
    truth, estimate, lower, upper = _columns(path, "truth_mm", "estimate", "lower", "upper")
    return (
        f"{1 - np.mean((estimate - truth) ** 2) / truth.var():.4f}",
        f"{np.mean((lower <= truth) & (truth <= upper)):.1%}",
    )


def _differences(path: Path, reference: Path) -> tuple[float, str]:
    """The largest shift in the reference's standard deviations, and the median and the largest ratio of those."""
    (estimate, std_dev), (expected, expected_std_dev) = (
        _columns(one, "estimate", "std_dev") for one in (path, reference)
    )
    ratios = std_dev / expected_std_dev
    return float(np.max(np.abs(estimate - expected) / expected_std_dev)), f"{np.median(ratios):.2f}, {ratios.max():.2f}"


def _timed_row(name: str, job: dict[str, Any], output: Path, repeats: int, moments: tuple[float, ...]) -> None:
    copy = {
        "INPUT": job["TARGETS"],
        "FIELD_NAME": "twice",
        "FORMULA": '2 * "id"',
        "OUTPUT": output.with_name("copy.gpkg"),
    }
    limit, one = (
        timed("native:fieldcalculator", copy, repeats),
        timed("topkriging", {**job, "OUTPUT": output}, repeats, moments),
    )
    wait = max(one["cancel"], one["deaf"])
    row(
        name,
        limit["warm"],
        one["warm"],
        one["warm"] / limit["warm"],
        one["peak"],
        wait,
        f"{one['uneven']:.0%}",
        *_skill(output),
    )


def report(real: RealSets) -> None:
    """100,000 sub-basins of both kinds, and the Rhine's."""
    jobs = {"Squares": Continent.of_squares(100_000), "Three rivers": Continent.of_rivers(100_000)}
    jobs = {name: continent.write(real.folder, 1000) for name, continent in jobs.items()}
    outputs = {name: real.folder / f"estimates{number}.gpkg" for number, name in enumerate(jobs)}
    table("100,000 sub-basins and 1,000 gauges", "Network", *_TIMES, "NSE", "Covered")
    for name, job in jobs.items():
        _timed_row(name, job, outputs[name], 3, (0.1, 0.3, 0.5, 0.75, 0.93))

    table("Against whole outlines", "Network", "Their seconds", "NSE", "Covered", "Largest shift (sd)", "Ratio of sd")
    exact = real.folder / "exact.gpkg"
    outcome = run("topkriging", **jobs["Squares"], WEIGHT_LIMIT=1000, OUTPUT=exact)  # which limits nothing
    row("Squares", outcome.log.stages["total"], *_skill(exact), *_differences(outputs["Squares"], exact))
    own_areas = run("denest", GAUGES=real.rhine["TARGETS"], ID="id", OUTPUT_OWN=real.folder / "own.gpkg")["OUTPUT_OWN"]
    as_network = {**real.rhine, "TARGETS": own_areas, "TARGET_ID": "id", "NEXT_DOWN": "next_down"}
    by_tree = Path(run("topkriging", **as_network, OUTPUT=real.folder / "rhine.gpkg")["OUTPUT"])
    seconds = run("topkriging", **real.rhine, RESOLUTION=256, OUTPUT=exact).log.stages["total"]
    row("Rhine, converged", seconds, *_skill(exact), *_differences(by_tree, exact))


def million(real: RealSets) -> None:
    """Ten times as many sub-basins, with ten times as many gauges."""
    table("Squares, the first run of a process", "Sub-basins and gauges", *_TIMES, "NSE", "Covered")
    for count in (100_000, 1_000_000):
        job = Continent.of_squares(count).write(real.folder, count // 100)
        _timed_row(f"{count:,} and {count // 100:,}", job, real.folder / "estimates.gpkg", 0, ())
