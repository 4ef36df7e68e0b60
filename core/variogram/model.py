"""A fitted model, and its JSON file."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .. import monitor
from ..choices import VALUE_KINDS
from ..errors import InputError, require_choice
from ..files import PathLike
from ..model_files import VERSION, entry, known_keys, number, read_model_file, write_json
from .point import PARAMETERS, Variogram
from .transforms import Transform

FORMAT = "riverkrige-model"


@dataclass(frozen=True)
class Member:
    """One plausible variogram and measurement-error variance, with its posterior weight."""

    variogram: Variogram
    error_variance: float = 0.0
    weight: float = 1.0


@dataclass(frozen=True)
class Model:
    """All that kriging needs beside the gauges. Variances are on the transformed scale.

    With `alternatives`, estimates are averaged over them, and `variogram` is only the best one.
    With `mean_preserving`, small and large catchments have the same expected value under a transform.
    `value_kind` is None where a file does not say. `about` describes the fit, for people.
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
    about: Mapping[str, Any] = field(default_factory=dict, compare=False)

    @property
    def members(self) -> tuple[Member, ...]:
        """The variograms to average over."""
        return self.alternatives or (Member(self.variogram, self.error_variance),)

    def to_dict(self) -> dict[str, Any]:
        """The content of the model's file."""
        content: dict[str, Any] = {"format": FORMAT, "version": VERSION, "transform": self.transform.name}
        optional = {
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
            "about": dict(self.about),
            "alternatives": [{"weight": one.weight, **_member_dict(one)} for one in self.alternatives],
        }
        content.update(_member_dict(Member(self.variogram, self.error_variance)))
        return {**content, **{key: value for key, value in optional.items() if value}}

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Model:
        """The inverse of `to_dict`."""
        known_keys(content, _KEYS)
        best = _member(content)
        alternatives = tuple(_member(one) for one in entry(content, "alternatives", list, []))
        if len(alternatives) > 256 or (alternatives and not 0.99 < sum(one.weight for one in alternatives) < 1.01):
            raise InputError("'alternatives' must be at most 256, with weights that sum to 1.")
        if alternatives and _member_dict(alternatives[0]) != _member_dict(best):
            monitor.warn("The model's variogram was edited, so its 'alternatives' are ignored.")
            alternatives = ()
        name = entry(content, "transform", str, "none")
        require_choice("'transform'", name, ("none", "sqrt", "log", "power"))
        powers = {"none": 1.0, "sqrt": 0.5, "log": 0.0}
        power = powers[name] if name in powers else number(content, "power", low=0.01, high=1)
        kind = entry(content, "value_kind", str, "") or None
        require_choice("'value_kind'", kind or "specific", VALUE_KINDS)
        return cls(
            best.variogram,
            best.error_variance,
            Transform(power, number(content, "offset", 0.0), entry(content, "never_negative", bool, False)),
            alternatives,
            number(content, "degrees_of_freedom", math.inf, low=1),
            entry(content, "ghosh", bool, False),
            kind,
            number(content, "area_exponent", 0.0, low=-3, high=3),
            entry(content, "area_trend", bool, False),
            tuple(str(name) for name in entry(content, "covariates", list, [])),
            entry(content, "mean_preserving", bool, False),
            entry(content, "about", dict, {}),
        )

    def save(self, path: PathLike) -> None:
        """Write the model as JSON."""
        write_json(path, self.to_dict())

    @classmethod
    def load(cls, path: PathLike) -> Model:
        """Read a model file. It is data only; nothing in it is run."""
        return read_model_file(path, FORMAT, cls.from_dict)


_KEYS = (
    *("format", "version", "transform", "power", "offset", "never_negative", "variogram", "error_variance"),
    *(
        "degrees_of_freedom",
        "ghosh",
        "value_kind",
        "area_exponent",
        "area_trend",
        "covariates",
        "about",
        "alternatives",
    ),
    "mean_preserving",
)


def _member_dict(member: Member) -> dict[str, Any]:
    variogram = member.variogram
    names = dict.fromkeys(("model", "sill", "range_m", *PARAMETERS[variogram.model], "nugget"))
    return {"error_variance": member.error_variance, "variogram": {name: getattr(variogram, name) for name in names}}


def _member(content: Any) -> Member:
    values = entry(content, "variogram", dict)
    model = entry(values, "model", str)
    require_choice("The variogram model", model, PARAMETERS)
    needed = dict.fromkeys(("sill", "range_m", *PARAMETERS[model]))
    known_keys(values, ("model", "nugget", *needed))
    variogram = Variogram(
        model, nugget=number(values, "nugget", 0.0), **{name: number(values, name) for name in needed}
    )
    return Member(variogram, number(content, "error_variance", 0.0), number(content, "weight", 1.0))
