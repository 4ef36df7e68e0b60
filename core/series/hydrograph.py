"""One site's estimated flows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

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

    def times(self, factor: Floats | float) -> Hydrograph:
        """With its bounds."""
        lower, upper = (None if bound is None else bound * factor for bound in (self.lower, self.upper))
        return Hydrograph(self.values * factor, lower, upper, self.doubt)

    def with_mean(self, mean: float) -> Hydrograph:
        """Scaled to that, unless it never flows."""
        known = self.values[np.isfinite(self.values)]
        return self.times(mean / float(known.mean())) if known.any() else self
