"""Gauges that contradict the others so grossly that they must not reach any estimate."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..variogram.transforms import Transform
from .residuals import DOUBTFUL, SUSPECT, Residuals

#: A value within this factor of what the other gauges expect is never set aside, however sure they are.
_HARMLESS_FACTOR = 1.3
#: Doubtful gauges have swayed the fit if they hold more than this share of the squared residuals.
_SWAYING_SHARE = 0.25
#: A suspect gets an error of so many times the range of the other values, which leaves it no weight.
_HUGE = 30.0


def modelled_values(transform: Transform, values: Floats) -> Floats:
    """The transformed `values`. One that the transform cannot take is judged as a tenth of the usual one."""
    return transform.forward(np.where(transform.takes(values), values, 0.1 * np.median(np.abs(values)) or 1.0))


class Screening:
    """The `residuals` of all gauges but the suspects, and the `added_errors` that take those out of the kriging.

    values: the gauges' scaled values, before the `transform`.
    """

    def __init__(self, of_all: Residuals, values: Floats, transform: Transform) -> None:
        self._of_all, self._values, self._transform = of_all, values, transform
        self._modelled = modelled_values(transform, values)
        self.residuals = of_all.screened(SUSPECT, self._matters)
        suspects = self.residuals.set_aside
        self.added_errors = suspects * (_HUGE * np.ptp(self._modelled[~suspects])) ** 2

    def _matters(self, gauges: Integers, residuals: Floats) -> Mask:
        observed, expected = self._values[gauges], self._transform.inverse(self._modelled[gauges] - residuals)
        return (observed > _HARMLESS_FACTOR * expected) | (expected > _HARMLESS_FACTOR * observed)

    def doubtful(self) -> Mask:
        """The gauges that are worth a fit without them. A lone zero is, since it decides the transform."""
        none = np.zeros(len(self._values), bool)
        others = self._of_all.screened(DOUBTFUL, self._matters)
        swaying = others.set_aside if others.total < (1 - _SWAYING_SHARE) * self._of_all.total else none
        return swaying | (self._values <= 0 if np.count_nonzero(self._values <= 0) == 1 else none)
