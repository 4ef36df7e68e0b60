"""Σ wₛ·∬ f over all sources s, for each of many receivers, in a time that grows with their sum and not their product.

Seen from a square, a source that lies half a side away or more, or is much wider than the square, gives a smooth
function of place. All such are summed at a few Chebyshev nodes, and interpolated from there. Each quarter of the
square inherits that polynomial, and adds the sources that are smooth for it. The few that are left are integrated
one by one. This is the local half of a fast multipole method (Fong and Darve 2009).

The squares depend on the sources alone, so no receiver's result changes with the others.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .. import monitor
from ..arrays import Floats, Integers
from ..engine import map_parallel
from .cell_kernels import SHARE, XX, XY, YY, X, Y
from .cells import Pyramids
from .integrals import Integrator, of_points

_ORDER = 7
_NODES = np.cos(np.pi * (np.arange(_ORDER) + 0.5) / _ORDER)
_TO_LAGRANGE = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _ORDER - 1))
#: A receiver belongs to a square only if it reaches at most this share of a side from its centroid.
_REACH = 1 / 16
#: A square is not quartered once so few sources are left, nor if there were only so few to begin with.
_FEW_LEFT, _FEW_IN_ALL = 8, 32
_RECEIVERS_AT_ONCE = 2048


@dataclass(frozen=True, eq=False)
class _Square:
    """`values` are the sum of its smooth sources, by function and by node along x and y. The others are `near`."""

    centre: Floats
    side_m: float
    values: Floats
    near: Integers
    receivers: Integers

    @property
    def half_m(self) -> float:
        """Of the side of the polynomial's domain."""
        return (0.5 + _REACH) * self.side_m

    def axis(self, along: int) -> Floats:
        """The nodes' x, or their y."""
        return self.centre[along] + self.half_m * _NODES

    def basis(self, coordinates: Floats, along: int) -> Floats:
        """The Lagrange polynomial of each node (last axis)."""
        scaled = (coordinates - self.centre[along]) / self.half_m
        return np.polynomial.chebyshev.chebvander(scaled, _ORDER - 1) @ _TO_LAGRANGE


@dataclass(frozen=True, eq=False)
class FarField:
    """`sources` hold areas, and lie within rows of `bounds`. `weights` are by function and source."""

    integrator: Integrator
    sources: Pyramids
    bounds: Floats
    weights: Floats

    def over(self, receivers: Pyramids) -> Floats:
        """By function and receiver. The receivers hold areas too."""
        with monitor.span(0.0, 0.3):
            squares = self._squares(receivers.nodes[receivers.roots])
        parts = [
            replace(square, receivers=square.receivers[start : start + _RECEIVERS_AT_ONCE])
            for square in squares
            for start in range(0, len(square.receivers), _RECEIVERS_AT_ONCE)
        ]
        sums = np.empty((self.integrator.count, len(receivers.roots)))

        def fill(square: _Square) -> None:
            some = receivers.take(square.receivers)
            sums[:, square.receivers] = _interpolated(square, some.nodes[some.roots]) + self._directly(
                some, square.near
            )

        with monitor.span(0.3, 1.0):
            map_parallel(fill, parts, progress=True)
        return sums

    def _directly(self, receivers: Pyramids, sources: Integers) -> Floats:
        integrals = self.integrator.between(receivers, self.sources.take(sources))
        return np.einsum("frs,fs->fr", integrals, self.weights[:, sources])

    def _squares(self, roots: Floats) -> list[_Square]:
        """All that keep some receivers. They start twice as large as all sources together, and wholly unsummed."""
        extent_m = float((self.bounds[:, 2:].max(axis=0) - self.bounds[:, :2].min(axis=0)).max())
        side_m, places = 2.0 ** math.ceil(math.log2(2 * extent_m)), roots[:, X : Y + 1]
        reach_m = np.sqrt(2 * (roots[:, XX] + roots[:, YY]))
        nothing, all_sources = np.zeros((self.integrator.count, _ORDER, _ORDER)), np.arange(len(self.bounds))
        cells = np.floor(places / side_m) @ (1, 1j)
        waiting = [
            _Square(
                (np.array([cell.real, cell.imag]) + 0.5) * side_m,
                side_m,
                nothing,
                all_sources,
                np.flatnonzero(cells == cell),
            )
            for cell in np.unique(cells)
        ]

        def quartered(square: _Square) -> tuple[_Square, list[_Square]]:
            """With the receivers that it keeps, and its quarters."""
            fits = reach_m[square.receivers] <= _REACH * square.side_m / 2
            passed_on = square.receivers[fits & (len(square.near) > _FEW_LEFT and len(self.bounds) > _FEW_IN_ALL)]
            quarter_of = (places[passed_on] >= square.centre) @ (1, 2)
            quarters = [
                self._quarter(square, number, passed_on[quarter_of == number]) for number in np.unique(quarter_of)
            ]
            return replace(square, receivers=square.receivers[~fits] if len(passed_on) else square.receivers), quarters

        done: list[_Square] = []
        while waiting:
            monitor.checkpoint(sum(len(square.receivers) for square in done) / len(roots))
            found = map_parallel(quartered, waiting)
            done += [kept for kept, _ in found]
            waiting = [quarter for _, quarters in found for quarter in quarters]
        return done

    def _quarter(self, parent: _Square, number: int, receivers: Integers) -> _Square:
        side_m = parent.side_m / 2
        centre = parent.centre + side_m * (np.array([number % 2, number // 2]) - 0.5)
        square = _Square(centre, side_m, parent.values, parent.near, receivers)
        bounds, area_km2 = self.bounds[parent.near], self.sources.nodes[self.sources.roots[parent.near], SHARE]
        gaps_m = np.maximum(np.maximum(bounds[:, :2] - centre, centre - bounds[:, 2:]) - side_m / 2, 0)
        is_smooth = (np.hypot(*gaps_m.T) >= side_m / 2) | (1000 * np.sqrt(area_km2) >= 2 * side_m)
        x, y = square.axis(0), square.axis(1)
        nodes = of_points(np.column_stack([np.repeat(x, _ORDER), np.tile(y, _ORDER)]))
        added = self._directly(nodes, parent.near[is_smooth]).reshape(parent.values.shape)
        inherited = parent.basis(x, 0) @ parent.values @ parent.basis(y, 1).T
        return replace(square, values=inherited + added, near=parent.near[~is_smooth])


def _interpolated(square: _Square, roots: Floats) -> Floats:
    """The polynomial's integral over each receiver, from four points that have its centroid and its covariance."""
    xx, xy, yy = np.maximum(roots[:, XX], 1e-12), roots[:, XY], roots[:, YY]
    u, v = np.array([[1, 1, -1, -1], [1, -1, 1, -1]])[..., None]
    x = roots[:, X] + np.sqrt(xx) * u
    y = roots[:, Y] + xy / np.sqrt(xx) * u + np.sqrt(np.maximum(yy - xy**2 / xx, 0)) * v
    means = square.basis(x.T, 0).transpose(0, 2, 1) @ square.basis(y.T, 1) / 4
    return square.values.reshape(len(square.values), -1) @ means.reshape(len(roots), -1).T * roots[:, SHARE]
