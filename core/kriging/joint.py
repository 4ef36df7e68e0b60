"""The errors of all targets together: realisations, and what a new gauge would tell."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import linalg

from .. import limits, monitor
from ..errors import InputError
from ..files import spreadsheet_text
from ..support.catchments import Catchments, CatchmentsLike
from ..variogram.point import MeanVariogram
from ..variogram.regularisation import Regulariser
from .topkriging import FittedTopKriging
from .trend import Covariates


@dataclass(frozen=True, eq=False)
class JointErrors:
    """Kriging errors of some sites on the modelled scale, under the model's mean variogram.

    With weights λ, the errors of sites s and t have the covariance
    λs·γ(gauges, t) + λt·γ(gauges, s) + λs·C·λt - γ(s, t), C being the gauges' kriging matrix.
    """

    fitted: FittedTopKriging
    sites: Catchments
    weights: np.ndarray
    #: γ(sites, gauges) + λ·C / 2, so that a covariance takes two products.
    halves: np.ndarray
    regulariser: Regulariser

    @classmethod
    def of(cls, fitted: FittedTopKriging, sites: Catchments, covariates: Covariates | None = None) -> JointErrors:
        """Raises if the covariances would not fit in memory."""
        limits.require_joint_targets(len(sites))
        members = [member.variogram for member in fitted.model.members]
        regulariser = Regulariser([MeanVariogram(tuple(members), tuple(fitted.shares))], fitted.regulariser.averaging)
        weights = fitted.weights(sites, covariates)
        halves = (
            regulariser.between(sites, fitted.training.gauges)[0]
            + weights @ np.tensordot(fitted.shares, fitted.covariances, 1) / 2
        )
        return cls(fitted, sites, weights, halves, regulariser)

    def covariance(self) -> np.ndarray:
        """Of all sites with each other."""
        result = self.regulariser.among(self.sites)[0]
        both, swapped = np.hstack([self.weights, self.halves]), np.hstack([self.halves, self.weights])
        for start in range(0, len(result), 512):
            monitor.checkpoint()
            result[start : start + 512] = both[start : start + 512] @ swapped.T - result[start : start + 512]
        return result


def _root(covariance: np.ndarray) -> np.ndarray:
    """A Cholesky factor, block by block so that it can be cancelled. Cells leave traces of negative variance."""
    scale, count = float(np.abs(np.diag(covariance)).mean()) + 1e-300, len(covariance)
    for jitter in scale * 10.0 ** np.arange(-9.0, 0.0):
        root = np.zeros(covariance.shape)
        try:
            for start in range(0, count, 512):
                monitor.checkpoint()
                part, size = slice(start, start + 512), min(512, count - start)
                column = covariance[start:, part] - root[start:, :start] @ root[part, :start].T
                root[part, part] = np.linalg.cholesky(column[:size] + jitter * np.eye(size))
                root[start + size :, part] = linalg.solve_triangular(root[part, part], column[size:].T, lower=True).T
            return root
        except np.linalg.LinAlgError:
            continue
    raise InputError("The model gives these targets no valid covariance. Choose another model, or a higher resolution.")


def simulate(
    fitted: FittedTopKriging,
    targets: CatchmentsLike,
    count: int,
    seed: int = 1,
    conditional: bool = True,
    covariates: Covariates | None = None,
) -> np.ndarray:
    """`count` equally likely sets of values (columns) for all targets together.

    Conditional ones have each target's distribution from `predict`, joined by the correlation of the
    kriging errors. Unconditional ones keep only the model, the trend and the gauges' average.
    """
    sites, rng = Catchments.of(targets), np.random.default_rng(seed)
    limits.require_within(
        len(sites) * count, limits.SIMULATED_VALUES, "simulated values", "Ask for fewer realisations."
    )
    joint = JointErrors.of(fitted, sites, covariates)
    estimates = fitted.predict(sites, covariates)
    if not conditional:
        design, gauges = fitted.design_of(sites, covariates), fitted.training.gauges
        weights = np.full(joint.weights.shape, 1 / len(gauges))
        matrix = np.tensordot(fitted.shares, fitted.covariances, 1)
        joint = replace(joint, weights=weights, halves=joint.halves + (weights - joint.weights) @ matrix / 2)
        slopes = np.array([one.value for one in fitted.coefficients()[1:]]) * fitted.training.trend.spreads
        effects = fitted.shares @ fitted.size_effects(sites) - (fitted.shares @ fitted.size_effects(gauges)).mean()
        variance = 2 * (joint.weights * joint.halves).sum(axis=1)
        estimates = fitted.estimates(sites, fitted.modelled.mean() + design[:, 1:] @ slopes + effects, variance)
    root = _root(joint.covariance())
    normal = (root / np.linalg.norm(root, axis=1, keepdims=True)) @ rng.standard_normal((count, len(sites))).T
    freedom = estimates.degrees_of_freedom
    if np.isfinite(freedom):  # the unknown variance is shared by all targets of one realisation
        normal /= np.sqrt(np.random.default_rng([seed, 1]).chisquare(freedom, count) / freedom)
    modelled = estimates.location[:, None] + estimates.scale[:, None] * normal
    return estimates.transform.inverse(modelled) * np.reshape(estimates.factor, (-1, 1))


def write_realisations(path: Path, names: Sequence[str], values: np.ndarray) -> None:
    """A CSV with a row per realisation and a column per target."""
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(["realisation", *map(spreadsheet_text, names)])
        for number, row in enumerate(values.T, 1):
            monitor.checkpoint()
            file.write(("%d" + ",%.7g" * len(row) + "\n") % (number, *row))
