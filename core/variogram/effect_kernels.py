"""The curved terms of `effects`, for many pairs of catchments."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Floats
from ..engine import kernel


def _curved_with_numpy(a: Floats, b: Floats, drifts: Floats, scales: Floats, similarity: float, out: Floats) -> None:
    """`curved_covariances`."""
    x_a, x_b = a[2:].T, b[2:]
    nearness = np.exp(-np.sqrt((a[0, :, None] - b[0]) ** 2 + (a[1, :, None] - b[1]) ** 2))
    r = np.sqrt(np.maximum((x_a**2 @ scales)[:, None] + scales @ x_b**2 - 2 * (x_a * scales) @ x_b, 0))
    out[:] = (x_a * drifts) @ x_b * nearness + similarity * (1 + r) * np.exp(-r)


def _add_terms(x: float, others: Floats, drift: float, scale: float, products: Floats, squares: Floats) -> None:
    for k in range(len(others)):
        products[k] += drift * x * others[k]
        squares[k] += scale * (x - others[k]) ** 2


def _set_distances(east: float, north: float, easts: Floats, norths: Floats, out: Floats) -> None:
    for k in range(len(out)):
        out[k] = math.sqrt((east - easts[k]) ** 2 + (north - norths[k]) ** 2)


def _take_roots(values: Floats) -> None:
    for k in range(len(values)):
        values[k] = math.sqrt(values[k])


def _set_decays(lags: Floats, out: Floats) -> None:
    """exp(−lag), as the 256th power of the series of exp(−lag / 256), which is vectorised, and right to 10⁻¹³."""
    for k in range(len(out)):
        t = min(lags[k], 60.0) / 256
        out[k] = (1 - t * (1 - t * (1 / 2 - t * (1 / 6 - t * (1 / 24 - t * (1 / 120 - t * (1 / 720))))))) ** 256


def _set_totals(products: Floats, nearness: Floats, similarity: float, r: Floats, decay: Floats, out: Floats) -> None:
    for k in range(len(out)):
        out[k] = products[k] * nearness[k] + similarity * (1 + r[k]) * decay[k]


@kernel(_curved_with_numpy, fast_math=True, steps=(_add_terms, _set_distances, _take_roots, _set_decays, _set_totals))
def curved_covariances(a: Floats, b: Floats, drifts: Floats, scales: Floats, similarity: float, out: Floats) -> None:
    """Set `out` to Σ bⱼ·xⱼ·xⱼ′·exp(−d) + c·(1 + r)·exp(−r), for each of `a` (rows) with each of `b` (columns).

    a, b: a column per catchment, with its centroid over the drift's range, and then its x.
    drifts, scales: b and 3 / ℓ² for each x.
    """
    work = np.empty((5, b.shape[1]))
    products, r, lags, nearness, decay = work[0], work[1], work[2], work[3], work[4]
    for row in range(a.shape[1]):
        products.fill(0.0)
        r.fill(0.0)
        for column in range(len(drifts)):
            _add_terms(a[2 + column, row], b[2 + column], drifts[column], scales[column], products, r)
        _take_roots(r)
        _set_distances(a[0, row], a[1, row], b[0], b[1], lags)
        _set_decays(lags, nearness)
        _set_decays(r, decay)
        _set_totals(products, nearness, similarity, r, decay, out[row])
