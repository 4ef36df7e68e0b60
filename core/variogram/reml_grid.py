"""The posterior of the variogram on a coarse grid, for gauges that are too few to pin down one.

The grid is every shape S of the search space, by every noise (η, ε) of `reml`'s covariance. All points
have the same prior, so a point's posterior weight is its restricted likelihood at its best σ².

A size effect adds τ·s·sᵀ to H, for the gauges' sizes s. With a = sᵀH⁻¹s and the shrinkage k = τa / (1 + τa), that
takes k·(sᵀH⁻¹y)² / a from yᵀH⁻¹y, and ln(1 − k) from ln|H|. So it needs no further matrices.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from .. import monitor
from ..arrays import Floats
from .effects import Effects
from .likelihood import RemlFit, Response, Whitened, contrast_basis, require_variation, whitened_squares
from .model import Member
from .regularisation import GaugePairs
from .search_space import SearchSpace

_NUGGETS = (0.0, 0.03, 0.12, 0.5)
_ERRORS = (0.002, 0.01, 0.04, 0.15, 0.6)
_NOISES = tuple(itertools.product(_NUGGETS, _ERRORS))
#: Values of τ, and their prior probabilities.
_SIZE_VARIANCES = np.array([0.0, 0.03, 0.15, 0.75, 4.0])
_SIZE_PRIOR = np.array([0.6, 0.2, 0.1, 0.07, 0.03])
_DRAWS = 24

_LEAST_WEIGHT = 5e-4


class _Points(NamedTuple):
    """ln|H|, yᵀH⁻¹y and τ, each by shape, noise and y."""

    log_determinants: Floats
    squares: Floats
    size_variances: Floats


@dataclass(frozen=True)
class _Grid:
    """Covariances of the ν contrasts Kᵀy, whose plain likelihood is the restricted likelihood of y.

    spatial: −KᵀSK for each shape.
    noise: −η·KᵀNK + ε·I for each noise.
    mean_semivariances: what each shape was divided by.
    sizes: Kᵀs, if there is a size effect.
    """

    spatial: Floats
    noise: Floats
    mean_semivariances: Floats
    sizes: Floats | None

    @classmethod
    def of(cls, pairs: GaugePairs, space: SearchSpace, basis: Floats, sizes: Floats | None) -> _Grid:
        on_ladder = np.array([space.variogram(shape)(pairs.distances_m) for shape in space.grid()])
        semivariances = on_ladder @ pairs.histograms.T
        means = semivariances.mean(axis=-1)
        require_variation(means)
        nugget = -basis.T @ pairs.square(pairs.nugget_factors * space.typical_km2) @ basis
        return cls(
            spatial=-basis.T @ pairs.square(semivariances / means[:, None]) @ basis,
            noise=np.array([eta * nugget + epsilon * np.eye(basis.shape[1]) for eta, epsilon in _NOISES]),
            mean_semivariances=means,
            sizes=None if sizes is None else basis.T @ sizes,
        )

    def whitened(self, contrasts: Floats, stated: Floats | None = None, variances: Floats | None = None) -> _Points:
        """For each column y of `contrasts`.

        With the `stated` errors KᵀDK, each point's H has them added, over that point's σ² in `variances`.
        """
        columns = contrasts if self.sizes is None else np.column_stack([contrasts, self.sizes])
        by_shape = []
        for shape, spatial in enumerate(self.spatial):
            monitor.checkpoint()
            covariances = spatial + self.noise
            if stated is not None and variances is not None:
                covariances += stated / variances[shape][:, None, None]
            by_shape.append(whitened_squares(covariances, columns))
        whitened = Whitened(*(np.array(by_point) for by_point in zip(*by_shape)))
        if self.sizes is not None:
            return _averaged_over_sizes(whitened, len(contrasts))
        no_effect = np.zeros(whitened.squares.shape)
        return _Points(whitened.log_determinants[..., None] + no_effect, whitened.squares, no_effect)


def _averaged_over_sizes(whitened: Whitened, freedom: int) -> _Points:
    """For each point, the one τ that gives the posterior mean of k. The last y of `whitened` is s.

    Its ln|H| is set so that ln|H| + ν·ln(yᵀH⁻¹y) is the deviance of the likelihood averaged over τ.
    """
    a, squares = whitened.squares[..., -1:], whitened.squares[..., :-1]
    explained = np.minimum(whitened.with_last[..., :-1] ** 2 / a, squares)
    k = 1 - 1 / (1 + _SIZE_VARIANCES * a[..., None])
    deviances = freedom * np.log(squares[..., None] - k * explained[..., None]) - np.log1p(-k)
    log_weights = np.log(_SIZE_PRIOR) - deviances / 2
    log_total = special.logsumexp(log_weights, axis=-1)
    mean_k = (np.exp(log_weights - log_total[..., None]) * k).sum(axis=-1)
    left = squares - mean_k * explained
    log_determinants = whitened.log_determinants[..., None] - 2 * log_total - freedom * np.log(left)
    return _Points(log_determinants, left, mean_k / (1 - mean_k) / a)


def average_over_grid(
    pairs: GaugePairs, space: SearchSpace, responses: Sequence[Response], design: Floats, sizes: Floats | None = None
) -> RemlFit:
    """Weigh the grid by its likelihood, and keep an even spread of draws from it.

    At σ² = yᵀH⁻¹y / ν, ln L = ν·(log Jacobian) − (ln|H| + ν·(ln σ² + 1)) / 2. The response that is
    chosen has the highest L, summed over the grid.

    pairs: all pairs of the gauges.
    design: the trend, with a row per gauge and a column per term.
    sizes: s, standardised, for a size effect.
    """
    basis = contrast_basis(design)
    freedom = basis.shape[1]
    grid = _Grid.of(pairs, space, basis, sizes)
    contrasts = basis.T @ np.hstack([response.columns for response in responses])
    jacobians = freedom * np.array([response.log_jacobian for response in responses])
    log_determinants, squares, size_variances = grid.whitened(contrasts)
    by_response = jacobians - (log_determinants + freedom * (np.log(squares / freedom) + 1)) / 2
    chosen = int(np.argmax(np.exp(by_response - by_response.max()).sum(axis=(0, 1))))
    log_likelihoods, variances = by_response[..., chosen], squares[..., chosen] / freedom
    size_variances = size_variances[..., chosen]

    error_variances = responses[chosen].error_variances
    if error_variances is not None:
        # Stated errors do not scale with σ², so σ² is iterated until the residuals have unit variance.
        stated = basis.T @ (error_variances[:, None] * basis)
        for _ in range(2):
            variances = grid.whitened(contrasts[:, [chosen]], stated, variances).squares[..., 0] / freedom
        points = grid.whitened(contrasts[:, [chosen]], stated, variances)
        log_determinants, squares, size_variances = (array[..., 0] for array in points)
        deviances = log_determinants + freedom * np.log(variances) + squares / variances
        log_likelihoods = jacobians[chosen] - deviances / 2

    members, shapes = [], space.grid()
    for (shape, noise), weight in _draws(np.exp(log_likelihoods - log_likelihoods.max())).items():
        variance, (eta, epsilon) = float(variances[shape, noise]), _NOISES[noise]
        variogram = space.variogram(
            shapes[shape],
            sill=variance / grid.mean_semivariances[shape],
            nugget=variance * eta * space.typical_km2,
        )
        effects = None if sizes is None else Effects((variance * float(size_variances[shape, noise]),))
        members.append(Member(variogram, variance * epsilon, weight, effects))
    return RemlFit(chosen, tuple(members), freedom, float(log_likelihoods.max()))


def _draws(posterior: Floats) -> dict[tuple[int, int], float]:
    """A few points (shape, noise) that stand for the `posterior` of shapes by noises, and their weights.

    The best is first. For each noise, shapes are drawn at evenly spaced quantiles. Each noise keeps its
    exact weight: a rare large error that fell in or out of the draws by chance would change the
    intervals beside the gauges.
    """
    noise_shares = posterior.sum(axis=0) / posterior.sum()
    weights = {divmod(int(np.argmax(posterior)), len(noise_shares)): _LEAST_WEIGHT}
    for noise in np.flatnonzero(noise_shares >= _LEAST_WEIGHT).tolist():
        count = max(1, round(_DRAWS * noise_shares[noise]))
        cumulative = np.cumsum(posterior[:, noise]) / posterior[:, noise].sum()
        for shape in np.searchsorted(cumulative, (np.arange(count) + 0.5) / count).tolist():
            weights[shape, noise] = weights.get((shape, noise), 0.0) + float(noise_shares[noise]) / count
    total = sum(weights.values())
    return {point: weight / total for point, weight in weights.items()}
