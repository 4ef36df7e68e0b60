"""TopREML (Müller and Thompson 2015): a mixed model on the gauges' isolated drainage areas."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from .. import limits, monitor
from ..choices import SIGNATURES, UNCONNECTED
from ..errors import InputError, require_choice
from ..network.tables import holds
from ..network.tree import Tree
from ..support.catchments import Catchments
from ..variogram.transforms import Transform
from .estimates import Estimates
from .estimator import Estimator, Fitted, Training
from .mixed_model import MixedModel
from .signatures import Frequency, Recession
from .system import KrigingSystem, bordered
from .trend import Coefficient


@dataclass(frozen=True)
class TopREML(Estimator):
    """`signature` says how values add up along the river. `unconnected` picks a reading of the paper:
    its equation 5 correlates all gauges, its prose leaves separate networks uncorrelated.

    >>> from shapely.geometry import box
    >>> gauges = [box(0, 0, x, 4000) for x in range(4000, 28000, 4000)]
    >>> fitted = TopREML(transform="none").fit(gauges, [10, 11, 12.5, 13, 14, 15])
    >>> bool(11 < fitted.predict([box(0, 0, 14000, 4000)]).value[0] < 14)
    True
    """

    signature: str = "linear"
    unconnected: str = "correlated"

    def _fit(self, training: Training) -> FittedTopREML:
        require_choice("The signature", self.signature, SIGNATURES)
        require_choice("The reading of unconnected gauges", self.unconnected, UNCONNECTED)
        limits.require_within(
            len(training.gauges), limits.DENSE_GAUGES, "gauges for TopREML", "Split the region, or use Top-kriging."
        )
        training.require_fittable()
        if self.signature == "linear":
            return FittedTopREML(self, training, training.transforms(self.transform))
        if self.transform not in ("auto", "none") or self.value_kind == "total" or training.scaling.area_exponent:
            raise InputError(
                "The signature '{0}' has its own transform. "
                "Leave transform, kind of value and area exponent as they are.",
                self.signature,
            )
        transform = Frequency() if self.signature == "frequency" else Recession(most=10 * float(training.values.max()))
        transform.check(training.values, training.gauges.names)
        return FittedTopREML(self, training, [transform])


def _remainder(
    area: np.ndarray, centroid: np.ndarray, part_area: np.ndarray, part_moment: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Area and centroid of what is left once a part is taken out. A sliver's centroid is kept near."""
    left = np.maximum(area - part_area, 0)
    shift = (part_area[:, None] * centroid - part_moment) / np.maximum(left, 1e-9 * area)[:, None]
    return left, centroid + shift * np.minimum(1, 2000 * np.sqrt(area) / (np.hypot(*shift.T) + 1e-9))[:, None]


class FittedTopREML(Fitted):
    """Its intervals use the upper variance bound, which counts σ² as part of the true value."""

    def __init__(self, settings: TopREML, training: Training, transforms: list[Transform]) -> None:
        self.settings, self.training, gauges = settings, training, training.gauges
        rank = np.argsort(np.argsort(gauges.area_m2, kind="stable"))
        below = np.where(holds(gauges, gauges) & (rank[:, None] > rank), rank[:, None], len(rank))
        self.tree = tree = Tree(np.where(below.min(axis=0) < len(rank), below.argmin(axis=0), -1))
        area, moments = gauges.area_km2, gauges.area_km2[:, None] * gauges.centroids
        inner = np.column_stack([column - tree.own(column) for column in moments.T])
        self._own_km2, self._centres = _remainder(area, gauges.centroids, area - tree.own(area), inner)
        self._upstream = tree.upstream_matrix()
        weights = self._upstream * (1.0 if settings.signature == "frequency" else self._own_km2)
        if settings.signature != "frequency":
            weights /= weights.sum(axis=1, keepdims=True)
        distances = cdist(self._centres, self._centres)
        if settings.unconnected == "uncorrelated":
            distances[tree.outlets[:, None] != tree.outlets] = np.inf
        self.mixed = MixedModel(sparse.csr_matrix(weights), distances, training.design)
        self.parameters = fit = self.mixed.fit(training.responses(transforms))
        self.transform, self.degrees_of_freedom = transforms[fit.response], len(area) - training.design.shape[1]
        self._modelled = self.transform.forward(training.values)
        noise = 1 + training.error_variances(self.transform) / fit.variance
        self._covariance = fit.ratio * self.mixed.correlation(fit.range_m) + np.diag(noise)
        self._system = KrigingSystem(fit.variance * self._covariance, training.design)

    def coefficients(self) -> list[Coefficient]:
        """The trend's coefficients with their standard errors."""
        return self.training.trend.coefficients(*self._system.trend(self._modelled))

    def lower_bound(self, upper: Estimates) -> Estimates:
        """The same estimates with the lower variance bound, which counts σ² as measurement error."""
        variance = np.maximum(upper.scale**2 - self.parameters.variance, 0)
        return Estimates(upper.location, np.sqrt(variance), upper.degrees_of_freedom, upper.transform, upper.factor)

    def _leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        return self._system.leave_one_out(self._modelled)

    def _predict(self, targets: Catchments, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        inverse = np.linalg.inv(bordered(self._covariance, self.training.design))
        mean, variance = np.empty(len(targets)), np.empty(len(targets))
        step = max(64, 1_000_000 // len(self._modelled))
        for start in range(0, len(targets), step):
            monitor.checkpoint(start / len(targets))
            rows = slice(start, start + step)
            mean[rows], variance[rows] = self._blup(inverse, targets.take(rows), design[rows])
        return mean, variance

    def _blup(self, inverse: np.ndarray, targets: Catchments, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The E-BLUP. Splitting a gauge's unit changes the gauges' covariance by rank 2, which Woodbury takes."""
        cross, own, host, change = self._correlations(targets)
        ratio, zeros = self.parameters.ratio, np.zeros(design.shape)
        vectors = np.stack(
            [np.hstack(pair) for pair in ((ratio * cross, design), (host, zeros), (change, zeros))], axis=1
        )
        solved = (vectors.reshape(-1, len(inverse)) @ inverse).reshape(vectors.shape)
        products = np.einsum("tan,tbn->tab", solved, vectors)
        on_values = solved[..., : len(self._modelled)] @ self._modelled
        update = np.linalg.solve(products[:, 1:, 1:] + np.array([[0, 1], [1, 0]]) / ratio, products[:, 1:, :1])[..., 0]
        explained = products[:, 0, 0] - (update * products[:, 0, 1:]).sum(axis=1)
        mean = on_values[:, 0] - (update * on_values[:, 1:]).sum(axis=1)
        return mean, self.parameters.variance * (np.maximum(ratio * own - explained, 0) + 1)

    def _correlations(self, targets: Catchments) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Each target's correlation with the gauges and with itself, and w and e in G' = G + w·eᵀ + e·wᵀ.

        A target is the units of the gauges it holds, and a piece of its own. That piece is cut from
        the unit of its host, the next gauge downstream.
        """
        gauges, rows, range_m = self.training.gauges, np.arange(len(targets)), self.parameters.range_m
        units = (
            sparse.csr_matrix(holds(targets, gauges), dtype=float) @ sparse.csr_matrix(self._upstream, dtype=float)
        ).toarray() > 0
        held = units * self._own_km2
        piece_km2, piece = _remainder(targets.area_km2, targets.centroids, held.sum(axis=1), held @ self._centres)
        hosts = holds(gauges, targets).T & ~units
        host, hosted = np.where(hosts, gauges.area_m2, np.inf).argmin(axis=1), hosts.any(axis=1)
        cut_km2 = np.minimum(piece_km2, self._own_km2[host]) * hosted
        cut = cut_km2 / np.maximum(self._own_km2[host], 1e-12)
        rest = _remainder(self._own_km2[host] + 1e-12, self._centres[host], cut_km2, cut_km2[:, None] * piece)[1]
        if self.settings.signature == "frequency":
            shares, piece_share = units.astype(float), np.where(hosted, cut, piece_km2 > 1e-3 * targets.area_km2)
        else:
            total = held.sum(axis=1) + piece_km2
            shares, piece_share = held / total[:, None], piece_km2 / total
        with_piece, with_rest = (np.exp(-cdist(points, self._centres) / range_m) for points in (piece, rest))
        if self.settings.unconnected == "uncorrelated":
            outlets, touched = self.tree.outlets, units | hosts
            system = outlets[touched.argmax(axis=1)][:, None]
            single = touched.any(axis=1) & ~(touched & (outlets != system)).any(axis=1)
            with_piece, with_rest = (one * ((outlets == system) & single[:, None]) for one in (with_piece, with_rest))
        among = np.exp(-self.mixed.distances_m / range_m)
        between_parts = np.exp(-np.hypot(*(piece - rest).T) / range_m)
        split = cut[:, None] * with_piece + (1 - cut[:, None]) * with_rest
        with_held = shares @ among
        own = (shares * (with_held + 2 * piece_share[:, None] * with_piece)).sum(axis=1) + piece_share**2
        cross = with_held + piece_share[:, None] * with_piece
        with_host = (shares * split).sum(axis=1) + piece_share * (cut + (1 - cut) * between_parts)
        cross[rows[hosted], host[hosted]] = with_host[hosted]
        change = split - among[host]
        change[rows, host] = -cut * (1 - cut) * (1 - between_parts)  # half the unit's loss of variance
        weights = self.mixed.weights
        return (weights @ cross.T).T, own, weights.T.tocsr()[host].toarray() * hosted[:, None], (weights @ change.T).T
