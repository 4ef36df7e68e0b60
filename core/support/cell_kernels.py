"""Kernels that cut polygons into grid cells and stack the cells into pyramids.

A window is a row (first column, first row, columns, rows) of a grid whose origin is (0, 0).
Moments are the integrals of 1, u, v, u², uv and v² over the polygon's part of a cell, with u and v
running from 0 to 1 across the cell. They follow exactly from the outline by Green's theorem: a
piece of an edge adds to its own cell, and a full-width strip to every cell on its left.
"""

from __future__ import annotations

import math

import numpy as np

from .. import ragged
from ..engine import kernel

#: Columns of a pyramid's node: its share of the catchment, its centroid and its covariance.
SHARE, X, Y, XX, XY, YY = range(6)


def _cut_with_numpy(
    points: np.ndarray,
    first_point: np.ndarray,
    ring_sign: np.ndarray,
    first_ring: np.ndarray,
    sizes: np.ndarray,
    windows: np.ndarray,
    first_cell: np.ndarray,
    moments: np.ndarray,
) -> None:
    rings = np.arange(first_ring[0], first_ring[-1])
    edge_counts = np.diff(first_point)[rings] - 1
    start = ragged.ranges(first_point[rings], edge_counts)
    owner = np.repeat(ragged.owners(np.diff(first_ring)), edge_counts)
    sign = np.repeat(ring_sign[rings], edge_counts)
    a, b = (points[start + step] / sizes[owner, None] - windows[owner, :2] for step in (0, 1))
    for axis in (0, 1):
        crossings = np.abs(np.floor(b[:, axis]) - np.floor(a[:, axis])).astype(np.int64)
        edge = ragged.owners(crossings + 1)
        piece = ragged.ranges(np.zeros_like(crossings), crossings + 1)
        a, delta, owner, sign = a[edge], (b - a)[edge], owner[edge], sign[edge]
        forward = delta[:, axis] > 0
        line = np.floor(a[:, axis]) + np.where(forward, piece, 1 - piece) - a[:, axis]
        run = np.where(delta[:, axis] == 0, 1.0, delta[:, axis])
        begin = np.where(piece == 0, 0.0, line / run)
        end = np.where(piece == crossings[edge], 1.0, (line + np.where(forward, 1, -1)) / run)
        a, b = a + begin[:, None] * delta, a + end[:, None] * delta
    cell = np.clip(np.floor((a + b) / 2).astype(np.int64), 0, windows[owner, 2:] - 1)
    (u, v), (du, dv) = ((a + b) / 2 - cell).T, (b - a).T
    index = first_cell[owner] - first_cell[0] + cell[:, 1] * windows[owner, 2] + cell[:, 0]
    total = first_cell[-1] - first_cell[0]
    uu, vv, uv = u * u + du * du / 12, v * v + dv * dv / 12, du * dv / 6
    means = (u, uu / 2, u * v + uv / 2, u * (u * u + du * du / 4) / 3, (v * uu + u * uv) / 2, u * vv + v * uv)
    own = [np.bincount(index, sign * dv * mean, total) for mean in means]
    # A closed ring's strips sum to zero along each row, so one running sum serves all rows.
    s0, s1, s2 = (-np.cumsum(np.bincount(index, sign * dv * mean, total)) for mean in (1.0, v, vv))
    moments[first_cell[0] : first_cell[-1]] = np.column_stack(own) + np.column_stack(
        [s0, s0 / 2, s1, s0 / 3, s1 / 2, s2]
    )


@kernel(_cut_with_numpy)
def cut_into_cells(
    points: np.ndarray,
    first_point: np.ndarray,
    ring_sign: np.ndarray,
    first_ring: np.ndarray,
    sizes: np.ndarray,
    windows: np.ndarray,
    first_cell: np.ndarray,
    moments: np.ndarray,
) -> None:
    """Fill `moments`, which arrives zeroed, for every cell of each polygon's window."""
    for polygon in range(len(sizes)):
        west, south, columns, rows = windows[polygon, 0], windows[polygon, 1], windows[polygon, 2], windows[polygon, 3]
        scale, base = 1.0 / sizes[polygon], first_cell[polygon]
        strips = np.zeros((columns * rows, 3))
        for ring in range(first_ring[polygon], first_ring[polygon + 1]):
            for point in range(first_point[ring], first_point[ring + 1] - 1):
                x, y = points[point, 0] * scale - west, points[point, 1] * scale - south
                dx, dy = points[point + 1, 0] * scale - west - x, points[point + 1, 1] * scale - south - y
                if dy == 0.0:
                    continue
                step_x, step_y = (1.0 / abs(dx) if dx != 0.0 else 2.0), 1.0 / abs(dy)
                next_x = 2.0 if dx == 0.0 else (math.floor(x) + 1 - x if dx > 0 else x - math.floor(x)) * step_x
                next_y = (math.floor(y) + 1 - y if dy > 0 else y - math.floor(y)) * step_y
                begin = 0.0
                while begin < 1.0:
                    end = min(next_x, next_y, 1.0)
                    if next_x <= end:
                        next_x += step_x
                    if next_y <= end:
                        next_y += step_y
                    u, v = x + dx * (begin + end) / 2, y + dy * (begin + end) / 2
                    column, row = min(max(int(u), 0), columns - 1), min(max(int(v), 0), rows - 1)
                    u, v, du, dv = u - column, v - row, dx * (end - begin), dy * (end - begin)
                    uu, vv, uv = u * u + du * du / 12, v * v + dv * dv / 12, du * dv / 6
                    rise, cell = ring_sign[ring] * dv, row * columns + column
                    moments[base + cell, 0] += rise * u
                    moments[base + cell, 1] += rise * uu / 2
                    moments[base + cell, 2] += rise * (u * v + uv / 2)
                    moments[base + cell, 3] += rise * u * (u * u + du * du / 4) / 3
                    moments[base + cell, 4] += rise * (v * uu + u * uv) / 2
                    moments[base + cell, 5] += rise * (u * vv + v * uv)
                    strips[cell, 0] += rise
                    strips[cell, 1] += rise * v
                    strips[cell, 2] += rise * vv
                    begin = end
        for row in range(rows):
            s0 = s1 = s2 = 0.0
            for cell in range((row + 1) * columns - 1, row * columns - 1, -1):
                moments[base + cell, 0] += s0
                moments[base + cell, 1] += s0 / 2
                moments[base + cell, 2] += s1
                moments[base + cell, 3] += s0 / 3
                moments[base + cell, 4] += s1 / 2
                moments[base + cell, 5] += s2
                s0, s1, s2 = s0 + strips[cell, 0], s1 + strips[cell, 1], s2 + strips[cell, 2]


def _stack_with_numpy(
    moments: np.ndarray,
    sizes: np.ndarray,
    windows: np.ndarray,
    first_cell: np.ndarray,
    nodes: np.ndarray,
    children: np.ndarray,
    roots: np.ndarray,
) -> int:
    used = np.flatnonzero(moments[:, 0] > 1e-7)
    owner = np.searchsorted(first_cell, used, "right") - 1
    row, column = np.divmod(used - first_cell[owner], windows[owner, 2])
    m0, mu, mv, muu, muv, mvv = moments[used].T
    sums = np.column_stack(
        [
            m0,
            mu + column * m0,
            mv + row * m0,
            muu + column * (2 * mu + column * m0),
            muv + column * mv + row * mu + column * row * m0,
            mvv + row * (2 * mv + row * m0),
        ]
    )
    totals = np.bincount(owner, m0, len(sizes))
    column, row = column + windows[owner, 0], row + windows[owner, 1]
    links = np.zeros((len(used), 2), np.int64)
    low, high = windows[:, :2].copy(), windows[:, :2] + windows[:, 2:] - 1
    count = 0

    def store(order: np.ndarray) -> np.ndarray:
        nonlocal count
        own, where = owner[order], count + np.arange(len(order))
        x, y, xx, xy, yy = (sums[order, 1:] / sums[order, :1]).T
        size = sizes[own]
        spread = (np.maximum(xx - x * x, 0), xy - x * y, np.maximum(yy - y * y, 0))
        centre = ((x + windows[own, 0]) * size, (y + windows[own, 1]) * size)
        nodes[where] = np.column_stack([sums[order, 0] / totals[own], *centre, *(s * size**2 for s in spread)])
        children[where] = links[order]
        count += len(order)
        return where

    while len(owner):
        last = np.all(high - low <= 1, axis=1)
        column, row = np.where(last[owner], 0, column >> 1), np.where(last[owner], 0, row >> 1)
        order = np.lexsort((column, row, owner))
        where = store(order)
        keys = np.column_stack([owner, column, row])[order]
        starts = np.flatnonzero(np.append(True, np.any(keys[1:] != keys[:-1], axis=1)))
        links = np.column_stack([where[starts], np.diff(np.append(starts, len(order)))])
        sums, (owner, column, row) = np.add.reduceat(sums[order], starts), keys[starts].T
        done = last[owner]
        roots[owner[done]] = store(np.flatnonzero(done))
        sums, links, owner, column, row = (array[~done] for array in (sums, links, owner, column, row))
        low, high = low >> 1, high >> 1
    return count


@kernel(_stack_with_numpy)
def stack_cells(
    moments: np.ndarray,
    sizes: np.ndarray,
    windows: np.ndarray,
    first_cell: np.ndarray,
    nodes: np.ndarray,
    children: np.ndarray,
    roots: np.ndarray,
) -> int:
    """Merge cells 2 by 2 up to one root per polygon; return the number of nodes.

    `children` holds each node's first child and its number of children, which lie side by side.
    """
    count = 0
    levels = np.zeros((40, 5), np.int64)  # a window, and where its cells start in `sums`
    for polygon in range(len(sizes)):
        west, south, columns, rows = windows[polygon, 0], windows[polygon, 1], windows[polygon, 2], windows[polygon, 3]
        sums = np.zeros((2 * columns * rows + 2 * (columns + rows) + 200, 6))
        for row in range(rows):
            for column in range(columns):
                cell = row * columns + column
                source = first_cell[polygon] + cell
                m0, mu, mv = moments[source, 0], moments[source, 1], moments[source, 2]
                if m0 > 1e-7:
                    sums[cell, 0], sums[cell, 1], sums[cell, 2] = m0, mu + column * m0, mv + row * m0
                    sums[cell, 3] = moments[source, 3] + column * (2 * mu + column * m0)
                    sums[cell, 4] = moments[source, 4] + column * mv + row * mu + column * row * m0
                    sums[cell, 5] = moments[source, 5] + row * (2 * mv + row * m0)
        top, x0, y0, nx, ny, start = 0, west, south, columns, rows, 0
        while True:
            levels[top, 0], levels[top, 1], levels[top, 2], levels[top, 3], levels[top, 4] = x0, y0, nx, ny, start
            last, above = nx <= 2 and ny <= 2, start + nx * ny
            wide = ((x0 + nx - 1) >> 1) - (x0 >> 1) + 1
            for row in range(ny):
                for column in range(nx):
                    parent = (((y0 + row) >> 1) - (y0 >> 1)) * wide + ((x0 + column) >> 1) - (x0 >> 1)
                    for k in range(6):
                        sums[above + (0 if last else parent), k] += sums[start + row * nx + column, k]
            top, start = top + 1, above
            if last:
                break
            x0, y0, nx, ny = x0 >> 1, y0 >> 1, wide, ((y0 + ny - 1) >> 1) - (y0 >> 1) + 1
        # Lay the nodes out breadth first. Until it is visited, a node's `children` hold its level and cell.
        roots[polygon], total, size = count, sums[start, 0], sizes[polygon]
        children[count, 0], children[count, 1] = top, start
        node, count = count, count + 1
        while node < count:
            level, cell = np.int64(children[node, 0]), np.int64(children[node, 1])
            m0 = sums[cell, 0]
            x, y = sums[cell, 1] / m0, sums[cell, 2] / m0
            nodes[node, 0], nodes[node, 1], nodes[node, 2] = m0 / total, (x + west) * size, (y + south) * size
            nodes[node, 3] = max(sums[cell, 3] / m0 - x * x, 0.0) * size * size
            nodes[node, 4] = (sums[cell, 4] / m0 - x * y) * size * size
            nodes[node, 5] = max(sums[cell, 5] / m0 - y * y, 0.0) * size * size
            first = count
            if level > 0:
                nx, ny, left, bottom = levels[level - 1, 2], levels[level - 1, 3], 0, 0
                if level < top:
                    left = 2 * ((cell - levels[level, 4]) % levels[level, 2] + levels[level, 0]) - levels[level - 1, 0]
                    bottom = (
                        2 * ((cell - levels[level, 4]) // levels[level, 2] + levels[level, 1]) - levels[level - 1, 1]
                    )
                for row in range(max(bottom, 0), min(bottom + 2, ny)):
                    for column in range(max(left, 0), min(left + 2, nx)):
                        below = levels[level - 1, 4] + row * nx + column
                        if sums[below, 0] > 0.0:
                            children[count, 0], children[count, 1] = level - 1, below
                            count += 1
            children[node, 0], children[node, 1] = first, count - first
            node += 1
    return count
