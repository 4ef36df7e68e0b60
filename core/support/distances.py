"""A fixed ladder of distances on which any distribution of distances can be written.

The mean of a smooth function over a distribution is then `histogram @ function(LADDER_M)`.
"""

from __future__ import annotations

import numpy as np

LOG_FIRST = 0.0
LOG_STEP = 0.22
RUNGS = 80
LADDER_M = np.exp(LOG_FIRST + LOG_STEP * np.arange(RUNGS))

#: A table that is read by linear interpolation has this many entries per rung.
TABLE_REFINEMENT = 64
TABLE_M = np.exp(LOG_FIRST + LOG_STEP / TABLE_REFINEMENT * np.arange(RUNGS * TABLE_REFINEMENT))


def ladder_position(distance: np.ndarray) -> np.ndarray:
    """Where `distance` lies on the ladder, in rungs, kept clear of both ends."""
    return np.clip((np.log(np.maximum(distance, 1.0)) - LOG_FIRST) / LOG_STEP, 1.0, RUNGS - 2.001)


def deposit(distance: np.ndarray, weight: np.ndarray | float, row: np.ndarray, rows: int) -> np.ndarray:
    """Histograms, one per `row`, by cubic Lagrange interpolation in log distance.

    >>> histogram = deposit(np.array([300.0, 900.0]), 0.5, np.array([0, 0]), 1)
    >>> round(float((histogram @ LADDER_M)[0]))
    600
    """
    position = ladder_position(distance)
    rung = position.astype(np.int64)
    t = position - rung
    basis = (-t * (t - 1) * (t - 2) / 6, (t * t - 1) * (t - 2) / 2, -t * (t + 1) * (t - 2) / 2, t * (t * t - 1) / 6)
    total = np.zeros(rows * RUNGS)
    for shift, share in enumerate(basis, -1):
        total += np.bincount((row * RUNGS + rung + shift).ravel(), (weight * share).ravel(), rows * RUNGS)
    return total.reshape(rows, RUNGS)
