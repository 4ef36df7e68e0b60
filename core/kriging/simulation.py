"""Realisations: equally likely sets of values for all targets together."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import linalg

from .. import limits, monitor
from ..arrays import Floats
from ..columns import Table
from ..errors import InputError
from ..files import spreadsheet_text
from ..support.catchments import CatchmentsLike
from .joint import JointErrors
from .rising_totals import with_rising_totals
from .topkriging import FittedTopKriging

_BLOCK = 512


def simulate(
    fitted: FittedTopKriging,
    targets: CatchmentsLike,
    count: int,
    seed: int = 1,
    conditional: bool = True,
    covariates: Table | None = None,
) -> Floats:
    """`count` realisations (columns) for all `targets` (rows), in the unit of the values.

    Each target keeps its own distribution, at t = L·n / √(χ²/ν). L·Lᵀ is the correlation of the kriging
    errors, n is standard normal, and χ² is drawn once per realisation, since all targets share the
    unknown variance. Where a total would then fall downstream, `rising_totals` mends that.

    conditional: if so, the distributions are those of `predict`. If not, they keep only the model,
    the trend, the effects of properties and the gauges' average.

    >>> from shapely.geometry import box
    >>> from riverkrige.core import TopKriging
    >>> gauges = [box(x, 0, x + 4000, 4000) for x in range(0, 30000, 5000)]
    >>> fitted = TopKriging().fit(gauges, [10, 12, 15, 16, 19, 21])
    >>> simulate(fitted, [box(0, 5000, 4000, 9000), box(0, 5000, 8000, 9000)], count=100).shape
    (2, 100)
    """
    sites = fitted.catchments_of(targets)
    limits.require_within(
        len(sites) * count, limits.SIMULATED_VALUES, "simulated values", "Ask for fewer realisations."
    )
    errors = JointErrors.of(fitted, sites, covariates)
    if conditional:
        estimates = fitted.predict(sites, covariates)
    else:
        errors, means = _unconditional(errors, covariates)
        estimates = fitted.estimates(sites, means, errors.variances())
    root = _cholesky_factor(errors.covariance())
    root /= np.linalg.norm(root, axis=1, keepdims=True)  # from covariances to correlations
    t = root @ np.random.default_rng(seed).standard_normal((count, len(sites))).T
    freedom = estimates.degrees_of_freedom
    if np.isfinite(freedom):
        t /= np.sqrt(np.random.default_rng([seed, 1]).chisquare(freedom, count) / freedom)
    return with_rising_totals(estimates.at(t.T).T, fitted, sites, estimates, conditional)


def _unconditional(errors: JointErrors, covariates: Table | None) -> tuple[JointErrors, Floats]:
    """The errors and the means if a site gets the gauges' average, and what its trend and properties add to that.

    The properties' part is the posterior mean of f(site) − mean f(gauges), which is a weighted sum of the gauges too.
    """
    fitted, sites = errors.fitted, errors.sites
    training, average = fitted.training, ~fitted.suspects / np.count_nonzero(~fitted.suspects)
    weights = np.tile(average, (len(sites), 1))
    if errors.traits is not None:
        gauges = fitted.describer.gauges
        for share, effects, system in zip(fitted.shares, fitted.model.member_effects, fitted.systems):
            cross = effects.covariances(errors.traits, gauges) - average @ effects.covariances(gauges, gauges)
            weights += share * cross @ system.precision
    slopes = {coefficient.name: coefficient.value for coefficient in fitted.coefficients()}
    per_spread = np.array([slopes[name] for name in training.trend.names]) * training.trend.spreads
    trend = (fitted.design_of(sites, covariates) - weights @ training.design)[:, 1:] @ per_spread
    kriged = fitted.shares @ (fitted.kriged_values @ weights.T + fitted.size_effects(sites))
    return errors.with_weights(weights), kriged + trend


def _cholesky_factor(covariance: Floats) -> Floats:
    """L with L·Lᵀ = covariance + jitter·I. Cells leave traces of negative variance, so the least jitter is sought."""
    mean_variance = float(np.abs(np.diag(covariance)).mean()) + 1e-300
    for jitter in mean_variance * 10.0 ** np.arange(-9.0, 0.0):
        try:
            return _factor_by_blocks(covariance, jitter)
        except np.linalg.LinAlgError:
            continue
    raise InputError("The model gives these targets no valid covariance. Choose another model, or a higher resolution.")


def _factor_by_blocks(covariance: Floats, jitter: float) -> Floats:
    """Cholesky's method on a block of columns at a time, so that it can be cancelled."""
    root = np.zeros(covariance.shape)
    for start in range(0, len(covariance), _BLOCK):
        monitor.checkpoint()
        size = min(_BLOCK, len(covariance) - start)
        block = slice(start, start + size)
        unexplained = covariance[start:, block] - root[start:, :start] @ root[block, :start].T
        root[block, block] = np.linalg.cholesky(unexplained[:size] + jitter * np.eye(size))
        root[start + size :, block] = linalg.solve_triangular(root[block, block], unexplained[size:].T, lower=True).T
    return root


def write_realisations(path: Path, names: Sequence[str], values: Floats) -> None:
    """The result of `simulate` as a CSV, with a row per realisation and a column per target."""
    line = "%d" + ",%.7g" * len(values) + "\n"
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(["realisation", *map(spreadsheet_text, names)])
        for number, realisation in enumerate(values.T, 1):
            monitor.checkpoint()
            file.write(line % (number, *realisation))
