"""The restricted likelihood of a linear model, with its variance profiled out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.linalg import lapack


def as_covariance(semivariances: np.ndarray) -> np.ndarray:
    """A covariance with the same contrasts as `semivariances`, less a constant: double centring."""
    rows = semivariances.mean(axis=-1, keepdims=True)
    return rows + np.swapaxes(rows, -1, -2) - rows.mean(axis=-2, keepdims=True) - semivariances


def column_basis(design: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the trend, which stays sound if its columns repeat one another."""
    vectors, strengths, _ = np.linalg.svd(design, full_matrices=False)
    return vectors[:, strengths > 1e-8 * strengths[0]]


def contrast_basis(design: np.ndarray) -> np.ndarray:
    """An orthonormal basis of all that the trend cannot explain."""
    return linalg.null_space(design.T, rcond=1e-8)


@dataclass(frozen=True)
class Restricted:
    """For the covariance H and the trend X: Q = H⁻¹ - H⁻¹X(XᵀH⁻¹X)⁻¹XᵀH⁻¹, and ln|H| + ln|XᵀH⁻¹X|.

    Minus twice the restricted log likelihood of y is log_determinant + freedom·ln σ² + yᵀQy / σ²,
    and its derivative along dH is the sum of (Q - QyyᵀQ / σ²) ∘ dH.
    """

    precision: np.ndarray
    log_determinant: float
    freedom: int

    @classmethod
    def of(cls, covariance: np.ndarray, basis: np.ndarray) -> Restricted:
        """Raises LinAlgError unless `covariance` is positive definite."""
        factor, failed = lapack.dpotrf(covariance.T, lower=True, clean=True)
        if failed:
            raise np.linalg.LinAlgError("not positive definite")
        log_determinant = 2 * np.log(np.diag(factor)).sum()
        half, _ = lapack.dpotri(factor, lower=True, overwrite_c=True)
        inverse = half + half.T
        inverse.flat[:: len(inverse) + 1] /= 2
        solved = inverse @ basis
        information = basis.T @ solved
        inverse -= solved @ np.linalg.solve(information, solved.T)
        return cls(inverse, float(log_determinant + np.linalg.slogdet(information)[1]), len(basis) - basis.shape[1])


def whitened_squares(covariances: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a stack of matrices H: ln|H| (infinite where H is not valid), and yᵀH⁻¹y for each column y.

    Each H is factorised with the columns as a border, which gives L⁻¹y in the same call.
    """
    count, size, extra = len(covariances), len(columns), columns.shape[1]
    lengths = np.linalg.norm(columns, axis=0) + 1e-300
    bordered = np.zeros((count, size + extra, size + extra))
    bordered[:, :size, :size] = covariances
    bordered[:, size:, :size] = (columns / lengths).T
    bordered[:, size:, size:] = 1e30 * np.eye(extra)
    valid = np.array(
        [lapack.dpotrf(matrix.T, lower=False, clean=False, overwrite_a=True)[1] == 0 for matrix in bordered]
    )
    diagonals = np.where(valid[:, None], np.diagonal(bordered, axis1=1, axis2=2)[:, :size], np.inf)
    squares = np.where(valid[:, None], (bordered[:, size:, :size] ** 2).sum(axis=2), 1.0)
    return 2 * np.log(diagonals).sum(axis=1), squares * lengths**2
