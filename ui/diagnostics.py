"""A fit and its cross-validation as plain data and words, for reports and for the workbench."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.kriging.topkriging import FittedTopKriging
from ..core.translation import listing, tr
from ..core.validation.cross_validation import CrossValidation
from ..core.validation.summary import VariogramCheck, sampling_remark
from ..core.variogram.model import Model
from ..core.variogram.point import PARAMETERS


def _plain(values: np.ndarray) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]


def validation_data(validation: CrossValidation, label: str) -> dict[str, Any]:
    """What the figures of a cross-validation need."""
    levels = np.linspace(0, 1, 41)
    columns = {
        name: _plain(getattr(validation, name)) for name in ("observed", "estimate", "lower", "upper", "z_score")
    }
    return {
        **columns,
        "label": label,
        "level": validation.level,
        "levels": _plain(levels),
        "covered": _plain(validation.coverage_at(levels)),
    }


def variogram_data(fitted: FittedTopKriging, label: str) -> dict[str, Any]:
    """What the figure of a variogram needs."""
    transform, scaled = fitted.transform, label + " / km²" * (fitted.training.scaling.value_kind == "total")
    unit = (
        f"[ln {scaled}]²"
        if transform.power == 0
        else f"[{scaled}]" + {1.0: "²", 0.5: ""}.get(transform.power, f"^{2 * transform.power:g}")
    )
    return {**{name: _plain(values) for name, values in asdict(VariogramCheck.of(fitted)).items()}, "unit": unit}


def scaling_in_words(fitted: Any) -> list[str]:
    """What was done to the values before they were modelled."""
    transform, scaling, trend = fitted.transform, fitted.training.scaling, fitted.training.trend
    ways = {
        "none": tr("The values are modelled as they are."),
        "sqrt": tr("The square roots of the values are modelled."),
        "log": tr("The logarithms of the values are modelled."),
        "power": tr("The values to the power {0:g} are modelled.", transform.power),
    }
    sentences = [ways.get(transform.name) or tr("The values are modelled with the transform '{0}'.", transform.name)]
    if scaling.value_kind == "total":
        sentences.append(
            tr("They are totals, so each is first divided by its area, and each estimate multiplied by its own.")
        )
    if scaling.area_exponent:
        sentences.append(tr("They are normalised to 100 km² with the area exponent {0:.3g}.", scaling.area_exponent))
    if trend.names:
        sentences.append(tr("They have a linear trend on {0}.", listing(trend.names, 20)))
    return sentences


def model_in_words(model: Model) -> list[str]:
    """The variogram, its errors and how it was found."""
    variogram = model.variogram
    extra = "".join(
        f", {name} {getattr(variogram, name):.3g}" for name in PARAMETERS[variogram.model] if name != "range_m"
    )
    sentences = [
        tr(
            "The point variogram is '{0}', with a range of {1:.4g} km and a sill of {2:.3g}{3}.",
            variogram.model,
            variogram.range_m / 1000,
            variogram.sill,
            extra,
        ),
        tr(
            "The nugget adds {0:.3g} / area in km² to a catchment's variance, and a measurement's error adds {1:.3g}.",
            variogram.nugget,
            model.error_variance,
        ),
    ]
    ways = {
        "reml": tr("It was fitted by restricted maximum likelihood."),
        "cloud": tr("It was fitted to the variogram cloud by weighted least squares."),
        "binned": tr("It was fitted to bins of distance and area by weighted least squares."),
    }
    sentences.append(ways.get(str(model.about.get("fit")), tr("It was given, not fitted.")))
    if model.alternatives:
        sentences.append(
            tr(
                "The gauges leave room for other variograms, so estimates are averaged over {0} plausible ones.",
                len(model.alternatives),
            )
        )
    return sentences


def fit_data(
    fitted: FittedTopKriging, validation: CrossValidation | None, label: str, fids: list[int]
) -> dict[str, Any]:
    """All that the workbench shows of a fit. `fids` are the gauges' feature ids."""
    if validation is None or len(fids) < 3:
        raise InputError("Checking a model needs at least 3 gauges with a value.")
    return {
        "words": [*scaling_in_words(fitted)[:1], *model_in_words(fitted.model)],
        "remark": f"{scaling_in_words(fitted)[0]} {sampling_remark(fitted)}",
        "variogram": variogram_data(fitted, label),
        "gauges": {**validation_data(validation, label), "names": fitted.training.gauges.names, "fids": fids},
    }
