"""Transforms that make values closer to Gaussian, or make them average along the river."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..choices import TRANSFORMS
from ..errors import InputError, require_choice

_POWERS = {"none": 1.0, "sqrt": 0.5, "log": 0.0}


@dataclass(frozen=True)
class Transform:
    """z = (value + offset)^power, or the logarithm at power 0. With `floor`, no value returns below 0.

    >>> Transform(0.5).inverse(Transform(0.5).forward(np.array([9.0]))).tolist()
    [9.0]
    """

    power: float = 1.0
    offset: float = 0.0
    floor: bool = False

    @property
    def name(self) -> str:
        """'none', 'sqrt', 'log' or 'power'."""
        return next((name for name, power in _POWERS.items() if power == self.power), "power")

    @property
    def is_identity(self) -> bool:
        """Whether values pass through unchanged."""
        return self == Transform()

    @property
    def has_mean(self) -> bool:
        """Whether estimates are the mean of the back-transformed distribution, and not its median."""
        return True

    def check(self, values: np.ndarray, names: Sequence[str]) -> None:
        """Raise if the transform cannot take one of `values`."""
        shifted = values + self.offset
        refused = (shifted <= 0) if self.power == 0 else (shifted < 0) & (self.power != 1)
        for index in np.flatnonzero(refused)[:1]:
            way_out = "'sqrt' or 'auto'" if values[index] == 0 else "'none' or 'auto'"
            raise InputError(
                "Gauge '{0}' has the value {1:g}, which the {2} transform cannot take. Choose {3}.",
                *(names[index], values[index], self.name, way_out),
            )

    def forward(self, values: np.ndarray) -> np.ndarray:
        """Values to the modelled scale."""
        shifted = values + self.offset
        return np.log(shifted) if self.power == 0 else shifted**self.power

    def slope(self, values: np.ndarray) -> np.ndarray:
        """The derivative of `forward`."""
        return (self.power or 1.0) * (values + self.offset) ** (self.power - 1)

    def curvature(self, modelled: float) -> float:
        """By how much, per unit of variance, twice the transform of a mean exceeds the mean of the transforms."""
        return 1.0 if self.power == 0 else (1 - self.power) / (self.power * modelled) if self.power < 1 else 0.0

    def inverse(self, modelled: np.ndarray) -> np.ndarray:
        """Back to values."""
        if self.power == 0:
            values = np.exp(np.minimum(modelled, 80.0 if modelled.dtype == np.float32 else 300.0))
        else:
            values = modelled if self.power == 1 else np.maximum(modelled, 0) ** (1 / self.power)
        return np.maximum(values - self.offset, 0) if self.floor or self.offset else values

    def error_variance(self, values: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """Standard errors of values as variances on the modelled scale; ln(1 + CV²) for the logarithm."""
        shifted = values + self.offset
        if self.power == 0:
            return np.log1p((errors / shifted) ** 2)
        if self.power == 1:
            return errors**2
        # The slope is infinite at zero, so it is read no closer to zero than half an error.
        return (self.power * np.maximum(shifted, errors / 2 + 1e-300) ** (self.power - 1) * errors) ** 2


def candidate_transforms(choice: str, values: np.ndarray, names: Sequence[str]) -> list[Transform]:
    """The transforms that `choice` allows. 'auto' gives powers from 0 to 1, shifted if there are zeros."""
    require_choice("The transform", choice, TRANSFORMS)
    if choice != "auto":
        transform = Transform(_POWERS[choice])
        transform.check(values, names)
        return [transform]
    if values.min() < 0:
        return [Transform()]
    offset = 0.1 * float(values.mean()) if values.min() == 0 else 0.0
    return [Transform(power, offset) for power in (0.0, 0.25, 0.5, 0.75)] + [Transform(1.0, floor=True)]
