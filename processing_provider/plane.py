"""The metric plane in which a job is computed, and geometries brought into it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from qgis import core as q

from .. import compat
from ..core import geodesy, monitor
from ..core.arrays import Floats, Integers, Mask
from ..core.errors import InputError
from ..core.support.catchments import Catchments
from ..core.support.polygons import Geometry
from .crs import Crs, corners, is_in_metres, moved, require_crs, to_degrees
from .layers import Layer

_CHUNK_BYTES = 16_000_000
CHUNK_FEATURES = 4096


class Chunk(NamedTuple):
    """Some rows of a layer, and their catchments."""

    rows: Integers
    catchments: Catchments

    @classmethod
    def joined(cls, chunks: Iterable[Chunk]) -> Chunk:
        """Several, end to end."""
        parts = list(chunks)
        return cls(
            np.concatenate([part.rows for part in parts]), Catchments.joined([part.catchments for part in parts])
        )

    def in_order(self) -> Chunk:
        """By rising rows. A database need not yield its features in the same order twice."""
        order = np.argsort(self.rows)
        return Chunk(self.rows[order], self.catchments.take(order)) if (np.diff(self.rows) < 0).any() else self


class Places(NamedTuple):
    """Some rows of a layer, each with a row of (x, y) and an area, which is 0 for a point."""

    rows: Integers
    centres_m: Floats
    area_km2: Floats


class Positions(NamedTuple):
    """Rows of (x, y) in `crs`, from the layer with this `title`."""

    points: Floats
    title: str
    crs: Crs
    transform_context: q.QgsCoordinateTransformContext


class Plane:
    """The layer's own CRS where that is true to scale, and else an equal-area plane centred on it.

    It depends on the one layer alone, so an estimate does not change with the other targets.
    """

    def __init__(self, layer: Layer | Positions) -> None:
        self.crs: Crs = layer.crs
        self.crosses_180 = False
        self._layer_crs = layer.crs
        self._context = layer.transform_context
        vertices = layer.points if isinstance(layer, Positions) else _first_vertices(layer)[1]
        sample, in_degrees = geodesy.spread_sample(vertices), to_degrees(layer.crs, self._context)
        positions = in_degrees(sample)
        if not np.isfinite(positions).all():
            if not is_in_metres(layer.crs):  # a site's own metric CRS has no place on the globe, and needs none
                raise InputError("The layer '{0}' cannot be placed on the globe. Check its CRS.", layer.title)
            return
        centre = geodesy.better_plane(sample, in_degrees, is_in_metres(layer.crs))
        if centre is not None:
            self.crs = Crs.fromProj(centre.proj)
            self.crosses_180 = bool(np.ptp(positions[:, 0]) > 180 or np.abs(positions[:, 0]).max() > 178)

    @property
    def output_crs(self) -> Crs:
        """The CRS for new geometries: the layer's, unless 180° would tear them apart there."""
        return self.crs if self.crosses_180 else self._layer_crs

    def in_degrees(self, points: Floats) -> Floats:
        """The longitude and latitude of rows of (x, y) in the plane."""
        return to_degrees(self.crs, self._context)(points)

    def points_to(self, points: Floats, crs: Crs) -> Floats:
        """Rows of (x, y) from the plane into another CRS."""
        return moved(points, self.crs, crs, self._context)

    def points_from(self, points: Floats, crs: Crs) -> Floats:
        """And back."""
        return moved(points, crs, self.crs, self._context)

    def geometries(self, layer: Layer, wanted: Mask | None = None) -> Iterator[tuple[int, q.QgsGeometry]]:
        """Flat, straight-edged geometries in the plane, with their rows. Empty ones are passed over."""
        is_checked = False
        transform = None if layer.crs == self.crs else q.QgsCoordinateTransform(layer.crs, self.crs, self._context)
        for row, feature in layer.features():
            geometry = feature.geometry()
            if (wanted is not None and not wanted[row]) or geometry.isEmpty():
                continue
            geometry = _flat(geometry)
            if not is_checked:
                require_crs(layer.crs, layer.title, corners(geometry.boundingBox()), geometry.area())
                is_checked = True
            if transform is not None and not _transformed(geometry, transform):
                raise InputError(
                    "'{0}' of the layer '{1}' cannot be brought into the gauges' CRS. Check both layers' CRS.",
                    layer.names[row],
                    layer.title,
                )
            yield row, geometry

    def chunks(self, layer: Layer, wanted: Mask | None = None) -> Iterator[Chunk]:
        """The catchments of the `wanted` rows, a few megabytes at a time."""
        outlines: dict[int, bytes] = {}
        size_bytes = 0
        for row, geometry in self.geometries(layer, wanted):
            if geometry.type() in (compat.POINT, compat.LINE):
                raise InputError(
                    "The layer '{0}' ({1}) has points or lines, but catchment polygons are needed. "
                    "'Delineate catchments' (riverkrige:delineate) makes them from points and a DEM.",
                    layer.title,
                    layer.parameter,
                )
            if size_bytes > _CHUNK_BYTES or len(outlines) == CHUNK_FEATURES:
                yield _chunk_of(layer, outlines)
                outlines, size_bytes = {}, 0
            outlines[row] = bytes(geometry.asWkb())
            size_bytes += len(outlines[row])
        if not outlines:
            raise InputError("No usable feature of the layer '{0}' ({1}) has an outline.", layer.title, layer.parameter)
        yield _chunk_of(layer, outlines)

    def catchments(self, layer: Layer, wanted: Mask | None = None) -> Chunk:
        """All `wanted` rows that have an outline, in their order. The others get a warning."""
        whole = Chunk.joined(self.chunks(layer, wanted)).in_order()
        warn_of_empty(layer, whole.rows, wanted)
        return whole

    def places(self, layer: Layer, wanted: Mask | None = None) -> Places:
        """The same for catchments or for points."""
        if not layer.has_points:
            rows, catchments = self.catchments(layer, wanted)
            return Places(rows, catchments.centroids, catchments.area_km2)
        points = {row: geometry.centroid().asPoint() for row, geometry in self.geometries(layer, wanted)}
        rows = np.array(sorted(points), np.int64)
        warn_of_empty(layer, rows, wanted)
        centres_m = np.array([(points[row].x(), points[row].y()) for row in rows]).reshape(-1, 2)
        return Places(rows, centres_m, np.zeros(len(rows)))

    def along_lines(self, streams: Layer, shares: Sequence[float]) -> Floats:
        """Rows by `shares` of their line's length by (x, y), with NaN for a row that has no line."""
        stations = np.full((len(streams), len(shares), 2), np.nan)
        for row, geometry in self.geometries(streams):
            if geometry.type() != compat.LINE:
                raise InputError("The streams '{0}' must be lines.", streams.title)
            length = geometry.length()
            points = [geometry.interpolate(min(share, 1 - 1e-9) * length) for share in shares]
            if not any(point.isEmpty() for point in points):
                stations[row] = [(point.asPoint().x(), point.asPoint().y()) for point in points]
        return stations

    def coordinates(self, layer: Layer, x_field: str, y_field: str) -> Floats:
        """Positions that two fields give in the layer's CRS."""
        points = np.column_stack([layer.numbers(x_field), layer.numbers(y_field)])
        return self.points_from(points, layer.crs)


def outlines_in_own_crs(layer: Layer) -> list[Geometry | None]:
    """Valid shapely outlines by row, whatever the layer's unit; None for a row that has none."""
    geometries = ((row, feature.geometry()) for row, feature in layer.features())
    outlines = {row: bytes(_flat(geometry).asWkb()) for row, geometry in geometries if not geometry.isEmpty()}
    with monitor.muted():  # they are repaired, and not measured
        valid = dict(zip(outlines, _chunk_of(layer, outlines).catchments.geometries))
    return [valid.get(row) for row in range(len(layer))]


def warn_of_empty(layer: Layer, rows: Integers, wanted: Mask | None = None) -> None:
    """Name the `wanted` features that are not among `rows`."""
    empty = ~layer.mask(rows) if wanted is None else wanted & ~layer.mask(rows)
    if empty.any():
        monitor.warn(
            "{0} feature(s) of '{1}' have no geometry and are skipped: {2}.",
            empty.sum(),
            layer.title,
            layer.listed(empty),
        )


def points_in(layer: Layer, crs: Crs) -> tuple[Integers, Floats]:
    """The rows of a point layer that have a geometry, and their coordinates in `crs`."""
    _require_points(layer)
    rows, points = _first_vertices(layer)
    warn_of_empty(layer, rows)
    return rows, moved(points, layer.crs, crs, layer.transform_context)


def all_points_in(layer: Layer, crs: Crs) -> Floats:
    """A row of (x, y) for every feature, with NaN for one that has no place. Wild points are no reason to stop."""
    _require_points(layer)
    rows, vertices = _first_vertices(layer, tolerant=True)
    points = np.full((len(layer), 2), np.nan)
    points[rows] = moved(vertices, layer.crs, crs, layer.transform_context)
    return points


def _require_points(layer: Layer) -> None:
    if not layer.has_points:
        raise InputError("The layer '{0}' ({1}) must be points.", layer.title, layer.parameter)


def lines_in(layer: Layer, crs: Crs) -> list[Floats]:
    """Every part of every line, as rows of (x, y) in `crs`. Those that have no place in it are passed over."""
    if not layer.has_lines:
        raise InputError("The layer '{0}' ({1}) must be lines.", layer.title, layer.parameter)
    _first_vertices(layer)  # checks the CRS
    transform, lines = q.QgsCoordinateTransform(layer.crs, crs, layer.transform_context), []
    for _, feature in layer.features():
        geometry = _flat(feature.geometry()) if feature.hasGeometry() else q.QgsGeometry()
        if not geometry.isEmpty() and (layer.crs == crs or _transformed(geometry, transform)):
            parts = geometry.asMultiPolyline() if geometry.isMultipart() else [geometry.asPolyline()]
            lines += [np.array([(point.x(), point.y()) for point in part]) for part in parts if part]
    return lines


def _first_vertices(layer: Layer, tolerant: bool = False) -> tuple[Integers, Floats]:
    """The rows that have a geometry, and a vertex of each. The middle of a box across 180° would be far off.

    If `tolerant`, only the middle half of them must suit the CRS.
    """
    geometries = ((row, feature.geometry()) for row, feature in layer.features())
    vertices = {row: geometry.vertexAt(0) for row, geometry in geometries if not geometry.isEmpty()}
    if not vertices:
        raise InputError("No feature of the layer '{0}' has a geometry.", layer.title)
    rows = sorted(vertices)
    points = np.array([(vertices[row].x(), vertices[row].y()) for row in rows])
    by_size, quarter = points[np.argsort(np.abs(points).sum(axis=1))], len(points) // 4 if tolerant else 0
    require_crs(layer.crs, layer.title, by_size[quarter : len(points) - quarter])
    return np.array(rows), points


@cache
def _is_flat(wkb_type: compat.WkbType) -> bool:
    return bool(wkb_type == q.QgsWkbTypes.linearType(q.QgsWkbTypes.flatType(wkb_type)))


def _flat(geometry: q.QgsGeometry) -> q.QgsGeometry:
    """Without curves, heights and measures."""
    if not _is_flat(geometry.wkbType()):
        geometry = q.QgsGeometry(geometry.constGet().segmentize())
        geometry.get().dropZValue()
        geometry.get().dropMValue()
    return geometry


def _transformed(geometry: q.QgsGeometry, transform: q.QgsCoordinateTransform) -> bool:
    """Move `geometry` in place, and say whether that worked."""
    try:
        return bool(transform.isValid() and geometry.transform(transform) == compat.TRANSFORMED)
    except q.QgsCsException:
        return False


def _chunk_of(layer: Layer, outlines: dict[int, bytes]) -> Chunk:
    names = [layer.names[row] for row in outlines]
    return Chunk(np.array(list(outlines)), Catchments.of(list(outlines.values()), names, in_metres=True))
