"""Hydrographs and space-time variograms: skill on real records, and speed on simulated ones of the papers' size."""

from __future__ import annotations

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from headless import run
from real_sets import RealSets
from riverkrige import core
from riverkrige.core import choices
from riverkrige.core.series.validation import gauge_scores, leave_each_out
from riverkrige.core.series.writing import csv_writer
from riverkrige.core.spacetime.sample import log_lags, sample_variograms
from scipy import signal
from tables import row, table
from timing import peak_gb, timed


def simulated(gauges: core.Catchments, steps: int, kind: type = float) -> core.Series:
    """Hourly lognormal flows that are alike over some 60 km, with 5 % missing in blocks of about a month."""
    rng = np.random.default_rng(1)
    phases = gauges.centroids @ rng.normal(0, 1 / 6e4, (2, 24)) + rng.uniform(0, 7, 24)
    drivers = signal.lfilter([0.2], [1, -0.98], rng.standard_normal((24, steps))).astype(np.float32)
    values: np.ndarray = np.empty((len(gauges), steps), kind)
    for record, loads, area in zip(values, np.cos(phases).astype(np.float32) / 4, gauges.area_km2):
        record[:] = 0.02 * area * np.exp(loads @ drivers + 0.05 * rng.standard_normal(steps, np.float32))
        for start in rng.integers(0, steps, steps // 730 // 20):
            record[start : start + 730] = np.nan
    return core.Series(np.datetime64("1990-01-01", "s") + 3600 * np.arange(steps), values, gauges.names)


def _leave_one_out(gauges: core.Catchments) -> tuple[float, float]:
    records = core.Records(core.Sites(gauges), simulated(gauges, 87_672))
    began = time.perf_counter()
    for number, estimate in enumerate(leave_each_out(core.fit_series_model(records), records, level=0.9)):
        gauge_scores(records, number, estimate)
    return time.perf_counter() - began, peak_gb()


def _sample_variogram(gauges: core.Catchments) -> tuple[float, float]:
    values = simulated(gauges, 1_000_000).values
    began = time.perf_counter()
    sample_variograms(gauges.centroids, gauges.area_km2, values, 1.0, log_lags(1_000_000, 1000), 3, 1 / gauges.area_km2)
    return time.perf_counter() - began, peak_gb()


def _write(series: core.Series, path: Path) -> Path:
    with csv_writer(path, series, series.names) as writer:
        for record in series.values:
            writer.append(record)
    return path


def sizes(real: RealSets) -> None:
    """Each job in a process of its own, on the Rhine's outlines."""
    gauges = real.catchments(real.rhine["GAUGES"])
    table("Simulated hourly records", "Job", "Seconds", "Peak (GB)")
    for name, work, count in (
        ("Fit, leave out and score 376 gauges over 87,672 steps", _leave_one_out, 376),
        ("Sample variograms of 488 gauges over a million steps", _sample_variogram, 488),
    ):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            row(name, *pool.submit(work, gauges.take(slice(count))).result())
    series = simulated(gauges.take(slice(376)), 87_672)
    ids = tuple(map(str, real.column(real.rhine["GAUGES"], "id")[:376]))
    path = _write(core.Series(series.times, series.values, ids), real.folder / "wide.csv")
    began = time.perf_counter()
    core.read_series(path, ids)
    seconds, megabytes = time.perf_counter() - began, path.stat().st_size / 1e6
    row(f"Read those 376 as a wide CSV of {megabytes:.0f} MB, at {megabytes / seconds:.0f} MB/s", seconds, "")
    job = {"GAUGES": real.rhine["GAUGES"], "ID": "id", "SERIES": path, "OUTPUT": real.folder / "flows.nc"}
    for count in (200, 2000):
        one = timed("timeseries", {**job, "TARGETS": f"{real.rhine['TARGETS']}|subset=fid <= {count}"}, 0)
        row(f"`timeseries` from that file to NetCDF, {count:,} targets", one["cold"], one["peak"])


def report(real: RealSets) -> None:
    """Print all tables of series."""
    table("Left-out hydrographs, default settings", "Set", "NSE", "KGE", "Volume", "Annual peak", "Coverage", "Chosen")
    jobs = {
        "usa, daily": real.usa,
        "swiss, daily": real.swiss,
        "Tyrol, daily": real.tyrol,
        "Blavet, hourly": real.blavet,
    }
    for name, job in jobs.items():
        one = run("crossvalidateseries", **job)
        medians = (one[f"MEDIAN_{score}"] for score in ("NSE", "KGE", "VOLUME", "PEAK"))
        chosen = next(line[6:-1] for line in one.log.infos if line.startswith("Using"))
        row(name, *medians, f"{one['COVERAGE']:.0%}", chosen.removeprefix("transform 'sqrt', "))
    table(
        "Median NSE of the variants on Blavet",
        "Variant",
        *(f"Routing `{kind}`" for kind in choices.ROUTINGS[1:]),
    )
    for variant in choices.VARIANTS[1:]:
        runs = (
            run("crossvalidateseries", **real.blavet, VARIANT=variant, ROUTING=kind) for kind in choices.ROUTINGS[1:]
        )
        row(f"`{variant}`", *(one["MEDIAN_NSE"] for one in runs))
    table("Median NSE on a fifth of Tyrol's values, removed in blocks", "Block (days)", "`fillgaps`", "As if ungauged")
    for days in (30, 90, 365):
        row(days, *real.gap_scores(days))
    scales = run("characteristicscales", **real.tyrol)
    table(
        "Tyrol's characteristic scales",
        "Class",
        "E-folding time (days)",
        "Its standard error",
        "E-folding distance (km)",
        "Velocity (m/s)",
    )
    for cells in zip(*map(scales.values, ("class", "time_d", "time_se_d", "length_km", "speed_m_s"))):
        row(*cells)
    sizes(real)
