"""The main kernel: the distribution of distances between two catchments.

It walks down both pyramids and stops at two nodes once their spread is small beside their
distance; the less they weigh, the sooner. The nodes' covariances give the mean m and the squared
coefficient of variation c of the squared distance; the distance itself then has the mean
sqrt(m)·(1 - c/8 - 0.023·c²), from the series of the Rice distribution. Two samples, one standard
deviation either side of that mean, stand for the pair.
"""

from __future__ import annotations

import math

import numpy as np

from .. import ragged
from ..engine import kernel
from .distances import LOG_FIRST, LOG_STEP, RUNGS, TABLE_REFINEMENT, deposit, ladder_position

_BATCH = 256
_WIDEST = 0.25
_ROOT_2, _LOG_2 = math.sqrt(2), math.log(2)


def _walk_with_numpy(
    nodes_a: np.ndarray,
    children_a: np.ndarray,
    roots_a: np.ndarray,
    nodes_b: np.ndarray,
    children_b: np.ndarray,
    roots_b: np.ndarray,
    openings: np.ndarray,
    table: np.ndarray,
    out: np.ndarray,
) -> int:
    visited = 0
    work = [(np.arange(len(out)), roots_a, roots_b)]
    while work:
        pair, a, b = work.pop()
        if len(pair) > 60_000:
            work += zip(*(np.array_split(array, 4) for array in (pair, a, b)))
            continue
        one, two = nodes_a[a].T, nodes_b[b].T
        dx, dy = one[1] - two[1], one[2] - two[2]
        spread_a, spread_b = one[3] + one[5], two[3] + two[5]
        apart = dx * dx + dy * dy
        spread = spread_a + spread_b
        near = (spread > _WIDEST * apart) | (spread**4 * one[0] * two[0] > (openings[pair] * apart) ** 4)
        can_a, can_b = children_a[a, 1] > 0, children_b[b, 1] > 0
        split_a = near & can_a & (2.1 * spread_a >= spread_b)
        split_b = near & can_b & (2.1 * spread_b >= spread_a)
        done = ~(split_a | split_b)
        if not done.all():
            open_ = ~done
            counts_a, counts_b = (
                np.where(split_a, children_a[a, 1], 1)[open_],
                np.where(split_b, children_b[b, 1], 1)[open_],
            )
            first_a, first_b = (
                np.where(split_a, children_a[a, 0], a)[open_],
                np.where(split_b, children_b[b, 0], b)[open_],
            )
            parent = ragged.owners(counts_a * counts_b)
            i, j = np.divmod(ragged.ranges(np.zeros(len(first_a), np.int64), counts_a * counts_b), counts_b[parent])
            work.append((pair[open_][parent], first_a[parent] + i, first_b[parent] + j))
        if not done.any():
            continue
        pair, dx, dy, weight = pair[done], dx[done], dy[done], (one[0] * two[0])[done] / 2
        xx, xy, yy = ((one[k] + two[k])[done] for k in (3, 4, 5))
        square = apart[done] + xx + yy + 1e-9
        scatter = 4 * (dx * dx * xx + 2 * dx * dy * xy + dy * dy * yy) + 1.4 * (xx * xx + 2 * xy * xy + yy * yy)
        c = np.abs(scatter) / (square * square)
        ratio = 1 - c * (0.125 + 0.023 * c)
        mean, deviation = np.sqrt(square) * ratio, np.sqrt(square * (1 - ratio * ratio))
        low, high = pair[0], pair[-1] + 1
        for distance in (mean - deviation, mean + deviation):
            if len(table):
                position = ladder_position(distance) * TABLE_REFINEMENT
                entry = position.astype(np.int64)
                value = table[entry] + (position - entry) * (table[entry + 1] - table[entry])
                out[low:high, 0] += np.bincount(pair - low, weight * value, high - low)
            else:
                out[low:high] += deposit(distance, weight, pair - low, high - low)
        visited += len(pair)
    return visited


@kernel(_walk_with_numpy, fast_math=True)
def walk_pyramids(
    nodes_a: np.ndarray,
    children_a: np.ndarray,
    roots_a: np.ndarray,
    nodes_b: np.ndarray,
    children_b: np.ndarray,
    roots_b: np.ndarray,
    openings: np.ndarray,
    table: np.ndarray,
    out: np.ndarray,
) -> int:
    """Add to `out[k]` for each pair of roots; return the number of cell pairs used.

    With a `table`, `out` has one column, the table's mean. With an empty one it is a histogram.
    The walk only collects cell pairs in a batch, so that roots and logarithms run vectorised.
    """
    stack = np.empty((1024, 2), np.int64)
    owner, weight, square, scatter = np.empty(_BATCH, np.int64), np.empty(_BATCH), np.ones(_BATCH), np.zeros(_BATCH)
    position, exponent = np.empty(2 * _BATCH), np.empty(2 * _BATCH)
    bits = position.view(np.int64)
    visited, pair, depth = 0, -1, 0
    while depth > 0 or pair + 1 < len(roots_a):
        count = 0
        while count < _BATCH - 16 and (depth > 0 or pair + 1 < len(roots_a)):
            if depth == 0:
                pair += 1
                first_a, first_b = roots_a[pair], roots_b[pair]
            else:
                depth -= 1
                first_a, first_b = stack[depth, 0], stack[depth, 1]
            count_a, count_b, opening = 1, 1, openings[pair]
            if first_a < 0:  # a node to be split is stacked as -1 - node
                first_a, count_a = int(children_a[-1 - first_a, 0]), int(children_a[-1 - first_a, 1])
            if first_b < 0:
                first_b, count_b = int(children_b[-1 - first_b, 0]), int(children_b[-1 - first_b, 1])
            for i in range(first_a, first_a + count_a):
                a = np.uint64(i)  # unsigned indices spare the checks for negative ones
                share, x, y = nodes_a[a, 0], nodes_a[a, 1], nodes_a[a, 2]
                xx_a, xy_a, yy_a, can_a = nodes_a[a, 3], nodes_a[a, 4], nodes_a[a, 5], children_a[a, 1] > 0
                for j in range(first_b, first_b + count_b):
                    b, slot, top = np.uint64(j), np.uint64(count), np.uint64(depth)
                    dx, dy = x - nodes_b[b, 1], y - nodes_b[b, 2]
                    xx, xy, yy = xx_a + nodes_b[b, 3], xy_a + nodes_b[b, 4], yy_a + nodes_b[b, 5]
                    spread_a, spread_b, apart = xx_a + yy_a, nodes_b[b, 3] + nodes_b[b, 5], dx * dx + dy * dy
                    spread, both, allowed = spread_a + spread_b, share * nodes_b[b, 0], opening * apart
                    near = (spread > _WIDEST * apart) | ((spread * spread) ** 2 * both > (allowed * allowed) ** 2)
                    split_a = near & can_a & (2.1 * spread_a >= spread_b)
                    split_b = near & (children_b[b, 1] > 0) & (2.1 * spread_b >= spread_a)
                    # Both outcomes are written and one is kept: a branch here could not be predicted.
                    stack[top, 0], stack[top, 1] = i ^ -np.int64(split_a), j ^ -np.int64(split_b)
                    owner[slot], weight[slot], square[slot] = pair, both / 2, apart + xx + yy + 1e-9
                    scatter[slot] = 4 * (dx * dx * xx + 2 * dx * dy * xy + dy * dy * yy) + 1.4 * (
                        xx * xx + 2 * xy * xy + yy * yy
                    )
                    depth += int(split_a | split_b)
                    count += 1 - int(split_a | split_b)
        visited += count
        for k in range(_BATCH):
            c = abs(scatter[k]) / (square[k] * square[k])
            ratio = 1 - c * (0.125 + 0.023 * c)
            mean, deviation = math.sqrt(square[k]) * ratio, math.sqrt(square[k] * (1 - ratio * ratio))
            position[k], position[k + _BATCH] = abs(mean - deviation), mean + deviation
        for k in range(2 * _BATCH):  # the logarithm, from the float's exponent and a series in its mantissa
            exponent[k] = np.int32((bits[k] >> 52) - 1023)
            bits[k] = (bits[k] & 0xFFFFFFFFFFFFF) | 0x3FF0000000000000
        for k in range(2 * _BATCH):
            s = (position[k] - _ROOT_2) / (position[k] + _ROOT_2)
            q = s * s
            log = (exponent[k] + 0.5) * _LOG_2 + s * (2 + q * (2 / 3 + q * (2 / 5 + q * (2 / 7 + q * (2 / 9)))))
            position[k] = min(max((log - LOG_FIRST) / LOG_STEP, 1.0), RUNGS - 2.001)
        if len(table):
            for k in range(count):
                low, high = position[k] * TABLE_REFINEMENT, position[k + _BATCH] * TABLE_REFINEMENT
                m, n, one = np.uint64(np.int64(low)), np.uint64(np.int64(high)), np.uint64(1)
                value = table[m] + (low - int(low)) * (table[m + one] - table[m])
                value += table[n] + (high - int(high)) * (table[n + one] - table[n])
                out[np.uint64(owner[k]), 0] += weight[k] * value
        else:
            for k in range(2 * count):
                row, part, t = np.uint64(owner[k >> 1]), weight[k >> 1], position[(k >> 1) + (k & 1) * _BATCH]
                rung = int(t)
                t -= rung
                out[row, np.uint64(rung - 1)] -= part * t * (t - 1) * (t - 2) / 6
                out[row, np.uint64(rung)] += part * (t * t - 1) * (t - 2) / 2
                out[row, np.uint64(rung + 1)] -= part * t * (t + 1) * (t - 2) / 2
                out[row, np.uint64(rung + 2)] += part * t * (t * t - 1) / 6
    return visited
