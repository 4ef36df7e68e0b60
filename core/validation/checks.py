"""Signs that an estimate would be plausible but wrong."""

from __future__ import annotations

import numpy as np
from scipy import special
from scipy.spatial import cKDTree

from .. import monitor
from ..kriging.estimates import Estimates
from ..kriging.estimator import Observations
from ..kriging.trend import Covariates
from ..network.nesting import Denested, nesting_of
from ..support.catchments import Catchments
from ..support.overlap import touching_boxes
from ..translation import listing, tr
from .cross_validation import CrossValidation

FEW_GAUGES = 10
#: A target is flagged beyond this factor outside the gauged areas.
SIZE_FACTOR = 4.0


def check_gauges(observations: Observations, value_kind: str) -> None:
    """Warn of too few gauges, a wrong kind of value, wild values and twin outlines."""
    gauges, values = observations.gauges, observations.values
    if len(values) < FEW_GAUGES:
        monitor.warn("With only {0} gauges, both the estimates and their intervals are rough.", len(values))
    positive = values > 0
    if positive.sum() >= 4 and gauges.area_km2[positive].max() > 2 * gauges.area_km2[positive].min():
        (slope, _), covariance = np.polyfit(np.log(gauges.area_km2[positive]), np.log(values[positive]), 1, cov=True)
        error = np.sqrt(covariance[0, 0])
        if value_kind == "specific" and slope > 0.5 and slope > 3 * error:
            monitor.warn(
                "The values grow with catchment area (as area^{0:.2f}), like a discharge in m³/s, but their kind is "
                "'specific'. If they are totals, set the kind of value (VALUE_KIND) to 'total'.",
                slope,
            )
        if value_kind == "total" and slope < 0.3 and slope + 3 * error < 0.7:
            monitor.warn(
                "The values hardly grow with catchment area, but their kind is 'total'. "
                "If they are per area, set the kind of value (VALUE_KIND) to 'specific'."
            )
    specific = values / gauges.area_km2 if value_kind == "total" else values
    if len(values) >= 5:
        low, middle, high = np.percentile(specific, [15, 50, 85])
        wild = (np.abs(specific - middle) > 12 * (high - low)) & (high > low)
        if wild.any():
            monitor.warn(
                "The value of {0} lies far from all others. Check it for a typing or unit error.", _names(gauges, wild)
            )
        if 0 < (values < 0).sum() <= 0.1 * len(values):
            monitor.warn(
                "The value of {0} is negative, unlike nearly all others. If it is a code for 'no value', empty it.",
                _names(gauges, values < 0),
            )
    i, j = touching_boxes(
        np.tile(gauges.centroids, 2),
        np.tile(gauges.centroids, 2) + np.sqrt(gauges.area_m2)[:, None] * [-1e-3, -1e-3, 1e-3, 1e-3],
    )
    twins = np.unique(i[(i != j) & (np.abs(gauges.area_m2[i] / gauges.area_m2[j] - 1) < 1e-3)])
    if len(twins):
        monitor.warn(
            "These gauges share their outline with another, so their values are averaged: {0}.",
            listing(gauges.names[k] for k in twins),
        )


def check_validation(gauges: Catchments, result: CrossValidation) -> None:
    """Warn of gauges that disagree with their neighbours, and of a model that does not suit the data."""
    count = len(result.observed)
    odd = np.abs(result.probability - 0.5) > 0.5 - 0.025 / max(count, 10)
    if odd.any():
        worst = [gauges.names[i] for i in np.argsort(-np.abs(result.z_score)) if odd[i]]
        monitor.warn(
            "These gauges disagree with all their neighbours: {0}. Check them for errors, dams or diversions.",
            listing(worst),
        )
    if special.bdtr(round(result.coverage * count), count, result.level) < 0.002:
        monitor.warn(
            "The {0:.0%} intervals hold only {1:.0%} of the gauges left out, so they are too narrow. "
            "If a model file was given, check that it suits these values and their unit.",
            *(result.level, result.coverage),
        )
    elif count >= 5 and np.abs(result.z_score).max() < 0.25:
        monitor.warn(
            "The intervals are far wider than the errors at the gauges. "
            "Check that the model suits these values and their unit."
        )
    if count >= 5 and result.nse_specific < 0.1:
        monitor.warn(
            "Left-out gauges are estimated hardly better than by the regional mean (NSE {0:.2f}).", result.nse_specific
        )


class TargetChecker:
    """Flags targets that lie outside what the gauges have seen, chunk by chunk."""

    def __init__(self, observations: Observations) -> None:
        self._observations, gauges = observations, observations.gauges
        self._tree = cKDTree(gauges.centroids)
        spacing = self._tree.query(gauges.centroids, 2)[0][:, 1] if len(gauges) > 1 else np.zeros(1)
        extent = float(np.hypot(*(gauges.bounds[:, 2:].max(axis=0) - gauges.bounds[:, :2].min(axis=0))))
        self._reach_m = max(2 * spacing.max(), min(0.3 * extent, 10 * float(np.median(spacing))), 0.05 * extent)
        self._found: dict[str, list[str]] = {}

    def flags(self, targets: Catchments, covariates: Covariates, estimates: Estimates) -> list[str]:
        """For each target, its flags joined by commas."""
        known = self._observations
        outside = np.zeros(len(targets), bool)
        for name, column in known.covariates.items():
            outside |= np.abs(covariates[name] - (column.max() + column.min()) / 2) > np.ptp(column)
        tests = {
            "small": targets.area_km2 < known.gauges.area_km2.min() / SIZE_FACTOR,
            "large": targets.area_km2 > known.gauges.area_km2.max() * SIZE_FACTOR,
            "far": self._tree.query(targets.centroids)[0] > self._reach_m + np.sqrt(targets.area_m2) / 2,
            "covariate": outside,
            "certain": estimates.scale == 0,
            "vague": (estimates.std_dev > 3 * estimates.value) & (known.values.min() > 0),
            "negative": (estimates.value < 0) & (known.values.min() >= 0),
        }
        result = [""] * len(targets)
        for flag, hits in tests.items():
            for index in np.flatnonzero(hits):
                result[index] += "," + flag if result[index] else flag
                self._found.setdefault(flag, []).append(targets.names[index])
        return result

    def warn(self) -> None:
        """One warning for each kind of flag that was set."""
        reasons = {
            "small": tr("far smaller than any gauged catchment"),
            "large": tr("far larger than any gauged catchment"),
            "far": tr("far outside the gauged region"),
            "covariate": tr("far outside the gauged range of a covariate"),
            "certain": tr("without any uncertainty, which is only right at a gauge that has no error"),
            "vague": tr("so uncertain that their standard deviation is over three times the estimate"),
            "negative": tr("estimated below zero, which the 'auto' transform would avoid"),
        }
        for flag, names in self._found.items():
            monitor.warn("{0} target(s) are {1} (flag '{3}'): {2}.", len(names), reasons[flag], listing(names), flag)


def check_whole_catchments(targets: Catchments) -> None:
    """Warn if the targets lie side by side without nesting, as sub-basins do."""
    extent_m2 = np.prod(targets.bounds[:, 2:].max(axis=0) - targets.bounds[:, :2].min(axis=0))
    if len(targets) < 5 or targets.area_m2.sum() > 1.05 * extent_m2:
        return
    i, j = touching_boxes(targets.bounds, targets.bounds)
    if len(np.unique(i[i != j])) < 0.8 * len(targets) or (nesting_of(targets).downstream >= 0).any():
        return
    # Separate headwaters do not nest either, but most of their outline is not shared.
    corners = np.round(targets.points[:, 0]) + 1j * np.round(targets.points[:, 1])
    if len(np.unique(corners)) < 0.8 * (len(corners) - len(targets.ring_sign)) or len(i) > 5 * len(targets):
        monitor.warn(
            "The targets lie side by side and none holds another, so they look like sub-basins, not whole catchments. "
            "Each estimate is then for the sub-basin alone, not for its river. Give their id and downstream id fields "
            "(TARGET_ID and NEXT_DOWN), or merge them with 'upstreamcatchments'."
        )


def check_own_shares(gauges: Catchments, denested: Denested) -> None:
    """Warn of gauges that measure less than those upstream."""
    if (denested.own_value < 0).any():
        monitor.warn(
            "These gauges measure less than the gauges upstream of them, so their own share is negative: {0}. "
            "Check them for losses, diversions or errors.",
            listing((gauges.names[i] for i in np.flatnonzero(denested.own_value < 0)), 20),
        )


def _names(gauges: Catchments, chosen: np.ndarray) -> str:
    return listing(gauges.names[index] for index in np.flatnonzero(chosen))
