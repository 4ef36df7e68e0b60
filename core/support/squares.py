"""Distances between two squares and between two intervals, by quadrature."""

from __future__ import annotations

import numpy as np

from .distances import deposit

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# Smoothstep crowds the nodes towards both ends of a piece, where a variogram has its cusp.
_UNIT = (_NODES + 1) / 2
_POSITIONS, _SHARES = _UNIT**2 * (3 - 2 * _UNIT), 3 * _WEIGHTS * _UNIT * (1 - _UNIT)


def interval_separations(length_a: object, length_b: object, lag: object) -> tuple[np.ndarray, np.ndarray]:
    """Samples and weights of |x - y|, x and y uniform in two intervals whose centres are `lag` apart.

    The density of x - y is a trapezoid, which is integrated piece by piece. The arguments
    broadcast; the samples run along a new last axis.

    >>> samples, weights = interval_separations(3.0, 3.0, 0.0)
    >>> round(float(samples @ weights), 6)
    1.0
    """
    a, b, lag = np.broadcast_arrays(*(np.asarray(value, float) for value in (length_a, length_b, lag)))
    least = 1e-6 * np.maximum(a, b) + 1e-9 * np.abs(lag) + 1e-12
    a, b = np.maximum(a, least)[..., None], np.maximum(b, least)[..., None]
    outer, inner = (a + b) / 2, np.abs(a - b) / 2
    knots = np.sort(np.concatenate([-outer, -inner, inner, outer, np.clip(-lag[..., None], -outer, outer)], -1), -1)
    widths = np.diff(knots)[..., None]
    shifts = (knots[..., :-1, None] + widths * _POSITIONS).reshape(*lag.shape, -1)
    density = np.minimum(outer - np.abs(shifts), np.minimum(a, b)) / (a * b)
    return np.abs(shifts + lag[..., None]), density * (widths * _SHARES).reshape(shifts.shape)


def square_separations(side_a: object, side_b: object, lag: object) -> tuple[np.ndarray, np.ndarray]:
    """Samples and weights of the distance between two squares set `lag` apart along one side."""
    a, b, lag = np.broadcast_arrays(*(np.asarray(value, float) for value in (side_a, side_b, lag)))
    (x, along), (y, across) = interval_separations(a, b, lag), interval_separations(a, b, 0.0)
    half = y.shape[-1] // 2  # the other half mirrors this one
    distances = np.hypot(x[..., :, None], y[..., None, :half]).reshape(*lag.shape, -1)
    return distances, 2 * (along[..., :, None] * across[..., None, :half]).reshape(distances.shape)


def square_histograms(side_a_m: object, side_b_m: object, lag_m: object) -> np.ndarray:
    """`square_separations` as rows of histograms on the ladder of distances."""
    distances, weights = (array.reshape(-1, array.shape[-1]) for array in square_separations(side_a_m, side_b_m, lag_m))
    return deposit(distances, weights, np.arange(len(distances))[:, None], len(distances))
