"""A set of catchment outlines in a metric plane."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Protocol, Union

import numpy as np
from shapely.geometry import Polygon
from shapely.ops import unary_union

from .. import geodesy, monitor, ragged
from ..arrays import Floats, Integers, Mask, Selection, first
from ..columns import labels_of
from ..engine import run_chunks
from ..errors import InputError
from ..translation import listing
from .plain_outlines import mark_simple_rings
from .planes import Plane, geo_series_of
from .polygons import Geometry, Ring, repaired_if_invalid, rings_of, rings_of_geometry
from .shapes import Shapes, plain_shapes, require_metric_crs

Rings = Sequence[Ring]


class Derived(Protocol):
    """Something that was worked out for each catchment of a set, and is kept for its subsets."""

    def take(self, indices: Integers) -> Derived: ...


@dataclass(frozen=True, eq=False)
class Catchments:
    """Polygons with coordinates in metres, stored as flat arrays for the kernels.

    Catchment `i` has the rings `first_ring[i]` up to `first_ring[i + 1]`; ring `r` has the points
    `first_point[r]` up to `first_point[r + 1]`, and `ring_sign[r]` turns its signed area into the
    area it adds (negative for a hole). `bounds` has a row of (west, south, east, north) per catchment.

    >>> from shapely.geometry import box
    >>> Catchments.of([box(0, 0, 2000, 3000)]).area_km2.tolist()
    [6.0]
    """

    points: Floats
    first_point: Integers
    ring_sign: Floats
    first_ring: Integers
    area_m2: Floats
    centroids: Floats
    bounds: Floats
    names: tuple[str, ...]
    derived: dict[Hashable, Derived] = field(default_factory=dict, repr=False)
    #: Known only if the outlines came with a CRS.
    plane: Plane | None = None
    #: The index of the frame that they came from, by which pandas series are matched to them.
    labels: tuple[str, ...] | None = None

    @classmethod
    def of(
        cls,
        shapes: CatchmentsLike,
        names: Sequence[str] | None = None,
        repair: bool = True,
        like: Catchments | None = None,
        in_metres: bool = False,
    ) -> Catchments:
        """From shapely polygons, well-known binary, GeoJSON, anything with `__geo_interface__`, or a GeoDataFrame.

        A GeoDataFrame may have any CRS, and is brought into a plane that is true to area. All else
        must be in metres, and is refused if it looks like degrees.

        names: for messages; by default a frame's index, or else 1, 2 and so on.
        repair: whether invalid outlines are repaired, with a warning.
        like: catchments whose plane these must share, as targets share the gauges'.
        in_metres: vouches that the coordinates are metres in that plane, so that nothing is checked.
        """
        if isinstance(shapes, Catchments):
            return shapes if like is None else shapes._in_plane_of(like, in_metres)
        labels, series = labels_of(shapes), None if in_metres else geo_series_of(shapes)
        if series is None and not in_metres:
            require_metric_crs(shapes)
        outlines = plain_shapes(shapes if series is None else list(series))
        if names is None:
            names = labels or [str(number + 1) for number in range(len(outlines))]
        catchments = replace(cls._from_outlines(outlines, tuple(names), repair), labels=labels)
        if not in_metres and (series is None or not getattr(series.crs, "is_geographic", False)):
            catchments._refuse_degrees()
        if series is not None:
            given = replace(catchments, plane=Plane(series.crs, series.crs, type(series)))
            catchments = given._moved_to(Plane.suiting(series) if like is None or like.plane is None else like.plane)
        return catchments if like is None else catchments._in_plane_of(like, in_metres)

    @classmethod
    def boxes(cls, corners: Floats) -> Catchments:
        """Rectangles, from rows of (west, south, east, north) in metres."""
        count = len(corners)
        west, south, east, north = range(4)
        anticlockwise = [west, south, east, south, east, north, west, north, west, south]
        return cls(
            points=np.ascontiguousarray(corners[:, anticlockwise], float).reshape(-1, 2),
            first_point=5 * np.arange(count + 1, dtype=np.int64),
            ring_sign=np.ones(count),
            first_ring=np.arange(count + 1, dtype=np.int64),
            area_m2=np.prod(corners[:, 2:] - corners[:, :2], axis=1).astype(float),
            centroids=(corners[:, 2:] + corners[:, :2]) / 2,
            bounds=np.ascontiguousarray(corners, float),
            names=("",) * count,
        )

    @classmethod
    def _from_outlines(
        cls, outlines: Sequence[Geometry | bytes | None], names: tuple[str, ...], repair: bool
    ) -> Catchments:
        rings = [rings_of(outline) for outline in outlines]
        for name, own_rings in zip(names, rings):
            if not own_rings:
                raise InputError("Catchment '{0}' has no polygon. Give it an outline, or leave it out.", name)
        repairs = _repairs(outlines, rings) if repair else {}
        for index, geometry in repairs.items():
            rings[index] = rings_of_geometry(geometry) or rings[index]
        if repairs:
            monitor.warn("Invalid outlines were repaired: {0}.", listing(names[index] for index in repairs))
        return cls._from_rings(rings, names)

    @classmethod
    def _from_rings(cls, rings: Sequence[Rings], names: tuple[str, ...]) -> Catchments:
        all_rings = [ring for own_rings in rings for ring in own_rings]
        if not all_rings:
            return cls.boxes(np.empty((0, 4)))
        points = np.concatenate([ring.coordinates for ring in all_rings]).astype(float, copy=False).reshape(-1, 2)
        first_point = ragged.offsets([len(ring.coordinates) // 2 for ring in all_rings])
        first_ring = ragged.offsets([len(own_rings) for own_rings in rings])
        with np.errstate(all="ignore"):
            measured = _measure_rings(points, first_point, np.array([ring.is_shell for ring in all_rings]))
            area_m2 = np.add.reduceat(measured.area_m2, first_ring[:-1])
            moments_m3 = np.add.reduceat(measured.moments_m3, first_ring[:-1])
        empty = ~(np.isfinite(area_m2) & (area_m2 > 0))
        if empty.any():
            raise InputError("Catchment '{0}' has no area. Mend its outline, or leave it out.", names[first(empty)])
        starts = first_point[first_ring[:-1]]
        west, south = (np.minimum.reduceat(coordinate, starts) for coordinate in points.T)
        east, north = (np.maximum.reduceat(coordinate, starts) for coordinate in points.T)
        return cls(
            points=points,
            first_point=first_point,
            ring_sign=measured.sign,
            first_ring=first_ring,
            area_m2=area_m2,
            centroids=moments_m3 / area_m2[:, None],
            bounds=np.column_stack([west, south, east, north]),
            names=names,
        )

    def _refuse_degrees(self) -> None:
        if len(self) and geodesy.look_like_degrees(self.bounds.reshape(-1, 2), float(self.area_m2.min())):
            raise InputError(
                "These outlines seem to be in degrees, but areas need metres. Give a GeoDataFrame with its true CRS, "
                "or project them first. If they are in metres, say so with Catchments.of(outlines, in_metres=True)."
            )

    def _moved_to(self, plane: Plane) -> Catchments:
        """The same catchments in another plane. Without one of their own, they are taken to lie in it already."""
        if self.plane is None or self.plane.crs is plane.crs or self.plane.crs == plane.crs:
            return replace(self, plane=plane)
        outlines = plane.moved(self.geometries, self.plane.crs, plane.crs)
        with monitor.muted():  # the projection may make parts that touched overlap by a hair
            moved = Catchments._from_outlines(outlines, self.names, repair=True)
        return replace(moved, plane=plane, labels=self.labels)

    def _in_plane_of(self, other: Catchments, vouched: bool) -> Catchments:
        """Coordinates without a CRS are taken to be in the other's CRS, unless we changed that."""
        if self.plane is other.plane:
            return self
        if self.plane is not None and other.plane is not None:
            return self._moved_to(other.plane)
        known = self.plane or other.plane
        if known is not None and known.is_reprojected and not vouched:
            raise InputError(
                "One set of catchments has a CRS and had to be reprojected, but the other has none. "
                "Give both as GeoDataFrames with their CRS."
            )
        return replace(self, plane=known)

    def __len__(self) -> int:
        return len(self.area_m2)

    @property
    def area_km2(self) -> Floats:
        """Each catchment's area."""
        return self.area_m2 / 1e6

    @property
    def point_counts(self) -> Integers:
        """How many vertices each outline has."""
        return np.diff(self.first_point[self.first_ring])

    @property
    def extent_m(self) -> Floats:
        """The width and the height of the rectangle around all catchments."""
        return self.bounds[:, 2:].max(axis=0) - self.bounds[:, :2].min(axis=0)

    @cached_property
    def geometries(self) -> list[Geometry]:
        """The outlines as shapely geometries."""
        return [self.geometry(index) for index in range(len(self))]

    def geometry(self, index: int) -> Geometry:
        """One outline as a shapely geometry."""
        polygons: list[list[Floats]] = []
        for ring in range(self.first_ring[index], self.first_ring[index + 1]):
            points = self.points[self.first_point[ring] : self.first_point[ring + 1]]
            x, y = (points - points[0]).T
            is_shell = self.ring_sign[ring] * (x[:-1] @ y[1:] - x[1:] @ y[:-1]) >= 0
            if is_shell:
                polygons.append([])
            polygons[-1].append(points)
        parts = [Polygon(shell, holes) for shell, *holes in polygons]
        return parts[0] if len(parts) == 1 else unary_union(parts)

    def listed(self, chosen: Mask, most: int = 5) -> str:
        """The names of the catchments in a mask, for a message."""
        return listing((self.names[index] for index in np.flatnonzero(chosen)), most)

    def spread_by_size(self, most: int) -> Integers:
        """The indices of at most `most` catchments, at even steps from the smallest to the largest."""
        by_size = np.argsort(self.area_m2, kind="stable")
        return by_size[np.unique(np.linspace(0, len(self) - 1, most).astype(np.int64))]

    def take(self, indices: Selection) -> Catchments:
        """The catchments at `indices` (an index array, a mask or a slice), in that order."""
        chosen = np.arange(len(self))[indices]
        return replace(
            self.merged(chosen, np.ones(len(chosen), np.int64), [self.names[index] for index in chosen]),
            derived={key: value.take(chosen) for key, value in list(self.derived.items())},
            labels=None if self.labels is None else tuple(self.labels[index] for index in chosen),
        )

    def merged(self, members: Integers, counts: Integers, names: Sequence[str]) -> Catchments:
        """Catchments that each consist of the next `counts[i]` of `members`, which must not overlap.

        Their rings are listed side by side; the kernels need no dissolved outline. Areas add up, and
        the centroid is the area-weighted mean of the members'.
        """
        if not len(counts):
            return replace(Catchments.boxes(np.empty((0, 4))), plane=self.plane)
        ring_counts = np.diff(self.first_ring)[members]
        rings = ragged.ranges(self.first_ring[members], ring_counts)
        point_counts = np.diff(self.first_point)[rings]
        starts = ragged.offsets(counts)[:-1]
        area_m2 = np.add.reduceat(self.area_m2[members], starts)
        shares = self.area_m2[members] / np.repeat(area_m2, counts)
        south_west = np.minimum.reduceat(self.bounds[members, :2], starts)
        north_east = np.maximum.reduceat(self.bounds[members, 2:], starts)
        return Catchments(
            points=np.take(self.points, ragged.ranges(self.first_point[rings], point_counts), axis=0),
            first_point=ragged.offsets(point_counts),
            ring_sign=self.ring_sign[rings],
            first_ring=ragged.offsets(np.add.reduceat(ring_counts, starts)),
            area_m2=area_m2,
            centroids=np.add.reduceat(self.centroids[members] * shares[:, None], starts),
            bounds=np.hstack([south_west, north_east]),
            names=tuple(names),
            plane=self.plane,
        )

    @classmethod
    def joined(cls, parts: Sequence[Catchments]) -> Catchments:
        """Several sets of one plane, end to end."""
        if len(parts) == 1:
            return parts[0]
        return cls(
            points=np.vstack([part.points for part in parts]),
            first_point=ragged.offsets(np.concatenate([np.diff(part.first_point) for part in parts])),
            ring_sign=np.concatenate([part.ring_sign for part in parts]),
            first_ring=ragged.offsets(np.concatenate([np.diff(part.first_ring) for part in parts])),
            area_m2=np.concatenate([part.area_m2 for part in parts]),
            centroids=np.vstack([part.centroids for part in parts]),
            bounds=np.vstack([part.bounds for part in parts]),
            names=tuple(name for part in parts for name in part.names),
            plane=parts[0].plane,
        )

    def followed_by(self, other: Catchments) -> Catchments:
        """These catchments, then `other`'s."""
        return Catchments.joined([self, other._in_plane_of(self, vouched=False)])


CatchmentsLike = Union[Catchments, Shapes]


def _repairs(outlines: Sequence[Geometry | bytes], rings: Sequence[Rings]) -> dict[int, Geometry]:
    """A valid version of each invalid outline, by its index."""

    def check(part: slice) -> list[Geometry | None]:
        shells = [own_rings[0].coordinates for own_rings in rings[part]]
        points, ends = (
            np.concatenate(shells).astype(float, copy=False),
            ragged.offsets([len(shell) // 2 for shell in shells]),
        )
        is_plain = np.zeros(len(shells), bool)
        mark_simple_rings(points.reshape(-1, 2), ends[:-1], ends[1:], is_plain)
        is_plain &= [len(own_rings) == 1 for own_rings in rings[part]]
        return [
            None if plain else repaired_if_invalid(outline) for outline, plain in zip(outlines[part], is_plain.tolist())
        ]

    checked = [geometry for chunk in run_chunks(check, len(outlines), 1024) for geometry in chunk]
    return {index: geometry for index, geometry in enumerate(checked) if geometry is not None}


class _RingMeasures(NamedTuple):
    """What each ring adds to its catchment: area, and area times centroid. `sign` is `Catchments.ring_sign`."""

    area_m2: Floats
    moments_m3: Floats
    sign: Floats


def _measure_rings(points: Floats, first_point: Integers, is_shell: Mask) -> _RingMeasures:
    """The shoelace formula: with cᵢ = xᵢ·yᵢ₊₁ − xᵢ₊₁·yᵢ, the area is Σ cᵢ / 2, and ∫x dA = Σ cᵢ·(xᵢ + xᵢ₊₁) / 6.

    It is taken about each ring's first point, which is also its last, so the step from one ring to
    the next adds nothing.
    """
    starts, counts = first_point[:-1], np.diff(first_point)
    x = points[:, 0] - np.repeat(points[starts, 0], counts)
    y = points[:, 1] - np.repeat(points[starts, 1], counts)
    cross = np.append(x[:-1] * y[1:] - x[1:] * y[:-1], 0.0)
    signed_m2 = np.add.reduceat(cross, starts) / 2
    moment_x = np.add.reduceat(cross * (x + np.roll(x, -1)), starts) / 6
    moment_y = np.add.reduceat(cross * (y + np.roll(y, -1)), starts) / 6
    about_origin = np.column_stack([moment_x, moment_y]) + signed_m2[:, None] * points[starts]
    sign = np.where((signed_m2 >= 0) == is_shell, 1.0, -1.0)
    return _RingMeasures(area_m2=sign * signed_m2, moments_m3=sign[:, None] * about_origin, sign=sign)
