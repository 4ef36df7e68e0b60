"""Names for what a NumPy array holds. Each function's docstring gives its arrays' shapes and units."""

from __future__ import annotations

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
