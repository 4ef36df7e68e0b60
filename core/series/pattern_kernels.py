"""Kernels over time steps, of which each has the weights or the matrix of its pattern.

Patterns last for many steps, so the loops run along each such run, where they vectorise.
"""

from __future__ import annotations

import numpy as np

from ..engine import kernel

_RUN = 256


def _sums_with_numpy(weights: np.ndarray, index: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    out += np.einsum("tm,mt->t", weights[index], rows)


@kernel(_sums_with_numpy)
def weighted_sums(weights: np.ndarray, index: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    """Add to `out[t]` the sum of column t of `rows` with `weights[index[t]]`."""
    start = 0
    while start < len(index):
        stop = start + 1
        while stop < min(start + _RUN, len(index)) and index[stop] == index[start]:
            stop += 1
        total = out[start:stop]
        for row in range(len(rows)):
            source, weight = rows[row, start:stop], weights[index[start], row]
            for t in range(stop - start):
                total[np.uint64(t)] += weight * source[np.uint64(t)]
        start = stop


def _forms_with_numpy(matrices: np.ndarray, index: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    order = np.argsort(index, kind="stable")
    edges = np.searchsorted(index[order], np.arange(len(matrices) + 1))
    for matrix, start, stop in zip(matrices, edges, edges[1:]):
        part = rows[:, order[start:stop]]
        out[order[start:stop]] = ((matrix[: len(rows), : len(rows)] @ part) * part).sum(axis=0)


@kernel(_forms_with_numpy, fast_math=True)
def quadratic_forms(matrices: np.ndarray, index: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    """Set `out[t]` to xᵀ·M·x for column t of `rows`, where `index[t]` names one of the symmetric `matrices`."""
    count = len(rows)
    block, factors, total = np.zeros((count + 3, _RUN)), np.zeros(count + 3), np.empty(_RUN)
    start = 0
    while start < len(index):
        pattern, size = index[start], 1
        while size < _RUN and start + size < len(index) and index[start + size] == pattern:
            size += 1
        if 0 <= pattern < len(matrices):
            total[:] = 0.0
            factors[:] = 0.0
            for i in range(count):
                source, own = rows[i, start : start + size], block[i]
                for t in range(size):
                    own[np.uint64(t)] = source[np.uint64(t)]
                for j in range(i + 1):
                    factors[j] = matrices[pattern, i, j] * (2.0 if j < i else 1.0)
                for j in range(0, i + 1, 4):  # four rows at a time spare loads and stores
                    a, b, c, d = block[j], block[j + 1], block[j + 2], block[j + 3]
                    p, q, r, s = factors[j], factors[j + 1], factors[j + 2], factors[j + 3]
                    for t in range(size):
                        k = np.uint64(t)
                        total[k] += own[k] * (p * a[k] + q * b[k] + r * c[k] + s * d[k])
            for t in range(size):
                out[start + t] = total[t]
        start += size
