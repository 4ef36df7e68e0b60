"""A river network as one array: the index of what lies downstream, or -1."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import ragged
from ..errors import InputError


@dataclass(frozen=True, eq=False)
class Tree:
    """Sub-basins or gauges, each draining into at most one other.

    >>> Tree(np.array([2, 2, -1])).accumulate(np.array([1.0, 2.0, 4.0])).tolist()
    [1.0, 2.0, 7.0]
    """

    downstream: np.ndarray

    @classmethod
    def from_ids(cls, ids: Sequence[str], next_down: Sequence[str]) -> Tree:
        """An id that names no feature, such as 0, marks an outlet; so does a feature's own id."""
        index: dict[str, int] = {}
        for position, name in enumerate(ids):
            if not name:
                raise InputError("Feature {0} has no id. Give every feature one.", position + 1)
            if index.setdefault(name, position) != position:
                raise InputError("The id '{0}' appears twice. Make the ids unique.", name)
        downstream = np.array([index.get(name, -1) for name in next_down], np.int64)
        downstream[downstream == np.arange(len(ids))] = -1
        tree = cls(downstream)
        for stuck in tree.outlets[downstream[tree.outlets] >= 0][:1]:
            raise InputError("The downstream ids run in a loop through '{0}'. Mend its downstream id.", ids[stuck])
        return tree

    def __len__(self) -> int:
        return len(self.downstream)

    @cached_property
    def _climb(self) -> tuple[np.ndarray, np.ndarray]:
        ahead = np.where(self.downstream < 0, np.arange(len(self)), self.downstream)
        steps = (self.downstream >= 0).astype(np.int64)
        for _ in range(len(self).bit_length()):  # each round doubles the reach
            steps, ahead = steps + steps[ahead], ahead[ahead]
        return ahead, steps

    @property
    def outlets(self) -> np.ndarray:
        """The outermost node that each drains to."""
        return self._climb[0]

    @property
    def depth(self) -> np.ndarray:
        """How many nodes lie downstream of each."""
        return self._climb[1]

    def accumulate(self, values: np.ndarray) -> np.ndarray:
        """Each node's value plus all upstream of it."""
        totals = np.array(values)
        for node in np.argsort(-self.depth, kind="stable")[: np.count_nonzero(self.depth)]:
            totals[self.downstream[node]] += totals[node]
        return totals

    def own(self, totals: np.ndarray) -> np.ndarray:
        """The inverse of `accumulate`."""
        inner = self.downstream >= 0
        return totals - np.bincount(self.downstream[inner], totals[inner], len(self))

    @cached_property
    def _layout(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        sizes = self.accumulate(np.ones(len(self), np.int64))
        starts, free = np.zeros(len(self), np.int64), np.zeros(len(self) + 1, np.int64)
        for node in np.argsort(self.depth, kind="stable"):
            starts[node] = free[self.downstream[node]]
            free[self.downstream[node]] += sizes[node]
            free[node] = starts[node] + 1
        return np.argsort(starts), starts, sizes

    @property
    def spans(self) -> tuple[np.ndarray, np.ndarray]:
        """A number for each node, and how many numbers from there on are it and all upstream of it."""
        return self._layout[1:]

    def upstream(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each of `nodes` followed by all upstream of it, end to end, and the length of each list."""
        order, starts, sizes = self._layout
        return order[ragged.ranges(starts[nodes], sizes[nodes])], sizes[nodes]

    def upstream_matrix(self) -> np.ndarray:
        """Whether column j is row i itself or lies upstream of it."""
        _, starts, sizes = self._layout
        return (starts >= starts[:, None]) & (starts < (starts + sizes)[:, None])
