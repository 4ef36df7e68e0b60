"""Kernels over time steps, of which each has the weights or the matrix of its pattern.

Patterns last for many steps, so the loops run along each such run, where they vectorise.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Integers
from ..engine import kernel

#: The most steps of one pattern that are taken together.
_RUN = 256


def _sums_with_numpy(weights: Floats, index: Integers, rows: Floats, out: Floats) -> None:
    out += np.einsum("tm,mt->t", weights[index], rows)


def _add_times(weight: float, values: Floats, sums: Floats) -> None:
    for step in range(len(sums)):
        sums[step] += weight * values[step]


@kernel(_sums_with_numpy, steps=(_add_times,))
def weighted_sums(weights: Floats, index: Integers, rows: Floats, out: Floats) -> None:
    """out[t] += Σₘ weights[index[t], m]·rows[m, t], for the records m and the steps t."""
    start = 0
    while start < len(index):
        stop = start + 1
        while stop < min(start + _RUN, len(index)) and index[stop] == index[start]:
            stop += 1
        for row in range(len(rows)):
            _add_times(weights[index[start], row], rows[row][start:stop], out[start:stop])
        start = stop


def _forms_with_numpy(matrices: Floats, index: Integers, rows: Floats, out: Floats) -> None:
    by_pattern = np.argsort(index, kind="stable")
    edges = np.searchsorted(index[by_pattern], np.arange(len(matrices) + 1))
    for matrix, start, stop in zip(matrices, edges, edges[1:]):
        steps = by_pattern[start:stop]
        values = rows[:, steps]
        out[steps] = ((matrix[: len(rows), : len(rows)] @ values) * values).sum(axis=0)


def _copy(values: Floats, out: Floats) -> None:
    for step in range(len(values)):
        out[step] = values[step]


def _add_products(x_i: Floats, factors: Floats, x: Floats, j: int, sums: Floats) -> None:
    """Of the four rows from j on, which spares loads and stores."""
    x_0, x_1, x_2, x_3 = x[j], x[j + 1], x[j + 2], x[j + 3]
    f_0, f_1, f_2, f_3 = factors[j], factors[j + 1], factors[j + 2], factors[j + 3]
    for t in range(len(sums)):
        sums[t] += x_i[t] * (f_0 * x_0[t] + f_1 * x_1[t] + f_2 * x_2[t] + f_3 * x_3[t])


@kernel(_forms_with_numpy, fast_math=True, steps=(_copy, _add_products))
def quadratic_forms(matrices: Floats, index: Integers, rows: Floats, out: Floats) -> None:
    """out[t] = xᵀ·M·x, where x is column t of `rows`, and M the upper left of the symmetric `matrices[index[t]]`.

    It is summed as Σᵢ xᵢ·(Mᵢᵢ·xᵢ + 2·Σⱼ Mᵢⱼ·xⱼ) over j < i. A step whose index names no matrix is left alone.
    """
    count = len(rows)
    x = np.zeros((count + 3, _RUN))  # three rows to spare, since four are read at a time
    factors = np.zeros(count + 3)
    start = 0
    while start < len(index):
        pattern, size = index[start], 1
        while size < _RUN and start + size < len(index) and index[start + size] == pattern:
            size += 1
        if 0 <= pattern < len(matrices):
            sums = out[start : start + size]
            sums.fill(0.0)
            factors.fill(0.0)
            for i in range(count):
                _copy(rows[i][start : start + size], x[i])
                for j in range(i + 1):
                    factors[j] = matrices[pattern, i, j] * (2.0 if j < i else 1.0)
                for j in range(0, i + 1, 4):
                    _add_products(x[i], factors, x, j, sums)
        start += size
