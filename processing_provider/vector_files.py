"""A layer as a file: what each format needs, and the check that the file is whole."""

from __future__ import annotations

import os
import tempfile
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import NamedTuple

import numpy as np
from osgeo import gdal, ogr, osr
from qgis import core as q
from qgis.PyQt import sip

from .. import compat
from ..core import monitor
from ..core.drafts import discard_draft
from ..core.engine import background
from ..core.files import spreadsheet_text
from ..core.translation import tr
from . import formats
from .crs import Crs, is_in_degrees, moved, wkt_of
from .gdal_scope import gdal_errors

#: It writes a missing number as 0.
MAPINFO = ".tab"
#: Those whose texts must be made `inert`.
SPREADSHEETS = (".csv", ".ods")
_PATIENCE_S = 0.3
#: About so much of the time of writing a GeoPackage goes into closing it.
_CLOSING_SHARE = 0.38
_LINE_BY_LINE = (".csv", ".geojsonl", ".geojsons")


class Schema(NamedTuple):
    """All of a layer but its features."""

    fields: q.QgsFields
    wkb_type: compat.WkbType
    crs: Crs


def inert(text: str, suffix: str) -> str:
    """`text`, such that a spreadsheet does not run it. GDAL writes what starts with 'of:=' as a formula in ODS."""
    if suffix == ".csv":
        return spreadsheet_text(text)
    return "'" + text if suffix == ".ods" and text.startswith("of:=") else text


def write_layer(
    path: Path, schema: Schema, batches: Iterable[list[q.QgsFeature]], context: q.QgsCoordinateTransformContext
) -> str:
    """Write the features into an empty folder, and return why that failed, or ''."""
    suffix, crs = path.suffix.lower(), schema.crs
    if not _can_name(crs, suffix, context):
        monitor.warn("A '{0}' file cannot name this CRS, so it is written in degrees (WGS 84).", suffix)
        crs = Crs("EPSG:4326")
        batches = _transformed(batches, q.QgsCoordinateTransform(schema.crs, crs, context))
    writer = q.QgsVectorFileWriter.create(str(path), schema.fields, schema.wkb_type, crs, context, _options(suffix))
    file = _OpenFile(path, writer)
    try:
        with monitor.span(0.0, 1 - _CLOSING_SHARE):
            problem = str(writer.errorMessage()) or file.add_all(batches)
    except BaseException:
        file.abandon()
        raise
    return file.close(problem)


class _OpenFile:
    """A thread of its own writes each batch while the next is made, and closes the file.

    Closing builds a GeoPackage's spatial index, which takes seconds for a large layer and cannot be interrupted.
    """

    def __init__(self, path: Path, writer: q.QgsVectorFileWriter) -> None:
        self._path, self._writer, self._count = path, writer, 0
        self._began = time.monotonic()
        self._thread = ThreadPoolExecutor(1, "riverkrige-writer")

    def add_all(self, batches: Iterable[list[q.QgsFeature]]) -> str:
        """Return why that failed, or ''."""
        adding = self._thread.submit(str)
        for batch in batches:
            if background.result_of(adding):
                break
            adding = self._thread.submit(self._add, batch)
        return background.result_of(adding)

    def _add(self, batch: list[q.QgsFeature]) -> str:
        self._count += len(batch)
        if self._writer.addFeatures(batch):
            return ""
        return str(self._writer.errorMessage() or self._writer.lastError() or tr("the file is incomplete"))

    def _close(self, check: bool) -> bool:
        """Whether the file is whole."""
        if sip.isdeleted(self._writer):
            return False
        with gdal_errors() as errors:
            sip.delete(self._writer)
        if check:
            _restore_name(self._path)
        return check and not errors and _is_whole(self._path, self._count)

    def close(self, problem: str) -> str:
        """Return the `problem` so far, or one of closing, or ''."""
        adding_s = time.monotonic() - self._began

        def guess_progress() -> None:
            share = (time.monotonic() - self._began) / (adding_s + 1e-3) * (1 - _CLOSING_SHARE)
            monitor.checkpoint(min(share, 1.0))

        try:
            is_whole = background.result_of(self._thread.submit(self._close, not problem), guess_progress)
        except BaseException:
            self.abandon()
            raise
        self._thread.shutdown()
        return problem or ("" if is_whole else tr("the file is incomplete"))

    def abandon(self) -> None:
        """If closing takes long, the run does not wait, and the draft's folder is removed afterwards."""
        closing = self._thread.submit(self._close, False)
        self._thread.shutdown(wait=False)
        if not wait([closing], _PATIENCE_S).done:
            background.start(lambda: self._remove_after(closing))

    def _remove_after(self, closing: Future[bool]) -> None:
        wait([closing])
        discard_draft(self._path)


def problem_of_format(suffix: str) -> str:
    """Why layers cannot be written as `suffix`, or ''. A format that we do not know is tried on a small layer."""
    if not _driver(suffix):
        return tr("QGIS writes no layers as '{0}'", suffix)
    if suffix[1:] in formats.LAYERS:
        return ""
    with tempfile.TemporaryDirectory() as folder:
        is_kept = _keeps_a_sample(Path(folder, f"sample{suffix}"))
    return "" if is_kept else tr("the format '{0}' does not keep a layer's fields, empty values and CRS", suffix)


def _driver(suffix: str) -> str:
    # QGIS would give .json to another driver, whose files it cannot open.
    return "GeoJSON" if suffix == ".json" else str(q.QgsVectorFileWriter.driverForExtension(suffix))


def _options(suffix: str) -> q.QgsVectorFileWriter.SaveVectorOptions:
    options = q.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = _driver(suffix), "UTF-8"
    if options.driverName == "FlatGeobuf":
        options.layerOptions = ["SPATIAL_INDEX=NO"]  # the index would reorder the features
    return options


def _can_name(crs: Crs, suffix: str, context: q.QgsCoordinateTransformContext) -> bool:
    """GeoJSON and GML name a CRS only by its code. MapInfo drops the false origin of some, such as EPSG:3035."""
    if not crs.isValid() or is_in_degrees(crs):
        return True
    if suffix != MAPINFO:
        return suffix not in (".geojson", ".json", ".gml") or crs.authid().startswith("EPSG:")
    point = np.array([[500_000.0, 1_000_000.0]])
    with gdal_errors():
        as_stored = osr.SpatialReference()
        as_stored.ImportFromMICoordSys(osr.SpatialReference(wkt_of(crs)).ExportToMICoordSys())
        return bool(np.abs(moved(point, crs, Crs.fromWkt(as_stored.ExportToWkt()), context) - point).max() < 5)
    return False


def _transformed(
    batches: Iterable[list[q.QgsFeature]], transform: q.QgsCoordinateTransform
) -> Iterator[list[q.QgsFeature]]:
    for batch in batches:
        for feature in batch:
            geometry = feature.geometry()
            geometry.transform(transform)
            feature.setGeometry(geometry)
        yield batch


def _restore_name(path: Path) -> None:
    """QGIS adds an ending of its own to one that it does not expect: 3.22 makes a.geojsonl.json of a.geojsonl."""
    written = list(path.parent.iterdir())
    if len(written) == 1 and written[0].stem == path.name:
        written[0].rename(path)


def _is_whole(path: Path, feature_count: int) -> bool:
    """QGIS does not report an error while closing a file, as on a full disk."""
    if not feature_count:
        return True
    if path.suffix.lower() in _LINE_BY_LINE and not _ends_with_a_line(path):
        return False
    has_last_feature = False
    with gdal_errors():
        dataset = gdal.OpenEx(str(path if path.exists() else path.with_suffix(".dbf")), gdal.OF_VECTOR)
        table = dataset.GetLayer(0) if dataset else None
        if table is not None and table.GetFeatureCount() >= feature_count:
            has_last_feature = _last_feature(table, feature_count) is not None
    return has_last_feature


def _last_feature(table: ogr.Layer, count: int) -> ogr.Feature | None:
    """A database finds it by its key, if those count from 1, without reading all before it."""
    by_key = table.GetFeature(count) if table.GetFIDColumn() else None
    if by_key is not None:
        return by_key
    table.ResetReading()
    table.SetNextByIndex(count - 1)
    return table.GetNextFeature()


def _ends_with_a_line(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            file.seek(-1, os.SEEK_END)
            return file.read() == b"\n"
    except OSError:
        return False


def _keeps_a_sample(path: Path) -> bool:
    crs, fields, values = Crs("EPSG:32632"), q.QgsFields(), ["Inn", 0.0125, None]
    for name, kind in (("name", str), ("estimate", float), ("lower", float)):
        fields.append(compat.new_field(name, kind))
    feature = q.QgsFeature(fields)
    feature.setAttributes(values)
    feature.setGeometry(q.QgsGeometry.fromWkt("MultiPolygon(((5e5 5e6, 6e5 5e6, 6e5 6e6, 5e5 5e6)))"))
    if write_layer(path, Schema(fields, compat.WKB_POLYGONS, crs), [[feature]], q.QgsCoordinateTransformContext()):
        return False
    with gdal_errors():
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        table = dataset.GetLayer(0)
        found = table.GetNextFeature().items()
        return table.GetSpatialRef() is not None and [found.get(name, "") for name in fields.names()] == values
    return False
