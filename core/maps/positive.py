"""Cells that are all positive and still average to every gauge.

The logarithms of the cells are z = B·a + m, the form of any kriging estimate. B has the covariances of
cells with the gauges' own areas, a is an amount per gauge, and m the mean of the cell's zone. Newton's
method then finds the a and m for which the arithmetic means of exp(z) equal the own values, while
each zone's amounts sum to 0. That needs cells by gauges, never cells by cells.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .. import monitor
from ..arrays import Floats
from ..engine import run_chunks
from ..kriging.system import KrigingSystem
from ..support.averages import Averaging
from ..support.catchments import Catchments
from ..variogram.model import Model
from ..variogram.regularisation import Regulariser
from .balance import Constraints
from .zones import Zoning

TOLERANCE = 1e-10
_AVERAGING = Averaging(resolution=8)
_CELLS_AT_ONCE = 512


@dataclass(frozen=True)
class Solution:
    """The units' values, and by how much each gauge's own mean is still off, as a log ratio."""

    values: Floats
    std_dev: Floats
    misfit: Floats


def solve_positive(
    units: Catchments, own_shares: sparse.csr_matrix, constraints: Constraints, zoning: Zoning, models: Sequence[Model]
) -> Solution:
    """The module's solution. A unit's standard deviation is the lognormal's, value·√(exp(v) − 1).

    v is the kriging variance of its logarithm, plus the square of what the gauges' errors added to it.

    own_shares: the m² of each unit (columns) in each gauge's own area.
    models: of the logarithms, one per zone.
    """
    gauge_count, zone_count = len(constraints.values), len(models)
    inside = sparse.csr_matrix(own_shares.maximum(0).T.multiply(1 / units.area_m2[:, None]))
    error_variances = _own_error_variances(constraints, zoning, models)
    basis, variance = _kriging_basis(units, inside, error_variances, constraints, zoning, models)
    # A gauge's error is honoured too, but is kept inside its own area.
    by_errors = inside.multiply(error_variances).tocoo()
    basis[by_errors.row, by_errors.col] += by_errors.data

    in_zone = zoning.of_gauges == np.arange(zone_count)[:, None]
    best = _newton(
        basis,
        means=sparse.diags(1 / constraints.own_m2) @ own_shares,
        wanted=constraints.own_values,
        zone_sums=np.hstack([in_zone, np.zeros((zone_count, zone_count))]),
    )
    variance += (by_errors @ best.amounts[:gauge_count]) ** 2
    return Solution(best.values, best.values * np.sqrt(np.expm1(np.clip(variance, 0, 9))), best.misfit)


def _own_error_variances(constraints: Constraints, zoning: Zoning, models: Sequence[Model]) -> Floats:
    """Of the logarithm of each own value.

    An own flow is a difference, so the gauges' relative error variance grows by Σ flow² / own flow²,
    over the gauge and those directly upstream.
    """
    by_zone = np.array([max(model.error_variance, 1e-4 * model.variogram.sill) for model in models])
    flows = constraints.values * constraints.gauges.area_m2
    own_flows = constraints.own_values * constraints.own_m2
    return by_zone[zoning.of_gauges] * np.minimum(abs(constraints.subtraction) @ flows**2 / own_flows**2, 1e4)


def _kriging_basis(
    units: Catchments,
    inside: sparse.csr_matrix,
    error_variances: Floats,
    constraints: Constraints,
    zoning: Zoning,
    models: Sequence[Model],
) -> tuple[Floats, Floats]:
    """B, followed by a column per zone that is 1 in its units, and each unit's kriging variance.

    A unit and an own area of the same zone have the covariance inside · nugget / own area − Γ, where Γ
    is without the nugget. Other zones' gauges have none.

    inside: the share of each unit (rows) that lies in each own area.
    """
    gauge_count, zone_of_unit = len(constraints.values), zoning.of_units(units)
    basis, variance = np.zeros((len(units), gauge_count + len(models))), np.empty(len(units))

    def fill_zone(zone: int, model: Model) -> None:
        gauges, cells = np.flatnonzero(zoning.of_gauges == zone), np.flatnonzero(zone_of_unit == zone)
        own_areas = constraints.own.take(gauges)
        regulariser = Regulariser([replace(model.variogram, nugget=0.0)], _AVERAGING)
        own_nuggets = model.variogram.nugget * 1e6 / constraints.own_m2[gauges]
        covariance = np.diag(own_nuggets + error_variances[gauges]) - regulariser.among(own_areas)[0]
        system, typical_km2 = KrigingSystem(covariance, np.ones((len(gauges), 1))), np.median(units.area_km2)
        columns = slice(gauge_count) if len(gauges) == gauge_count else gauges

        def fill(part: slice) -> None:
            rows = cells[part]
            some, overlaps = units.take(rows), inside[rows][:, gauges].tocoo()
            cross = -regulariser.between(some, own_areas)[0]
            cross[overlaps.row, overlaps.col] += overlaps.data * own_nuggets[overlaps.col]
            basis[rows if isinstance(columns, slice) else rows[:, None], columns] = cross
            # A sliver is given the nugget of a typical unit, or its spread would have no bound.
            unit_nuggets = model.variogram.nugget / np.maximum(some.area_km2, typical_km2)
            variance[rows] = system.solve(cross, np.ones((len(rows), 1))).variance + unit_nuggets

        run_chunks(fill, len(cells), _CELLS_AT_ONCE, progress=True)
        basis[cells, gauge_count + zone] = 1

    for zone, model in enumerate(models):
        with monitor.span(0.8 * zone / len(models), 0.8 * (zone + 1) / len(models)):
            fill_zone(zone, model)
    return basis, variance


class _Trial(NamedTuple):
    """Amounts (a, m), the units' values that they give, and each gauge's ln(mean / wanted)."""

    amounts: Floats
    values: Floats
    misfit: Floats


def _times(weights: sparse.csr_matrix, basis: Floats) -> Floats:
    """Their product, on all cores."""
    return np.vstack(run_chunks(lambda rows: weights[rows] @ basis, weights.shape[0], 64))


def _newton(basis: Floats, means: sparse.csr_matrix, wanted: Floats, zone_sums: Floats) -> _Trial:
    """Solve ln(means · exp(basis · amounts)) = ln(wanted) with zone_sums · amounts = 0.

    The Jacobian of the left side is diag(1 / mean) · means · diag(values) · basis. A step that does not
    help is halved, and the best trial is returned even if it has not converged.

    means: gauges by units; each row averages over an own area.
    """

    def trial_of(amounts: Floats) -> _Trial:
        values = np.exp(np.clip(basis @ amounts, -600, 600))
        return _Trial(amounts, values, np.log(np.maximum(means @ values, 1e-300) / wanted))

    level_map = np.zeros(basis.shape[1])
    level_map[len(wanted) :] = np.log(wanted).mean()
    best = trial_of(level_map)
    for _ in range(60):
        monitor.checkpoint()
        if np.abs(best.misfit).max() < TOLERANCE:
            break
        weights = sparse.csr_matrix(sparse.diags(np.exp(-best.misfit) / wanted) @ means @ sparse.diags(best.values))
        jacobian = _times(weights, basis)
        try:
            step = np.linalg.solve(np.vstack([jacobian, zone_sums]), np.append(-best.misfit, -zone_sums @ best.amounts))
        except np.linalg.LinAlgError:
            break
        for length in 0.5 ** np.arange(16):
            trial = trial_of(best.amounts + length * step)
            if np.linalg.norm(trial.misfit) < np.linalg.norm(best.misfit):
                best = trial
                break
        else:
            break
    return best
