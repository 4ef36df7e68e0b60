"""Swiss studies that lack every sixth station, asked for the flows at those."""

from __future__ import annotations

import time
from pathlib import Path

import numpy as np
from checkout import SHARED
from headless import run
from qgis.core import QgsFeatureRequest, QgsVectorLayer
from real_sets import RealSets
from tables import row, table


def report(_: RealSets) -> None:
    """For each of the six ways to leave stations out."""
    from riverkrige.core import read_series

    swiss = SHARED / "data" / "swiss"
    stations, series = QgsVectorLayer(str(swiss / "stations.gpkg")), read_series(swiss / "daily.csv")
    fids, mean_of = [station.id() for station in stations.getFeatures()], dict(zip(series.names, series.means))
    columns = ("First left out", "Build (s)", "File (MB)", "Open (s)", "Slowest site (s)", "Median error", "Covered")
    table("Studies", *columns, "In order")
    all_errors = []
    for first in range(6):
        kept = stations.materialize(QgsFeatureRequest().setFilterFids(sorted(set(fids) - set(fids[first::6]))))
        built = run(
            "buildstudy",
            STATIONS=kept,
            ID="id",
            SERIES=swiss / "daily.csv",
            AREA_FIELD="area_km2",
            FLOW_DIRECTION=SHARED / "data" / "rhine" / "rhine_d8.tif",
        )
        study, sites, seconds = built["OUTPUT_STUDY"], [], []
        for fid in (fids[first], *fids[first::6]):  # the first run opens the study
            site, began = stations.materialize(QgsFeatureRequest(fid)), time.perf_counter()
            sites.append(run("sitereport", STUDY=study, SITES=site, AREA_FIELD="area_km2"))
            seconds.append(time.perf_counter() - began)
        names = ("q_mean_lo", "q_mean_up", "q95", "q_mean", "hq10", "hq100")
        lower, upper, *rising = (np.concatenate([site.numbers(name) for site in sites[1:]]) for name in names)
        observed = np.array([mean_of[site.values("id")[0]] for site in sites[1:]])
        errors = np.abs(rising[1] / observed - 1)
        all_errors += errors.tolist()
        row(
            first + 1,
            built.log.stages["total"],
            Path(study).stat().st_size / 1e6,
            seconds[0],
            max(seconds[1:]),
            f"{np.median(errors):.1%}",
            f"{np.mean((lower <= observed) & (observed <= upper)):.0%}",
            f"{(np.diff(rising, axis=0) > 0).all(axis=0).mean():.0%}",
        )
    print(f"\nOver all {len(all_errors)} stations, the median error is {np.median(all_errors):.1%}.")
