"""Fitting space-time variograms, from seeded restarts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy import optimize

from .. import monitor
from ..errors import InputError
from ..kriging.neighbours import NeighbourSearch
from ..support.catchments import Catchments
from .models import PARAMETERS, SpaceTimeModel
from .regularisation import PairRegulariser
from .sample import ClassVariogram, log_lags, pair_sums

_MOST_CROSS_GAUGES = 24


@dataclass(frozen=True)
class SpaceTimeFit:
    """The models that the restarts ended at, with their objective, the best first."""

    models: tuple[SpaceTimeModel, ...]
    objectives: tuple[float, ...]

    @property
    def best(self) -> SpaceTimeModel:
        """The model with the lowest objective."""
        return self.models[0]

    def spread(self) -> dict[str, tuple[float, float, float]]:
        """Each parameter's best value, and its mean and standard deviation over the restarts."""
        rows = [
            {
                **m.parameters,
                **({"response_h": m.response_h, "response_exponent": m.response_exponent} if m.response_h else {}),
            }
            for m in self.models
        ]
        columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        return {name: (float(column[0]), float(column.mean()), float(column.std())) for name, column in columns.items()}


def _search(
    kind: str,
    residuals: Callable[[SpaceTimeModel], np.ndarray],
    scales: tuple[float, float, float],
    with_response: bool,
    restarts: int,
    seed: int,
    rounds: int,
) -> SpaceTimeFit:
    """Least squares in the parameters' logarithms. `scales` are a typical variance, distance and time step."""
    variance, km, step_h = scales
    if not variance > 0:
        raise InputError("The series do not vary, so no variogram can be fitted.")
    # For each kind of parameter: the lower bound, a usual value, and the upper bound.
    ranges = {
        "variance": (1e-7 * variance, variance, 1e3 * variance),
        "power": (0.02, 0.5, 1.9),
        "share": (0.05, 0.6, 1.0),
        "km": (1e-3 * km, 0.3 * km, 100 * km),
        "hours": (0.05 * step_h, 10 * step_h, 1e5 * step_h),
        "speed": (1e-5 * km / step_h, 0.02 * km / step_h, 100 * km / step_h),
    }
    names = list(PARAMETERS[kind])
    table = [ranges[role] for role in PARAMETERS[kind].values()] + [
        (0.05 * step_h, 1.5 * step_h, 200 * step_h),
        (0.02, 0.3, 0.9),
    ] * with_response
    low, usual, high = np.log(table).T
    usual[: len(names)] -= [
        3.0 * ("level" in name and kind != "fractal") + 0.9 * name.endswith("power") for name in names
    ]

    def model_at(vector: np.ndarray) -> SpaceTimeModel:
        values = np.exp(vector).tolist()
        return SpaceTimeModel(kind, dict(zip(names, values)), *values[len(names) :])

    rng, found = np.random.default_rng(seed), []
    for restart in range(restarts):
        monitor.checkpoint()
        start = np.clip(usual + (restart > 0) * rng.normal(0, 0.08, len(usual)) * (high - low), low + 1e-3, high - 1e-3)

        def cost(vector: np.ndarray) -> np.ndarray:
            monitor.checkpoint()
            return residuals(model_at(vector))

        result = optimize.least_squares(cost, start, bounds=(low, high), max_nfev=rounds, ftol=1e-4)
        found.append((2 * float(result.cost), model_at(result.x)))
    found.sort(key=lambda one: one[0])
    return SpaceTimeFit(tuple(model for _, model in found), tuple(objective for objective, _ in found))


def class_regulariser(sample: ClassVariogram) -> PairRegulariser:
    """Squares of the class's median area, at its lags."""
    return PairRegulariser.of_squares(sample.area_km2, sample.lags_km, sample.lags_h, float(sample.lags_h[1]))


def fit_classes(
    kind: str, samples: Sequence[ClassVariogram], joint: bool, restarts: int = 10, seed: int = 1
) -> SpaceTimeFit:
    """Minimise the paper's equation 21: Σ w·(sample / model - 1)² / Σ w, w = √pairs, times 10 on the margins.

    A `joint` fit regularises one point variogram to every class; otherwise the model is read at the lags.
    """
    weights = []
    for sample in samples:
        weight = np.sqrt(sample.counts)
        weight[0] *= 10
        weight[1:, 0] *= 10
        weight[0, 0] = 0
        weights.append(weight)
    total, used = sum(weight.sum() for weight in weights), [weight > 0 for weight in weights]
    observed = np.concatenate([sample.semivariance[mask] for sample, mask in zip(samples, used)])
    roots = np.sqrt(np.concatenate([weight[mask] for weight, mask in zip(weights, used)]) / total)
    regularisers = [class_regulariser(sample) for sample in samples if joint]

    def residuals(model: SpaceTimeModel) -> np.ndarray:
        grids = [one(model) for one in regularisers] or [
            model(sample.lags_km[:, None], sample.lags_h) for sample in samples
        ]
        return roots * (
            observed
            / np.maximum(np.concatenate([grid[mask] for grid, mask in zip(grids, used)]), 1e-9 * observed.mean())
            - 1
        )

    scales = (float(observed.mean()), max(float(np.median(samples[0].lags_km[1:])), 0.01), float(samples[0].lags_h[1]))
    return _search(kind, residuals, scales, joint and samples[0].area_km2 > 0, restarts, seed, rounds=50)


def fit_cross_variograms(gauges: Catchments, values: np.ndarray, step_h: float) -> SpaceTimeModel:
    """The exponential model, fitted to cross-variograms of near gauges by equation 7.21 of the thesis."""
    centres = np.argsort(gauges.area_m2, kind="stable")[
        np.unique(np.linspace(0, len(gauges) - 1, _MOST_CROSS_GAUGES).astype(np.int64))
    ]
    near = np.column_stack([centres, NeighbourSearch(gauges).nearest_others(3)[centres]])
    rows, index = np.unique(near, return_inverse=True)
    first, second = np.unique(
        np.sort([np.repeat(index.reshape(near.shape)[:, 0], near.shape[1]), index.ravel()], axis=0), axis=1
    )
    lags = log_lags(values.shape[1], 30, 3)
    with monitor.muted():
        squares, counts = (
            sums[:, first, second].T + sums[:, second, first].T for sums in pair_sums(values, lags, rows=rows)
        )
    used = (counts > 0) & (squares > 0) & ((first != second)[:, None] | (lags > 0))
    observed = squares[used] / (2 * counts[used])
    regulariser = PairRegulariser.of_catchments(gauges.take(rows), first, second, lags * step_h, step_h)

    def residuals(model: SpaceTimeModel) -> np.ndarray:
        ratio = np.maximum(regulariser(model)[used], 1e-9 * observed) / observed
        return np.where(ratio < 1, ratio - 1, 1 - 1 / ratio) / np.sqrt(len(ratio))

    scales = (float(observed.mean()) if len(observed) else 0.0, 2 * float(np.sqrt(np.median(gauges.area_km2))), step_h)
    return _search("exponential", residuals, scales, True, 1, 1, rounds=20).best
