"""Results for all pairs of a small set of catchments, kept for its subsets, as in cross-validation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Callable

import numpy as np

from .catchments import Catchments

PairFunction = Callable[[Catchments, Catchments, np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class _PairTable:
    values: np.ndarray
    rows: np.ndarray

    def take(self, indices: np.ndarray) -> _PairTable:
        return _PairTable(self.values, self.rows[indices])


def remember(key: Any, function: PairFunction, catchments: Catchments) -> None:
    """Keep a symmetric `function` of all pairs under `key`."""
    if key not in catchments.derived:
        first, second = np.tril_indices(len(catchments))
        half = function(catchments, catchments, first, second)
        values = np.empty((len(catchments), len(catchments), *half.shape[1:]))
        values[first, second] = values[second, first] = half
        catchments.derived[key] = _PairTable(values, np.arange(len(catchments)))


def recall(key: Any, a: Catchments, b: Catchments, index_a: np.ndarray, index_b: np.ndarray) -> np.ndarray | None:
    """The values of some pairs, if both sets come from one that was remembered."""
    one, two = a.derived.get(key), b.derived.get(key)
    if one is None or two is None or one.values is not two.values:
        return None
    return one.values[one.rows[index_a], two.rows[index_b]]
