"""The metric plane in which a job is computed, and geometries brought into it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsPointXY,
    QgsWkbTypes,
)

from .. import compat
from ..core import geodesy, monitor
from ..core.errors import InputError
from ..core.network.reaches import STATIONS
from ..core.support.catchments import Catchments
from .layers import Layer

_CHUNK_BYTES, _CHUNK_FEATURES = 16_000_000, 4096


def require_crs(crs: Any, title: str, points: np.ndarray, area: float = 0.0) -> None:
    """Refuse a missing CRS, and one that the `points`, or the `area` of a catchment around them, give the lie to."""
    if not crs.isValid():
        raise InputError("The layer '{0}' has no CRS, so its distances are unknown. Assign its CRS first.", title)
    if crs.isGeographic() and (np.abs(points) > (361, 91)).any():
        raise InputError(
            "The layer '{0}' claims to be in degrees, but its coordinates are not. Assign its true CRS.", title
        )
    if not crs.isGeographic() and 0 < area < 500 and (np.abs(points) <= (360, 90)).all():
        raise InputError(
            "The layer '{0}' seems to be in degrees, but its CRS says otherwise. Assign its true CRS.", title
        )


def corners(box: Any) -> np.ndarray:
    """A rectangle's south-west and north-east corner."""
    return np.array([[box.xMinimum(), box.yMinimum()], [box.xMaximum(), box.yMaximum()]])


def moved(points: np.ndarray, source: Any, target: Any, context: Any) -> np.ndarray:
    """Coordinates in another CRS; NaN where they have none."""
    if source == target:
        return points
    transform, result = QgsCoordinateTransform(source, target, context), np.full(points.shape, np.nan)
    for row in np.flatnonzero(np.isfinite(points).all(axis=1) & transform.isValid()):
        try:
            point = transform.transform(QgsPointXY(*points[row]))
        except QgsCsException:
            continue
        result[row] = point.x(), point.y()
    return result


def ground_steps(points: np.ndarray, step: tuple[float, float], crs: Any, context: Any) -> np.ndarray:
    """For each point, what a `step` along x and along y (columns) is in metres east and north (rows)."""
    degrees, halves = QgsCoordinateReferenceSystem("EPSG:4326"), np.diag(step) / 2
    ends = [[moved(points + sign * half, crs, degrees, context) for sign in (-1, 1)] for half in halves]
    return np.stack([geodesy.ground_offsets(*pair) for pair in ends], axis=2)


class Plane:
    """The layer's own CRS where that is true to scale, and else an equal-area plane centred on it.

    It depends on the one layer alone, so an estimate does not change with the other targets.
    """

    def __init__(self, layer: Layer, context: Any) -> None:
        self._context = context = context.transformContext()
        points = _first_vertices(layer)
        if not len(points):
            raise InputError("No feature of the layer '{0}' has a geometry.", layer.title)
        require_crs(layer.crs, layer.title, points)
        points = points[np.lexsort(points.T)][np.linspace(0, len(points) - 1, 24).astype(int)]
        lon_lat = moved(points, layer.crs, QgsCoordinateReferenceSystem("EPSG:4326"), context)
        self.crs, metric = layer.crs, layer.crs.mapUnits() == compat.METRES
        self.crosses_180, self._layer_crs = False, layer.crs
        if not np.isfinite(lon_lat).all():
            if not metric:  # a site's own metric CRS has no place on the globe, and needs none
                raise InputError("The layer '{0}' cannot be placed on the globe. Check its CRS.", layer.title)
            return
        lon, lat, stretch = geodesy.equal_area_centre(lon_lat)
        if not (
            metric and geodesy.true_to_scale(ground_steps(points, (100.0, 100.0), layer.crs, context) / 100, stretch)
        ):
            self.crs = QgsCoordinateReferenceSystem.fromProj(
                f"+proj=laea +lat_0={lat} +lon_0={lon} +datum=WGS84 +units=m"
            )
            self.crosses_180 = bool(np.ptp(lon_lat[:, 0]) > 180 or np.abs(lon_lat[:, 0]).max() > 178)
            monitor.info("Distances and areas are measured in an equal-area plane centred on {0}° N, {1}° E.", lat, lon)
        if stretch > 0.1:
            monitor.warn(
                "The gauges span so much of the globe that distances are off by up to {0:.0%}. "
                "Run each continent alone.",
                stretch,
            )

    @property
    def output_crs(self) -> Any:
        """The CRS for new geometries: the layer's, unless 180° would tear them apart there."""
        return self.crs if self.crosses_180 else self._layer_crs

    def geometries(self, layer: Layer, wanted: np.ndarray | None = None) -> Iterator[tuple[int, Any]]:
        """Flat, straight-edged geometries in the plane, with their rows. Empty ones are passed over."""
        checked = False
        transform = None if layer.crs == self.crs else QgsCoordinateTransform(layer.crs, self.crs, self._context)
        for row, feature in layer.features():
            geometry = feature.geometry()
            if (wanted is not None and not wanted[row]) or geometry.isEmpty():
                continue
            geometry = _flat(geometry)
            if not checked:
                require_crs(layer.crs, layer.title, corners(geometry.boundingBox()), geometry.area())
                checked = True
            if transform is not None:
                try:
                    placed = transform.isValid() and geometry.transform(transform) == compat.TRANSFORMED
                except QgsCsException:
                    placed = False
                if not placed:
                    raise InputError(
                        "'{0}' of the layer '{1}' cannot be brought into the gauges' CRS. Check both layers' CRS.",
                        layer.names[row],
                        layer.title,
                    )
            yield row, geometry

    def chunks(self, layer: Layer, wanted: np.ndarray | None = None) -> Iterator[tuple[np.ndarray, Catchments]]:
        """Rows with their catchments, a few megabytes at a time."""
        rows: list[int] = []
        outlines: list[bytes] = []
        size = 0
        for row, geometry in self.geometries(layer, wanted):
            if geometry.type() in (compat.POINT, compat.LINE):
                raise InputError(
                    "The layer '{0}' ({1}) has points or lines, but catchment polygons are needed. "
                    "'Delineate catchments' (riverkrige:delineate) makes them from points and a DEM.",
                    layer.title,
                    layer.parameter,
                )
            if size > _CHUNK_BYTES or len(rows) == _CHUNK_FEATURES:
                yield _catchments(layer, rows, outlines)
                rows, outlines, size = [], [], 0
            rows.append(row)
            outlines.append(bytes(geometry.asWkb()))
            size += len(outlines[-1])
        if not rows:
            raise InputError("No usable feature of the layer '{0}' ({1}) has an outline.", layer.title, layer.parameter)
        yield _catchments(layer, rows, outlines)

    def catchments(self, layer: Layer, wanted: np.ndarray | None = None) -> tuple[np.ndarray, Catchments]:
        """All `wanted` rows that have an outline, with their catchments. The others get a warning."""
        rows, catchments = joined(self.chunks(layer, wanted))
        warn_of_empty(layer, rows, wanted)
        return rows, catchments

    def own_outlines(self, layer: Layer) -> list[Any]:
        """Valid shapely outlines in the layer's own CRS, by row."""
        outlines = {row: bytes(_flat(feature.geometry()).asWkb()) for row, feature in layer.features()}
        with monitor.muted():
            return Catchments.of([outlines[row] for row in range(len(layer))], layer.names).geometries

    def points(self, layer: Layer) -> np.ndarray:
        """Each feature's centroid, or NaN."""
        result = np.full((len(layer), 2), np.nan)
        for row, geometry in self.geometries(layer):
            point = geometry.centroid().asPoint()
            result[row] = point.x(), point.y()
        return result

    def sites(self, layer: Layer, wanted: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Rows, centres and areas in km² of catchments, or of points, whose area is 0."""
        if layer.shape != compat.POINT:
            rows, catchments = self.catchments(layer, wanted)
            return rows, catchments.centroids, catchments.area_km2
        points = self.points(layer)
        rows = np.flatnonzero(np.isfinite(points[:, 0]) & (True if wanted is None else wanted))
        warn_of_empty(layer, rows, wanted)
        return rows, points[rows], np.zeros(len(rows))

    def stations(self, streams: Layer) -> np.ndarray:
        """The points at which each reach is matched to a catchment."""
        result = np.full((len(streams), len(STATIONS), 2), np.nan)
        for row, geometry in self.geometries(streams):
            if geometry.type() != compat.LINE:
                raise InputError("The streams '{0}' must be lines.", streams.title)
            length = geometry.length()
            points = [geometry.interpolate(share * length) for share in STATIONS]
            if not any(point.isEmpty() for point in points):
                result[row] = [(point.asPoint().x(), point.asPoint().y()) for point in points]
        return result

    def coordinates(self, layer: Layer, x_field: str, y_field: str) -> np.ndarray:
        """Positions given by two fields in the layer's CRS."""
        return moved(
            np.column_stack([layer.numbers(x_field), layer.numbers(y_field)]), layer.crs, self.crs, self._context
        )


def joined(chunks: Iterator[tuple[np.ndarray, Catchments]]) -> tuple[np.ndarray, Catchments]:
    """Chunks of rows and their catchments, as one."""
    rows, parts = zip(*chunks)
    return np.concatenate(rows), Catchments.joined(parts)


def warn_of_empty(layer: Layer, rows: np.ndarray, wanted: np.ndarray | None = None) -> None:
    """Name the `wanted` features that are not among `rows`."""
    empty = ~layer.mask(rows) if wanted is None else wanted & ~layer.mask(rows)
    if empty.any():
        monitor.warn(
            "{0} feature(s) of '{1}' have no geometry and are skipped: {2}.",
            empty.sum(),
            layer.title,
            layer.listed(empty),
        )


def points_in(layer: Layer, crs: Any, context: Any) -> tuple[np.ndarray, np.ndarray]:
    """The rows of a point layer that have a geometry, and their coordinates in `crs`."""
    if layer.shape != compat.POINT:
        raise InputError("The layer '{0}' ({1}) must be points.", layer.title, layer.parameter)
    vertices = {
        row: feature.geometry().vertexAt(0) for row, feature in layer.features() if not feature.geometry().isEmpty()
    }
    if not vertices:
        raise InputError("No feature of the layer '{0}' has a geometry.", layer.title)
    points = np.array([(vertices[row].x(), vertices[row].y()) for row in sorted(vertices)])
    require_crs(layer.crs, layer.title, points)
    return np.array(sorted(vertices)), moved(points, layer.crs, crs, context.transformContext())


def _flat(geometry: Any) -> Any:
    kind = geometry.wkbType()
    if kind != QgsWkbTypes.linearType(QgsWkbTypes.flatType(kind)):
        geometry = QgsGeometry(geometry.constGet().segmentize())
        geometry.get().dropZValue()
        geometry.get().dropMValue()
    return geometry


def _first_vertices(layer: Layer) -> np.ndarray:
    """Vertices and not boxes, whose middle is on the wrong side of the globe if they cross 180°."""
    geometries = (feature.geometry() for _, feature in layer.features())
    vertices = [geometry.vertexAt(0) for geometry in geometries if not geometry.isEmpty()]
    return np.array([(vertex.x(), vertex.y()) for vertex in vertices]).reshape(-1, 2)


def _catchments(layer: Layer, rows: list[int], outlines: list[bytes]) -> tuple[np.ndarray, Catchments]:
    return np.array(rows), Catchments.of(outlines, [layer.names[row] for row in rows])
