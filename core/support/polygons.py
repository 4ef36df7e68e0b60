"""Between shapely geometries, well-known binary and rings of coordinates (shapely 1.8 and 2)."""

from __future__ import annotations

import logging
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely.wkb
from shapely.geometry import MultiPolygon, Polygon
from shapely.ops import unary_union
from shapely.validation import make_valid

Geometry = Any

# Shapely 1.8 logs each invalid polygon, which we report ourselves.
logging.getLogger("shapely.geos").addFilter(lambda record: record.levelno >= logging.ERROR)


def polygon_parts(geometry: Geometry) -> Iterator[Polygon]:
    """The polygons in any geometry, without its points and lines."""
    if geometry.geom_type == "Polygon":
        if not geometry.is_empty:
            yield geometry
    else:
        for part in getattr(geometry, "geoms", ()):
            yield from polygon_parts(part)


def only_polygons(geometry: Geometry) -> Geometry:
    """A polygon or multipolygon of all that has area in `geometry`."""
    if geometry.geom_type in ("Polygon", "MultiPolygon"):
        return geometry
    return MultiPolygon(list(polygon_parts(geometry)))


def repaired(geometry: Geometry) -> Geometry:
    """A valid version of `geometry`. Parts that overlap are joined, not turned into holes."""
    parts = [piece for part in polygon_parts(geometry) for piece in polygon_parts(make_valid(part))]
    return only_polygons(unary_union(parts))


def load_wkb(wkb: bytes) -> Geometry:
    """The shapely geometry of well-known binary."""
    return shapely.wkb.loads(wkb)


def rings_of_wkb(wkb: bytes) -> list[tuple[np.ndarray, bool]] | None:
    """Each ring's points and whether it is a shell; None unless `wkb` is a plain 2-D (multi)polygon."""
    if len(wkb) < 9 or wkb[0] != 1:
        return None
    kind, count = struct.unpack_from("<II", wkb, 1)
    if kind not in (3, 6):
        return None
    rings = []
    position, polygons = (0, 1) if kind == 3 else (9, count)
    for _ in range(polygons):
        (ring_count,) = struct.unpack_from("<I", wkb, position + 5)
        position += 9
        for ring in range(ring_count):
            (points,) = struct.unpack_from("<I", wkb, position)
            if points:
                rings.append((np.frombuffer(wkb, "<f8", 2 * points, position + 4), ring == 0))
            position += 4 + 16 * points
    return rings


def rings_of_geometry(geometry: Geometry) -> list[tuple[np.ndarray, bool]]:
    """Each ring's points (x and y in turn) and whether it is a shell."""
    rings = rings_of_wkb(geometry.wkb) if not geometry.is_empty else []
    if rings is not None:
        return rings
    return [
        (np.asarray(ring.coords)[:, :2].ravel(), number == 0)
        for polygon in polygon_parts(geometry)
        for number, ring in enumerate([polygon.exterior, *polygon.interiors])
    ]
