"""Cells that are all positive and still average to every gauge.

The logarithm of a cell is z = mean + B·a, the form of any kriging estimate, with B the covariances
of cells and own areas. Newton's method then finds the a for which the arithmetic means of exp(z)
equal the own values. That needs cells by gauges, never cells by cells.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .. import monitor
from ..kriging.system import KrigingSystem
from ..support.averages import Averaging
from ..support.catchments import Catchments
from ..variogram.model import Model
from ..variogram.regularisation import Regulariser
from .balance import Constraints
from .zones import Zoning

TOLERANCE = 1e-10
_AVERAGING = Averaging(resolution=8)
_CELLS_AT_ONCE = 4096


@dataclass(frozen=True)
class Solution:
    """The units' values, and by how much each gauge's own mean is still off, as a log ratio."""

    values: np.ndarray
    std_dev: np.ndarray
    misfit: np.ndarray


def solve_positive(
    units: Catchments, own_shares: sparse.csr_matrix, constraints: Constraints, zoning: Zoning, models: Sequence[Model]
) -> Solution:
    """`own_shares` holds the m² of each unit (columns) in each own area; `models` are of logarithms."""
    count, zones, own_m2 = len(constraints.values), zoning.of_units(units), constraints.own_m2
    inside = sparse.csr_matrix(own_shares.maximum(0).T.multiply(1 / units.area_m2[:, None]))
    # A gauge's error is honoured too, but is kept inside its own area, where differencing magnifies it.
    flows = constraints.values * constraints.gauges.area_m2
    magnified = np.minimum(abs(constraints.subtraction) @ flows**2 / (constraints.own_values * own_m2) ** 2, 1e4)
    errors = (
        np.array([max(model.error_variance, 1e-4 * model.variogram.sill) for model in models])[zoning.of_gauges]
        * magnified
    )
    basis, variance = np.zeros((len(units), count + len(models))), np.empty(len(units))
    for zone, model in enumerate(models):
        gauges, cells = np.flatnonzero(zoning.of_gauges == zone), np.flatnonzero(zones == zone)
        regulariser, own = Regulariser([replace(model.variogram, nugget=0.0)], _AVERAGING), constraints.own.take(gauges)
        white = model.variogram.nugget * 1e6 / own_m2[gauges]
        system = KrigingSystem(np.diag(white + errors[gauges]) - regulariser.among(own)[0], np.ones((len(gauges), 1)))
        for start in range(0, len(cells), _CELLS_AT_ONCE):
            monitor.checkpoint(0.8 * (zone + start / len(cells)) / len(models))
            rows = cells[start : start + _CELLS_AT_ONCE]
            part = units.take(rows)
            semivariances = regulariser.between(part, own)[0]
            cross = inside[rows][:, gauges].toarray() * white - semivariances
            basis[np.ix_(rows, gauges)] = cross
            # A sliver is given the nugget of a typical unit, or its spread would have no bound.
            own_white = model.variogram.nugget / np.maximum(part.area_km2, np.median(units.area_km2))
            variance[rows] = system.solve(cross, np.ones((len(rows), 1)))[1] + own_white
        basis[cells, count + zone] = 1
    local = inside.multiply(errors).tocoo()
    basis[local.row, local.col] += local.data
    sums = np.hstack([zoning.of_gauges == np.arange(len(models))[:, None], np.zeros((len(models),) * 2)])
    amounts, misfit = _newton(basis, sparse.diags(1 / own_m2) @ own_shares, constraints.own_values, sums)
    values = np.exp(np.clip(basis @ amounts, -600, 600))
    return Solution(
        values, values * np.sqrt(np.expm1(np.clip(variance + (local @ amounts[:count]) ** 2, 0, 9))), misfit
    )


def _newton(
    basis: np.ndarray, means: sparse.csr_matrix, wanted: np.ndarray, sums: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Solve ln(means · exp(basis · a)) = ln(wanted) with sums · a = 0, halving steps that do not help."""

    def state(amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = np.exp(np.clip(basis @ amounts, -600, 600))
        return values, np.log(np.maximum(means @ values, 1e-300) / wanted)

    amounts = np.zeros(basis.shape[1])
    amounts[len(wanted) :] = np.log(wanted).mean()
    values, misfit = state(amounts)
    for _ in range(60):
        monitor.checkpoint()
        if np.abs(misfit).max() < TOLERANCE:
            break
        jacobian = np.vstack([(sparse.diags(np.exp(-misfit) / wanted) @ means @ sparse.diags(values)) @ basis, sums])
        try:
            step = np.linalg.solve(jacobian, np.append(-misfit, -sums @ amounts))
        except np.linalg.LinAlgError:
            break
        for length in 0.5 ** np.arange(16):
            trial = state(amounts + length * step)
            if np.linalg.norm(trial[1]) < np.linalg.norm(misfit):
                amounts, (values, misfit) = amounts + length * step, trial
                break
        else:
            break
    return amounts, misfit
