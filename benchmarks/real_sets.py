"""The real data as parameters of the algorithms, and the experiments on it that tests and benchmarks share."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from checkout import SHARED
from headless import run
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsFeatureRequest, QgsVectorLayer
from riverkrige import core
from riverkrige.core import monitor
from riverkrige.core.series.writing import csv_writer
from riverkrige.core.validation.cross_validation import nash_sutcliffe


class RealSets:
    """Derived files go to `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.data = folder, SHARED / "data"
        data = self.data
        self.austria = {"GAUGES": data / "upper-austria/observations.shp", "VALUE": "obs"}
        self.austria_targets = {**self.austria, "TARGETS": data / "upper-austria/predictionLocations.shp"}
        self.terek = {"GAUGES": data / "terek/terek_ws.shp", "VALUE": "SSY"}
        self.brazil = {"GAUGES": data / "brazil/catchments.gpkg", "VALUE": "q_mean"}
        self.rhine = {
            "GAUGES": data / "rhine/gauges.gpkg",
            "VALUE": "runoff_mm",
            "TARGETS": data / "rhine/targets.gpkg",
        }
        self.tyrol = {"GAUGES": data / "tyrol/GaugedCatchments.shp", "ID": "Cod", "SERIES": data / "tyrol/daily"}
        self.swiss, self.usa = (
            {"GAUGES": data / name / "catchments.gpkg", "ID": "id", "SERIES": data / name / "daily.csv", "UNIT": unit}
            for name, unit in (("swiss", "m³/s"), ("usa", "mm/day"))
        )
        self.blavet = {
            "GAUGES": f"{data}/blavet/catchments.gpkg|layername=catchments",
            "ID": "id",
            "SERIES": data / "blavet/discharge.csv",
        }

    @cached_property
    def values(self) -> dict[str, dict[str, Any]]:
        """The five sets with one value per gauge. Tyrol's is the mean discharge over the stated area."""
        tyrol = QgsVectorLayer(run("flowstatistics", **self.tyrol, OUTPUT=self.folder / "tyrol.gpkg")["OUTPUT"])
        column = tyrol.fields().lookupField("q_mean")
        tyrol.dataProvider().changeAttributeValues(
            {one.id(): {column: one["q_mean"] / one["Area_km2"]} for one in tyrol.getFeatures()}
        )
        return {
            "Upper Austria": self.austria,
            "Tyrol": {"GAUGES": self.folder / "tyrol.gpkg", "VALUE": "q_mean"},
            "Terek": self.terek,
            "Brazil": self.brazil,
            "Brazil with covariates": {
                **self.brazil,
                "COVARIATES": ["p_mean", "aridity", "elev_m", "slope_deg", "forest_pct"],
            },
        }

    def column(self, source: object, field: str) -> list[Any]:
        """One field of a layer."""
        return [one[field] for one in QgsVectorLayer(str(source)).getFeatures()]

    def catchments(self, source: object) -> core.Catchments:
        """A layer that is in metres."""
        return core.Catchments.of(
            [bytes(one.geometry().asWkb()) for one in QgsVectorLayer(str(source)).getFeatures()], repair=False
        )

    def records(self, job: dict[str, Any]) -> core.Records:
        """Those of one of the sets with series."""
        layer = QgsVectorLayer(str(job["GAUGES"])).materialize(QgsFeatureRequest())
        equal_area = QgsCoordinateReferenceSystem("EPSG:5070" if layer.extent().xMaximum() < 0 else "EPSG:3035")
        request = QgsFeatureRequest().setDestinationCrs(equal_area, QgsCoordinateTransformContext())
        outlines = {str(one[job["ID"]]): bytes(one.geometry().asWkb()) for one in layer.getFeatures(request)}
        with monitor.muted():
            series = core.read_series(job["SERIES"], list(outlines))
            gauges = core.Catchments.of([outlines[name] for name in series.names], series.names)
        return core.Records(core.Sites(gauges), series, "specific" if job.get("UNIT") == "mm/day" else "total")

    def rhine_errors_with(self, additions: Sequence[np.ndarray], model_file: str) -> list[float]:
        """The root mean square error over all targets, once each set of them is gauged with its true value."""
        gauges, targets = (self.catchments(self.rhine[name]) for name in ("GAUGES", "TARGETS"))
        values, truth = (
            self.column(self.rhine["GAUGES"], "runoff_mm"),
            np.array(self.column(self.rhine["TARGETS"], "truth_mm")),
        )
        kriging = core.TopKriging(model=core.Model.load(model_file), neighbours=48)
        fits = (kriging.fit(gauges.followed_by(targets.take(rows)), [*values, *truth[rows]]) for rows in additions)
        return [float(np.sqrt(np.mean((one.predict(targets).value - truth) ** 2))) for one in fits]

    def rhine_area_km2(self, **terrain: object) -> np.ndarray:
        """What each cell drains, as the discharge of 1 m³/s per km²."""
        runoff, mm = str(self.folder / "ones.tif"), 31557.6
        source = str(self.data / "rhine" / "rhine_d8.tif")
        gdal.Translate(runoff, source, scaleParams=[[0, 255, mm, mm]], outputType=gdal.GDT_Float32)
        return gdal.Open(run("accumulate", **terrain, RUNOFF=runoff)["OUTPUT"]).ReadAsArray()

    def gap_scores(self, days: int) -> tuple[float, float]:
        """The median NSE of 'fillgaps' on a fifth of Tyrol's values, removed in blocks, and that of ungauged
        estimates.
        """
        with monitor.muted():
            whole = core.read_series(self.tyrol["SERIES"], self.column(self.tyrol["GAUGES"], "Cod"))
        rng, blocks = np.random.default_rng(1), np.arange(len(whole.times)) // days
        gaps = np.array(
            [np.isin(blocks, rng.choice(blocks[-1], round(len(blocks) / days / 5), False)) for _ in whole.names]
        )
        with csv_writer(self.folder / "gappy.csv", whole, whole.names, exact=True) as writer:
            for record in np.where(gaps, np.nan, whole.values):
                writer.append(record)
        gappy = {**self.tyrol, "SERIES": self.folder / "gappy.csv"}
        files = (
            run("fillgaps", **gappy)["OUTPUT"],
            run("crossvalidateseries", **gappy, OUTPUT_SERIES=self.folder / "ungauged.csv")["OUTPUT_SERIES"],
        )
        filled, ungauged = (
            float(
                np.median(
                    [
                        nash_sutcliffe(a[gap], b[gap])
                        for a, b, gap in zip(whole.values, core.read_series(file, whole.names).values, gaps)
                    ]
                )
            )
            for file in files
        )
        return filled, ungauged
