"""An estimate and its interval in the digits that they deserve."""

from __future__ import annotations

import math
from typing import Callable, NamedTuple

from ..core.translation import tr


class Rounded(NamedTuple):
    """Texts. The bounds are '' if there are none."""

    value: str
    lower: str = ""
    upper: str = ""

    @property
    def interval(self) -> str:
        """Both bounds."""
        return tr("{0} to {1}", self.lower, self.upper) if self.lower else ""


def deserved(value: float, lower: float, upper: float) -> Rounded:
    """The last digit is worth a tenth to a hundredth of the interval's width. Bounds are rounded outward.

    >>> deserved(123.4, 71.2, 204.9)
    Rounded(value='120', lower='70', upper='210')
    >>> deserved(1043.2, 961.0, 1131.5)
    Rounded(value='1,040', lower='960', upper='1,140')
    >>> deserved(0.04512, 0.0, 2.04)
    Rounded(value='0.045', lower='0', upper='2.1')
    """
    if not math.isfinite(value):
        return Rounded("-")
    if not math.isfinite(lower + upper):
        return Rounded(_rounded(value, 0, round, 2, 2))
    place = math.floor(math.log10(upper - lower)) - 1 if upper > lower else -99
    bounds = _rounded(lower, place, math.floor, 1, 3), _rounded(upper, place, math.ceil, 1, 3)
    return Rounded(_rounded(value, place, round, 2, 3), *bounds)


def _rounded(number: float, place: int, whole: Callable[[float], int], fewest: int, most: int) -> str:
    """To a multiple of 10 to the power of `place`, with from `fewest` to `most` significant digits."""
    if not number:
        return "0"
    first = math.floor(math.log10(abs(number)))
    place = min(max(place, first + 1 - most), first + 1 - fewest)
    return f"{whole(round(number / 10.0**place, 6)) * 10.0**place:,.{max(-place, 0)}f}"
