"""Top-kriging at every reach of a network, in one pass down its tree.

In the `dual` form, the estimate of a catchment A is made of Σ α·γ̄(A, g) and Σ α·|A∩g| / |A| over all gauges g, and of
the effects. The first two are area-weighted means over A's sub-basins. So each sub-basin gets them once, from
`far_field`, and they add up downstream: every estimate uses every gauge, and there are no neighbours to change.
γ̄(A, A) adds up too, on the network's `supports`. Only the variance comes from the gauges of a `patch`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from .. import monitor
from ..arrays import Floats, Integers
from ..columns import Covariates, of_rows
from ..engine import map_parallel, run_chunks, thread_count
from ..network.overlaps import NetworkOverlaps
from ..network.supports import Supports
from ..network.tree import Tree
from ..support.catchments import Catchments
from ..support.cell_kernels import SHARE, XX, YY, X, Y
from ..support.cells import Pyramids, coarsened, pyramids_of
from ..support.far_field import FarField
from ..support.integrals import Integrator, with_areas
from ..support.overlap import overlaps_km2, touching_boxes
from ..variogram.effect_sums import curved_sums
from ..variogram.effects import Traits
from .dual import Dual
from .estimates import Estimates
from .patches import Batch, Patches, batches_of
from .system import KrigingSystem
from .topkriging import FittedTopKriging

#: The gauges of a patch. Covariates make far gauges matter if they are alike, so they need more.
_FEWEST_GAUGES, _FEWEST_WITH_COVARIATES = 64, 256
_VALUES_AT_ONCE = 200_000
_SITES_AT_ONCE = 8192


class OwnAreas(NamedTuple):
    """All that is kept of the outlines of some `rows` of a network: a few cells, and what they share with gauges."""

    rows: Integers
    cells: Pyramids
    overlapping: Integers
    gauges: Integers
    common_km2: Floats


@dataclass(frozen=True, eq=False)
class Reaches:
    """The `nodes` of a network that drain any area, with the area, centroid and radius of their whole catchments."""

    supports: Supports
    overlaps: NetworkOverlaps
    nodes: Integers
    area_km2: Floats
    centroids: Floats
    radii_m: Floats

    def squares(self, part: slice | Integers, names: Sequence[str]) -> Catchments:
        """Of the area and at the centroid of some catchments, for all that needs no shape. `names` are by node."""
        half_m = 500 * np.sqrt(self.area_km2[part, None])
        squares = Catchments.boxes(np.hstack([self.centroids[part] - half_m, self.centroids[part] + half_m]))
        named = tuple(names[node] for node in self.nodes[part].tolist())
        return replace(squares, area_m2=1e6 * self.area_km2[part], centroids=self.centroids[part], names=named)


class _Described(NamedTuple):
    """Of all reaches: their trend's design and their traits, and γ̄(A, A) by member."""

    design: Floats
    traits: Traits
    within: Floats


def serves(fitted: FittedTopKriging) -> bool:
    """Whether its estimates are linear in the catchment, with all gauges."""
    has_all = not 0 < fitted.settings.neighbours < len(fitted.training.gauges)
    return has_all and fitted.settings.weight_limit is None and not fitted.model.ghosh


class ReachKriging:
    """Give it the outlines chunk by chunk, then the tree, and then the covariates.

    >>> from shapely.geometry import box
    >>> from .topkriging import TopKriging
    >>> fitted = TopKriging(transform="none").fit([box(0, 0, x, 4e3) for x in (4e3, 8e3, 16e3, 24e3)], [9, 12, 13, 15])
    >>> kriging, strip = ReachKriging(fitted), Catchments.of([box(x, 0, x + 4e3, 4e3) for x in (0, 4e3, 8e3)])
    >>> reaches = kriging.reaches(Tree(np.array([1, 2, -1])), [kriging.own_areas(np.arange(3), strip)])
    >>> whole = fitted.predict([box(0, 0, 12e3, 4e3)])
    >>> bool(abs(kriging.predict(reaches, "abc", {}).value[2] - whole.value[0]) < 0.01)
    True
    """

    def __init__(self, fitted: FittedTopKriging) -> None:
        self._fitted, self._gauges = fitted, fitted.training.gauges
        self._resolution = fitted.settings.resolution
        self._integrator = Integrator(fitted.regulariser.variograms, fitted.regulariser.averaging)
        self._cells = with_areas(pyramids_of(self._gauges, self._resolution), self._gauges.area_km2)
        self._nuggets = fitted.regulariser.nuggets

    def own_areas(self, rows: Integers, outlines: Catchments) -> OwnAreas:
        """A sub-basin needs no cells finer than half of the side of a small gauged catchment, at the default."""
        least_cell_m = 2.5 * np.sqrt(np.quantile(self._gauges.area_m2, 0.1) / self._resolution)
        outlines = coarsened(outlines, self._resolution, least_cell_m)
        outline, gauge = touching_boxes(outlines.bounds, self._gauges.bounds)
        common_km2 = overlaps_km2(outlines, self._gauges, outline, gauge)
        cells, shared = with_areas(pyramids_of(outlines, self._resolution), outlines.area_km2), common_km2 > 0
        return OwnAreas(rows, cells, rows[outline[shared]], gauge[shared].astype(np.int32), common_km2[shared])

    def reaches(self, tree: Tree, parts: list[OwnAreas]) -> Reaches:
        """The list is emptied, to save memory. A node without an outline only passes water on."""
        rows, overlapping, gauges, common_km2 = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("rows", "overlapping", "gauges", "common_km2")
        )
        cells = [part.cells for part in parts]
        parts.clear()
        supports = Supports.of(tree, rows, cells, origin=self._gauges.centroids.mean(axis=0))
        nodes = np.flatnonzero(supports.whole >= 0)
        roots = supports.cells.nodes[supports.whole[nodes]]
        overlaps = NetworkOverlaps(tree, overlapping, gauges, common_km2, len(self._gauges))
        area_km2, centroids = roots[:, SHARE].copy(), roots[:, X : Y + 1].copy()
        return Reaches(supports, overlaps, nodes, area_km2, centroids, np.sqrt(roots[:, XX] + roots[:, YY]))

    def predict(self, reaches: Reaches, names: Sequence[str], covariates: Covariates) -> Estimates:
        """Of each of the reaches' `nodes`. `names` and `covariates` are for all nodes of the tree."""
        with monitor.span(0.0, 0.06, "solve"):
            self._duals  # noqa: B018
        with monitor.span(0.06, 0.2, "sum within"):
            described = self._described(reaches, names, covariates)
        with monitor.span(0.2, 0.4, "sum over gauges"):
            means = self._means_without_effects(reaches)
        with monitor.span(0.4, 0.85, "variances"):
            variances = self._variances(reaches, described)
        with monitor.span(0.85, 0.92, "effects"):
            means += self._effects(described.design, described.traits)

        def finished(part: slice) -> Estimates:
            sites = reaches.squares(part, names)
            return self._fitted.estimates_from(sites, means[:, part], variances[:, part], described.within[:, part])

        with monitor.span(0.92, 1.0, "spread"):
            return Estimates.joined(run_chunks(finished, len(reaches.nodes), _SITES_AT_ONCE // 4, progress=True))

    @cached_property
    def _duals(self) -> list[Dual]:
        count, duals = self._integrator.count, []
        for member in range(count):
            with monitor.span(member / count, (member + 1) / count):
                duals.append(Dual.of(self._fitted, member))
        return duals

    def _described(self, reaches: Reaches, names: Sequence[str], covariates: Covariates) -> _Described:
        def describe(part: slice) -> tuple[Floats, Traits]:
            sites = reaches.squares(part, names)
            of_sites = of_rows(covariates, reaches.nodes[part])
            return self._fitted.design_of(sites, of_sites), self._fitted.traits_of(sites, of_sites)

        designs, traits = zip(*run_chunks(describe, len(reaches.nodes), 4 * _SITES_AT_ONCE))
        x, doubt = np.vstack([part.x for part in traits]), np.vstack([part.doubt for part in traits])
        within = reaches.supports.within(self._integrator)[:, reaches.nodes] / reaches.area_km2**2
        return _Described(np.vstack(designs), Traits(x, doubt, reaches.centroids, traits[0].owners), within)

    @cached_property
    def _halves_of_gauges(self) -> Floats:
        """What each gauge alone adds to −Γ with any catchment, by member."""
        fitted = self._fitted
        halves = fitted.regulariser.halves(self._gauges)
        for member, effects in enumerate(fitted.model.member_effects if fitted.model.properties else ()):
            halves[member] -= effects.variances(fitted.describer.gauges) / 2
        return halves

    def _means_without_effects(self, reaches: Reaches) -> Floats:
        """By member and reach. What A alone adds to Γ drops out, since the weights α sum to 0."""
        supports, weights = reaches.supports, np.array([dual.weights for dual in self._duals])
        per_km2, rows = weights / self._gauges.area_km2, np.flatnonzero(supports.own >= 0)
        own = self._nuggets[:, None] * reaches.overlaps.weighted_by_sub_basin(per_km2)
        own[:, rows] -= FarField(self._integrator, self._cells, self._gauges.bounds, per_km2).over(
            supports.at(supports.own[rows])
        )
        levels = np.array([dual.level for dual in self._duals]) + (weights * self._halves_of_gauges).sum(axis=1)
        return levels[:, None] + supports.tree.accumulate(own.T)[reaches.nodes].T / reaches.area_km2

    def _effects(self, design: Floats, traits: Traits) -> Floats:
        """What the trend and the properties add, by member and catchment."""
        added = np.array([dual.lines.terms(design, traits) @ dual.slopes for dual in self._duals])
        for member, effects in enumerate(self._fitted.model.member_effects if self._fitted.model.properties else ()):
            with monitor.span(member / len(added), (member + 1) / len(added)):
                added[member] += curved_sums(
                    effects, traits, self._fitted.describer.gauges, self._duals[member].weights
                )
        return added

    def _variances(self, reaches: Reaches, described: _Described) -> Floats:
        """By member and reach."""
        fewest = _FEWEST_WITH_COVARIATES if self._fitted.model.covariates else _FEWEST_GAUGES
        roots = self._cells.nodes[self._cells.roots]
        patches = Patches(self._gauges.centroids, np.sqrt(roots[:, XX] + roots[:, YY]), fewest)
        variances = np.empty(described.within.shape)
        averaging = self._fitted.regulariser.averaging
        if not patches.have_all_gauges:  # a patch's variance is less exact than even these integrals
            averaging = replace(averaging, resolution=max(averaging.resolution // 2, 1))
        integrator = Integrator(self._fitted.regulariser.variograms, averaging)

        @lru_cache(2 * thread_count())
        def systems_of(patch: tuple[int, ...]) -> tuple[Integers, list[KrigingSystem]]:
            gauges = patches.gauges_of(patch)
            return gauges, [KrigingSystem(dual.among(gauges), np.ones((len(gauges), 1))) for dual in self._duals]

        def fill(batch: Batch) -> None:
            rows, (gauges, systems) = np.searchsorted(reaches.nodes, batch.nodes), systems_of(batch.patch)
            design, traits = described.design[rows], described.traits.take(rows)
            crosses = self._crosses(integrator, reaches, batch, gauges, described.within[:, rows])
            for member, (system, cross) in enumerate(zip(systems, crosses)):
                variances[member, rows] = self._variance(member, gauges, system, cross, design, traits)

        most = _VALUES_AT_ONCE // (2 * fewest * self._integrator.count) + 1
        of_reaches = patches.of_catchments(reaches.centroids, reaches.radii_m)
        map_parallel(fill, list(batches_of(reaches.supports.tree, reaches.nodes, of_reaches, most)), progress=True)
        return variances

    def _crosses(
        self, integrator: Integrator, reaches: Reaches, batch: Batch, gauges: Integers, within: Floats
    ) -> Floats:
        """−Γ by member, node and gauge, but for the effects of the node."""
        supports, cells, gauge_km2 = reaches.supports, self._cells.take(gauges), self._gauges.area_km2[gauges]
        has_own = supports.own[batch.nodes] >= 0
        of_nodes = np.zeros((self._integrator.count, len(batch.nodes), len(gauges)))
        of_nodes[:, has_own] = integrator.between(supports.at(supports.own[batch.nodes[has_own]]), cells)
        integrals = batch.accumulated(of_nodes, integrator.between(supports.at(supports.whole[batch.inflows]), cells))
        area_km2, nuggets = supports.cells.nodes[supports.whole[batch.nodes], SHARE], self._nuggets[:, None]
        crosses = nuggets[..., None] * reaches.overlaps.between(batch.nodes, gauges) - integrals
        crosses /= np.outer(area_km2, gauge_km2)
        crosses += (within - nuggets / area_km2)[..., None] / 2 + self._halves_of_gauges[:, None, gauges]
        return crosses

    def _variance(
        self, member: int, gauges: Integers, system: KrigingSystem, cross: Floats, design: Floats, traits: Traits
    ) -> Floats:
        """As in `dual`. Without its straight lines, a catchment's own c₀ is minus their variance."""
        dual, fitted = self._duals[member], self._fitted
        if fitted.model.properties:
            effects = fitted.model.member_effects[member]
            cross += (
                effects.curved(traits, fitted.describer.gauges.take(gauges)) - effects.variances(traits)[:, None] / 2
            )
        weights, variance = system.solve(cross, np.ones((len(cross), 1)))
        u = dual.lines.terms(design, traits) - weights @ dual.terms[gauges]
        return (
            variance - (dual.lines.of_effects(traits) ** 2).sum(axis=1) + ((u @ dual.slope_covariance) * u).sum(axis=1)
        )
