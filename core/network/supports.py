"""The whole catchments of a network as pyramids that share their nodes, so that each reach adds only a few.

Down each river's main stem, the catchment grows by pieces: a tributary's whole catchment, or a sub-basin. The first
n pieces are joined as in a Fenwick tree. With 2ᵏ the largest power of two that divides n, one node has the last 2ᵏ
pieces, in halves, and another has that node and the node of all pieces before. So no outline is ever merged, and yet
a pyramid can be opened down to single sub-basins where an integral needs that.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import monitor, ragged
from ..arrays import Floats, Integers
from ..engine import run_chunks
from ..support.cell_kernels import SHARE, XX, XY, YY, X, Y
from ..support.cells import Pyramids
from ..support.integrals import Integrator
from .tree import Tree


class _Pieces(NamedTuple):
    """Stem by stem, from the source down.

    position: on its stem, from 1. joins: the node of the tree that it is added to.
    tributary: the node whose whole catchment it is, or -1 if it is the sub-basin of `joins`.
    last: for each node of the tree, the piece that completes its catchment, or -1.
    """

    position: Integers
    joins: Integers
    tributary: Integers
    last: Integers


@dataclass(frozen=True, eq=False)
class Supports:
    """Pyramids that hold areas. `own` and `whole` have, for each node of the `tree`, a root, or -1 for no area.

    pieces, before: for every piece but the first of a stem, its root and that of all pieces before it.
    joins: the node of the tree that each of those is added to.
    """

    tree: Tree
    cells: Pyramids
    own: Integers
    whole: Integers
    pieces: Integers
    before: Integers
    joins: Integers

    @classmethod
    def of(cls, tree: Tree, rows: Integers, sub_basins: list[Pyramids], origin: Floats) -> Supports:
        """The nodes `rows` have the `sub_basins`, which hold areas. Moments are summed about the point `origin`.

        The list is emptied on the way, so that its nodes never stand in memory twice.
        """
        own_sums = np.zeros((len(tree), 6))
        own_sums[rows] = np.vstack([_sums(part.nodes[part.roots], origin) for part in sub_basins])
        whole_sums = tree.accumulate(own_sums)
        pieces = _pieces(tree, rows, whole_sums)
        is_own = pieces.tributary < 0
        own, cell_count = np.full(len(tree), -1), sum(len(part.nodes) for part in sub_basins)
        starts = ragged.offsets([len(part.nodes) for part in sub_basins])
        own[rows] = np.concatenate([part.roots + start for part, start in zip(sub_basins, starts)])

        # Until its root is known, a tributary t stands as −1 − t.
        roots = np.where(is_own, own[pieces.joins], -1 - pieces.tributary)
        sums = np.where(is_own[:, None], own_sums[pieces.joins], whole_sums[pieces.tributary])
        del own_sums, whole_sums
        halves, joined_sums, so_far = _joined(roots, sums, pieces.position, first_number=cell_count)
        whole = so_far[pieces.last]

        def resolved(numbers: Integers) -> Integers:
            while (numbers < 0).any():
                numbers = np.where(numbers < 0, whole[np.maximum(-1 - numbers, 0)], numbers)
            return numbers

        cells = _table(sub_basins, _central(joined_sums, origin), resolved(halves))
        later = np.flatnonzero(pieces.position > 1)
        return cls(
            tree=tree,
            cells=cells,
            own=own,
            whole=np.where(pieces.last >= 0, resolved(whole), -1),
            pieces=resolved(roots[later]),
            before=resolved(so_far[later - 1]),
            joins=pieces.joins[later],
        )

    def at(self, roots: Integers) -> Pyramids:
        """The pyramids with these roots."""
        return replace(self.cells, roots=roots)

    def within(self, integrator: Integrator) -> Floats:
        """∬ f over each whole catchment with itself, by function and node.

        A piece P adds ∬ over P with itself, and twice that over P with all before it. So those add up downstream.
        """
        rows = np.flatnonzero(self.own >= 0)
        first, second = np.append(self.own[rows], self.pieces), np.append(self.own[rows], self.before)
        parts = run_chunks(
            lambda part: integrator.pairs(self.at(first[part]), self.at(second[part])), len(first), 2048, progress=True
        )
        integrals, nodes = np.hstack(parts), np.append(rows, self.joins)
        integrals[:, len(rows) :] *= 2
        added = np.column_stack([np.bincount(nodes, of_function, len(self.tree)) for of_function in integrals])
        return self.tree.accumulate(added).T


def _pieces(tree: Tree, rows: Integers, whole_sums: Floats) -> _Pieces:
    """The main stem comes from the inflow with most sub-basins. Places settle ties, and the order of the rows none."""
    has_own = np.bincount(rows, minlength=len(tree))
    counts = tree.accumulate(has_own)
    inflows = np.flatnonzero((tree.downstream >= 0) & (counts > 0))
    x, y = np.round(whole_sums[inflows, X : Y + 1] / whole_sums[inflows, SHARE, None], 2).T
    inflows = inflows[np.lexsort((y, x, -counts[inflows], tree.downstream[inflows]))]
    below = tree.downstream[inflows]
    rank = np.arange(len(inflows)) - np.searchsorted(below, below)
    monitor.checkpoint()

    along_stem = np.full(len(tree), -1)
    along_stem[inflows[rank == 0]] = below[rank == 0]
    stems, added = Tree(along_stem), has_own + np.bincount(below[rank > 0], minlength=len(tree))
    piece_counts = stems.accumulate(added)
    start = ragged.offsets(np.where(along_stem < 0, piece_counts, 0))[stems.outlets]
    last = np.where(counts > 0, start + piece_counts - 1, -1)

    joins, tributary = np.empty(added.sum(), np.int64), np.full(added.sum(), -1)
    of_tributaries = (last - added)[below[rank > 0]] + rank[rank > 0]
    joins[last[rows]], joins[of_tributaries], tributary[of_tributaries] = rows, below[rank > 0], inflows[rank > 0]
    return _Pieces(np.arange(len(joins)) - start[joins] + 1, joins, tributary, last)


def _joined(roots: Integers, sums: Floats, position: Integers, first_number: int) -> tuple[Integers, Floats, Integers]:
    """The two halves and the sums of each new node, which are numbered on; and for each piece, the root of all so far.

    `sums` are used up.
    """
    halves, joined_sums = [np.empty((0, 2), np.int64)], [np.empty((0, 6))]
    roots, block = roots.copy(), position & -position

    def join(pieces: Integers, steps: Integers | int) -> None:
        """Each of `pieces` becomes one with what stands so many `steps` before it."""
        monitor.checkpoint()
        numbers = first_number + sum(map(len, halves)) + np.arange(len(pieces))
        halves.append(np.column_stack([roots[pieces - steps], roots[pieces]]))
        joined_sums.append(sums[pieces - steps] + sums[pieces])
        roots[pieces], sums[pieces] = numbers, joined_sums[-1]

    sizes = [2**power for power in range(int(position.max()).bit_length())]
    for size in sizes:
        join(np.flatnonzero(block > size), size)
    for size in reversed(sizes):
        join(np.flatnonzero((block == size) & (position > size)), size)
    return np.vstack(halves), np.vstack(joined_sums), roots


def _table(sub_basins: list[Pyramids], joined: Floats, halves: Integers) -> Pyramids:
    """The sub-basins' nodes, the `joined` ones, and a copy of the `halves` of each, since children lie side by side."""
    cell_count = sum(len(part.nodes) for part in sub_basins)
    first_copy = cell_count + len(joined)
    nodes, children = np.empty((first_copy + halves.size, 6)), np.empty((first_copy + halves.size, 2), np.int32)
    start = 0
    while sub_basins:
        monitor.checkpoint()
        part = sub_basins.pop(0)
        nodes[start:][: len(part.nodes)], children[start:][: len(part.nodes)] = part.nodes, part.children + (start, 0)  # noqa: RUF005
        start += len(part.nodes)
    nodes[cell_count:first_copy] = joined
    children[cell_count:first_copy] = np.column_stack(
        [first_copy + 2 * np.arange(len(joined)), np.full(len(joined), 2)]
    )

    def copy(part: slice) -> None:
        nodes[first_copy:][part], children[first_copy:][part] = nodes[halves.flat[part]], children[halves.flat[part]]

    run_chunks(copy, halves.size, 100_000)
    return Pyramids(nodes, children, np.empty(0, np.int64))


def _sums(nodes: Floats, origin: Floats) -> Floats:
    """In the same columns, the integrals of 1, x, y, x², xy and y², which add up."""
    x, y = (nodes[:, X : Y + 1] - origin).T
    means = [np.ones(len(x)), x, y, nodes[:, XX] + x * x, nodes[:, XY] + x * y, nodes[:, YY] + y * y]
    return np.column_stack(means) * nodes[:, SHARE, None]


def _central(sums: Floats, origin: Floats) -> Floats:
    """The inverse of `_sums`, in place."""
    sums[:, X:] /= sums[:, SHARE, None]
    x, y = sums[:, X], sums[:, Y]
    sums[:, XX], sums[:, YY] = np.maximum(sums[:, XX] - x * x, 0), np.maximum(sums[:, YY] - y * y, 0)
    sums[:, XY] -= x * y
    sums[:, X : Y + 1] += origin
    return sums
