"""First guesses at the layers and fields that the user means."""

from __future__ import annotations

import re
from collections.abc import Sequence

from qgis.core import QgsFeatureRequest, QgsMapLayer, QgsVectorLayer

from ... import compat
from ...core.notation import likely_id_field
from .settings import Settings

_TARGETS = re.compile(r"target|ungau?ged|predict", re.IGNORECASE)
_GAUGES = re.compile(r"gau?g|obs|station|pegel", re.IGNORECASE)
_STREAMS = re.compile(r"stream|river|reach|network", re.IGNORECASE)
_VALUES = (r"runoff|^obs|value", r"^q_?mean$", r"^h?q_?\d|flow|discharge|^q|yield|ssy")
_NO_VALUES = re.compile(r"id$|^cod|area|km2|^[xy]_?|_[xy]$|^l(on|at)|_se$|next_down|perim|length", re.IGNORECASE)
_PUBLISHED_LINKS = (("HYBAS_ID", "NEXT_DOWN"), ("COMID", "NextDownID"))
#: The window waits while ids are read. No layer of gauges has more features than this.
_MOST_IDS = 20_000


def guess_layers(layers: Sequence[QgsMapLayer]) -> Settings:
    """By their names, and else gauges are the polygons with the fewest features, and targets those with most."""
    inputs = [layer for layer in layers if _could_be_input(layer)]
    lines = [layer for layer in inputs if layer.geometryType() == compat.LINE]
    polygons = [layer for layer in inputs if layer.geometryType() == compat.POLYGON]
    polygons.sort(key=lambda layer: layer.featureCount())

    gauges = _named_or_first([layer for layer in polygons if not _TARGETS.search(layer.name())], _GAUGES)
    targets = _named_or_first([layer for layer in reversed(polygons) if layer is not gauges], _TARGETS)
    streams = next((layer for layer in lines if _STREAMS.search(layer.name())), None)
    return Settings(
        gauges=id_of(gauges),
        targets=id_of(targets),
        streams=id_of(streams),
        value=guess_value(gauges),
        gauge_id=guess_id(gauges),
    )


def id_of(layer: QgsMapLayer | None) -> str:
    """The layer's id in the project, or ''."""
    return "" if layer is None else str(layer.id())


def _could_be_input(layer: QgsMapLayer) -> bool:
    """Our own results have one of these fields."""
    if not isinstance(layer, QgsVectorLayer) or not layer.isValid():
        return False
    return all(layer.fields().lookupField(name) < 0 for name in ("std_dev", "left_out", "q_mean_lo", "index_q"))


def _named_or_first(layers: Sequence[QgsVectorLayer], name: re.Pattern[str]) -> QgsVectorLayer | None:
    named = [layer for layer in layers if name.search(layer.name())]
    return next(iter(named or layers), None)


def numeric_fields(layer: QgsVectorLayer | None) -> list[str]:
    """Their names."""
    return [] if layer is None else [field.name() for field in layer.fields() if field.isNumeric()]


def guess_value(layer: QgsVectorLayer | None) -> str:
    """A numeric field that is named like a flow, or else the last one that is no id, area or coordinate."""
    fields = [name for name in numeric_fields(layer) if not _NO_VALUES.search(name)]
    named = (name for pattern in _VALUES for name in fields if re.search(pattern, name, re.IGNORECASE))
    return next(named, fields[-1] if fields else "")


def guess_links(layer: QgsVectorLayer | None) -> tuple[str, str]:
    """The id and the downstream id of a publisher's sub-basins. Whole catchments may have a 'next_down' too."""
    for links in _PUBLISHED_LINKS:
        if layer is not None and all(layer.fields().indexOf(name) >= 0 for name in links):
            return links
    return "", ""


def guess_id(layer: QgsVectorLayer | None) -> str:
    """The field that the algorithms would take for the id."""
    if layer is None:
        return ""

    def values_of(field: str) -> list[object]:
        request = QgsFeatureRequest().setFlags(compat.WITHOUT_GEOMETRY).setLimit(_MOST_IDS)
        request.setSubsetOfAttributes([field], layer.fields())
        return [compat.plain(feature[field]) for feature in layer.getFeatures(request)]

    return likely_id_field(layer.fields().names(), values_of)
