"""Both routes to a flood, on simulated regions and on the observed ones."""

from __future__ import annotations

import numpy as np
from flood_regions import FloodRegion
from headless import run
from real_sets import RealSets
from riverkrige import core
from riverkrige.core import monitor
from riverkrige.core.records.floods import gev_flood
from tables import row, table

REGIONS = {
    "25 gauges, 10 years": {"years": 10},
    "25 gauges, 30 years, correlated by 0.6": {"years": 30, "correlation": 0.6},
    "40 unlike gauges, 8 to 40 years": {"gauges": 40, "years": 40, "unlike": 0.15},
}


def simulated(count: int = 150) -> None:
    """The 10- and the 100-year flood at gauges and at targets, against the truth."""
    titles = (
        "Region",
        "Route",
        "Years",
        "Covered at gauges",
        "At targets",
        "Above `upper`",
        "RMS log error at targets",
    )
    table(f"{count} simulated regions a row", *titles)
    for name, settings in REGIONS.items():
        regions = [FloodRegion.drawn(seed, **settings) for seed in range(count)]
        is_gauge = np.arange(len(regions[0].sites)) < len(regions[0].maxima)
        truth = np.array([[region.truth(period) for period in (10, 100)] for region in regions])
        for route, estimate in (("`floodfrequency`", FloodRegion.regional), ("Two steps", FloodRegion.in_two_steps)):
            values, lower, upper = np.swapaxes([estimate(region, [10, 100]) for region in regions], 0, 1)
            inside, errors = (lower <= truth) & (truth <= upper), np.log(values / truth)[..., ~is_gauge]
            for at, period in enumerate((10, 100)):
                shares = (inside[:, at, is_gauge], inside[:, at, ~is_gauge], truth[:, at] > upper[:, at])
                rms = float(np.sqrt(np.mean(errors[:, at] ** 2)))
                row(name, route, period, *(f"{share.mean():.1%}" for share in shares), rms)


def tyrol(real: RealSets) -> None:
    """The gauges as their own targets."""
    gauges = {**real.tyrol, "DISTRIBUTION": "gev"}
    own = run("flowstatistics", **gauges, OUTPUT=real.folder / "floods.gpkg")
    recipe = {"GAUGES": own["OUTPUT"], "VALUE_KIND": "total", "TRANSFORM": "log", "ESTIMATE_EXPONENT": True}
    at_gauges = {"TARGETS": gauges["GAUGES"]}
    ten, hundred = (
        run("topkriging", **recipe, **at_gauges, VALUE=name, ERROR=f"{name}_se") for name in ("hq10", "hq100")
    )
    regional = run("floodfrequency", **gauges, **at_gauges, OUTPUT_GAUGES="memory:")
    routes = {
        "`floodfrequency`": tuple(map(regional.numbers, ("hq10", "hq100", "hq100_up"))),
        "Two steps": (ten.numbers("estimate"), hundred.numbers("estimate"), hundred.numbers("upper")),
    }
    table(
        "Tyrol",
        "Route",
        "Sum of `hq100` over the gauges' own",
        "Least `hq100` / `hq10`",
        "Records above the upper bound",
    )
    for route, (hq10, hq100, upper) in routes.items():
        above = int((regional.numbers("record_q", "OUTPUT_GAUGES") > upper).sum())
        row(route, float(hq100.sum() / own.numbers("hq100").sum()), float((hq100 / hq10).min()), above)


def swiss(real: RealSets) -> None:
    """Refitted in ten groups, against the GEV of each gauge's own record."""
    records = real.records(real.swiss)
    gauges, maxima = records.sites.catchments, core.annual_maxima(records.series).values
    own = np.array([gev_flood(record[np.isfinite(record)], 10).value for record in maxima])
    floods = np.empty((3, len(own)))
    for group in np.arange(len(own)) % 10 == np.arange(10)[:, None]:
        with monitor.muted():
            fitted = core.FloodFrequency().fit(gauges.take(~group), maxima[~group])
        floods[:, group] = np.array(fitted.predict(gauges.take(group)).floods([10]))[:, 0]
    values, lower, upper = floods
    table(
        "`hq10` at left-out Swiss gauges", "Median ratio to the gauge's own", "Median error", "Own inside the interval"
    )
    inside = np.mean((lower <= own) & (own <= upper))
    row(float(np.median(values / own)), f"{np.median(np.abs(values / own - 1)):.0%}", f"{inside:.0%}")


def report(real: RealSets) -> None:
    """Print all tables of floods."""
    tyrol(real)
    swiss(real)
    simulated()
