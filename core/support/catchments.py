"""A set of catchment outlines in a metric plane."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Union

import numpy as np
from shapely.geometry import Polygon
from shapely.ops import unary_union

from .. import monitor, ragged
from ..engine import run_chunks
from ..errors import InputError
from ..translation import listing
from .polygons import Geometry, load_wkb, repaired, rings_of_geometry, rings_of_wkb

Rings = Sequence[tuple[np.ndarray, bool]]


@dataclass(frozen=True, eq=False)
class Catchments:
    """Polygons with coordinates in metres, stored as flat arrays for the kernels.

    Catchment `i` has the rings `first_ring[i]` up to `first_ring[i + 1]`; ring `r` has the points
    `first_point[r]` up to `first_point[r + 1]`, and `ring_sign[r]` turns its signed area into the
    area it adds (negative for a hole).

    >>> from shapely.geometry import box
    >>> Catchments.of([box(0, 0, 2000, 3000)]).area_km2.tolist()
    [6.0]
    """

    points: np.ndarray
    first_point: np.ndarray
    ring_sign: np.ndarray
    first_ring: np.ndarray
    area_m2: np.ndarray
    centroids: np.ndarray
    bounds: np.ndarray
    names: tuple[str, ...]
    #: Things derived from the outlines alone, each a sequence with a `take` method.
    derived: dict[Any, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, shapes: CatchmentsLike, names: Sequence[str] | None = None, repair: bool = True) -> Catchments:
        """From shapely polygons or their well-known binary. Invalid ones are repaired, with a warning."""
        if isinstance(shapes, Catchments):
            return shapes
        items = list(shapes)
        labels = tuple(names) if names is not None else tuple(str(number + 1) for number in range(len(items)))
        rings = [_rings(item) for item in items]
        for label, own in zip(labels, rings):
            if not own:
                raise InputError("Catchment '{0}' has no polygon. Give it an outline, or leave it out.", label)
        if repair:
            checked = run_chunks(lambda part: [_mended(item) for item in items[part]], len(items), 256)
            mended = {i: one for i, one in enumerate(one for chunk in checked for one in chunk) if one is not None}
            for index, geometry in mended.items():
                rings[index] = rings_of_geometry(geometry) or rings[index]
            if mended:
                monitor.warn("Invalid outlines were repaired: {0}.", listing(labels[i] for i in mended))
        return cls._from_rings(rings, labels)

    @classmethod
    def boxes(cls, corners: np.ndarray) -> Catchments:
        """From rows of (west, south, east, north)."""
        count = len(corners)
        return cls(
            np.ascontiguousarray(corners[:, [0, 1, 2, 1, 2, 3, 0, 3, 0, 1]], float).reshape(-1, 2),
            5 * np.arange(count + 1, dtype=np.int64),
            np.ones(count),
            np.arange(count + 1, dtype=np.int64),
            np.prod(corners[:, 2:] - corners[:, :2], axis=1).astype(float),
            (corners[:, 2:] + corners[:, :2]) / 2,
            np.ascontiguousarray(corners, float),
            ("",) * count,
        )

    @classmethod
    def _from_rings(cls, rings: Sequence[Rings], names: tuple[str, ...]) -> Catchments:
        flat = [ring for own in rings for ring in own]
        if not flat:
            return cls.boxes(np.empty((0, 4)))
        points = np.concatenate([ring for ring, _ in flat]).astype(float, copy=False).reshape(-1, 2)
        counts = np.array([len(ring) // 2 for ring, _ in flat])
        first_point, first_ring = ragged.offsets(counts), ragged.offsets([len(own) for own in rings])
        starts = first_point[:-1]
        # The shoelace formula about each ring's first point, which is also its last: the step from
        # one ring to the next then adds nothing.
        x, y = (points[:, axis] - np.repeat(points[starts, axis], counts) for axis in (0, 1))
        with np.errstate(all="ignore"):
            cross = np.append(x[:-1] * y[1:] - x[1:] * y[:-1], 0.0)
            signed = np.add.reduceat(cross, starts) / 2
            moments = np.column_stack([np.add.reduceat(cross * (v + np.roll(v, -1)), starts) / 6 for v in (x, y)])
            sign = np.where((signed >= 0) == np.array([shell for _, shell in flat]), 1.0, -1.0)
            area = np.add.reduceat(sign * signed, first_ring[:-1])
            moments = np.add.reduceat(sign[:, None] * (moments + signed[:, None] * points[starts]), first_ring[:-1])
        for index in np.flatnonzero(~(np.isfinite(area) & (area > 0)))[:1]:
            raise InputError("Catchment '{0}' has no area. Mend its outline, or leave it out.", names[index])
        own = first_point[first_ring[:-1]]
        bounds = np.column_stack(
            [f.reduceat(points[:, axis], own) for f in (np.minimum, np.maximum) for axis in (0, 1)]
        )
        return cls(points, first_point, sign, first_ring, area, moments / area[:, None], bounds, names)

    def __len__(self) -> int:
        return len(self.area_m2)

    @property
    def area_km2(self) -> np.ndarray:
        """Each catchment's area."""
        return self.area_m2 / 1e6

    @property
    def point_counts(self) -> np.ndarray:
        """How many vertices each outline has."""
        return np.diff(self.first_point[self.first_ring])

    @cached_property
    def geometries(self) -> list[Geometry]:
        """The outlines as shapely geometries."""
        return [self.geometry(index) for index in range(len(self))]

    def geometry(self, index: int) -> Geometry:
        """One outline as a shapely geometry."""
        polygons: list[list[np.ndarray]] = []
        for ring in range(self.first_ring[index], self.first_ring[index + 1]):
            points = self.points[self.first_point[ring] : self.first_point[ring + 1]]
            x, y = (points - points[0]).T
            if self.ring_sign[ring] * (x[:-1] @ y[1:] - x[1:] @ y[:-1]) >= 0:
                polygons.append([])
            polygons[-1].append(points)
        parts = [Polygon(rings[0], rings[1:]) for rings in polygons]
        return parts[0] if len(parts) == 1 else unary_union(parts)

    def take(self, indices: Any) -> Catchments:
        """The catchments at `indices` (an index array, a mask or a slice), in that order."""
        chosen = np.arange(len(self))[indices]
        result = self.merged(chosen, np.ones(len(chosen), np.int64), [self.names[i] for i in chosen])
        result.derived.update({key: value.take(chosen) for key, value in list(self.derived.items())})
        return result

    def merged(self, members: np.ndarray, counts: np.ndarray, names: Sequence[str]) -> Catchments:
        """Catchments that each consist of the next `counts[i]` of `members`, which must not overlap.

        Their rings are listed side by side; the kernels need no dissolved outline.
        """
        if not len(counts):
            return Catchments.boxes(np.empty((0, 4)))
        ring_counts = np.diff(self.first_ring)[members]
        rings = ragged.ranges(self.first_ring[members], ring_counts)
        point_counts = np.diff(self.first_point)[rings]
        starts = ragged.offsets(counts)[:-1]
        areas, bounds = self.area_m2[members], self.bounds[members]
        area = np.add.reduceat(areas, starts)
        return Catchments(
            np.take(self.points, ragged.ranges(self.first_point[rings], point_counts), axis=0),
            ragged.offsets(point_counts),
            self.ring_sign[rings],
            ragged.offsets(np.add.reduceat(ring_counts, starts)),
            area,
            np.add.reduceat(self.centroids[members] * (areas / np.repeat(area, counts))[:, None], starts),
            np.hstack([np.minimum.reduceat(bounds[:, :2], starts), np.maximum.reduceat(bounds[:, 2:], starts)]),
            tuple(names),
        )

    @classmethod
    def joined(cls, parts: Sequence[Catchments]) -> Catchments:
        """Several sets, end to end."""
        if len(parts) == 1:
            return parts[0]
        return cls(
            np.vstack([part.points for part in parts]),
            ragged.offsets(np.concatenate([np.diff(part.first_point) for part in parts])),
            np.concatenate([part.ring_sign for part in parts]),
            ragged.offsets(np.concatenate([np.diff(part.first_ring) for part in parts])),
            np.concatenate([part.area_m2 for part in parts]),
            np.vstack([part.centroids for part in parts]),
            np.vstack([part.bounds for part in parts]),
            tuple(name for part in parts for name in part.names),
        )

    def followed_by(self, other: Catchments) -> Catchments:
        """These catchments, then `other`'s."""
        return Catchments.joined([self, other])


CatchmentsLike = Union[Catchments, Sequence[Any]]


def _rings(shape: Any) -> Rings:
    if isinstance(shape, bytes):
        return rings_of_wkb(shape) or rings_of_geometry(load_wkb(shape))
    return rings_of_geometry(shape) if shape is not None else []


def _mended(shape: Any) -> Geometry | None:
    try:
        geometry = load_wkb(shape) if isinstance(shape, bytes) else shape
    except Exception:  # GEOS refuses rings that are open or too short; each shapely has its own error
        closed = [(np.append(ring, ring[:2]).reshape(-1, 2), shell) for ring, shell in _rings(shape) if len(ring) >= 6]
        shells, holes = ([repaired(Polygon(ring)) for ring, shell in closed if shell == kind] for kind in (True, False))
        return unary_union(shells).difference(unary_union(holes))
    return None if geometry.is_valid else repaired(geometry)
