"""TopREML (Müller and Thompson 2015): the model of `mixed_model` on the units of `isolated_areas`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .. import limits, monitor
from ..arrays import Floats
from ..choices import SIGNATURES, UNCONNECTED
from ..columns import Table
from ..errors import InputError, require_choice
from ..support.catchments import Catchments
from ..variogram.transforms import Transform
from .estimates import Estimates
from .estimator import Estimator, Fitted
from .isolated_areas import IsolatedAreas, TargetCorrelations
from .mixed_model import MixedModel
from .signatures import Frequency, Recession
from .system import KrigingSystem, Moments, bordered
from .training import Training
from .trend import Coefficient


@dataclass(frozen=True)
class TopREML(Estimator["FittedTopREML"]):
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


class FittedTopREML(Fitted):
    """Its intervals use the upper variance bound (equation 15), which counts σ² as part of the true value."""

    def __init__(self, settings: TopREML, training: Training, transforms: list[Transform]) -> None:
        self.settings = settings
        self.training = training
        self._units = IsolatedAreas.of(
            training.gauges,
            summed=settings.signature == "frequency",
            separate=settings.unconnected == "uncorrelated",
        )
        self.tree = self._units.tree
        self.mixed = MixedModel(self._units.weights(), self._units.distances_m(), training.design)
        self.parameters = fit = self.mixed.fit(training.responses(transforms))
        self.transform = transforms[fit.response]
        self.degrees_of_freedom = len(training.gauges) - training.design.shape[1]
        self._modelled = self.transform.forward(training.values)
        noise = 1 + training.error_variances(self.transform) / fit.variance
        self._relative_covariance = fit.ratio * self.mixed.correlation(fit.range_m) + np.diag(noise)  # H
        self._system = KrigingSystem(fit.variance * self._relative_covariance, training.design)

    def coefficients(self) -> list[Coefficient]:
        """The trend's coefficients with their standard errors."""
        trend = self._system.trend(self._modelled)
        return self.training.trend.coefficients(trend.slopes, trend.covariance)

    def lower_bound(self, upper: Estimates) -> Estimates:
        """The same estimates with σ² taken off their variance (equation 14), which counts it as measurement error."""
        return replace(upper, scale=np.sqrt(np.maximum(upper.scale**2 - self.parameters.variance, 0)))

    def _leave_one_out(self) -> Moments:
        return self._system.leave_one_out(self._modelled)

    def _predict(self, targets: Catchments, covariates: Table | None) -> Moments:
        range_m, design = self.parameters.range_m, self.design_of(targets, covariates)
        inverse = np.linalg.inv(bordered(self._relative_covariance, self.training.design))
        among_units = np.exp(-self.mixed.distances_m / range_m)
        mean, variance = np.empty(len(targets)), np.empty(len(targets))
        step = max(64, 1_000_000 // len(self._modelled))
        for start in range(0, len(targets), step):
            monitor.checkpoint(start / len(targets))
            rows = slice(start, start + step)
            correlations = self._units.correlations(targets.take(rows), self.mixed.weights, among_units, range_m)
            mean[rows], variance[rows] = self._best_linear_prediction(inverse, correlations, design[rows])
        curvature = self.transform.curvature(float(self._modelled.mean()))
        return Moments(mean, variance).widened(self._variance_below_units(targets), curvature)

    def _variance_below_units(self, targets: Catchments) -> Floats:
        """What a target has beyond the paper's variance, since it is smaller than the usual isolated area a₀.

        The model was fitted to means over such areas, and is blind to what varies inside them. Two points of an area a
        lie 0.52·√a apart on average, and so correlate by about ρ(a) = exp(−0.52·√a / φ). A target of the area A
        therefore has ξσ²·(ρ(A) / ρ(a₀) − 1) more. ρ(a₀) counts as no less than 1/e, since the gauges cannot see a
        shorter range. What is uncorrelated even between units adds σ²·ln(a₀ / A), alike at every scale.
        """
        if self.settings.signature == "frequency":  # a sum over units, and no mean
            return np.zeros(len(targets))
        fit, usual_km2 = self.parameters, float(np.median(self._units.area_km2))
        lag = min(520 * math.sqrt(usual_km2) / fit.range_m, 1.0)
        share = np.minimum(targets.area_km2 / max(usual_km2, 1e-9), 1)
        return fit.variance * (fit.ratio * np.expm1(lag * (1 - np.sqrt(share))) - np.log(share))

    def _best_linear_prediction(self, inverse: Floats, correlations: TargetCorrelations, design: Floats) -> Moments:
        """The E-BLUP of equations 10 to 15, in the form of universal kriging.

        With K = [[H, X], [Xᵀ, 0]] and a target's k = (ξ·cross, x), the mean is kᵀK⁻¹(y, 0), and the
        variance σ²·(ξ·own − kᵀK⁻¹k + 1). But each target changes K to K + U·ξJ·Uᵀ, with U = (w, e) and
        J = [[0, 1], [1, 0]]. By Woodbury's identity, K⁻¹ then loses K⁻¹U·(J/ξ + UᵀK⁻¹U)⁻¹·UᵀK⁻¹.

        inverse: K⁻¹ without any target.
        design: a row x per target.
        """
        ratio, no_trend = self.parameters.ratio, np.zeros(design.shape)
        k = np.hstack([ratio * correlations.cross, design])
        w = np.hstack([correlations.host, no_trend])
        e = np.hstack([correlations.change, no_trend])
        vectors = np.stack([k, w, e], axis=1)
        solved = (vectors.reshape(-1, len(inverse)) @ inverse).reshape(vectors.shape)
        products = np.einsum("tan,tbn->tab", solved, vectors)  # each of k, w and e with each, through K⁻¹
        with_values = solved[..., : len(self._modelled)] @ self._modelled

        swap = np.array([[0, 1], [1, 0]])
        update = np.linalg.solve(products[:, 1:, 1:] + swap / ratio, products[:, 1:, :1])[..., 0]
        explained = products[:, 0, 0] - (update * products[:, 0, 1:]).sum(axis=1)
        mean = with_values[:, 0] - (update * with_values[:, 1:]).sum(axis=1)
        return Moments(mean, self.parameters.variance * (np.maximum(ratio * correlations.own - explained, 0) + 1))
