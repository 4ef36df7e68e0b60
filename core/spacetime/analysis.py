"""The paper's whole analysis: samples, separate and joint fits, and a ranking."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import monitor
from ..choices import SPACETIME_MODELS
from ..errors import require_choice
from ..series.records import Series
from .fitting import SpaceTimeFit, fit_classes
from .sample import ClassVariogram, log_lags, sample_variograms


@dataclass(frozen=True)
class SpaceTimeAnalysis:
    """`joint` is ranked by objective, the best first; `separate` has a fit per class."""

    samples: list[ClassVariogram]
    separate: dict[str, list[SpaceTimeFit]]
    joint: dict[str, SpaceTimeFit]


def analyse_spacetime(
    centres_m: np.ndarray,
    area_km2: np.ndarray,
    series: Series,
    value_kind: str = "total",
    models: Sequence[str] = SPACETIME_MODELS,
    classes: int = 3,
    most_lag: int = 1000,
    restarts: int = 5,
    seed: int = 1,
) -> SpaceTimeAnalysis:
    """Of specific values; points have the area 0. `most_lag` is in steps."""
    scales = 1 / area_km2 if value_kind == "total" and area_km2.all() else None
    with monitor.span(0.0, 0.3, "sample"):
        samples = sample_variograms(
            centres_m,
            area_km2,
            series.values,
            series.step_s / 3600,
            log_lags(len(series.times), most_lag),
            classes,
            scales,
        )
    separate, joint = {}, {}
    with monitor.span(0.3, 1.0, "fit"):
        for number, kind in enumerate(models):
            require_choice("The space-time model", kind, SPACETIME_MODELS)
            monitor.checkpoint(number / len(models))
            separate[kind] = [fit_classes(kind, [sample], False, restarts, seed) for sample in samples]
            joint[kind] = fit_classes(kind, samples, True, restarts, seed)
    return SpaceTimeAnalysis(samples, separate, dict(sorted(joint.items(), key=lambda item: item[1].objectives[0])))
