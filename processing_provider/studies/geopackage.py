"""A study's file: the layers that QGIS shows, with their styles, and the tables of `core` beside them."""

from __future__ import annotations

import struct
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from osgeo import gdal, ogr, osr
from qgis import core as q
from qgis.PyQt.QtXml import QDomDocument

from ... import compat
from ...core import monitor
from ...core.arrays import Floats
from ...core.engine.background import holding
from ...core.errors import OutputError
from ...core.study.basins import ToPlane
from ...core.study.storage import load_study, save_study
from ...core.study.study import About, Study
from ...core.translation import tr
from ..columns import Column, spread
from ..crs import Crs, moved, wkt_of
from ..destinations import Styler
from ..field_units import FLOWS, unit_column
from ..gdal_scope import gdal_errors
from ..plane import all_points_in
from ..sinks import Shapes
from ..sources import split_source
from .stations import Stations

_FIELD_TYPES = {float: ogr.OFTReal, int: ogr.OFTInteger64, str: ogr.OFTString}
_GEOMETRY_TYPES = {"MultiPolygon": ogr.wkbMultiPolygon, "LineString": ogr.wkbLineString, "Point": ogr.wkbPoint}
#: The study that was read last, by its file's path, size and time. One click after another must not read it again.
_opened: dict[tuple[str, int, int], Study] = {}
_IN_USE = threading.Lock()


class _Table(NamedTuple):
    """A layer of the file, with well-known binary, or None, for each feature."""

    name: str
    geometry_type: str
    geometries: Iterable[bytes | None]
    columns: Sequence[Column]


def write_study(
    path: Path, study: Study, stations: Stations, own: Sequence[Column], stylers: Mapping[str, Styler]
) -> None:
    """`own` are statistics of the study's gauges, and `stylers` are by the name of each layer."""
    plane = stations.ground.plane
    crs = plane.crs if plane.crosses_180 else stations.layer.crs
    with gdal_errors() as errors:
        dataset = gdal.GetDriverByName("GPKG").Create(str(path), 0, 0, 0, gdal.GDT_Unknown)
        tables = list(_tables(study, stations, own, crs))
        for table in tables:
            _write_table(
                dataset, table.name, _GEOMETRY_TYPES[table.geometry_type], crs, table.geometries, table.columns
            )
        _write_table(dataset, "layer_styles", ogr.wkbNone, crs, [None] * len(tables), _styles(tables, stylers))
        del dataset  # closes the file
    if errors:
        raise OutputError("{0}", errors[0])
    save_study(study, path)


def _tables(study: Study, stations: Stations, own: Sequence[Column], crs: Crs) -> Iterator[_Table]:
    plane, verdicts, count, used = stations.ground.plane, stations.verdicts, len(stations.ids), stations.used
    periods = np.array([study.period_of(gauge) for gauge in range(len(used))])
    of_gauges = [
        Column("first_year", periods[:, 0].astype(int), tr("First year")),
        Column("last_year", periods[:, 1].astype(int), tr("Last year")),
        Column("years", periods[:, 2].round(1), tr("Years with values")),
        *own,
        unit_column(FLOWS, study.unit, len(used)),
    ]
    columns = [
        Column("id", stations.ids),
        Column("name", stations.titles, tr("Name")),
        Column("status", [verdicts.status(row) for row in range(count)], tr("Status")),
        Column("remarks", [verdicts.remarks(row) for row in range(count)], tr("Remarks")),
        Column("area_km2", stations.area_km2, tr("Catchment area (km²)")),
        Column("stated_km2", stations.stated_km2, tr("Stated area (km²)")),
        *spread(of_gauges, used, count),
    ]
    outlines = Shapes(study.gauges.catchments.geometries, plane.crs, shown_in=crs)
    binaries = (bytes(outline.asWkb()) for outline in outlines.converted(stations.layer.transform_context))
    yield _Table("catchments", "MultiPolygon", binaries, [column.picked(used) for column in columns])

    lines = study.rivers.projected(lambda points: plane.points_to(points, crs)).lines
    area = Column("area_km2", study.rivers.area_km2, tr("Catchment area (km²)"))
    yield _Table("rivers", "LineString", map(_line_binary, lines), [area])

    points = all_points_in(stations.layer, crs)
    yield _Table(
        "stations", "Point", (struct.pack("<BIdd", 1, 1, x, y) if x == x else None for x, y in points), columns
    )


def _line_binary(points: Floats) -> bytes:
    return struct.pack("<BII", 1, 2, len(points)) + points.astype("<f8").tobytes()


def _write_table(
    dataset: gdal.Dataset, name: str, kind: int, crs: Crs, binaries: Iterable[bytes | None], columns: Sequence[Column]
) -> None:
    table = dataset.CreateLayer(name, None if kind == ogr.wkbNone else osr.SpatialReference(wkt_of(crs)), kind)
    for column in columns:
        table.CreateField(ogr.FieldDefn(column.name, _FIELD_TYPES[column.kind]))
    dataset.StartTransaction()
    for binary, *values in zip(binaries, *(column.items for column in columns)):
        monitor.checkpoint()
        feature = ogr.Feature(table.GetLayerDefn())
        for index, value in enumerate(values):
            if value is not None:
                feature.SetField(index, value)
        if binary is not None:
            feature.SetGeometry(ogr.CreateGeometryFromWkb(binary))
        table.CreateFeature(feature)
    dataset.CommitTransaction()


def _styles(tables: Sequence[_Table], stylers: Mapping[str, Styler]) -> list[Column]:
    """The table in which QGIS looks for a layer's default style."""
    names, count = [table.name for table in tables], len(tables)
    return [
        Column("f_table_catalog", [""] * count),
        Column("f_table_schema", [""] * count),
        Column("f_table_name", names),
        Column("f_geometry_column", ["geom"] * count),
        Column("styleName", names),
        Column("styleQML", [_style_of(table, stylers[table.name]) for table in tables]),
        Column("useAsDefault", [1] * count),
        *(Column(name, [""] * count) for name in ("styleSLD", "description", "owner", "ui", "update_time")),
    ]


def _style_of(table: _Table, styler: Styler) -> str:
    """As QML, made on an empty layer with the same fields."""
    layer, document = q.QgsVectorLayer(table.geometry_type, table.name, "memory"), QDomDocument()
    layer.dataProvider().addAttributes([compat.new_field(column.name, column.kind) for column in table.columns])
    layer.updateFields()
    for index, column in enumerate(table.columns):
        layer.setFieldAlias(index, column.alias)
    styler(layer)
    layer.exportNamedStyle(document)
    return str(document.toString())


@contextmanager
def opened_study(source: str, context: q.QgsCoordinateTransformContext) -> Iterator[Study]:
    """For one run at a time, since a study keeps what it has worked out."""

    def to_plane_of(about: About) -> ToPlane:
        source, target = Crs.fromWkt(about.terrain_crs), Crs.fromWkt(about.plane_crs)
        return partial(moved, source=source, target=target, context=q.QgsCoordinateTransformContext(context))

    path = Path(split_source(source).file).absolute()
    with holding(_IN_USE):
        key = (str(path), path.stat().st_size, path.stat().st_mtime_ns) if path.is_file() else ("", 0, 0)
        if key not in _opened:
            _opened.clear()
            with monitor.span(0.0, 0.2, "open study"):
                _opened[key] = load_study(path, to_plane_of)
        yield _opened[key]
