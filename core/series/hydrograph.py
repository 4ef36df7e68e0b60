"""One site's estimated flows."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Floats


@dataclass(frozen=True, eq=False)
class Hydrograph:
    """The estimate, NaN where no gauge has a value, and the bounds of its interval if asked for.

    doubt: how uncertain it is as a whole. It only compares the hydrographs of one model.
    """

    values: Floats
    lower: Floats | None = None
    upper: Floats | None = None
    doubt: float = 1.0
