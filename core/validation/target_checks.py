"""Signs that a target lies outside what the gauges have seen, or is no whole catchment."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial import cKDTree

from .. import monitor
from ..arrays import Floats, Mask, joined_names
from ..columns import Covariates, as_texts, is_text
from ..kriging.estimates import Estimates
from ..kriging.observations import Observations
from ..network.nesting import nesting_of
from ..support.catchments import Catchments
from ..support.overlap import overlaps_km2, touching_boxes
from ..translation import listing, tr
from ..variogram.properties import common_categories

#: A target is flagged beyond this factor outside the gauged areas.
SIZE_FACTOR = 4.0
#: By flag, the targets that get it.
Flags = dict[str, Mask]


def site_flags(gauges: Catchments, targets: Catchments) -> Flags:
    """What the outlines alone tell: 'small', 'large' and 'far'.

    The gauges' reach is the largest of: twice their widest spacing; ten times their median spacing,
    but at most 0.3 of the region's diagonal; and 0.05 of that diagonal. A target is far if the nearest
    gauge's centroid is further from its own than that reach, plus half its side.
    """
    tree = cKDTree(gauges.centroids)
    spacing_m = tree.query(gauges.centroids, 2)[0][:, 1] if len(gauges) > 1 else np.zeros(1)
    diagonal_m = float(np.linalg.norm(gauges.extent_m))
    reach_m = max(2 * spacing_m.max(), min(0.3 * diagonal_m, 10 * float(np.median(spacing_m))), 0.05 * diagonal_m)
    to_nearest_m, _ = tree.query(targets.centroids)
    return {
        "small": targets.area_km2 < gauges.area_km2.min() / SIZE_FACTOR,
        "large": targets.area_km2 > gauges.area_km2.max() * SIZE_FACTOR,
        "far": to_nearest_m > reach_m + np.sqrt(targets.area_m2) / 2,
    }


def covariate_flags(at_gauges: Covariates, at_targets: Covariates, target_count: int) -> Flags:
    """'covariate' and 'filled'.

    The first is for a number outside the gauged range by over a twentieth of that range, and for a category that no
    gauge has. The second is for a missing value.
    """
    outside, missing = np.zeros((2, target_count), bool)
    for name, gauged in at_gauges.items():
        if is_text(gauged):
            if len(common_categories(gauged)) > 1:
                texts, seen = as_texts(at_targets[name]), {"", *gauged.tolist()}
                outside |= np.array([text not in seen for text in texts.tolist()], bool)
                missing |= texts == ""
        elif np.isfinite(gauged).any() and not is_text(at_targets[name]):
            low, high = np.nanmin(gauged), np.nanmax(gauged)
            outside |= np.abs(at_targets[name] - (high + low) / 2) > 0.55 * (high - low) + 1e-9 * abs(high)
            missing |= np.isnan(at_targets[name])
    return {"covariate": outside, "filled": missing}


def are_on_rivers_of(common_km2: Floats, target_km2: Floats, gauge_km2: Floats) -> Mask:
    """Whether each target shares a quarter of its area, and of the gauge's, with its gauge."""
    return common_km2 > np.maximum(target_km2, gauge_km2) / SIZE_FACTOR


def suspect_flags(suspects: Catchments, targets: Catchments) -> Flags:
    """'suspect', for a target on the river of a suspect gauge."""
    target, gauge = touching_boxes(targets.bounds, suspects.bounds)
    common_km2 = overlaps_km2(targets, suspects, target, gauge)
    on_river = target[are_on_rivers_of(common_km2, targets.area_km2[target], suspects.area_km2[gauge])]
    return {"suspect": np.isin(np.arange(len(targets)), on_river)}


def estimate_flags(observed: Floats, estimates: Estimates) -> Flags:
    """'certain', 'vague' and 'negative'. The last two count only if the `observed` values have no such sign."""
    return {
        "certain": estimates.scale == 0,
        "vague": (estimates.std_dev > 3 * estimates.value) & (observed.min() > 0),
        "negative": (estimates.value < 0) & (observed.min() >= 0),
    }


def check_sites(gauges: Catchments, targets: Catchments) -> None:
    """Warn of targets whose size or place is unlike any gauge's."""
    _warn_of_flags(_flagged_names(targets, site_flags(gauges, targets)))


class TargetChecker:
    """Sets all flags chunk by chunk, and warns once at the end. `suspects` are the gauges that were set aside."""

    def __init__(self, observations: Observations, suspects: Mask | None = None) -> None:
        self._observations = observations
        self._suspects = observations.gauges.take([] if suspects is None else suspects)
        self._flagged: dict[str, list[str]] = {}

    def flags(
        self, targets: Catchments, covariates: Covariates, estimates: Estimates, suspect: Mask | None = None
    ) -> list[str]:
        """For each target, its flags joined by commas. If the flag `suspect` is known, shapes play no part."""
        gauged = self._observations
        flags = site_flags(gauged.gauges, targets)
        flags |= covariate_flags(gauged.covariates, covariates, len(targets))
        flags |= estimate_flags(gauged.values, estimates)
        if len(self._suspects):
            flags |= suspect_flags(self._suspects, targets) if suspect is None else {"suspect": suspect}
        for flag, names in _flagged_names(targets, flags).items():
            self._flagged.setdefault(flag, []).extend(names)
        return joined_names(flags, len(targets))

    def warn(self) -> None:
        """One warning for each kind of flag that was set."""
        _warn_of_flags(self._flagged)


def _flagged_names(targets: Catchments, flags: Flags) -> dict[str, list[str]]:
    return {
        flag: [targets.names[target] for target in np.flatnonzero(flagged)]
        for flag, flagged in flags.items()
        if flagged.any()
    }


def _warn_of_flags(flagged: Mapping[str, Sequence[str]]) -> None:
    reasons = {
        "small": tr("far smaller than any gauged catchment"),
        "large": tr("far larger than any gauged catchment"),
        "far": tr("far outside the gauged region"),
        "covariate": tr("outside the gauged range of a covariate"),
        "filled": tr("without a value of some covariate, which is filled in from the gauges around"),
        "suspect": tr("on the river of a gauge that was set aside"),
        "certain": tr("without any uncertainty, which is only right at a gauge that has no error"),
        "vague": tr("so uncertain that their standard deviation is over three times the estimate"),
        "negative": tr("estimated below zero, which the 'auto' transform would avoid"),
    }
    for flag, names in flagged.items():
        monitor.warn("{0} target(s) are {1} (flag '{3}'): {2}.", len(names), reasons[flag], listing(names), flag)


def check_whole_catchments(targets: Catchments) -> None:
    """Warn if the targets lie side by side without nesting, as sub-basins do."""
    must_overlap = targets.area_m2.sum() > 1.05 * np.prod(targets.extent_m)
    if len(targets) < 5 or must_overlap:
        return
    target, other = touching_boxes(targets.bounds, targets.bounds)
    most_have_neighbours = len(np.unique(target[target != other])) >= 0.8 * len(targets)
    if not most_have_neighbours or (nesting_of(targets).downstream >= 0).any():
        return
    # Separate headwaters do not nest either, but most of their outline is not shared.
    vertices = np.round(targets.points[:, 0]) + 1j * np.round(targets.points[:, 1])
    vertex_count = len(vertices) - len(targets.ring_sign)  # each ring repeats its first
    if len(np.unique(vertices)) < 0.8 * vertex_count or len(target) > 5 * len(targets):
        monitor.warn(
            "The targets lie side by side and none holds another, so they look like sub-basins, not whole catchments. "
            "Each estimate is then for the sub-basin alone, not for its river. Give their id and downstream id fields "
            "(TARGET_ID and NEXT_DOWN), or merge them with 'upstreamcatchments'."
        )
