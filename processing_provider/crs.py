"""Checking a layer's CRS, and moving coordinates between CRSs."""

from __future__ import annotations

import struct
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from qgis import core as q

from .. import compat
from ..core import geodesy
from ..core.arrays import Floats
from ..core.errors import InputError

if TYPE_CHECKING:
    from typing import TypeAlias

Crs: TypeAlias = q.QgsCoordinateReferenceSystem


def require_crs(crs: Crs, layer_name: str, points: Floats, area: float = 0.0) -> None:
    """Refuse a missing CRS, and one that the `points`, or the `area` of a catchment around them, give the lie to."""
    if not crs.isValid():
        raise InputError("The layer '{0}' has no CRS, so its distances are unknown. Assign its CRS first.", layer_name)
    if is_in_degrees(crs) and (np.abs(points) > (361, 91)).any():
        raise InputError(
            "The layer '{0}' claims to be in degrees, but its coordinates are not. Assign its true CRS.", layer_name
        )
    if not is_in_degrees(crs) and geodesy.look_like_degrees(points, area):
        raise InputError(
            "The layer '{0}' seems to be in degrees, but its CRS says otherwise. Assign its true CRS.", layer_name
        )


def wkt_of(crs: Crs) -> str:
    """For GDAL. The default of `toWkt` is WKT 1, which is empty for newer projections such as Equal Earth."""
    return str(crs.toWkt(compat.WKT_FOR_GDAL))


def is_in_degrees(crs: Crs) -> bool:
    """QGIS 3.22 does not call a CRS geographic if it has a TOWGS84 clause."""
    return bool(crs.isGeographic() or crs.mapUnits() == compat.DEGREES)


def is_in_metres(crs: Crs) -> bool:
    """Whether its unit is the metre, true to scale or not."""
    return bool(crs.mapUnits() == compat.METRES)


def corners(box: q.QgsRectangle) -> Floats:
    """A rectangle's south-west and north-east corner."""
    return np.array([[box.xMinimum(), box.yMinimum()], [box.xMaximum(), box.yMaximum()]])


def moved(points: Floats, source: Crs, target: Crs, context: q.QgsCoordinateTransformContext) -> Floats:
    """Rows of (x, y) in another CRS; NaN where they have none."""
    if source == target:
        return points
    transform, result = q.QgsCoordinateTransform(source, target, context), np.full(points.shape, np.nan)
    if len(points) > 100 and transform.isValid() and np.isfinite(points).all():
        with suppress(q.QgsCsException):
            return _moved_as_line(points, transform)
    for row in np.flatnonzero(np.isfinite(points).all(axis=1) & transform.isValid()):
        try:
            point = transform.transform(q.QgsPointXY(points[row, 0], points[row, 1]))
        except q.QgsCsException:
            continue
        result[row] = point.x(), point.y()
    return result


def _moved_as_line(points: Floats, transform: q.QgsCoordinateTransform) -> Floats:
    """All in one call. The header of well-known binary says: little-endian, a line, so many points."""
    line, header = q.QgsGeometry(), struct.pack("<BII", 1, 2, len(points))
    line.fromWkb(header + points.astype("<f8").tobytes())
    line.transform(transform)
    result = np.frombuffer(bytes(line.asWkb()), "<f8", offset=len(header)).reshape(-1, 2)
    return np.where(np.isfinite(result), result, np.nan)


def to_degrees(crs: Crs, context: q.QgsCoordinateTransformContext) -> geodesy.ToDegrees:
    """What turns coordinates of `crs` into longitude and latitude."""
    return partial(moved, source=crs, target=Crs("EPSG:4326"), context=context)
