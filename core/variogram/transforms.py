"""Transforms that make values closer to Gaussian. The transformed values z are called 'modelled' throughout."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask, first
from ..choices import TRANSFORMS
from ..errors import InputError, require_choice

NAMED_POWERS = {"none": 1.0, "sqrt": 0.5, "log": 0.0}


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
        return next((name for name, power in NAMED_POWERS.items() if power == self.power), "power")

    @property
    def is_identity(self) -> bool:
        """Whether values pass through unchanged."""
        return self == Transform()

    @property
    def has_mean(self) -> bool:
        """Whether estimates are the mean of the back-transformed distribution, and not its median."""
        return True

    def takes(self, values: Floats) -> Mask:
        """Which of `values` have a transform."""
        shifted = values + self.offset
        return (shifted > 0) if self.power == 0 else (shifted >= 0) | (self.power == 1)

    def check(self, values: Floats, names: Sequence[str]) -> None:
        """Raise if the transform cannot take the value of one of the gauges `names`."""
        refused = ~self.takes(values)
        if refused.any():
            gauge = first(refused)
            raise InputError(
                "Gauge '{0}' has the value {1:g}, which the {2} transform cannot take. Choose {3}.",
                names[gauge],
                values[gauge],
                self.name,
                "'sqrt' or 'auto'" if values[gauge] == 0 else "'none' or 'auto'",
            )

    def forward(self, values: Floats) -> Floats:
        """Values to the modelled scale."""
        shifted = values + self.offset
        return np.log(shifted) if self.power == 0 else shifted**self.power

    def slope(self, values: Floats) -> Floats:
        """dz / d value: power·(value + offset)^(power − 1), or 1 / (value + offset) for the logarithm."""
        return (self.power or 1.0) * (values + self.offset) ** (self.power - 1)

    def curvature(self, modelled: float) -> float:
        """κ = g″ / g′ of the inverse g, at z = `modelled`: (1 − power) / (power·z), or 1 for the logarithm.

        If z varies by the variance v inside a catchment, the transform of the mean value exceeds the
        mean of z by about κ·v / 2.
        """
        if self.power == 0:
            return 1.0
        return (1 - self.power) / (self.power * modelled) if self.power < 1 else 0.0

    def inverse(self, modelled: Floats) -> Floats:
        """Back to values. A z below 0, which no root can be, counts as 0."""
        if self.power == 0:
            below_overflow = 80.0 if modelled.dtype == np.float32 else 300.0
            values = np.exp(np.minimum(modelled, below_overflow))
        elif self.power == 1:
            values = modelled
        else:
            values = np.maximum(modelled, 0) ** (1 / self.power)
        return np.maximum(values - self.offset, 0) if self.floor or self.offset else values

    def error_variance(self, values: Floats, errors: Floats) -> Floats:
        """The standard `errors` of `values`, in their unit, as variances of z.

        For the logarithm it is ln(1 + CV²) (Skøien's thesis, equation 6.12), and else (slope · error)².
        """
        shifted = values + self.offset
        if self.power == 0:
            return np.log1p((errors / shifted) ** 2)
        if self.power == 1:
            return errors**2
        # The slope is infinite at zero, so it is read no closer to zero than half an error.
        slope = self.power * np.maximum(shifted, errors / 2 + 1e-300) ** (self.power - 1)
        return (slope * errors) ** 2


def candidate_transforms(choice: str, values: Floats, names: Sequence[str]) -> list[Transform]:
    """The transforms that `choice` allows for the `values` of the gauges `names`.

    'auto' gives the powers 0, ¼, ½, ¾ and 1. If a value is zero, all are shifted by a tenth of their
    mean; if one is negative, they are left as they are.
    """
    require_choice("The transform", choice, TRANSFORMS)
    if choice != "auto":
        transform = Transform(NAMED_POWERS[choice])
        transform.check(values, names)
        return [transform]
    if values.min() < 0:
        return [Transform()]
    offset = 0.1 * float(values.mean()) if values.min() == 0 else 0.0
    return [Transform(power, offset) for power in (0.0, 0.25, 0.5, 0.75)] + [Transform(1.0, floor=True)]
