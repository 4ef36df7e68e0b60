"""The posterior of a variogram with `Effects`: its peak by Newton's method, and Laplace's approximation around it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import monitor
from ..arrays import Floats
from ..errors import InputError
from .effects_likelihood import Evaluation, Likelihood
from .likelihood import RemlFit, Response

_MOST_STEPS = 40
#: The search ends when a step promises to lower the deviance by less.
_TOLERANCE = 0.02
#: No entry of the vector moves further in one step.
_LONGEST_STEP = 1.5
_MOST_SWITCHES = 4
_PAIRS_OF_DRAWS = 8


class _Standardised(NamedTuple):
    """A response as values y of unit variance, with its stated errors and its Jacobian on that scale."""

    y: Floats
    stated: Floats
    log_jacobian: float
    variance: float

    @classmethod
    def of(cls, response: Response) -> _Standardised:
        y = response.columns[:, 0]
        variance = float(y.var())
        stated = np.zeros(len(y)) if response.error_variances is None else response.error_variances / variance
        return cls(y / math.sqrt(variance), stated, response.log_jacobian - math.log(variance) / 2, variance)


@dataclass(frozen=True, eq=False)
class Posterior:
    """A normal distribution of the vector, about its `peak` and with this `precision`, for one `response`.

    log_evidence: the logarithm of the likelihood averaged over the prior, by which two models are compared.
    """

    likelihood: Likelihood
    response: int
    peak: Floats
    precision: Floats
    log_likelihood: float
    log_evidence: float
    _values: _Standardised

    def at_peak(self) -> RemlFit:
        """The single best model."""
        member = self.likelihood.member(self.peak, self._values.variance, 1.0)
        return RemlFit(self.response, (member,), self.likelihood.freedom, self.log_likelihood)

    def averaged(self) -> RemlFit:
        """The peak, and seeded draws in opposite pairs around it. Each is scaled to fit the residuals' variance."""
        likelihood, values = self.likelihood, self._values
        normals = np.random.default_rng(0).standard_normal((len(self.peak), _PAIRS_OF_DRAWS))
        offsets = (np.linalg.cholesky(np.linalg.inv(self.precision)) @ normals).T
        valid = []
        for vector in (self.peak, *(self.peak + offsets), *(self.peak - offsets)):
            with suppress(np.linalg.LinAlgError):
                valid.append((vector, likelihood.at(vector, values.stated).squares(values.y) / likelihood.freedom))
        members = tuple(likelihood.member(vector, scale * values.variance, 1 / len(valid)) for vector, scale in valid)
        return RemlFit(self.response, members, likelihood.freedom, self.log_likelihood)


def find_posterior(likelihood: Likelihood, responses: Sequence[Response]) -> Posterior:
    """Minimise the deviance plus the prior's (θ − mean)ᵀP(θ − mean), and take the likeliest response on the way."""
    search = _Search(likelihood, [_Standardised.of(response) for response in responses])
    for step in range(_MOST_STEPS):
        monitor.checkpoint(1 - 0.8**step)
        search.choose_response()
        if not search.step():
            break
    layout, values, best = likelihood.layout, search.values, search.best
    precision = layout.precision + search.information / 2
    narrowing = np.linalg.slogdet(precision)[1] - np.linalg.slogdet(layout.precision)[1]
    jacobian = likelihood.freedom * values.log_jacobian
    return Posterior(
        likelihood=likelihood,
        response=search.response,
        peak=best.vector,
        precision=precision,
        log_likelihood=jacobian - best.deviance(values.y) / 2,
        log_evidence=float(jacobian - (search.cost(best) + narrowing) / 2),
        _values=values,
    )


class _Search:
    """The `best` vector so far, with the `response` that it is for and the average `information` there."""

    def __init__(self, likelihood: Likelihood, candidates: Sequence[_Standardised]) -> None:
        self._likelihood, self._layout, self._candidates = likelihood, likelihood.layout, candidates
        self._switches = 0
        self.response = len(candidates) // 2
        self.best = self._start()
        self.information = np.zeros(self._layout.precision.shape)

    @property
    def values(self) -> _Standardised:
        return self._candidates[self.response]

    def _start(self) -> Evaluation:
        """The prior's mean, with more error if a very smooth variogram is not valid there."""
        for more in (0.0, 2.0, 4.0):
            with suppress(np.linalg.LinAlgError):
                vector = self._layout.mean + more * (self._layout.kinds == "error")
                return self._likelihood.at(vector, self.values.stated)
        raise InputError("No valid covariance was found for these gauges. Choose another variogram model.")

    def cost(self, evaluation: Evaluation) -> float:
        from_mean = evaluation.vector - self._layout.mean
        return evaluation.deviance(self.values.y) + float(from_mean @ self._layout.precision @ from_mean)

    def choose_response(self) -> None:
        """The least ln(yᵀQy) − 2·(log Jacobian), which gives each response its own best variance."""
        scores = [math.log(self.best.squares(values.y)) - 2 * values.log_jacobian for values in self._candidates]
        likeliest = int(np.argmin(scores))
        if likeliest != self.response and self._switches < _MOST_SWITCHES:
            self.response, self._switches = likeliest, self._switches + 1
            if self.values.stated.any():
                with suppress(np.linalg.LinAlgError):
                    self.best = self._likelihood.at(self.best.vector, self.values.stated)

    def step(self) -> bool:
        """Take Newton's step, halved until it helps. False once there is nothing to gain."""
        layout, vector = self._layout, self.best.vector
        gradient, self.information = self.best.derivatives(self.values.y)
        # In the logarithm of a variance, the gradient is part of the curvature. The information lacks that.
        curvature = self.information + 2 * layout.precision + np.diag(np.maximum(gradient, 0))
        gradient = gradient + 2 * layout.precision @ (vector - layout.mean)
        step = -np.linalg.solve(curvature, gradient)
        if -gradient @ step / 2 < _TOLERANCE:
            return False
        step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
        so_far = self.cost(self.best)
        for share in 0.5 ** np.arange(6):
            with suppress(np.linalg.LinAlgError):
                trial = self._likelihood.at(vector + share * step, self.values.stated)
                if self.cost(trial) < so_far:
                    self.best = trial
                    return True
        return False
