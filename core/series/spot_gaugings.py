"""Correcting a site's hydrograph by a few measurements there.

The estimate's relative error is r = ln((flow + ε) / (estimate + ε)), where ε is a fiftieth of the mean, so that a river
may be dry. At left-out gauges, r is split into β·φ(t) and a rest. φ is 1, the standardised logarithm of the estimate,
and the cosine and sine of the season. The scatter of β between gauges, and the rest's memory, give r a covariance.
With that, r is kriged in time from the gaugings.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import monitor
from ..arrays import Floats, Integers, Mask
from ..errors import InputError
from ..records.series import DAY_S, Series
from .hydrograph import Hydrograph

#: The relative standard error of a gauging with a current meter.
USUAL_ERROR = 0.05
MOST_GAUGINGS = 2000
_DRY = 0.02
_MEMORY_LAG_S = 10 * DAY_S
_VALUES_AT_ONCE = 2_000_000


class Gaugings(NamedTuple):
    """One site's measured `flows`, at `steps` of the records and in their unit, each with this relative `error`."""

    steps: Integers
    flows: Floats
    error: float = USUAL_ERROR

    def take(self, chosen: Mask) -> Gaugings:
        """Some of them."""
        return Gaugings(self.steps[chosen], self.flows[chosen], self.error)


def dry_offset(estimate: Floats) -> float:
    """ε."""
    known = estimate[np.isfinite(estimate)]
    return _DRY * float(known.sum()) / max(len(known), 1) + 1e-30


def _seasons(axis: Series) -> Floats:
    """Their cosine and sine, with a row per step. They count only if the records span a year."""
    angles, has_seasons = 2 * np.pi * axis.day_of_year / 365, len(axis.times) * axis.step_s >= 360 * DAY_S
    return has_seasons * np.column_stack([np.cos(angles), np.sin(angles)])


def _basis(seasons: Floats, estimate: Floats) -> Floats:
    """φ, with a row per step."""
    logarithms = np.log(estimate + dry_offset(estimate))
    level = (logarithms - np.nanmean(logarithms)) / (np.nanstd(logarithms) + 1e-9)
    return np.column_stack([np.ones(len(level)), level, seasons])


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """r / doubt has the covariance φ(s)·B·φ(t) + lasting·exp(−|s − t| / memory_steps), and `fleeting` more if s = t."""

    seasons: Floats
    coefficients: Floats
    lasting: float
    memory_steps: float
    fleeting: float

    @classmethod
    def of(cls, axis: Series, observed: Sequence[Floats], estimates: Sequence[Hydrograph]) -> ErrorModel:
        """From the records of some gauges, and their `estimates` from the others."""
        lags = (1, max(2, min(round(_MEMORY_LAG_S / axis.step_s), len(axis.times) // 4)))
        seasons, slopes, moments = _seasons(axis), [], []
        for record, estimate in zip(observed, estimates):
            monitor.checkpoint()
            offset = dry_offset(estimate.values)
            errors = np.log((record + offset) / (estimate.values + offset)) / max(estimate.doubt, 1e-9)
            known = np.isfinite(errors)
            if known.sum() >= 20:
                basis = _basis(seasons, estimate.values)
                # The ridge keeps a record of a few weeks from claiming a season.
                normal = basis[known].T @ basis[known] + 0.01 * known.sum() * np.eye(4)
                slopes.append(np.linalg.solve(normal, basis[known].T @ errors[known]))
                rest = np.where(known, errors - basis @ slopes[-1], 0.0)
                moments.append(np.array([rest @ rest, *(rest[lag:] @ rest[:-lag] for lag in lags)]) / known.sum())
        if len(slopes) < 2:
            raise InputError("Spot gaugings need at least 2 gauges with 20 values each, to learn how errors behave.")
        scatter, shrinkage = np.transpose(slopes) @ slopes / len(slopes), 4 / (4 + len(slopes))
        variance, near, far = np.mean(moments, axis=0)
        memory_steps = (lags[1] - lags[0]) / -math.log(np.clip(far / max(near, 1e-300), 0.01, 0.99))
        lasting = float(np.clip(near * math.exp(1 / memory_steps), 0, variance))
        coefficients = (1 - shrinkage) * scatter + shrinkage * np.diag(np.diag(scatter))
        return cls(seasons, coefficients, lasting, memory_steps, variance - lasting)

    def _covariances(self, basis: Floats, steps: Integers, gauged: Integers) -> Floats:
        apart = np.abs(steps[:, None] - gauged)
        rest = self.lasting * np.exp(-apart / self.memory_steps) + self.fleeting * (apart == 0)
        return basis[steps] @ self.coefficients @ basis[gauged].T + rest

    def _variances(self, basis: Floats) -> Floats:
        return ((basis @ self.coefficients) * basis).sum(axis=1) + self.lasting + self.fleeting

    def are_implausible(self, estimate: Hydrograph, gaugings: Gaugings) -> Mask:
        """Over 20 times or under a fiftieth of the estimate, and six standard deviations off. A dry bed is not."""
        values, offset = estimate.values[gaugings.steps], dry_offset(estimate.values)
        spreads = estimate.doubt * np.sqrt(self._variances(_basis(self.seasons, estimate.values)[gaugings.steps]))
        too_high = gaugings.flows + offset > (values + offset) * np.maximum(20, np.exp(6 * spreads))
        too_low = (gaugings.flows > 0) & (gaugings.flows * np.maximum(50, np.exp(6 * spreads)) < values - 10 * offset)
        return too_high | too_low

    def corrected(self, estimate: Hydrograph, gaugings: Gaugings) -> Hydrograph:
        """With the kriged r added. The bounds move along, and narrow as the standard deviation of r does."""
        gaugings = gaugings.take(np.isfinite(estimate.values[gaugings.steps] + gaugings.flows))
        if not len(gaugings.steps):
            return estimate
        basis, offset, steps = _basis(self.seasons, estimate.values), dry_offset(estimate.values), gaugings.steps
        noise = (max(gaugings.error, 1e-3) / max(estimate.doubt, 1e-9)) ** 2
        precision = np.linalg.inv(self._covariances(basis, steps, steps) + noise * np.eye(len(steps)))
        errors = np.log((gaugings.flows + offset) / (estimate.values[steps] + offset))
        shifts, explained = np.empty((2, len(basis)))
        for some in np.array_split(np.arange(len(basis)), 1 + len(basis) * len(steps) // _VALUES_AT_ONCE):
            monitor.checkpoint()
            cross = self._covariances(basis, some, steps)
            weights = cross @ precision
            shifts[some], explained[some] = weights @ errors, (weights * cross).sum(axis=1)
        centre = (estimate.values + offset) * np.exp(shifts)
        values = np.maximum(centre - offset, 0)
        if estimate.lower is None or estimate.upper is None:
            return replace(estimate, values=values)
        narrowing = np.sqrt(np.clip(1 - explained / self._variances(basis), 0, 1))
        lower, upper = (
            np.maximum(centre * ((bound + offset) / (estimate.values + offset)) ** narrowing - offset, 0)
            for bound in (estimate.lower, estimate.upper)
        )
        return replace(estimate, values=values, lower=lower, upper=upper)
