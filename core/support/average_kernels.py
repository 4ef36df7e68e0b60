"""The main kernel: the distribution of distances between two catchments.

It walks down both pyramids of cells, and stops at two nodes once they are small beside their
distance; the less they weigh, the sooner. Let d be the vector between their centroids, S the sum of
their covariance matrices, with the trace s, and w the product of their shares of the catchments.

The pair is opened while s > |d|² / 4, or s⁴·w > (opening·|d|²)⁴. The larger node is then split, or
both if they are alike in size.

Otherwise the squared distance of their points has the mean m = |d|² + s, and the variance
v = 4·dᵀSd + 1.4·tr(S²); 1.4 is for points spread evenly over squares, where Gaussian ones would give 2.
With c = v / m², the distance itself has the mean √m·(1 − c/8 − 0.023·c²), from the series of the Rice
distribution. Two samples of weight w/2, one standard deviation either side of that mean, stand for the pair.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .. import ragged
from ..arrays import Floats, Integers, Mask
from ..engine import kernel
from .cell_kernels import CHILD_COUNT, FIRST_CHILD, SHARE, XX, XY, YY, X, Y
from .distances import LOG_FIRST, LOG_STEP, RUNGS, TABLE_REFINEMENT, deposit, ladder_position

_BATCH, _STACK = 256, 8192
_WIDEST = 0.25
#: A node is split unless the other's variance is this many times its own.
_ALIKE = 2.1
_ROOT_2 = math.sqrt(2)
_LOG_2 = math.log(2)


class _NodePairs(NamedTuple):
    """Pairs of nodes that wait to be looked at, with the pair of catchments that each belongs to."""

    pair: Integers
    a: Integers
    b: Integers


def _walk_with_numpy(
    nodes_a: Floats,
    children_a: Integers,
    roots_a: Integers,
    nodes_b: Floats,
    children_b: Integers,
    roots_b: Integers,
    openings: Floats,
    table: Floats,
    out: Floats,
) -> int:
    """`walk_pyramids`, a level of many pairs at a time."""
    visited = 0
    waiting = [_NodePairs(np.arange(len(out)), roots_a, roots_b)]
    while waiting:
        pair, a, b = waiting.pop()
        if len(pair) > 60_000:  # keeps the memory bounded
            waiting += map(_NodePairs, np.array_split(pair, 4), np.array_split(a, 4), np.array_split(b, 4))
            continue
        node_a, node_b = nodes_a[a].T, nodes_b[b].T
        dx, dy = node_a[X] - node_b[X], node_a[Y] - node_b[Y]
        apart = dx * dx + dy * dy
        spread_a, spread_b = node_a[XX] + node_a[YY], node_b[XX] + node_b[YY]
        spread = spread_a + spread_b
        near = (spread > _WIDEST * apart) | (spread**4 * node_a[SHARE] * node_b[SHARE] > (openings[pair] * apart) ** 4)
        split_a = near & (children_a[a, CHILD_COUNT] > 0) & (_ALIKE * spread_a >= spread_b)
        split_b = near & (children_b[b, CHILD_COUNT] > 0) & (_ALIKE * spread_b >= spread_a)
        opened = split_a | split_b
        if opened.any():
            parts_a = _parts(a[opened], children_a, split_a[opened])
            parts_b = _parts(b[opened], children_b, split_b[opened])
            waiting.append(_all_combinations(pair[opened], parts_a, parts_b))
        done = ~opened
        if done.any():
            xx, xy, yy = ((node_a[moment] + node_b[moment])[done] for moment in (XX, XY, YY))
            mean, deviation = _distance_moments(dx[done], dy[done], xx, xy, yy)
            weight = (node_a[SHARE] * node_b[SHARE])[done] / 2
            _add_samples(mean - deviation, weight, pair[done], table, out)
            _add_samples(mean + deviation, weight, pair[done], table, out)
            visited += len(weight)
    return visited


def _parts(nodes: Integers, children: Integers, split: Mask) -> tuple[Integers, Integers]:
    """The first of each node's parts, and their number. A node that is not split is its own only part."""
    return np.where(split, children[nodes, FIRST_CHILD], nodes), np.where(split, children[nodes, CHILD_COUNT], 1)


def _all_combinations(
    pair: Integers, parts_a: tuple[Integers, Integers], parts_b: tuple[Integers, Integers]
) -> _NodePairs:
    (first_a, count_a), (first_b, count_b) = parts_a, parts_b
    parent = ragged.owners(count_a * count_b)
    combination = ragged.ranges(np.zeros(len(pair), np.int64), count_a * count_b)
    step_a, step_b = np.divmod(combination, count_b[parent])
    return _NodePairs(pair[parent], first_a[parent] + step_a, first_b[parent] + step_b)


def _distance_moments(dx: Floats, dy: Floats, xx: Floats, xy: Floats, yy: Floats) -> tuple[Floats, Floats]:
    """Mean and standard deviation of the distance in metres, from d = (dx, dy) and S, by the module's formulas."""
    m = dx * dx + dy * dy + xx + yy + 1e-9
    v = 4 * (dx * dx * xx + 2 * dx * dy * xy + dy * dy * yy) + 1.4 * (xx * xx + 2 * xy * xy + yy * yy)
    c = np.abs(v) / (m * m)
    ratio = 1 - c * (0.125 + 0.023 * c)
    return np.sqrt(m) * ratio, np.sqrt(m * (1 - ratio * ratio))


def _add_samples(distance_m: Floats, weight: Floats, pair: Integers, table: Floats, out: Floats) -> None:
    """Add weighted distances to the rows `pair` of `out`, which are in rising order."""
    low, high = pair[0], pair[-1] + 1
    if len(table):
        position = ladder_position(distance_m) * TABLE_REFINEMENT
        entry = position.astype(np.int64)
        value = table[entry] + (position - entry) * (table[entry + 1] - table[entry])
        out[low:high, 0] += np.bincount(pair - low, weight * value, high - low)
    else:
        out[low:high] += deposit(distance_m, weight, pair - low, high - low)


def _set_distances(mean_square: Floats, variance_of_square: Floats, nearer: Floats, farther: Floats) -> None:
    """The two that stand for each pair of nodes."""
    for k in range(len(nearer)):
        c = abs(variance_of_square[k]) / (mean_square[k] * mean_square[k])
        ratio = 1 - c * (0.125 + 0.023 * c)
        mean = math.sqrt(mean_square[k]) * ratio
        deviation = math.sqrt(mean_square[k] * (1 - ratio * ratio))
        nearer[k] = abs(mean - deviation)
        farther[k] = mean + deviation


def _split_off_exponents(bits: Integers, exponent: Floats) -> None:
    """A float is 2^exponent · mantissa. Its `bits` become those of the mantissa."""
    for k in range(len(bits)):
        exponent[k] = np.int32((bits[k] >> 52) - 1023)
        bits[k] = (bits[k] & 0xFFFFFFFFFFFFF) | 0x3FF0000000000000


def _set_places_on_ladder(mantissa: Floats, exponent: Floats) -> None:
    """In place. With s = (mantissa − √2) / (mantissa + √2), ln(mantissa) = ln √2 + 2·(s + s³/3 + s⁵/5 + …)."""
    for k in range(len(mantissa)):
        s = (mantissa[k] - _ROOT_2) / (mantissa[k] + _ROOT_2)
        q = s * s
        log = (exponent[k] + 0.5) * _LOG_2 + s * (2 + q * (2 / 3 + q * (2 / 5 + q * (2 / 7 + q * (2 / 9)))))
        mantissa[k] = min(max((log - LOG_FIRST) / LOG_STEP, 1.0), RUNGS - 2.001)


@kernel(_walk_with_numpy, fast_math=True, steps=(_set_distances, _split_off_exponents, _set_places_on_ladder))
def walk_pyramids(
    nodes_a: Floats,
    children_a: Integers,
    roots_a: Integers,
    nodes_b: Floats,
    children_b: Integers,
    roots_b: Integers,
    openings: Floats,
    table: Floats,
    out: Floats,
) -> int:
    """Add to `out[k]` for the pair of catchments (roots_a[k], roots_b[k]); return the number of cell pairs used.

    The formulas are the module's; `_walk_with_numpy` has them in plain steps.

    nodes, children, roots: as in `Pyramids`, of each set of catchments.
    openings: for each pair, how small two nodes must be beside their distance.
    table: a function at the distances `TABLE_M`. `out` then has one column, for its mean. If the table
    is empty, `out` has a column per rung of the ladder, for a histogram.

    The steps each run over a whole batch of node pairs, so that roots and logarithms are vectorised.
    Unsigned indices spare Numba's checks for negative ones.
    """
    stack = np.empty((_STACK + 32, 2), np.int64)  # a node that is to be split is stacked as -1 - node
    owner = np.empty(_BATCH, np.int64)
    weight = np.empty(_BATCH)
    mean_square = np.ones(_BATCH)
    variance_of_square = np.zeros(_BATCH)
    position = np.empty(2 * _BATCH)  # of the nearer samples, then of the farther ones
    exponent = np.empty(2 * _BATCH)
    bits = position.view(np.int64)
    visited, pair, depth = 0, -1, 0
    while depth > 0 or pair + 1 < len(roots_a):
        # Walk down until the batch is full of node pairs that need no opening.
        count = 0
        while count < _BATCH - 16 and (depth > 0 or pair + 1 < len(roots_a)):
            if depth == 0:
                pair += 1
                first_a, first_b = roots_a[pair], roots_b[pair]
            else:
                depth -= 1
                first_a, first_b = stack[depth, 0], stack[depth, 1]
            count_a, count_b, opening, has_room = 1, 1, openings[pair], depth < _STACK
            if first_a < 0:
                count_a = int(children_a[-1 - first_a, CHILD_COUNT])
                first_a = int(children_a[-1 - first_a, FIRST_CHILD])
            if first_b < 0:
                count_b = int(children_b[-1 - first_b, CHILD_COUNT])
                first_b = int(children_b[-1 - first_b, FIRST_CHILD])
            for i in range(first_a, first_a + count_a):
                a = np.uint64(i)
                share_a, x_a, y_a = nodes_a[a, SHARE], nodes_a[a, X], nodes_a[a, Y]
                xx_a, xy_a, yy_a = nodes_a[a, XX], nodes_a[a, XY], nodes_a[a, YY]
                has_children_a = children_a[a, CHILD_COUNT] > 0
                for j in range(first_b, first_b + count_b):
                    b, slot, top = np.uint64(j), np.uint64(count), np.uint64(depth)
                    dx, dy = x_a - nodes_b[b, X], y_a - nodes_b[b, Y]
                    xx, xy, yy = xx_a + nodes_b[b, XX], xy_a + nodes_b[b, XY], yy_a + nodes_b[b, YY]
                    spread_a, spread_b = xx_a + yy_a, nodes_b[b, XX] + nodes_b[b, YY]
                    apart = dx * dx + dy * dy
                    spread = spread_a + spread_b
                    shares = share_a * nodes_b[b, SHARE]
                    allowed = opening * apart
                    near = (spread > _WIDEST * apart) | ((spread * spread) ** 2 * shares > (allowed * allowed) ** 2)
                    near &= has_room
                    split_a = near & has_children_a & (_ALIKE * spread_a >= spread_b)
                    split_b = near & (children_b[b, CHILD_COUNT] > 0) & (_ALIKE * spread_b >= spread_a)
                    # Both outcomes are written and one is kept: a branch here could not be predicted.
                    stack[top, 0] = i ^ -np.int64(split_a)
                    stack[top, 1] = j ^ -np.int64(split_b)
                    owner[slot] = pair
                    weight[slot] = shares / 2
                    mean_square[slot] = apart + xx + yy + 1e-9
                    along = dx * dx * xx + 2 * dx * dy * xy + dy * dy * yy
                    variance_of_square[slot] = 4 * along + 1.4 * (xx * xx + 2 * xy * xy + yy * yy)
                    depth += int(split_a | split_b)
                    count += 1 - int(split_a | split_b)
        visited += count

        _set_distances(mean_square, variance_of_square, position[:_BATCH], position[_BATCH:])
        _split_off_exponents(bits, exponent)
        _set_places_on_ladder(position, exponent)

        # Read the table by linear interpolation, or fill the histogram as `deposit` does.
        if len(table):
            for k in range(count):
                low, high = position[k] * TABLE_REFINEMENT, position[k + _BATCH] * TABLE_REFINEMENT
                m, n, step = np.uint64(np.int64(low)), np.uint64(np.int64(high)), np.uint64(1)
                value = table[m] + (low - int(low)) * (table[m + step] - table[m])
                value += table[n] + (high - int(high)) * (table[n + step] - table[n])
                out[np.uint64(owner[k]), 0] += weight[k] * value
        else:
            for k in range(2 * count):
                row, part = np.uint64(owner[k >> 1]), weight[k >> 1]
                t = position[(k >> 1) + (k & 1) * _BATCH]
                rung = int(t)
                t -= rung
                out[row, np.uint64(rung - 1)] -= part * t * (t - 1) * (t - 2) / 6
                out[row, np.uint64(rung)] += part * (t * t - 1) * (t - 2) / 2
                out[row, np.uint64(rung + 1)] -= part * t * (t + 1) * (t - 2) / 2
                out[row, np.uint64(rung + 2)] += part * t * (t * t - 1) / 6
    return visited
