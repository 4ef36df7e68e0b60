"""Inputs for the algorithms, made from the simulated example."""

import csv
from functools import cached_property
from pathlib import Path

import numpy as np
from headless import run
from qgis import core as q
from riverkrige import compat


class Example:
    def __init__(self, folder):
        names = {
            "gauges": "gpkg",
            "targets": "gpkg",
            "streams": "gpkg",
            "stations": "gpkg",
            "sites": "gpkg",
            "dem": "tif",
            "series": "csv",
        }
        for name, suffix in names.items():
            setattr(self, name, str(folder / f"{name}.{suffix}"))
        run("exampledata", GAUGE_COUNT=16, **{f"OUTPUT_{name.upper()}": getattr(self, name) for name in names})
        self.few = save(layer_of(rows_of(self.targets)[::12]), folder / "few.gpkg")
        self.short = str(folder / "short.csv")
        (folder / "short.csv").write_text("".join((folder / "series.csv").read_text().splitlines(True)[:1200]))
        self.values = {"GAUGES": self.gauges, "VALUE": "runoff_mm"}
        self.kriging = {**self.values, "TARGETS": self.few}
        self.records = {"GAUGES": self.gauges, "ID": "id", "SERIES": self.short}
        self.region = {"STATIONS": self.stations, "ID": "id", "SERIES": self.series, "DEM": self.dem}

    @cached_property
    def clean(self):
        return run("topkriging", **self.kriging)

    @cached_property
    def built(self):
        folder = Path(self.series).parent
        return run("buildstudy", **self.region, OUTPUT_STUDY=folder / "study.gpkg", REPORT=folder / "study.html")

    @property
    def study(self):
        return self.built["OUTPUT_STUDY"]

    def jobs(self):
        """A small job for every algorithm."""
        quick = {"TRANSFORM": "sqrt", "VARIANT": "spatial", "ROUTING": "none"}
        series = {**self.records, **quick}
        to_targets = {**series, "TARGETS": self.few}
        strip = layer_of([{"id": n, "down": n + 1, "wkt": square(4e6 + 1000 * n, 3e6, 1000)} for n in range(1, 4)])
        return {
            **dict.fromkeys(("topkriging", "topreml", "simulate", "nextgauge"), self.kriging),
            **dict.fromkeys(("fitvariogram", "crossvalidate", "denest"), self.values),
            **dict.fromkeys(("flowstatistics", "characteristicscales"), self.records),
            **dict.fromkeys(("crossvalidateseries", "fillgaps"), series),
            **dict.fromkeys(("timeseries", "durationcurves"), to_targets),
            "floodfrequency": {**self.records, "SERIES": self.series, "TARGETS": self.few},
            "comparemethods": {**self.values, "METHODS": ["topkriging", "mean"]},
            "disaggregate": {**self.values, "CELL_SIZES": "16,8"},
            "spacetimevariogram": {**self.records, "RESTARTS": 1, "CLASSES": 2, "MAX_LAG": 30},
            "catchmentattributes": {"INPUT": self.few, "RASTERS": [self.dem], "DEM": self.dem},
            "accumulate": {"RUNOFF": self.dem, "DEM": self.dem},
            "delineate": {"DEM": self.dem, "OUTLETS": self.stations},
            "upstreamcatchments": {"INPUT": strip, "ID": "id", "NEXT_DOWN": "down"},
            "scalebias": {"NETWORK": self.gauges, "LENGTH": 15000, "GIVEN": "true", "REALISATIONS": 50},
            "buildstudy": {**self.region, "SERIES": self.short},
            "sitereport": {"STUDY": self.study, "SITES": self.sites},
            "exampledata": {"GAUGE_COUNT": 3},
        }


def square(x, y, side):
    return f"Polygon(({x} {y},{x + side} {y},{x + side} {y + side},{x} {y + side},{x} {y}))"


def rows_of(source):
    """Each feature as a dictionary, with its geometry under 'wkt'."""
    layer = q.QgsVectorLayer(str(source))
    names = [name for name in layer.fields().names() if name != "fid"]
    return [
        {**{name: compat.plain(one[name]) for name in names}, "wkt": one.geometry().asWkt()}
        for one in layer.getFeatures()
    ]


def layer_of(rows, crs="EPSG:3035", kind=None, name="layer"):
    """A memory layer."""
    shapes = [q.QgsGeometry.fromWkt(row.get("wkt") or "") for row in rows]
    kind = kind or q.QgsWkbTypes.displayString(
        next((one.wkbType() for one in shapes if not one.isNull()), compat.WKB_NONE)
    )
    layer, names = q.QgsVectorLayer(kind, name, "memory"), [name for name in rows[0] if name != "wkt"]
    layer.setCrs(q.QgsCoordinateReferenceSystem(crs))
    kinds = [next((type(row[name]) for row in rows if row[name] is not None), float) for name in names]
    layer.dataProvider().addAttributes([compat.new_field(*pair) for pair in zip(names, kinds)])
    layer.updateFields()
    for row, shape in zip(rows, shapes):
        feature = q.QgsFeature(layer.fields())
        feature.setAttributes([row[name] for name in names])
        feature.setGeometry(shape)
        assert layer.dataProvider().addFeature(feature)
    return layer


def save(layer, path):
    options = q.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = q.QgsVectorFileWriter.driverForExtension(path.suffix), "UTF-8"
    assert not q.QgsVectorFileWriter.writeAsVectorFormatV3(
        layer, str(path), q.QgsCoordinateTransformContext(), options
    )[0]
    return str(path)


def reshaped(rows, change):
    """The rows with `change` applied to each geometry, in place or by its result."""
    shapes = [q.QgsGeometry.fromWkt(row["wkt"]) for row in rows]
    results = [change(shape) for shape in shapes]
    return [
        {**row, "wkt": (new if isinstance(new, q.QgsGeometry) else old).asWkt()}
        for row, old, new in zip(rows, shapes, results)
    ]


def reprojected(source, crs, claimed="EPSG:3035"):
    transform = q.QgsCoordinateTransform(*map(q.QgsCoordinateReferenceSystem, (claimed, crs)), q.QgsProject.instance())
    return layer_of(reshaped(rows_of(source), lambda shape: shape.transform(transform)), crs)


def read_csv(path):
    """The header, the first column, and the rest as a row per column."""
    with open(path, encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    return header, [row[0] for row in rows], np.array([[cell or "nan" for cell in row[1:]] for row in rows], float).T


def write_csv(path, names, times, values):
    lines = [
        ",".join([time, *(repr(value) if value == value else "" for value in row)])
        for time, row in zip(times, values.T.tolist())
    ]
    path.write_text("\n".join([",".join(["time", *names]), *lines]) + "\n")
    return path
