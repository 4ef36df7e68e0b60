"""Index arithmetic for lists of unequal length stored end to end."""

from __future__ import annotations

import numpy as np

from .arrays import Integers


def offsets(counts: Integers | list[int]) -> Integers:
    """Where each list starts, followed by the total length.

    >>> offsets([2, 0, 3]).tolist()
    [0, 2, 2, 5]
    """
    result = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=result[1:])
    return result


def split(elements: np.ndarray, counts: Integers | list[int]) -> list[np.ndarray]:
    """The lists themselves.

    >>> [part.tolist() for part in split(np.arange(3), [2, 0, 1])]
    [[0, 1], [], [2]]
    """
    return np.split(elements, offsets(counts))[1:-1]


def owners(counts: Integers) -> Integers:
    """The list that each element belongs to."""
    return np.repeat(np.arange(len(counts)), counts)


def ranges(starts: Integers, counts: Integers) -> Integers:
    """All of `range(start, start + count)`, end to end.

    >>> ranges(np.array([5, 1]), np.array([2, 3])).tolist()
    [5, 6, 1, 2, 3]
    """
    ends = offsets(counts)
    return np.arange(ends[-1]) + np.repeat(starts - ends[:-1], counts)
