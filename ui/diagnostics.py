"""A fit and its cross-validation as plain data and words, for reports and for the workbench."""

from __future__ import annotations

from typing import cast

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.kriging.estimator import Fitted
from ..core.kriging.topkriging import FittedTopKriging
from ..core.translation import listing, tr
from ..core.validation.cross_validation import CrossValidation
from ..core.validation.summary import VariogramCheck, sampling_remark
from ..core.variogram.model import Model
from ..core.variogram.point import PARAMETERS
from .fit_data import FitData, GaugeData, ValidationData, VariogramData


def _for_json(values: Floats) -> list[float]:
    """JSON has no NaN, so that becomes null, which NumPy reads back as NaN."""
    return [value if np.isfinite(value) else cast(float, None) for value in values.tolist()]


def validation_data(validation: CrossValidation, label: str) -> ValidationData:
    """What the figures of a cross-validation need."""
    levels = np.linspace(0, 1, 41)
    return ValidationData(
        observed=_for_json(validation.observed),
        estimate=_for_json(validation.estimate),
        lower=_for_json(validation.lower),
        upper=_for_json(validation.upper),
        z_score=_for_json(validation.z_score),
        label=label,
        level=validation.level,
        levels=_for_json(levels),
        covered=_for_json(validation.coverage_at(levels)),
    )


def pairs_data(observed: Floats, estimate: Floats, lower: Floats, upper: Floats, level: float) -> ValidationData:
    """Only what a figure of observed against estimated needs, and without a label."""
    arrays = {"observed": observed, "estimate": estimate, "lower": lower, "upper": upper}
    return cast(ValidationData, {name: _for_json(values) for name, values in arrays.items()} | {"level": level})


def variogram_data(fitted: FittedTopKriging, label: str) -> VariogramData:
    """What the figure of a variogram needs."""
    check = VariogramCheck.of(fitted)
    return VariogramData(
        distance_km=_for_json(check.distance_km),
        pairs=_for_json(check.pairs),
        sample=_for_json(check.sample),
        modelled=_for_json(check.modelled),
        point_km=_for_json(check.point_km),
        point=_for_json(check.point),
        unit=_semivariance_unit(fitted, label),
    )


def _semivariance_unit(fitted: Fitted, label: str) -> str:
    """The square of the modelled scale's unit."""
    scaled = f"{label} / km²" if fitted.training.scaling.value_kind == "total" else label
    power = fitted.transform.power
    named = {0.0: f"[ln {scaled}]²", 0.5: f"[{scaled}]", 1.0: f"[{scaled}]²"}
    return named.get(power, f"[{scaled}]^{2 * power:g}")


def scaling_in_words(fitted: Fitted) -> list[str]:
    """What was done to the values before they were modelled. The transform comes first."""
    transform, scaling, trend = fitted.transform, fitted.training.scaling, fitted.training.trend
    by_transform = {
        "none": tr("The values are modelled as they are."),
        "sqrt": tr("The square roots of the values are modelled."),
        "log": tr("The logarithms of the values are modelled."),
        "power": tr("The values to the power {0:g} are modelled.", transform.power),
    }
    other = tr("The values are modelled with the transform '{0}'.", transform.name)
    sentences = [by_transform.get(transform.name, other)]
    if scaling.value_kind == "total":
        sentences.append(
            tr("They are totals, so each is first divided by its area, and each estimate multiplied by its own.")
        )
    if scaling.area_exponent:
        sentences.append(tr("They are normalised to 100 km² with the area exponent {0:.3g}.", scaling.area_exponent))
    if trend.names:
        sentences.append(tr("They have a linear trend on {0}.", listing(trend.names, 20)))
    return sentences


def variogram_in_words(model: Model) -> list[str]:
    """The point variogram, its nugget and the measurement error."""
    variogram = model.variogram
    shapes = [name for name in PARAMETERS[variogram.model] if name != "range_m"]
    point = tr(
        "The point variogram is '{0}', with a range of {1:.4g} km and a sill of {2:.3g}{3}.",
        variogram.model,
        variogram.range_m / 1000,
        variogram.sill,
        "".join(f", {name} {getattr(variogram, name):.3g}" for name in shapes),
    )
    noise = tr(
        "The nugget adds {0:.3g} / area in km² to a catchment's variance, and a measurement's error adds {1:.3g}.",
        variogram.nugget,
        model.error_variance,
    )
    return [point, noise]


def fit_in_words(model: Model) -> str:
    """How the variogram was found."""
    by_fit = {
        "reml": tr("It was fitted by restricted maximum likelihood."),
        "cloud": tr("It was fitted to the variogram cloud by weighted least squares."),
        "binned": tr("It was fitted to bins of distance and area by weighted least squares."),
    }
    return by_fit.get(str(model.about.get("fit")), tr("It was given, not fitted."))


def model_in_words(model: Model) -> list[str]:
    """Both of those, and over how many variograms estimates are averaged."""
    sentences = [*variogram_in_words(model), fit_in_words(model)]
    if model.alternatives:
        sentences.append(
            tr(
                "The gauges leave room for other variograms, so estimates are averaged over {0} plausible ones.",
                len(model.alternatives),
            )
        )
    return sentences


def size_in_words(fitted: FittedTopKriging) -> list[str]:
    """What the gauges showed of the size effect, if one was sought."""
    if not fitted.model.has_size_effect:
        return []
    size = fitted.influences[0]
    if not size.is_clear:
        return [tr("The gauges show no clear effect of a catchment's size on the value per area.")]
    change = tr(
        "The value per area depends on size: a typical one is {0:.3g} at {1:,.0f} km², and {2:.3g} at {3:,.0f} km².",
        size.at_low,
        size.low,
        size.at_high,
        size.high,
    )
    error = abs(size.exponent * size.std_error / size.change)
    exponent = [tr("That is an area exponent of {0:+.2f} ± {1:.2f}.", size.exponent, error)] * int(np.isfinite(error))
    return [
        change,
        *exponent,
        tr("Beyond the gauged sizes the effect is held level, with wider intervals."),
    ]


def residuals_in_words(fitted: FittedTopKriging) -> list[str]:
    """How the intervals vary over the region, and which gauges were set aside."""
    gauges, sentences = fitted.training.gauges, []
    if fitted.regional_weight is not None:
        widths = np.sqrt(fitted.local_spread(gauges))
        sentences.append(
            tr(
                "Intervals follow the errors at the gauges nearby, and are {0:.2f} to {1:.2f} times as wide as those "
                "of the whole region.",
                widths.min(),
                widths.max(),
            )
        )
    if fitted.suspects.any():
        sentences.append(tr("These gauges are set aside: {0}.", gauges.listed(fitted.suspects, 20)))
    return sentences


def fit_data(fitted: FittedTopKriging, validation: CrossValidation | None, label: str, fids: list[int]) -> FitData:
    """All that the workbench shows of a fit. `fids` are the gauges' feature ids."""
    if validation is None or len(fids) < 3:
        raise InputError("Checking a model needs at least 3 gauges with a value.")
    transform = scaling_in_words(fitted)[0]
    gauges = cast(GaugeData, validation_data(validation, label))
    gauges["names"], gauges["fids"] = list(fitted.training.gauges.names), fids
    return FitData(
        words=[transform, *model_in_words(fitted.model), *size_in_words(fitted), *residuals_in_words(fitted)],
        remark=f"{transform} {sampling_remark(fitted)}",
        variogram=variogram_data(fitted, label),
        gauges=gauges,
    )
