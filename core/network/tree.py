"""A river network as one array: the index of what lies downstream, or -1."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import monitor, ragged
from ..arrays import Floats, Integers, Mask, first
from ..errors import InputError


class Spans(NamedTuple):
    """Nodes numbered so that each and all upstream of it have the `sizes` numbers from its `starts` on."""

    starts: Integers
    sizes: Integers


@dataclass(frozen=True, eq=False)
class Tree:
    """Sub-basins or gauges, called nodes, each draining into at most one other.

    >>> Tree(np.array([2, 2, -1])).accumulate(np.array([1.0, 2.0, 4.0])).tolist()
    [1.0, 2.0, 7.0]
    """

    downstream: Integers

    @classmethod
    def from_ids(cls, ids: Sequence[str], next_down: Sequence[str]) -> Tree:
        """An id that names no feature, such as 0, marks an outlet; so does a feature's own id."""
        node_of = dict(zip(ids, range(len(ids))))
        return cls.checked(np.array([node_of.get(name, -1) for name in next_down], np.int64), ids)

    @classmethod
    def checked(cls, downstream: Integers, ids: Sequence[str]) -> Tree:
        """Raise unless every node has an id of its own, and all water reaches an outlet."""
        if not all(ids):
            raise InputError("Feature {0} has no id. Give every feature one.", list(ids).index("") + 1)
        if len(set(ids)) < len(ids):
            raise InputError("The id '{0}' appears twice. Make the ids unique.", Counter(ids).most_common(1)[0][0])
        downstream = np.where(downstream == np.arange(len(ids)), -1, downstream)
        tree = cls(downstream)
        never_ends = downstream[tree.outlets] >= 0
        if never_ends.any():
            in_loop = ids[tree.outlets[first(never_ends)]]
            raise InputError("The downstream ids run in a loop through '{0}'. Mend its downstream id.", in_loop)
        return tree

    def __len__(self) -> int:
        return len(self.downstream)

    @cached_property
    def _outlets_and_depths(self) -> tuple[Integers, Integers]:
        """Each node points ever further downstream: a round doubles the steps that it has taken."""
        reached = np.where(self.downstream < 0, np.arange(len(self)), self.downstream)
        steps = (self.downstream >= 0).astype(np.int64)
        for _ in range(len(self).bit_length()):
            monitor.checkpoint()
            steps, reached, before = steps + steps[reached], reached[reached], reached
            if (self.downstream[before] < 0).all():
                break
        return reached, steps

    @property
    def outlets(self) -> Integers:
        """The outermost node that each drains to."""
        return self._outlets_and_depths[0]

    @property
    def depth(self) -> Integers:
        """How many nodes lie downstream of each."""
        return self._outlets_and_depths[1]

    @property
    def sources_first(self) -> Integers:
        """The nodes in an order in which each comes after all upstream of it."""
        return np.argsort(-self.depth, kind="stable")

    def accumulate(self, values: Floats) -> Floats:
        """Each node's value, or row of values, plus all upstream of it."""
        totals = np.array(values)
        for nodes in self._levels:
            monitor.checkpoint()
            np.add.at(totals, self.downstream[nodes], totals[nodes])
        return totals

    @cached_property
    def _levels(self) -> list[Integers]:
        """The nodes of each depth but 0, from the sources down."""
        return ragged.split(self.sources_first, np.bincount(self.depth)[::-1])[:-1]

    def next_among(self, nodes: Integers) -> Integers:
        """For each of `nodes`, the position in `nodes` of the first other one downstream, or -1."""
        position = np.full(len(self) + 1, -1)  # the last entry, at -1, is for the outlets
        position[nodes[::-1]] = np.arange(len(nodes))[::-1]
        reached = np.append(np.where(position[:-1] >= 0, np.arange(len(self)), self.downstream), -1)
        for _ in range(len(self).bit_length()):
            reached = reached[reached]
        return position[reached[self.downstream[nodes]]]

    def own(self, totals: Floats) -> Floats:
        """Each node's total less the totals directly upstream: the inverse of `accumulate`."""
        inner = self.downstream >= 0
        return totals - np.bincount(self.downstream[inner], totals[inner], len(self))

    @cached_property
    def spans(self) -> Spans:
        """From the outlets up, each node takes the next free numbers in the span of the node below it."""
        sizes = self.accumulate(np.ones(len(self), np.int64))
        siblings = np.argsort(self.downstream, kind="stable")
        below, before = self.downstream[siblings], ragged.offsets(sizes[siblings])[:-1]
        starts = np.empty(len(self), np.int64)
        starts[siblings] = before - before[np.searchsorted(below, below)] + (below >= 0)
        for nodes in reversed(self._levels):
            starts[nodes] += starts[self.downstream[nodes]]
        return Spans(starts, sizes)

    @cached_property
    def _node_of_number(self) -> Integers:
        return np.argsort(self.spans.starts)

    def upstream(self, nodes: Integers) -> tuple[Integers, Integers]:
        """Each of `nodes` followed by all upstream of it, end to end, and the length of each list."""
        starts, sizes = self.spans
        return self._node_of_number[ragged.ranges(starts[nodes], sizes[nodes])], sizes[nodes]

    def upstream_matrix(self) -> Mask:
        """Whether column j is row i itself or lies upstream of it."""
        starts, sizes = self.spans
        return (starts >= starts[:, None]) & (starts < (starts + sizes)[:, None])
