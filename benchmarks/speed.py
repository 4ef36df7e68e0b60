"""Whole algorithms, from opening the layers to the written file, and the main kernel."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from headless import run
from osgeo import ogr
from qgis.core import QgsGeometry
from real_sets import RealSets
from riverkrige import core
from riverkrige.core.support.averages import Averaging
from riverkrige.core.support.distances import TABLE_M
from tables import row, table
from timing import timed

_MOMENTS = (0.03, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 0.93)


def rtop_seconds(real: RealSets) -> float | None:
    """The faster of two runs, or None where the peer is missing."""
    command = ["Rscript", str(Path(__file__).with_name("rtop.R")), str(real.data / "upper-austria")]
    runs = [
        subprocess.run(command, capture_output=True, text=True, check=False)
        for _ in range(2 if shutil.which("Rscript") else 0)
    ]
    return min((float(one.stdout.split()[-1]) for one in runs if not one.returncode), default=None)


def rhines(real: RealSets, copies: int) -> dict[str, Any]:
    """Copies of the Rhine side by side, five in a row."""
    job = dict(real.rhine)
    for name in ("GAUGES", "TARGETS"):
        source, job[name] = ogr.Open(str(real.rhine[name])), real.folder / f"{copies}-{name}.gpkg"
        original, copy = source.GetLayer(0), ogr.GetDriverByName("GPKG").CreateDataSource(str(job[name]))
        layer = copy.CreateLayer(name, original.GetSpatialRef(), ogr.wkbMultiPolygon)
        layer.CreateFields(original.schema)
        layer.StartTransaction()
        for number in range(copies):
            for feature in original:
                shape, new = QgsGeometry(), ogr.Feature(layer.GetLayerDefn())
                shape.fromWkb(bytes(feature.geometry().ExportToWkb()))
                shape.translate(640e3 * (number % 5 - 2), 720e3 * (number // 5))
                shape.convertToMultiType()
                new.SetFrom(feature)
                new.SetField("id", feature["id"] + 10000 * number)
                new.SetGeometry(ogr.CreateGeometryFromWkb(bytes(shape.asWkb())))
                layer.CreateFeature(new)
        layer.CommitTransaction()
    return job


def report(real: RealSets) -> None:
    """Print all tables of speed."""
    peer, output = rtop_seconds(real), {"OUTPUT": real.folder / "out.gpkg"}
    print(
        f"\nrtop on Upper Austria: {peer:.1f} s" if peer else "\nThe peer is missing: this machine has no R with rtop."
    )
    with tempfile.TemporaryDirectory() as empty:
        first = timed("topkriging", {**real.austria_targets, **output}, 0, NUMBA_CACHE_DIR=empty, XDG_CACHE_HOME=empty)
    print(f"Loading the plugin: {first['load']:.3f} s. The very first run, with compiling: {first['cold']:.1f} s.")
    stages = ("read gauges", "fit", "read and predict targets", "write")
    table(
        "Top-kriging (seconds)",
        "Job",
        "Cold",
        "Warm",
        *(stage.capitalize() for stage in stages),
        "Peak (GB)",
        "Slowest cancel",
        "rtop's Upper Austria over warm",
    )
    for name, job, repeats, moments in (
        ("Upper Austria", real.austria_targets, 5, ()),
        ("Upper Austria, with the report", {**real.austria_targets, "REPORT": real.folder / "report.html"}, 3, ()),
        ("Upper Austria, without Numba", {**real.austria_targets, "ENGINE": "numpy"}, 3, ()),
        ("Rhine", real.rhine, 3, _MOMENTS),
        ("Ten Rhines", rhines(real, 10), 1, (0.02, 0.08, 0.15, 0.25, 0.6, 0.95)),
    ):
        one = timed("topkriging", {**job, **output}, repeats, moments)
        row(
            name,
            one["cold"],
            one["warm"],
            *(one["stages"][stage] for stage in stages),
            one["peak"],
            one["cancel"] or "",
            peer / one["warm"] if peer else "",
        )
    table("Other algorithms (seconds)", "Job", "Warm", "Peak (GB)", "Slowest cancel")
    rasters = real.data / "rhine"
    for key, name, job in (
        ("crossvalidate", "Upper Austria", real.austria),
        ("crossvalidate", "Brazil", real.brazil),
        ("disaggregate", "Upper Austria, 8 and 2 km", real.austria),
        ("disaggregate", "Rhine, 2 km", {"GAUGES": real.rhine["GAUGES"], "VALUE": "runoff_mm"}),
        (
            "delineate",
            "Rhine, 16 km²",
            {"FLOW_DIRECTION": rasters / "rhine_d8.tif", "MIN_AREA": 16, "OUTPUT_STREAMS": real.folder / "s.gpkg"},
        ),
        ("topreml", "Rhine", real.rhine),
        ("nextgauge", "Rhine, 10 of 6,528", {**real.rhine, "COUNT": 10}),
    ):
        one = timed(key, {**job, **output}, 1, _MOMENTS[1::2])
        row(f"`{key}`, {name}", one["warm"], one["peak"], one["cancel"])
    table("All gauges against the nearest 48 (seconds)", "Gauges", "Targets", "All", "Nearest")
    for copies in (1, 2, 3):
        job = {**rhines(real, copies), **output}
        seconds = (run("topkriging", **job, NEIGHBOURS=count).log.stages["total"] for count in (600 * copies, 48))
        row(f"{600 * copies:,}", f"{6528 * copies:,}", *seconds)
    kernel(real)


def kernel(real: RealSets) -> None:
    """Cell pairs a second on one core, beside a loop that only reads an exponential at each distance."""
    import numba

    @numba.njit(fastmath=True)
    def bare(x: np.ndarray, y: np.ndarray) -> float:
        total = np.float32(0)
        for i in range(len(x)):
            for j in range(len(x)):
                h = np.sqrt((x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2)
                total += h * (np.float32(1) + h * (np.float32(-0.5) + h * (np.float32(1 / 6) - h * np.float32(1 / 24))))
        return float(total)

    gauges, points = real.catchments(real.rhine["GAUGES"]), np.random.default_rng(1).random((2, 20000), np.float32)
    first, second = np.tril_indices(len(gauges))
    with core.using("numba", 1):
        for _ in range(2):  # the first round compiles
            began = time.perf_counter()
            pairs = Averaging().walk(gauges, gauges, first, second, np.exp(-TABLE_M / 4e4), np.zeros((len(first), 1)))
            middle = time.perf_counter()
            bare(*points)
            ended = time.perf_counter()
    table("The main kernel, on one core", "Loop", "Million cell pairs a second", "Cell pairs per pair of catchments")
    row("Walk down both pyramids", pairs / (middle - began) / 1e6, pairs / len(first))
    row("Bare vectorised polynomial, 64 cells each", f"{20000**2 / (ended - middle) / 1e6:,.0f}", "4,096")
