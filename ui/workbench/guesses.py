"""First guesses at the layers and fields that the user means."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from ... import compat
from .settings import Settings

_TARGETS = re.compile(r"target|ungau?ged|predict", re.IGNORECASE)
_GAUGES = re.compile(r"gau?g|obs|station|pegel", re.IGNORECASE)
_STREAMS = re.compile(r"stream|river|reach|network", re.IGNORECASE)
_VALUES = (r"runoff|^obs|value", r"^q_?mean$", r"^h?q_?\d|flow|discharge|^q|yield|ssy")
_NO_VALUES = re.compile(r"id$|^cod|area|km2|^[xy]_?|_[xy]$|^l(on|at)|_se$|next_down|perim|length", re.IGNORECASE)
_IDS = re.compile(r"(gauge|station|site)?_?(id|cod|code|no|name)", re.IGNORECASE)


def guess_layers(layers: Sequence[Any]) -> Settings:
    """By their names, and else gauges are the polygons with the fewest features, and targets those with most."""
    vectors = [
        one
        for one in layers
        if hasattr(one, "geometryType") and one.isValid() and one.fields().lookupField("std_dev") < 0
    ]
    polygons = sorted(
        (one for one in vectors if one.geometryType() == compat.POLYGON), key=lambda one: one.featureCount()
    )
    others = [one for one in polygons if not _TARGETS.search(one.name())]
    gauges = next((one for one in others if _GAUGES.search(one.name())), next(iter(others), None))
    rest = [one for one in reversed(polygons) if one is not gauges]
    targets = next((one for one in rest if _TARGETS.search(one.name())), next(iter(rest), None))
    streams = next((one for one in vectors if one.geometryType() == compat.LINE and _STREAMS.search(one.name())), None)
    ids = {
        name: layer.id()
        for name, layer in (("gauges", gauges), ("targets", targets), ("streams", streams))
        if layer is not None
    }
    return Settings(**ids, value=guess_value(gauges), gauge_id=guess_id(gauges))


def guess_value(layer: Any) -> str:
    """A numeric field that is named like a flow, or else the last one that is no id, area or coordinate."""
    fields = (
        []
        if layer is None
        else [one.name() for one in layer.fields() if one.isNumeric() and not _NO_VALUES.search(one.name())]
    )
    named = (name for pattern in _VALUES for name in fields if re.search(pattern, name, re.IGNORECASE))
    return str(next(named, fields[-1] if fields else ""))


def guess_id(layer: Any) -> str:
    """A field that is named like an id."""
    return "" if layer is None else str(next(filter(_IDS.fullmatch, layer.fields().names()), ""))
