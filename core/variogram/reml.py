"""The default fit: restricted maximum likelihood on the exact covariances between catchments.

The covariance is σ²·(S + η·N + ε·I) + D: S is the regularised point model, scaled to a mean
semivariance of 1, N the area nugget, scaled to 1 at a typical area, and D the stated errors.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

from .. import monitor
from ..errors import InputError
from ..support.averages import Averaging
from ..support.catchments import Catchments
from .likelihood import Restricted, as_covariance, column_basis, contrast_basis, whitened_squares
from .model import Member
from .regularisation import GaugePairs
from .search_space import SearchSpace

#: Up to this many gauges the posterior is wide enough to be worth averaging over.
AVERAGE_UP_TO = 100
#: Above this many gauges the likelihood is a product over blocks of neighbours.
EXACT_UP_TO = 1000
BLOCK_SIZE = 250

_NUGGETS = (0.0, 0.03, 0.12, 0.5)
_ERRORS = (0.002, 0.01, 0.04, 0.15, 0.6)
#: The search moves √η times this. In ln η it would stall on the plateau near a nugget of 0.
_STRETCH = 10.0
_DRAWS = 24
_LEAST_WEIGHT = 5e-4


@dataclass(frozen=True)
class Response:
    """Transformed values, a column per replicate, with the transform's log Jacobian per contrast."""

    columns: np.ndarray
    log_jacobian: float = 0.0
    error_variances: np.ndarray | None = None


@dataclass(frozen=True)
class RemlFit:
    """The index of the likeliest response, and the members that describe it, the best one first."""

    response: int
    members: tuple[Member, ...]
    degrees_of_freedom: int
    log_likelihood: float


def fit_reml(
    gauges: Catchments,
    responses: Sequence[Response],
    design: np.ndarray,
    model: str,
    averaging: Averaging,
    blocks: bool | None = None,
) -> RemlFit:
    """Choose among `responses` and fit `model`. `blocks` forces or forbids the approximate likelihood."""
    space = SearchSpace.of(model, gauges)
    if len(gauges) <= AVERAGE_UP_TO:
        return _average(GaugePairs.of(gauges, averaging), space, responses, design)
    groups = [np.arange(len(gauges))]
    if len(gauges) > EXACT_UP_TO if blocks is None else blocks:
        groups = split_into_blocks(gauges.centroids, BLOCK_SIZE)
        monitor.info("The likelihood is approximated over {0} blocks of neighbouring gauges.", len(groups))
    parts = [
        Block(group, GaugePairs.of(gauges.take(group), averaging), column_basis(design[group])) for group in groups
    ]
    return maximise(parts, space, responses)


def split_into_blocks(points: np.ndarray, most: int) -> list[np.ndarray]:
    """Halve the points along their longer side until no block has more than `most`."""
    done, work = [], [np.arange(len(points))]
    while work:
        block = work.pop()
        if len(block) <= most:
            done.append(block)
        else:
            axis = int(np.argmax(np.ptp(points[block], axis=0)))
            work += np.array_split(block[np.lexsort((points[block, 1 - axis], points[block, axis]))], 2)
    return done


def _typical(semivariances: np.ndarray) -> np.ndarray:
    typical = semivariances.mean(axis=-1)
    if not np.all(typical > 1e-12):
        raise InputError(
            "All gauges have the same outline, so no variogram can be fitted. Use gauges at different places."
        )
    return typical


def _average(pairs: GaugePairs, space: SearchSpace, responses: Sequence[Response], design: np.ndarray) -> RemlFit:
    """Weigh a coarse grid by its likelihood, and keep an even spread of draws from it."""
    basis = contrast_basis(design)
    freedom = basis.shape[1]
    shapes = [space.variogram(vector) for vector in space.grid()]
    structure = np.array([shape(pairs.distances_m) for shape in shapes]) @ pairs.histograms.T
    typical = _typical(structure)
    spatial = -basis.T @ pairs.square(structure / typical[:, None]) @ basis
    nugget = -basis.T @ pairs.square(pairs.nugget_factors * space.typical_km2) @ basis
    noises = list(itertools.product(_NUGGETS, _ERRORS))
    noise = np.array([eta * nugget + epsilon * np.eye(freedom) for eta, epsilon in noises])

    def scan(columns: np.ndarray, added: np.ndarray | None = None, scales: Any = None) -> tuple[np.ndarray, np.ndarray]:
        rows = []
        for index, matrix in enumerate(spatial):
            monitor.checkpoint()
            stack = matrix + noise if added is None else matrix + noise + added / scales[index][:, None, None]
            rows.append(whitened_squares(stack, columns))
        return np.array([row[0] for row in rows]), np.array([row[1] for row in rows])

    contrasts = basis.T @ np.hstack([response.columns for response in responses])
    determinants, squares = scan(contrasts)
    jacobians = freedom * np.array([response.log_jacobian for response in responses])
    likelihoods = jacobians - (determinants[..., None] + freedom * (np.log(squares / freedom) + 1)) / 2
    chosen = int(np.argmax(np.exp(likelihoods - likelihoods.max()).sum(axis=(0, 1))))
    likelihood, variances = likelihoods[..., chosen], squares[..., chosen] / freedom
    stated = responses[chosen].error_variances
    if stated is not None:
        # Stated errors do not scale with σ², so σ² is iterated until the residuals have unit variance.
        for _ in range(3):
            scales = variances
            determinants, squares = scan(contrasts[:, [chosen]], basis.T @ (stated[:, None] * basis), scales)
            variances = squares[..., 0] / freedom
        likelihood = jacobians[chosen] - (determinants + freedom * np.log(scales) + squares[..., 0] / scales) / 2
        variances = scales
    members = []
    for point, weight in _draws(np.exp(likelihood - likelihood.max())).items():
        shape, (eta, epsilon) = point // len(noises), noises[point % len(noises)]
        variance = float(variances.flat[point])
        variogram = space.variogram(space.grid()[shape], variance / typical[shape], variance * eta * space.typical_km2)
        members.append(Member(variogram, variance * epsilon, weight))
    return RemlFit(chosen, tuple(members), freedom, float(likelihood.max()))


def _draws(posterior: np.ndarray) -> dict[int, float]:
    """Flat indices of a few points that stand for the grid of shapes by noises, and their weights. The best is first.

    Each noise keeps its exact weight: a rare large error that fell in or out of the draws by chance
    would change the intervals beside the gauges.
    """
    shares = posterior.sum(axis=0) / posterior.sum()
    weights = {int(np.argmax(posterior)): _LEAST_WEIGHT}
    for noise in np.flatnonzero(shares >= _LEAST_WEIGHT):
        count, column = max(1, round(_DRAWS * shares[noise])), posterior[:, noise]
        for shape in np.searchsorted(np.cumsum(column) / column.sum(), (np.arange(count) + 0.5) / count):
            point = int(shape * len(shares) + noise)
            weights[point] = weights.get(point, 0.0) + float(shares[noise]) / count
    return {point: weight / sum(weights.values()) for point, weight in weights.items()}


@dataclass(frozen=True)
class Block:
    """Some gauges, their pairs and an orthonormal basis of their trend."""

    gauges: np.ndarray
    pairs: GaugePairs
    basis: np.ndarray


def maximise(
    blocks: Sequence[Block], space: SearchSpace, responses: Sequence[Response], tolerance: float = 0.001
) -> RemlFit:
    """The single best fit, by L-BFGS-B with the exact gradient, to `tolerance` in twice the log likelihood."""
    plain = _Objective(blocks, space, responses, stated=False)
    axes, bounds = space.axes(), [*space.bounds(), (0.01 * _STRETCH, 5.5 * _STRETCH), (math.log(3e-4), math.log(30))]
    middle = [float(np.median(axis)) for axis in axes[1:]]
    starts = [np.array([first, *middle, 0.22 * _STRETCH, math.log(0.03)]) for first in axes[0][1::2]]
    objective, vector = plain, plain.minimise(min(starts, key=lambda start: plain(start)[0]), bounds, tolerance)
    chosen = plain.chosen
    if responses[chosen].error_variances is not None:
        scale = math.log(plain.variance)
        objective = _Objective(blocks, space, [responses[chosen]], stated=True)
        vector = objective.minimise(np.append(vector, scale), [*bounds, (scale - 12, scale + 3)], tolerance)
    count, variance = len(axes), objective.variance
    eta, epsilon = (vector[count] / _STRETCH) ** 2, math.exp(vector[count + 1])
    variogram = space.variogram(vector[:count], variance / objective.typical, variance * eta * space.typical_km2)
    return RemlFit(chosen, (Member(variogram, float(variance * epsilon)),), objective.freedom, -objective.value / 2)


class _Objective:
    """Minus twice the log likelihood. With `stated` errors, ln σ² is the vector's last entry."""

    def __init__(
        self, blocks: Sequence[Block], space: SearchSpace, responses: Sequence[Response], stated: bool
    ) -> None:
        self.blocks, self.space, self.responses, self.stated = blocks, space, responses, stated
        self.freedom = sum(len(block.gauges) - block.basis.shape[1] for block in blocks)
        self.mean_histograms = [block.pairs.histograms.mean(axis=0) / len(blocks) for block in blocks]
        self.chosen, self.variance, self.typical, self.value, self.calls = 0, 1.0, 1.0, math.inf, 0

    def minimise(self, start: np.ndarray, bounds: list[tuple[float, float]], tolerance: float) -> np.ndarray:
        """Stop once a step gains next to nothing in likelihood, whatever the unit of the values."""
        base, scale = self(start)[0], self.freedom / 10

        def scaled(vector: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = self(vector)
            return (value - base) / scale, gradient / scale

        options = {"maxfun": 80, "ftol": tolerance * max(1, self.freedom / 600) / scale, "gtol": 10 * tolerance / scale}
        found = optimize.minimize(scaled, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        if not self(found.x)[0] < 1e12:
            raise InputError("No valid covariance was found for these gauges. Choose another variogram model.")
        return found.x

    def _tables(self, shape: np.ndarray) -> tuple[list[np.ndarray], float]:
        variogram = self.space.variogram(shape)
        tables = [variogram(block.pairs.distances_m) for block in self.blocks]
        typical = float(_typical(np.array([sum(h @ t for h, t in zip(self.mean_histograms, tables))])))
        return [table / typical for table in tables], typical

    def __call__(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        self.calls += 1
        count = len(vector) - 2 - self.stated
        eta, epsilon = (vector[count] / _STRETCH) ** 2 * self.space.typical_km2, math.exp(vector[count + 1])
        tables, self.typical = self._tables(vector[:count])
        known = self.responses[0].error_variances if self.stated else None
        relative = None if known is None else known / math.exp(vector[-1])
        solved = []
        for block, table in zip(self.blocks, tables):
            monitor.checkpoint(1 - 0.93**self.calls)
            covariance = as_covariance(
                block.pairs.square(block.pairs.histograms @ table + eta * block.pairs.nugget_factors)
            )
            covariance += 1.0
            covariance.flat[:: len(covariance) + 1] += epsilon if relative is None else epsilon + relative[block.gauges]
            try:
                restricted = Restricted.of(covariance, block.basis)
            except np.linalg.LinAlgError:
                return 1e12, np.zeros(len(vector))
            solved.append((restricted, [restricted.precision @ one.columns[block.gauges] for one in self.responses]))
        squares = np.array(
            [
                sum(
                    np.vdot(one.columns[block.gauges], products[k]) for block, (_, products) in zip(self.blocks, solved)
                )
                for k, one in enumerate(self.responses)
            ]
        )
        variances = np.full(1, math.exp(vector[-1])) if self.stated else squares / self.freedom
        jacobians = np.array([one.log_jacobian for one in self.responses])
        values = self.freedom * (np.log(variances) - 2 * jacobians) + squares / variances
        self.chosen = int(np.argmin(values))
        self.variance = float(variances[self.chosen])
        self.value = float(values[self.chosen] + sum(restricted.log_determinant for restricted, _ in solved))
        gradient = np.zeros(len(vector))
        nudged = [self._tables(vector[:count] + 1e-6 * unit)[0] for unit in np.eye(count)]
        for index, (block, (restricted, products)) in enumerate(zip(self.blocks, solved)):
            slope = restricted.precision - products[self.chosen] @ products[self.chosen].T / self.variance
            by_pair = -2 * slope[block.pairs.first, block.pairs.second]
            by_distance = by_pair @ block.pairs.histograms
            gradient[:count] += [by_distance @ (moved[index] - tables[index]) / 1e-6 for moved in nudged]
            gradient[count] += 2 * eta / vector[count] * by_pair @ block.pairs.nugget_factors
            gradient[count + 1] += epsilon * np.trace(slope)
            if relative is not None:
                gradient[-1] -= np.diag(slope) @ relative[block.gauges]
        if self.stated:
            gradient[-1] += self.freedom - squares[0] / self.variance
        return self.value, gradient
