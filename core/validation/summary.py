"""What a report or the workbench shows of a Top-kriging fit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..kriging.topkriging import FittedTopKriging
from ..scales.bias import ScaleTriplet, network_remark
from ..variogram.model import Model
from ..variogram.sample import Cloud, bin_means, log_bins
from .cross_validation import CrossValidation


@dataclass(frozen=True)
class VariogramCheck:
    """Sample and modelled semivariances of the same pairs of gauges, in bins of centroid distance."""

    distance_km: np.ndarray
    pairs: np.ndarray
    sample: np.ndarray
    modelled: np.ndarray
    point_km: np.ndarray
    point: np.ndarray

    @classmethod
    def of(cls, fitted: FittedTopKriging) -> VariogramCheck:
        """On the modelled scale, and with the trend removed."""
        design = fitted.training.design
        cloud = Cloud.of(
            fitted.training.gauges, fitted.modelled - design @ np.linalg.lstsq(design, fitted.modelled, rcond=None)[0]
        )
        matrices, i, j = fitted.covariances, cloud.first, cloud.second
        modelled = fitted.shares @ ((matrices[:, i, i] + matrices[:, j, j]) / 2 - matrices[:, i, j])
        distance = np.maximum(cloud.distance_m, np.quantile(cloud.distance_m, min(0.2, 10 / len(i))))
        counts, lag, sample, model = bin_means(log_bins(distance, 7), cloud.distance_m, cloud.semivariance, modelled)
        point_m = np.linspace(0, 1, 60) ** 2 * lag.max()
        point = fitted.shares @ [member.variogram(point_m) for member in fitted.model.members]
        return cls(lag / 1000, counts, sample, model, point_m / 1000, point)


def sampling_remark(fitted: FittedTopKriging) -> str:
    """A sentence on whether the gauges can see the fitted range; none if they are too few to tell."""
    gauges = fitted.training.gauges
    try:
        return network_remark(ScaleTriplet.measured(gauges.centroids, gauges.area_km2), fitted.model.variogram)
    except InputError:
        return ""


def described(fitted: FittedTopKriging, result: CrossValidation, **source: Any) -> Model:
    """The fitted model, with what it was fitted to and how well written into `about`."""
    areas, values = fitted.training.gauges.area_km2, fitted.training.observations.values
    scores = {"nse": result.nse, "mae": result.mae, "level": result.level, "coverage": result.coverage}
    about = {
        **fitted.model.about,
        **source,
        "area_km2": [round(float(areas.min()), 3), round(float(areas.max()), 3)],
        "values": [float(values.min()), float(values.max())],
        "leave_one_out_without_refit": {
            name: float(f"{score:.5g}") for name, score in scores.items() if np.isfinite(score)
        },
    }
    return replace(fitted.model, about=about)
