"""Names for what a NumPy array holds. Each function's docstring gives its arrays' shapes and units."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, Union

import numpy as np

#: Real numbers, with NaN for none.
Floats = np.ndarray
#: Whole numbers: counts, codes, and positions in other arrays.
Integers = np.ndarray
#: True or false for each element.
Mask = np.ndarray
#: Instants, as datetime64[s].
Times = np.ndarray
#: Whatever picks some elements of an array.
Selection = Union[np.ndarray, list[int], slice]


class Bounded(NamedTuple):
    """Some estimates, and the bounds of their intervals, in arrays of one shape."""

    values: Floats
    lower: Floats
    upper: Floats


def first(mask: Mask) -> int:
    """The position of the first true element of a mask that has one.

    >>> first(np.array([False, True, True]))
    1
    """
    return int(np.argmax(mask))


def joined_names(masks: Mapping[str, Mask], count: int) -> list[str]:
    """For each of `count` entries, the names of the masks that have it, with commas between.

    >>> joined_names({"a": np.array([True, False]), "b": np.array([True, True])}, 2)
    ['a,b', 'b']
    """
    texts = [""] * count
    for name, mask in masks.items():
        for entry in np.flatnonzero(mask).tolist():
            texts[entry] += f",{name}" if texts[entry] else name
    return texts
