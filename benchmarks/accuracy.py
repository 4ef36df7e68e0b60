"""What the approximations cost, how the methods compare, and TopREML's uncertainty."""

from __future__ import annotations

from typing import Any
from unittest import mock

import monte_carlo
import numpy as np
from headless import run
from osgeo import gdal
from real_sets import RealSets
from riverkrige.core import choices
from riverkrige.core.validation.cross_validation import nash_sutcliffe
from riverkrige.core.variogram import reml
from tables import row, table


def approximations(real: RealSets) -> None:
    """The Rhine against its simulated truth and against a converged run, and its DEM against its directions."""
    converged = run("topkriging", **real.rhine, RESOLUTION=256)
    truth, exact = map(converged.numbers, ("truth_mm", "estimate"))

    def line(name: str, outcome: Any) -> None:
        estimate, lower, upper = map(outcome.numbers, ("estimate", "lower", "upper"))
        std_dev, certain = outcome.numbers("std_dev"), np.array(["certain" in flag for flag in outcome.values("flag")])
        off, inside = (
            np.abs(estimate - exact)[~certain] / std_dev[~certain],
            ((lower <= truth) & (truth <= upper)).mean(),
        )
        row(
            name,
            outcome.log.stages["total"],
            nash_sutcliffe(truth, estimate),
            f"{inside:.1%}",
            float(off.mean()),
            float(off.max()),
            certain.sum(),
        )

    table(
        "Approximations on the Rhine",
        "Setting",
        "Seconds",
        "NSE",
        "Coverage",
        "Mean shift (sd)",
        "Largest shift (sd)",
        "Targets with a sd of 0",
    )
    line("`RESOLUTION=256`, converged", converged)
    for name, settings in (
        ("Default", {}),
        ("`RESOLUTION=8`", {"RESOLUTION": 8}),
        ("`GHOSH=true`", {"GHOSH": True}),
        ("`NEIGHBOURS=48`", {"NEIGHBOURS": 48}),
    ):
        line(name, run("topkriging", **real.rhine, **settings))
    with mock.patch.object(reml, "EXACT_UP_TO", 0):
        line("48 neighbours and the block likelihood", run("topkriging", **real.rhine, NEIGHBOURS=48))
    table(
        "The Rhine's flow network",
        "Source",
        "Catchments of 16 km²",
        "Largest (km²)",
        "Stream cells shared",
        "Of those, area within 10 %",
    )
    rasters, known = real.data / "rhine", None
    gdal.Translate(
        str(real.folder / "ones.tif"),
        str(rasters / "rhine_d8.tif"),
        scaleParams=[[0, 255, 31557.6, 31557.6]],
        outputType=gdal.GDT_Float32,
    )
    for name, source in (
        ("Flow directions", {"FLOW_DIRECTION": rasters / "rhine_d8.tif"}),
        ("DEM", {"DEM": rasters / "rhine_elv0.tif"}),
        ("DEM, `ONE_BASIN=true`", {"DEM": rasters / "rhine_elv0.tif", "ONE_BASIN": True}),
    ):
        found = run("delineate", **source, MIN_AREA=16)
        area = gdal.Open(
            run("accumulate", **source, RUNOFF=real.folder / "ones.tif")["OUTPUT"]
        ).ReadAsArray()  # 1 m³/s per km²
        known = area if known is None else known
        both = (known >= 16) & (area >= 16)
        alike = (np.abs(area[both] / known[both] - 1) < 0.1).mean()
        row(
            name,
            f"{found['CATCHMENT_COUNT']:,}",
            f"{found.numbers('area_km2').max():,.0f}",
            f"{both.sum() / (known >= 16).sum():.0%}",
            f"{alike:.0%}",
        )


def methods(real: RealSets) -> None:
    """Every method on every real set, refitted."""
    outcomes = [run("comparemethods", **settings) for settings in real.values.values()]
    scores = [dict(zip(one.values("method"), zip(one.values("nse"), one.values("coverage")))) for one in outcomes]
    table("NSE of left-out gauges, and the share inside the 90 % interval", "Method", *real.values)
    for method in choices.METHODS:
        row(f"`{method}`", *("{:.2f} ({:.0%})".format(*one[method]) if method in one else "" for one in scores))


def topreml(_: RealSets) -> None:
    """The paper's two experiments, with 1,000 runs each."""
    table(
        "Spread of the errors at the outlet",
        "Trend",
        "Inner",
        "Outer",
        "Observed",
        "`std_dev`",
        "`sd_min`",
        "Universal kriging, observed",
    )
    for with_trend, inner, outer in ((False, 24, 12), (True, 24, 12), (True, 24, 0), (True, 24, 24), (True, 6, 12)):
        row(
            "included" if with_trend else "omitted",
            inner,
            outer,
            *monte_carlo.experiment(1000, with_trend, inner, outer),
        )
