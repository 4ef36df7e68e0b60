"""The restricted likelihood of a linear model y = X·β + e, where e has the covariance σ²·H.

With ν = gauges − terms of the trend, and Q = H⁻¹ − H⁻¹X(XᵀH⁻¹X)⁻¹XᵀH⁻¹,

    −2·ln L = ln|H| + ln|XᵀH⁻¹X| + ν·ln σ² + yᵀQy / σ²

(Müller and Thompson 2015, equation 8). It is least at σ² = yᵀQy / ν, and its derivative along dH is
the sum of the elements of (Q − QyyᵀQ / σ²) ∘ dH.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from ..arrays import Floats
from ..errors import InputError
from .model import Member


@dataclass(frozen=True)
class Response:
    """The values y under one transform.

    columns: a row per gauge, and a column per replicate.
    log_jacobian: the mean of ln |dy / d value|. ν times it makes the likelihoods of transforms comparable.
    error_variances: each gauge's stated error, on the scale of y.
    """

    columns: Floats
    log_jacobian: float = 0.0
    error_variances: Floats | None = None


@dataclass(frozen=True)
class RemlFit:
    """The index of the likeliest response, and the members that describe it, the best one first."""

    response: int
    members: tuple[Member, ...]
    degrees_of_freedom: int
    log_likelihood: float


def require_variation(mean_semivariances: Floats | float) -> None:
    """Raise unless a point variogram of unit sill makes the gauges differ, on average over their pairs."""
    if not np.all(mean_semivariances > 1e-12):
        raise InputError(
            "All gauges have the same outline, so no variogram can be fitted. Use gauges at different places."
        )


def as_covariance(semivariances: Floats) -> Floats:
    """A covariance that gives every contrast the same variance as `semivariances` do, by double centring.

    Cᵢⱼ = γ̄ᵢ + γ̄ⱼ − γ̄ − γᵢⱼ, with the means γ̄ᵢ of each row and γ̄ of all. The last two axes are gauges by gauges.
    """
    row_means = semivariances.mean(axis=-1, keepdims=True)
    return row_means + np.swapaxes(row_means, -1, -2) - row_means.mean(axis=-2, keepdims=True) - semivariances


def column_basis(design: Floats) -> Floats:
    """An orthonormal basis of the trend X (gauges by terms), which stays sound if its columns repeat one another."""
    vectors, singular_values, _ = np.linalg.svd(design, full_matrices=False)
    return vectors[:, singular_values > 1e-8 * singular_values[0]]


def contrast_basis(design: Floats) -> Floats:
    """An orthonormal basis K (gauges by ν) of all that the trend X cannot explain: KᵀX = 0."""
    return linalg.null_space(design.T, rcond=1e-8)


@dataclass(frozen=True)
class Restricted:
    """The parts of the module's formula that do not depend on y: Q, ln|H| + ln|XᵀH⁻¹X|, and ν."""

    precision: Floats
    log_determinant: float
    freedom: int

    @classmethod
    def of(cls, covariance: Floats, basis: Floats) -> Restricted:
        """From H, gauges by gauges, and the `column_basis` of X. Raises LinAlgError unless H is positive definite."""
        factor, failed = lapack.dpotrf(covariance.T, lower=True, clean=True)
        if failed:
            raise np.linalg.LinAlgError("not positive definite")
        log_determinant = 2 * np.log(np.diag(factor)).sum()
        lower_half, _ = lapack.dpotri(factor, lower=True, overwrite_c=True)
        inverse = lower_half + lower_half.T
        inverse.flat[:: len(inverse) + 1] /= 2  # the diagonal was in both halves
        weighted_trend = inverse @ basis
        information = basis.T @ weighted_trend
        inverse -= weighted_trend @ np.linalg.solve(information, weighted_trend.T)
        return cls(
            precision=inverse,
            log_determinant=float(log_determinant + np.linalg.slogdet(information)[1]),
            freedom=len(basis) - basis.shape[1],
        )


class Whitened(NamedTuple):
    """Per matrix H: ln|H|, which is infinite where H is not valid, and for each y (last axis) yᵀH⁻¹y.

    with_last: yᵀH⁻¹y′, where y′ is the last y.
    """

    log_determinants: Floats
    squares: Floats
    with_last: Floats


def whitened_squares(covariances: Floats, columns: Floats) -> Whitened:
    """For a stack of n by n matrices H, and vectors y as the `columns` of an array with n rows.

    The Cholesky factor of [[H, y], [yᵀ, huge]] holds H's own factor L, and L⁻¹y beside it, so one call
    gives both ln|H| = 2·Σ ln Lᵢᵢ and yᵀH⁻¹y = |L⁻¹y|².
    """
    size, column_count = columns.shape
    lengths = np.linalg.norm(columns, axis=0) + 1e-300
    bordered = np.zeros((len(covariances), size + column_count, size + column_count))
    bordered[:, :size, :size] = covariances
    bordered[:, size:, :size] = (columns / lengths).T
    bordered[:, size:, size:] = 1e30 * np.eye(column_count)
    failures = [lapack.dpotrf(matrix.T, lower=False, clean=False, overwrite_a=True)[1] for matrix in bordered]
    valid = np.array(failures)[:, None] == 0
    diagonals = np.where(valid, np.diagonal(bordered, axis1=1, axis2=2)[:, :size], np.inf)
    squares = np.where(valid, (bordered[:, size:, :size] ** 2).sum(axis=2), 1.0)
    with_last = np.where(valid, (bordered[:, size:, :size] * bordered[:, -1:, :size]).sum(axis=2), 0.0)
    return Whitened(2 * np.log(diagonals).sum(axis=1), squares * lengths**2, with_last * lengths * lengths[-1])
