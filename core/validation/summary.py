"""What a report or the workbench shows of a Top-kriging fit."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Integers
from ..errors import InputError
from ..kriging.topkriging import FittedTopKriging
from ..scales.bias import ScaleTriplet, network_remark
from ..variogram.model import Model
from ..variogram.sample import Cloud, bin_means, log_bins
from .cross_validation import CrossValidation


@dataclass(frozen=True)
class VariogramCheck:
    """Sample and modelled semivariances of the same `pairs` of gauges, in bins of centroid distance.

    `point` is the point variogram behind them, at the distances `point_km`.
    """

    distance_km: Floats
    pairs: Integers
    sample: Floats
    modelled: Floats
    point_km: Floats
    point: Floats

    @classmethod
    def of(cls, fitted: FittedTopKriging) -> VariogramCheck:
        """On the modelled scale, without the trend, the effects of properties, and the suspects.

        The model expects (Cᵢᵢ + Cⱼⱼ) / 2 − Cᵢⱼ of a pair, with the kriging matrix C, so errors are included.
        """
        trusted = np.flatnonzero(~fitted.suspects)
        others = fitted.training.without(fitted.suspects) if fitted.suspects.any() else fitted.training
        cloud = Cloud.of(others.gauges, others.without_trend((fitted.modelled - fitted.effects_at_gauges())[trusted]))
        matrices, i, j = fitted.covariances, trusted[cloud.first], trusted[cloud.second]
        expected = fitted.shares @ ((matrices[:, i, i] + matrices[:, j, j]) / 2 - matrices[:, i, j])
        if fitted.model.properties:
            traits = fitted.describer.gauges
            expected -= fitted.model.mean_effect_semivariances(traits, traits)[i, j]
        shortest_m = np.quantile(cloud.distance_m, min(0.2, 10 / len(i)))  # the first bin gets some ten pairs
        bins = log_bins(np.maximum(cloud.distance_m, shortest_m), 7)
        counts, distance_m, sample, modelled = bin_means(bins, cloud.distance_m, cloud.semivariance, expected)
        point_m = np.linspace(0, 1, 60) ** 2 * distance_m.max()
        return cls(
            distance_km=distance_m / 1000,
            pairs=counts,
            sample=sample,
            modelled=modelled,
            point_km=point_m / 1000,
            point=fitted.shares @ [member.variogram(point_m) for member in fitted.model.members],
        )


def sampling_remark(fitted: FittedTopKriging) -> str:
    """A sentence on whether the gauges can see the fitted range; none if they are too few to tell."""
    gauges = fitted.training.gauges
    try:
        return network_remark(ScaleTriplet.measured(gauges.centroids, gauges.area_km2), fitted.model.variogram)
    except InputError:
        return ""


def described(fitted: FittedTopKriging, result: CrossValidation, **source: object) -> Model:
    """The fitted model, with its `source`, what it was fitted to and how well written into `about`."""
    area_km2, values = fitted.training.gauges.area_km2, fitted.training.observations.values
    scores = {"nse": result.nse, "mae": result.mae, "level": result.level, "coverage": result.coverage}
    about = dict(fitted.model.about) | source
    about["area_km2"] = [round(float(area_km2.min()), 3), round(float(area_km2.max()), 3)]
    about["values"] = [float(values.min()), float(values.max())]
    about["leave_one_out_without_refit"] = {
        name: float(f"{score:.5g}") for name, score in scores.items() if np.isfinite(score)
    }
    return replace(fitted.model, about=about)
