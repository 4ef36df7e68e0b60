"""Most outlines are one ring that never touches itself. Seeing that is much quicker than a full check of validity."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..engine import kernel


def _mark_none(points: Floats, starts: Integers, ends: Integers, out: Mask) -> None:
    """Without Numba, the full check is the quicker."""


@kernel(_mark_none)
def mark_simple_rings(points: Floats, starts: Integers, ends: Integers, out: Mask) -> None:
    """Set `out[k]` if `points[starts[k]:ends[k]]` are a closed ring of which no two edges meet, but one and the next.

    Edges are filed under the horizontal bands that they cross, and only those of one band are compared. Two are apart
    if their boxes are, or if both ends of one lie clearly to one side of the other.
    """
    for ring in range(len(out)):
        x, y = points[starts[ring] : ends[ring], 0], points[starts[ring] : ends[ring], 1]
        count = len(x) - 1
        if count < 3 or x[0] != x[-1] or y[0] != y[-1] or not np.isfinite(x.sum() + y.sum()) or y.min() == y.max():
            continue
        band_count, south = count // 2, y.min()
        bands_per_m = band_count / (y.max() - south) * 0.999999
        stops, edges = np.zeros(band_count + 2, np.int64), np.empty(0, np.int64)
        for filing in range(2):  # a counting sort, as in `count_inside`
            for edge in range(count):
                low, high = min(y[edge], y[edge + 1]) - south, max(y[edge], y[edge + 1]) - south
                for band in range(int(low * bands_per_m), int(high * bands_per_m) + 1):
                    if filing:
                        edges[stops[band + 1]] = edge
                    stops[band + 2 - filing] += 1
            if not filing:
                stops = np.cumsum(stops)
                edges = np.empty(stops[-1], np.int64)

        is_simple = len(edges) < 100 * count  # a comb would take too long
        for band in range(band_count if is_simple else 0):
            for first in range(stops[band], stops[band + 1]):
                a = edges[first]
                west, east = min(x[a], x[a + 1]), max(x[a], x[a + 1])
                for second in range(first + 1, stops[band + 1]):
                    b = edges[second]
                    if (
                        (max(x[b], x[b + 1]) < west)
                        | (min(x[b], x[b + 1]) > east)
                        | (b - a == 1)
                        | (b - a == count - 1)
                    ):
                        continue
                    is_apart = max(y[b], y[b + 1]) < min(y[a], y[a + 1]) or min(y[b], y[b + 1]) > max(y[a], y[a + 1])
                    for edge, other in ((a, b), (b, a)):
                        dx, dy = x[edge + 1] - x[edge], y[edge + 1] - y[edge]
                        side = dx * (y[other] - y[edge]) - dy * (x[other] - x[edge])
                        other_side = dx * (y[other + 1] - y[edge]) - dy * (x[other + 1] - x[edge])
                        clearly = 1e-9 * (dx * dx + dy * dy)
                        is_apart |= min(side, other_side) > clearly or max(side, other_side) < -clearly
                    is_simple &= is_apart
        out[ring] = is_simple
