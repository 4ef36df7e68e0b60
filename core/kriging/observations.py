"""What was measured at the gauges."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from .. import limits
from ..arrays import Floats, Integers, first
from ..columns import Covariates, Table, as_floats, named_columns, of_rows
from ..errors import InputError
from ..support.catchments import Catchments, CatchmentsLike

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

#: Nothing that is measured is this large in any unit.
_LARGEST = 1e30


@dataclass(frozen=True, eq=False)
class Observations:
    """Gauged catchments, each with a value, and optionally a standard error in the same unit and covariates.

    error_correlation: if the errors are those of sampling, which leave the values unbiased, their correlation.
    """

    gauges: Catchments
    values: Floats
    errors: Floats | None = None
    covariates: Covariates = field(default_factory=dict)
    error_correlation: float | None = None

    @classmethod
    def of(
        cls, gauges: CatchmentsLike, values: ArrayLike, errors: ArrayLike | None = None, covariates: Table | None = None
    ) -> Observations:
        """Check and convert what a caller gave: lists, arrays, or pandas series and a frame of covariates."""
        catchments = Catchments.of(gauges)
        limits.require_gauges(len(catchments))
        observations = cls(
            gauges=catchments,
            values=as_floats(values, "values", catchments.labels),
            errors=None if errors is None else as_floats(errors, "errors", catchments.labels),
            covariates=named_columns(covariates, catchments.labels),
        )
        observations._check()
        return observations

    def _check(self) -> None:
        columns = [self.values, self.errors, *self.covariates.values()]
        if any(column is not None and column.shape != (len(self.gauges),) for column in columns):
            raise InputError(
                "There must be one value, error and covariate for each of the {0} gauges.", len(self.gauges)
            )
        unusable = ~(np.abs(self.values) < _LARGEST)
        if unusable.any():
            name = self.gauges.names[first(unusable)]
            raise InputError("Gauge '{0}' has no usable value. Give it one, or leave it out.", name)
        if self.errors is not None:
            unusable = ~((self.errors >= 0) & (self.errors < _LARGEST))
            if unusable.any():
                name = self.gauges.names[first(unusable)]
                raise InputError(
                    "Gauge '{0}' has a missing or negative standard error. Give it one; 0 means none.", name
                )

    def __len__(self) -> int:
        return len(self.values)

    def take(self, indices: Integers) -> Observations:
        """The gauges at `indices`."""
        return Observations(
            gauges=self.gauges.take(indices),
            values=self.values[indices],
            errors=None if self.errors is None else self.errors[indices],
            covariates=of_rows(self.covariates, indices),
            error_correlation=self.error_correlation,
        )

    def divided_by(self, factors: Floats) -> Observations:
        """The same gauges, with each value and its error over its factor."""
        errors = None if self.errors is None else self.errors / factors
        return replace(self, values=self.values / factors, errors=errors)


def filled_errors(values: Floats, errors: Floats) -> Floats:
    """Standard `errors` in which each NaN has the largest relative error of the other gauges.

    >>> filled_errors(np.array([10.0, 40.0, 20.0]), np.array([1.0, 2.0, np.nan])).tolist()
    [1.0, 2.0, 2.0]
    """
    relative = errors / np.where(values == 0, np.inf, np.abs(values))
    return np.where(np.isnan(errors), np.nanmax(relative) * np.abs(values), errors)
