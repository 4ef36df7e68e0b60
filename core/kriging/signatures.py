"""Transforms under which runoff frequency and recession constants add up along a river.

From section 2.5 of Müller and Thompson (2015).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..variogram.transforms import Transform


@dataclass(frozen=True)
class _Signature(Transform):
    @property
    def is_identity(self) -> bool:
        return False

    @property
    def has_mean(self) -> bool:
        return False

    def error_variance(self, values: np.ndarray, errors: np.ndarray) -> np.ndarray:
        return (self.slope(values) * errors) ** 2


@dataclass(frozen=True)
class Frequency(_Signature):
    """z = -ln(1 - frequency)."""

    @property
    def name(self) -> str:
        return "frequency"

    def check(self, values: np.ndarray, names: Sequence[str]) -> None:
        for index in np.flatnonzero((values < 0) | (values >= 1))[:1]:
            raise InputError(
                "Gauge '{0}' has the frequency {1:g}. Give it as a share of days, from 0 to below 1.",
                names[index],
                values[index],
            )

    def forward(self, values: np.ndarray) -> np.ndarray:
        return -np.log1p(-values)

    def slope(self, values: np.ndarray) -> np.ndarray:
        return 1 / (1 - values)

    def inverse(self, modelled: np.ndarray) -> np.ndarray:
        return -np.expm1(-np.maximum(modelled, 0))


@dataclass(frozen=True)
class Recession(_Signature):
    """z = -1 / constant: the response time, negated to keep the order. No constant returns above `most`."""

    most: float = 1e9

    @property
    def name(self) -> str:
        return "recession"

    def check(self, values: np.ndarray, names: Sequence[str]) -> None:
        for index in np.flatnonzero(values <= 0)[:1]:
            raise InputError(
                "Gauge '{0}' has the recession constant {1:g}. It must be above 0.", names[index], values[index]
            )

    def forward(self, values: np.ndarray) -> np.ndarray:
        return -1 / values

    def slope(self, values: np.ndarray) -> np.ndarray:
        return values**-2.0

    def inverse(self, modelled: np.ndarray) -> np.ndarray:
        return -1 / np.minimum(modelled, -1 / self.most)
