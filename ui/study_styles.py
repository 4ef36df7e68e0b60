"""The look of a study's layers, and of a site's catchment."""

from __future__ import annotations

from qgis import core as q

from .. import compat
from ..core.translation import tr
from .stacking import sink_below_lines
from .styles import Styler, small_on_top

#: The property by which a layer is known to belong to a study.
STUDY_MARK = "riverkrige/study"
_RIVER_WIDTH_MM = 'coalesce(clamp(0.2, 0.3 * log10("area_km2") - 0.15, 1.3), 0.35)'


def _rivers(layer: q.QgsVectorLayer) -> None:
    symbol = q.QgsLineSymbol.createSimple({"color": "#0072b2", "capstyle": "round", "joinstyle": "round"})
    symbol.symbolLayer(0).setDataDefinedProperty(compat.STROKE_WIDTH, q.QgsProperty.fromExpression(_RIVER_WIDTH_MM))
    layer.setRenderer(q.QgsSingleSymbolRenderer(symbol))
    layer.setCustomProperty(STUDY_MARK, True)


def _stations(layer: q.QgsVectorLayer) -> None:
    looks = {
        "used": (tr("Used"), "triangle", "#1d2730"),
        "doubtful": (tr("Used, but doubtful"), "triangle", "#e69f00"),
        "left out": (tr("Left out"), "cross_fill", "#d55e00"),
    }
    categories = []
    for status, (label, shape, colour) in looks.items():
        symbol = q.QgsMarkerSymbol.createSimple(
            {"name": shape, "color": colour, "outline_color": "white", "size": "3.4"}
        )
        categories.append(q.QgsRendererCategory(status, symbol, label))
    layer.setRenderer(q.QgsCategorizedSymbolRenderer("status", categories))


def _catchments(layer: q.QgsVectorLayer) -> None:
    symbol = q.QgsFillSymbol.createSimple({"color": "#eef3ea", "outline_color": "#a9b4a2", "outline_width": "0.15"})
    symbol.setOpacity(0.7)
    small_on_top(layer, q.QgsSingleSymbolRenderer(symbol))


def layer_titles() -> dict[str, str]:
    """By the name of each layer in the file, from the bottom of the map."""
    return {"catchments": tr("Gauged catchments"), "rivers": tr("Rivers"), "stations": tr("Stations")}


#: By the name of each layer in the file.
STYLERS: dict[str, Styler] = {"catchments": _catchments, "rivers": _rivers, "stations": _stations}


def site_catchments(layer: q.QgsVectorLayer) -> None:
    """A tint that lets the map below show."""
    looks = {"color": "230,159,0,60", "outline_color": "#d55e00", "outline_width": "0.5"}
    small_on_top(layer, q.QgsSingleSymbolRenderer(q.QgsFillSymbol.createSimple(looks)))
    sink_below_lines(layer)
