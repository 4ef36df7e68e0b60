"""Properties and their effects as the JSON of a model file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict

from ..errors import InputError
from ..model_files import Content, entry, known_keys, number
from .effects import Effects
from .properties import SIZE, Property

_LARGEST = 1e100


def property_content(scale: Property) -> dict[str, object]:
    """Its name, and either its categories or its numbers."""
    if scale.categories:
        return {"name": scale.name, "categories": list(scale.categories)}
    return {key: value for key, value in asdict(scale).items() if key != "categories" and value is not None}


def effects_content(effects: Effects) -> dict[str, object]:
    """Straight lines have only their slopes."""
    content = {key: list(value) if isinstance(value, tuple) else value for key, value in asdict(effects).items()}
    return content if effects.lengths else {"slopes": content["slopes"]}


def read_properties(content: Content, covariates: Sequence[str]) -> tuple[Property, ...]:
    """The model's 'properties', which are the size or some of its `covariates`."""
    properties = tuple(_read_property(item) for item in entry(content, "properties", list, []))
    names = [scale.name for scale in properties]
    if len(set(names)) < len(names) or not set(names) <= {SIZE, *covariates}:
        raise InputError("Each of the 'properties' must be '{0}' or one of the 'covariates', and stand once.", SIZE)
    return properties


def _read_property(content: Content) -> Property:
    name = entry(content, "name", str)
    known_keys(content, ("name", "centre", "spread", "offset", "low", "high", "categories"))
    if "categories" in content:
        return Property(name, categories=tuple(str(category) for category in entry(content, "categories", list)))
    low = number(content, "low", Property.low, low=Property.low, high=0)
    return Property(
        name,
        centre=number(content, "centre", low=-_LARGEST),
        spread=number(content, "spread", low=1 / _LARGEST),
        offset=number(content, "offset", low=-_LARGEST) if "offset" in content else None,
        low=low,
        high=number(content, "high", Property.high, high=Property.high),
    )


def read_effects(content: Content, count: int) -> Effects:
    """The 'effects' of `count` properties."""
    known_keys(content, ("slopes", "drifts", "drift_range_m", "similarity", "lengths"))

    def for_each(key: str, low: float = 0.0) -> tuple[float, ...]:
        items = entry(content, key, list)
        if len(items) != count:
            raise InputError("'{0}' must have a number for each of the {1} 'properties'.", key, count)
        return tuple(number({key: item}, key, low=low) for item in items)

    if set(content) == {"slopes"}:
        return Effects(for_each("slopes"))
    return Effects(
        slopes=for_each("slopes"),
        drifts=for_each("drifts"),
        drift_range_m=number(content, "drift_range_m", low=1e-3),
        similarity=number(content, "similarity"),
        lengths=for_each("lengths", low=1e-9),
    )
