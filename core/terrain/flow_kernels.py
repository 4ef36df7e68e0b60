"""Kernels over a flow network: an array of each cell's downstream cell, or -1."""

from __future__ import annotations

import heapq

import numpy as np

from .. import monitor
from ..engine import kernel


def _flood_with_heapq(
    height: np.ndarray,
    columns: int,
    level: np.ndarray,
    source: np.ndarray,
    keys: np.ndarray,
    cells: np.ndarray,
    state: np.ndarray,
    budget: int,
) -> None:
    heap = [(float(height[cell]), turn, cell) for turn, cell in enumerate(cells[: state[0]].tolist())]
    heapq.heapify(heap)
    turn, rows = len(heap), len(height) // columns
    heights, levels, sources = height.data, level.data, source.data  # memory views index faster than arrays
    while heap:
        cell = heapq.heappop(heap)[2]
        row, column = divmod(cell, columns)
        for down, across in ((0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, -1), (-1, 1)):
            other = cell + down * columns + across
            if 0 <= row + down < rows and 0 <= column + across < columns and sources[other] == -2:
                sources[other], levels[other] = cell, max(heights[other], levels[cell])
                heapq.heappush(heap, (heights[other], turn, other))
                turn += 1
                if not turn % 50_000:
                    monitor.checkpoint(turn / len(height))
    state[0] = 0


@kernel(_flood_with_heapq)
def flood(
    height: np.ndarray,
    columns: int,
    level: np.ndarray,
    source: np.ndarray,
    keys: np.ndarray,
    cells: np.ndarray,
    state: np.ndarray,
    budget: int,
) -> None:
    """Flood inwards from the seeds, always from the lowest cell reached, for `budget` cells.

    `source` is -2 until a cell is reached, then the cell it was reached from; `level` becomes the
    height with depressions filled. `keys` and `cells` are a binary heap of `state[0]` entries. A key
    holds the height's order in its upper half and `state[1]`, a counter, in its lower, so that a
    flat is crossed by the shortest way.
    """
    rows, size, turn = len(height) // columns, state[0], state[1]
    bits = height.view(np.int32)
    while size > 0 and budget > 0:
        budget, size, cell, slot = budget - 1, size - 1, cells[0], 0
        while 2 * slot + 1 < size:
            child = 2 * slot + 1
            if child + 1 < size and keys[child + 1] < keys[child]:
                child += 1
            if keys[child] >= keys[size]:
                break
            keys[slot], cells[slot], slot = keys[child], cells[child], child
        keys[slot], cells[slot] = keys[size], cells[size]
        row, column = cell // columns, cell % columns
        for down, across in ((0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, -1), (-1, 1)):
            other = cell + down * columns + across
            if 0 <= row + down < rows and 0 <= column + across < columns and source[other] == -2:
                source[other], level[other] = cell, max(height[other], level[cell])
                order = np.int64(bits[other])
                key, slot = ((order if order >= 0 else -(order & 0x7FFFFFFF)) << 32) + turn, size
                while slot > 0 and keys[(slot - 1) >> 1] > key:
                    keys[slot], cells[slot], slot = keys[(slot - 1) >> 1], cells[(slot - 1) >> 1], (slot - 1) >> 1
                keys[slot], cells[slot], size, turn = key, other, size + 1, turn + 1
    state[0], state[1] = size, turn


def _accumulate_with_numpy(
    downstream: np.ndarray, inflows: np.ndarray, totals: np.ndarray, start: int, stop: int
) -> None:
    front = start + np.flatnonzero(inflows[start:stop] == 0)
    while len(front):
        inflows[front] = -1
        front = front[downstream[front] >= 0]
        below, index, counts = np.unique(downstream[front], return_inverse=True, return_counts=True)
        totals[below] += np.bincount(index, totals[front], len(below))
        inflows[below] -= counts.astype(np.int8)
        front = below[inflows[below] == 0]


@kernel(_accumulate_with_numpy)
def accumulate_down(downstream: np.ndarray, inflows: np.ndarray, totals: np.ndarray, start: int, stop: int) -> None:
    """From each source in the range, pass totals down while all `inflows` have arrived; those become -1."""
    for first in range(start, stop):
        cell = first
        while inflows[cell] == 0:
            inflows[cell] = -1
            below = downstream[cell]
            if below < 0:
                break
            totals[below] += totals[cell]
            inflows[below] -= 1
            cell = below


def _label_with_numpy(downstream: np.ndarray, labels: np.ndarray, start: int, stop: int) -> None:
    if start == 0:
        labels[(labels == -2) & (downstream < 0)] = -1
        ahead, open_ = downstream.copy(), np.flatnonzero(labels == -2)
        while len(open_):
            monitor.checkpoint()
            labels[open_], ahead[open_] = labels[ahead[open_]], ahead[ahead[open_]]
            open_ = open_[labels[open_] == -2]


@kernel(_label_with_numpy)
def label_upstream(downstream: np.ndarray, labels: np.ndarray, start: int, stop: int) -> None:
    """Give each cell labelled -2 the first other label downstream of it, or -1."""
    for first in range(start, stop):
        cell = first
        while cell >= 0 and labels[cell] == -2:
            cell = downstream[cell]
        label, cell = (labels[cell] if cell >= 0 else -1), first
        while cell >= 0 and labels[cell] == -2:
            labels[cell], cell = label, downstream[cell]


@kernel()
def close_rings(following: np.ndarray, corner: np.ndarray, order: np.ndarray, ends: np.ndarray) -> int:
    """Follow edges into simple rings: list their edges in `order`, their ends in `ends`, and count them.

    Where a path returns to a `corner` that it has passed, the loop is cut off as a ring of its own.
    """
    count = len(following)
    seen, place, path = np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count + 1, np.int64)
    rings = written = 0
    for first in range(count):
        edge, length = first, 0
        while not seen[edge]:
            seen[edge], path[length], place[corner[edge]] = 1, edge, length + 1
            edge, length = following[edge], length + 1
            back = place[corner[edge]]
            if back:
                for step in range(back - 1, length):
                    order[written], place[corner[path[step]]] = path[step], 0
                    written += 1
                ends[rings], rings, length = written, rings + 1, back - 1
    return rings
