"""Σ w·K over all gauges, of the curved terms of `effects`, for each of many catchments."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..engine import run_chunks
from ..support.averages import Averaging
from ..support.far_field import FarField
from ..support.integrals import Integrator, of_points
from .effects import Effects, Traits

_VALUES_IN_CACHE = 400_000
#: Up to so many gauges, all pairs take less time than any way around them.
_FEW_GAUGES = 1500


def curved_sums(effects: Effects, sites: Traits, gauges: Traits, weights: Floats) -> Floats:
    """Pair by pair; or, with many gauges and one property, in a time that does not grow with their number."""
    if not effects.lengths:
        return np.zeros(len(sites.x))
    if len(weights) > _FEW_GAUGES and len(sites.owners) == 1:
        return _drift(effects, sites, gauges, weights) + _similarity(effects, sites, gauges, weights)
    return _pair_by_pair(effects, sites, gauges, weights)


def _pair_by_pair(effects: Effects, sites: Traits, gauges: Traits, weights: Floats) -> Floats:
    step = _VALUES_IN_CACHE // len(weights) + 1
    parts = run_chunks(
        lambda part: effects.curved(sites.take(part), gauges) @ weights, len(sites.x), step, progress=True
    )
    return np.concatenate(parts)


def _drift(effects: Effects, sites: Traits, gauges: Traits, weights: Floats) -> Floats:
    """b·x times Σ w·x′·exp(−d / range), which is a field of place alone."""
    nearness = Integrator([lambda distance_m: np.exp(-distance_m / effects.drift_range_m)], Averaging())
    field = FarField(nearness, of_points(gauges.centroids_m), np.tile(gauges.centroids_m, 2), gauges.x.T * weights)
    return effects.drifts[0] * sites.x[:, 0] * field.over(of_points(sites.centroids_m))[0]


def _similarity(effects: Effects, sites: Traits, gauges: Traits, weights: Floats) -> Floats:
    """A smooth function of x alone, which is read from a table with 500 steps to its length ℓ."""
    step = effects.lengths[0] / 500
    x = step * np.arange(np.floor(sites.x.min() / step), np.ceil(sites.x.max() / step) + 1)[:, None]
    table = Traits(x, np.zeros(x.shape), np.zeros((len(x), 2)), sites.owners)
    return np.interp(sites.x[:, 0], x[:, 0], _pair_by_pair(replace(effects, drifts=(0.0,)), table, gauges, weights))
