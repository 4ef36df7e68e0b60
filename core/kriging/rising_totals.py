"""Keeps the totals of a realisation from falling downstream.

A value that is nowhere negative gives a catchment at least the total of those inside it. Kriging does not know that.
Where the value per area goes as area^b with b < 0, as floods do, it is y = total^(1 / (1 + b)) that adds up.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .. import monitor
from ..arrays import Floats, Mask
from ..network.nesting import nesting_of
from ..network.tables import holds
from ..network.tree import Tree
from ..support.catchments import Catchments
from .estimates import Estimates
from .topkriging import FittedTopKriging

#: A gauge shows a real loss if those upstream measure so many times as much.
_LOSS = 1.1
_SWEEPS = 40
_VALUES_AT_ONCE = 1_000_000


def with_rising_totals(
    values: Floats, fitted: FittedTopKriging, sites: Catchments, estimates: Estimates, conditional: bool
) -> Floats:
    """`values`, sites by realisations, moved as little as needed. `estimates` are the sites' distributions.

    If they are `conditional`, a river may still lose water where its gauges show that it does.
    """
    are_totals = fitted.training.scaling.value_kind == "total"
    if fitted.training.values.min() < 0 or (fitted.transform.is_identity and not are_totals):
        return values
    tree, power = nesting_of(sites), 1 / (1 + _size_exponent(fitted))
    if conditional:
        may_fall = np.append(_on_losing_rivers(fitted, sites, tree, power), False)
        tree = Tree(np.where(may_fall[tree.downstream], -1, tree.downstream))
    if (tree.downstream < 0).all():
        return values
    per_total = (np.ones(len(sites)) if are_totals else sites.area_km2)[:, None] / np.abs(values).mean()
    freedom = np.nan_to_num(estimates.coefficient_of_variation, nan=1.0).clip(1e-6, 1)[:, None] ** 2
    network, step = _Network(tree, sites.area_km2), max(1, _VALUES_AT_ONCE // len(sites))
    rising = np.empty(values.shape)
    for start in range(0, values.shape[1], step):
        y = np.maximum(values[:, start : start + step] * per_total, 0) ** power
        rising[:, start : start + step] = network.raised(network.balanced(y, freedom)) ** (1 / power) / per_total
    return rising


def _size_exponent(fitted: FittedTopKriging) -> float:
    """b, as far as it is given or clear, and from −0.7 to 0."""
    exponent = fitted.training.scaling.area_exponent
    if fitted.model.has_size_effect and fitted.influences[0].is_clear:
        exponent += float(np.nan_to_num(fitted.influences[0].exponent))
    if fitted.training.trend.has_area:
        typical = float(np.median(fitted.training.values)) or 1.0
        exponent += fitted.coefficients()[-1].value / float(typical * fitted.transform.slope(np.array(typical)))
    return min(max(exponent, -0.7), 0.0)


def _on_losing_rivers(fitted: FittedTopKriging, sites: Catchments, tree: Tree, power: float) -> Mask:
    """The sites below a gauge that flows into a losing one, unless a site directly upstream holds the losing one."""
    training, trusted = fitted.training, ~fitted.suspects
    gauges = training.gauges.take(trusted)
    totals = training.observations.values[trusted] * (1 if training.scaling.value_kind == "total" else gauges.area_km2)
    y, gauge_tree = (totals / totals.max()) ** power, nesting_of(gauges)
    loses = y - gauge_tree.own(y) > _LOSS**power * y
    on_river = np.zeros(len(sites), bool)
    for gauge in np.flatnonzero(loses).tolist():
        inflows = gauges.take(gauge_tree.downstream == gauge)
        is_below_inflow = holds(sites, inflows).any(axis=1) & ~holds(inflows, sites).any(axis=0)
        holds_loser = holds(sites, gauges.take([gauge]))[:, 0] * 1.0
        on_river |= is_below_inflow & (tree.own(holds_loser) == holds_loser)
    if on_river.any():
        monitor.warn(
            "These gauges measure clearly less than those upstream, so totals may fall above them: {0}.",
            gauges.listed(loses),
        )
    return on_river


class _Network:
    """Each site needs y ≥ Σ y over the sites directly upstream; less in proportion, where their outlines overlap."""

    def __init__(self, tree: Tree, area_km2: Floats) -> None:
        self._tree = tree
        inner = np.flatnonzero(tree.downstream >= 0)
        upstream_km2 = area_km2 - tree.own(area_km2)
        fitting = np.where(upstream_km2 > 1.05 * area_km2, area_km2 / np.maximum(upstream_km2, 1e-12), 1.0)
        below = tree.downstream[inner]
        self._inflows = sparse.csr_matrix((fitting[below], (below, inner)), (len(tree), len(tree)))

    def balanced(self, y: Floats, freedom: Floats) -> Floats:
        """Close each gap g = ln(Σ yᵤ / y) by turns, with the least Σ δ² / v over the changes δ of ln y.

        With the `freedom` v of each site, and the shares sᵤ = yᵤ / Σ yᵤ, the site rises by v·g / D and those
        upstream fall by vᵤ·sᵤ·g / D, where D = v + Σ vᵤ·sᵤ². So a gauged site stays where it is.
        """
        y = np.maximum(y, 1e-100)
        is_even = (self._tree.depth % 2 == 0)[:, None]  # sites of one parity share no inflow
        for sweep in range(_SWEEPS):
            monitor.checkpoint()
            inflow = np.maximum(self._inflows @ y, 1e-100)
            gaps = np.log(np.maximum(inflow / y, 1))
            if gaps.max() < 1e-4:
                break
            pulls = gaps * (is_even == sweep % 2) / (freedom + self._inflows.power(2) @ (freedom * y**2) / inflow**2)
            y = y * np.exp(np.clip(freedom * (pulls - y * (self._inflows.T @ (pulls / inflow))), -3, 3))
        return np.where(y > 1e-90, y, 0.0)

    def raised(self, y: Floats) -> Floats:
        """With what gaps are left closed from the sources down, by a hair more than rounding could undo."""
        y, inflows = y.copy(), self._inflows
        for site in self._tree.sources_first:
            row = slice(inflows.indptr[site], inflows.indptr[site + 1])
            if row.stop > row.start:
                upstream = y[inflows.indices[row]]
                least = np.maximum(inflows.data[row] @ upstream, upstream.max(axis=0))
                y[site] = np.maximum(y[site], (1 + 1e-9) * least)
        return y
