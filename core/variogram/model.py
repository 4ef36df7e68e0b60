"""A fitted model, and its JSON file."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from .. import monitor
from ..arrays import Floats
from ..choices import VALUE_KINDS
from ..errors import InputError, require_choice
from ..files import PathLike
from ..model_files import VERSION, Content, entry, known_keys, number, read_model_file, write_json
from .effects import Effects, Traits
from .effects_files import effects_content, property_content, read_effects, read_properties
from .point import PARAMETERS, Variogram
from .properties import SIZE, Property
from .transforms import NAMED_POWERS, Transform

FORMAT = "riverkrige-model"
_MOST_ALTERNATIVES = 256
_KEYS = (
    "format",
    "version",
    "transform",
    "power",
    "offset",
    "never_negative",
    "variogram",
    "error_variance",
    "degrees_of_freedom",
    "ghosh",
    "value_kind",
    "area_exponent",
    "area_trend",
    "covariates",
    "mean_preserving",
    "about",
    "alternatives",
    "properties",
    "effects",
    "linear_covariates",
    "regional_weight",
    "sets_aside_outliers",
)
#: A model that has no more than the variogram and a linear trend is written as version 1.
_LATEST_VERSION = 2


@dataclass(frozen=True)
class Member:
    """One plausible variogram and measurement-error variance, with its posterior weight.

    effects: of the model's properties, if it has any.
    """

    variogram: Variogram
    error_variance: float = 0.0
    weight: float = 1.0
    effects: Effects | None = None


@dataclass(frozen=True)
class Model:
    """All that kriging needs beside the gauges. Variances are on the transformed scale.

    With `alternatives`, estimates are averaged over them, and `variogram` is only the best one.
    With `mean_preserving`, small and large catchments have the same expected value under a transform.
    `value_kind` is None where a file does not say. `about` describes the fit, for people.

    properties, effects: the size and the covariates, each on its scale, and their variances in the best member.
    linear_covariates: whether the covariates are terms of the trend instead.
    regional_weight: of the region's spread against that of the gauges nearby; None for a constant spread.
    sets_aside_outliers: whether the gauges are screened.

    >>> model = Model(Variogram("exponential", sill=25.0, range_m=20000.0), error_variance=0.25)
    >>> Model.from_dict(model.to_dict()) == model
    True
    """

    variogram: Variogram
    error_variance: float = 0.0
    transform: Transform = field(default_factory=Transform)
    alternatives: tuple[Member, ...] = ()
    degrees_of_freedom: float = math.inf
    ghosh: bool = False
    value_kind: str | None = None
    area_exponent: float = 0.0
    area_trend: bool = False
    covariates: tuple[str, ...] = ()
    mean_preserving: bool = False
    about: Content = field(default_factory=dict, compare=False)
    properties: tuple[Property, ...] = ()
    effects: Effects | None = None
    linear_covariates: bool = True
    regional_weight: float | None = None
    sets_aside_outliers: bool = False

    @property
    def members(self) -> tuple[Member, ...]:
        """The variograms to average over."""
        return self.alternatives or (self._best,)

    @property
    def _best(self) -> Member:
        return Member(self.variogram, self.error_variance, effects=self.effects)

    @property
    def member_effects(self) -> list[Effects]:
        """Those of each member."""
        return [(member.effects or Effects(())).extended(len(self.properties)) for member in self.members]

    @property
    def has_size_effect(self) -> bool:
        """Whether the size is among the properties."""
        return any(scale.name == SIZE for scale in self.properties)

    def effect_semivariances(self, a: Traits, b: Traits) -> Floats:
        """What the properties add to Γ: by member, then each of `a` by each of `b`."""
        return np.array([effects.semivariances(a, b) for effects in self.member_effects])

    def mean_effect_semivariances(self, a: Traits, b: Traits) -> Floats:
        """The members' weighted mean of that."""
        mean, total = np.zeros((len(a.x), len(b.x))), sum(member.weight for member in self.members)
        for member, effects in zip(self.members, self.member_effects):
            mean += member.weight / total * effects.semivariances(a, b)
        return mean

    def to_dict(self) -> dict[str, object]:
        """The content of the model's file. What is at its default is left out."""
        needs_latest = self.properties or self.regional_weight or self.sets_aside_outliers or not self.linear_covariates
        version = _LATEST_VERSION if needs_latest else VERSION
        content: dict[str, object] = {"format": FORMAT, "version": version, "transform": self.transform.name}
        content |= _member_content(self._best)
        if not self.linear_covariates:
            content["linear_covariates"] = False
        optional: dict[str, object] = {
            "power": self.transform.power if self.transform.name == "power" else None,
            "offset": self.transform.offset,
            "never_negative": self.transform.floor,
            "degrees_of_freedom": self.degrees_of_freedom if math.isfinite(self.degrees_of_freedom) else None,
            "ghosh": self.ghosh,
            "value_kind": self.value_kind,
            "area_exponent": self.area_exponent,
            "area_trend": self.area_trend,
            "covariates": list(self.covariates),
            "mean_preserving": self.mean_preserving,
            "regional_weight": self.regional_weight,
            "sets_aside_outliers": self.sets_aside_outliers,
            "properties": [property_content(scale) for scale in self.properties],
            "about": dict(self.about),
            "alternatives": [{"weight": member.weight} | _member_content(member) for member in self.alternatives],
        }
        return content | {key: value for key, value in optional.items() if value}

    @classmethod
    def from_dict(cls, content: Content) -> Model:
        """The inverse of `to_dict`."""
        known_keys(content, _KEYS)
        covariates = tuple(str(name) for name in entry(content, "covariates", list, []))
        properties = read_properties(content, covariates)
        best = _read_member(content, len(properties))
        alternatives = _read_alternatives(content, best, len(properties))
        transform = _read_transform(content)
        value_kind = entry(content, "value_kind", str, "") or None
        require_choice("'value_kind'", value_kind or "specific", VALUE_KINDS)
        return cls(
            variogram=best.variogram,
            error_variance=best.error_variance,
            transform=transform,
            alternatives=alternatives,
            degrees_of_freedom=number(content, "degrees_of_freedom", math.inf, low=1),
            ghosh=entry(content, "ghosh", bool, False),
            value_kind=value_kind,
            area_exponent=number(content, "area_exponent", 0.0, low=-3, high=3),
            area_trend=entry(content, "area_trend", bool, False),
            covariates=covariates,
            mean_preserving=entry(content, "mean_preserving", bool, False),
            about=entry(content, "about", dict, {}),
            properties=properties,
            effects=best.effects,
            linear_covariates=entry(content, "linear_covariates", bool, True),
            regional_weight=number(content, "regional_weight", 0.0) or None,
            sets_aside_outliers=entry(content, "sets_aside_outliers", bool, False),
        )

    def save(self, path: PathLike) -> None:
        """Write the model as JSON."""
        write_json(path, self.to_dict())

    @classmethod
    def load(cls, path: PathLike) -> Model:
        """Read a model file. It is data only; nothing in it is run."""
        return read_model_file(path, FORMAT, cls.from_dict, _LATEST_VERSION)


def _parameter_names(model: str) -> list[str]:
    """What a file must say of a point variogram. The nugget may be left out."""
    return ["sill", "range_m", *(name for name in PARAMETERS[model] if name != "range_m")]


def _member_content(member: Member) -> dict[str, object]:
    variogram = member.variogram
    names = ["model", *_parameter_names(variogram.model), "nugget"]
    point = {name: getattr(variogram, name) for name in names}
    effects = {} if member.effects is None else {"effects": effects_content(member.effects)}
    return {"error_variance": member.error_variance, "variogram": point, **effects}


def _read_member(content: Content, property_count: int) -> Member:
    given = entry(content, "variogram", dict)
    model = entry(given, "model", str)
    require_choice("The variogram model", model, PARAMETERS)
    known_keys(given, ["model", "nugget", *_parameter_names(model)])
    values = {name: number(given, name) for name in _parameter_names(model)}
    variogram = Variogram(
        model=model,
        sill=values["sill"],
        range_m=values["range_m"],
        nugget=number(given, "nugget", 0.0),
        shape=values.get("shape", Variogram.shape),
        exponent=values.get("exponent", Variogram.exponent),
    )
    effects = read_effects(entry(content, "effects", dict), property_count) if property_count else None
    return Member(variogram, number(content, "error_variance", 0.0), number(content, "weight", 1.0), effects)


def _read_alternatives(content: Content, best: Member, property_count: int) -> tuple[Member, ...]:
    alternatives = tuple(_read_member(member, property_count) for member in entry(content, "alternatives", list, []))
    if not alternatives:
        return ()
    if len(alternatives) > _MOST_ALTERNATIVES or not 0.99 < sum(member.weight for member in alternatives) < 1.01:
        raise InputError("'alternatives' must be at most 256, with weights that sum to 1.")
    if _member_content(alternatives[0]) != _member_content(best):
        monitor.warn("The model's variogram was edited, so its 'alternatives' are ignored.")
        return ()
    return alternatives


def _read_transform(content: Content) -> Transform:
    name = entry(content, "transform", str, "none")
    require_choice("'transform'", name, [*NAMED_POWERS, "power"])
    return Transform(
        power=NAMED_POWERS[name] if name in NAMED_POWERS else number(content, "power", low=0.01, high=1),
        offset=number(content, "offset", 0.0),
        floor=entry(content, "never_negative", bool, False),
    )
