"""Layer styles. Each function returns what styles a layer once QGIS has loaded it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Callable

from qgis import core as q
from qgis.PyQt.QtGui import QColor

from .. import compat
from ..core.translation import tr

Styler = Callable[[Any], None]
#: ColorBrewer's YlGnBu, and magma. Both run from light to dark, so colour-blind readers see their order.
VALUES = ("#ffffcc", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#0c2c84")
DOUBTS = ("#fcfdbf", "#fe9f6d", "#de4968", "#8c2981", "#3b0f70")
_CLASSES = 7


def _ramp(colours: Sequence[str]) -> Any:
    stops = [q.QgsGradientStop(index / (len(colours) - 1), QColor(colour)) for index, colour in enumerate(colours)]
    return q.QgsGradientColorRamp(QColor(colours[0]), QColor(colours[-1]), False, stops[1:-1])


def _numbers(layer: Any, text: str) -> list[float]:
    values = map(compat.plain, q.QgsVectorLayerUtils.getValues(layer, text)[0])  # getDoubleValues reads NULL as 0
    return sorted(value for value in values if value is not None and math.isfinite(value))


def _breaks(values: Sequence[float]) -> list[float]:
    """Round quantiles, with the true ends."""
    quantiles = [values[len(values) * step // _CLASSES] for step in range(1, _CLASSES)]
    digits = next((n for n in range(2, 7) if len({f"{one:.{n}g}" for one in quantiles}) == len(set(quantiles))), 7)
    inner = sorted({float(f"{one:.{digits}g}") for one in quantiles})
    return [values[0], *(one for one in inner if values[0] < one < values[-1]), values[-1]]


def _symbol(layer: Any, colour: Any, width: str, outlined: bool) -> Any:
    if layer.geometryType() == compat.POLYGON:
        outline = {"outline_color": "90,100,110,110", "outline_width": "0.15"} if outlined else {"outline_style": "no"}
        symbol = q.QgsFillSymbol.createSimple(outline)
    elif layer.geometryType() == compat.LINE:
        symbol = q.QgsLineSymbol.createSimple({"width": "0.7", "capstyle": "round", "joinstyle": "round"})
        if width:  # a dark casing keeps a reach visible on its catchment, which has the same colour
            symbol.insertSymbolLayer(0, q.QgsSimpleLineSymbolLayer(QColor("#1d2730"), 1.1))
            symbol.symbolLayer(0).setLocked(True)
            symbol.symbolLayer(1).setRenderingPass(1)
            for index, text in enumerate((f"0.45 + {width}", width)):
                symbol.symbolLayer(index).setDataDefinedProperty(
                    compat.STROKE_WIDTH, q.QgsProperty.fromExpression(text)
                )
    else:
        symbol = q.QgsMarkerSymbol.createSimple({"size": "2.6"})
    symbol.setColor(colour)
    return symbol


def _small_on_top(layer: Any, renderer: Any) -> None:
    if layer.geometryType() == compat.POLYGON:
        renderer.setOrderBy(q.QgsFeatureRequest.OrderBy([q.QgsFeatureRequest.OrderByClause("area($geometry)", False)]))
        renderer.setOrderByEnabled(True)
    renderer.setUsingSymbolLevels(layer.geometryType() == compat.LINE)
    layer.setRenderer(renderer)


def _graduate(layer: Any, field: str, colours: Sequence[str], flow: str, outlined: bool) -> None:
    values, ramp = _numbers(layer, field), _ramp(colours)
    if not values:
        return
    flows = _numbers(layer, flow) if flow else []
    width = f"coalesce(0.35 + 1.7 * sqrt(max({flow}, 0) / {flows[-1]!r}), 0.3)" if flows and flows[-1] > 0 else ""
    breaks, ranges = _breaks(values), []
    for index, (low, high) in enumerate(zip(breaks, breaks[1:])):
        symbol = _symbol(layer, ramp.color(index / max(len(breaks) - 2, 1)), width, outlined)
        label = " - ".join(f"{float(f'{one:.4g}'):g}" for one in (low, high))
        ranges.append(q.QgsRendererRange(low, high, symbol, label))
    renderer = q.QgsGraduatedSymbolRenderer(field, ranges)
    renderer.setSourceColorRamp(ramp)
    _small_on_top(layer, renderer)


def _keep_as_uncertainty(layer: Any) -> None:
    """Save the present look as the second style, and name the first."""
    manager = layer.styleManager()
    manager.addStyleFromLayer(tr("Uncertainty"))
    manager.renameStyle(manager.currentStyle(), tr("Estimate"))


def graduated(field: str, flow: str = "", doubt: str = "", outlined: bool = True) -> Styler:
    """Colour by `field` and widen lines by the expression `flow`. A second style shows the field `doubt`."""

    def style(layer: Any) -> None:
        if doubt:
            _graduate(layer, doubt, DOUBTS, flow, outlined)
            _keep_as_uncertainty(layer)
        _graduate(layer, field, VALUES, flow, outlined)
        layer.triggerRepaint()

    return style


def estimates(value_kind: str) -> tuple[Styler, Styler]:
    """For catchments and for reaches. Totals differ by size above all, so their doubt is relative."""
    doubt, flow = ("cv", '"estimate"') if value_kind == "total" else ("std_dev", '"estimate" * "drain_km2"')
    return graduated("estimate", doubt=doubt), graduated("estimate", flow, doubt)


def outlines(colour: str, width_mm: float = 0.25) -> Styler:
    """Hollow polygons, or plain lines and points."""

    def style(layer: Any) -> None:
        symbol = _symbol(layer, QColor(colour), "", True)
        if layer.geometryType() == compat.POLYGON:
            symbol = q.QgsFillSymbol.createSimple(
                {"style": "no", "outline_color": colour, "outline_width": str(width_mm)}
            )
        elif layer.geometryType() == compat.LINE:
            symbol.setWidth(width_mm)
        _small_on_top(layer, q.QgsSingleSymbolRenderer(symbol))

    return style


def raster(stops: Sequence[float], doubt_stops: Sequence[float] = ()) -> Styler:
    """Band 1, with the ramp spread evenly over `stops`. A second style shows band 2."""

    def paint(layer: Any, band: int, values: Sequence[float], colours: Sequence[str]) -> None:
        values, ramp = sorted(set(values)), _ramp(colours)
        function, shader = (
            q.QgsColorRampShader(values[0], values[-1], _ramp(colours), compat.INTERPOLATED),
            q.QgsRasterShader(),
        )
        shades = [ramp.color(index / max(len(values) - 1, 1)) for index in range(len(values))]
        function.setColorRampItemList(
            [function.ColorRampItem(value, shade, f"{value:.3g}") for value, shade in zip(values, shades)]
        )
        shader.setRasterShaderFunction(function)
        renderer = q.QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band, shader)
        renderer.setClassificationMin(values[0])
        renderer.setClassificationMax(values[-1])
        layer.setRenderer(renderer)

    def style(layer: Any) -> None:
        if len(doubt_stops):
            paint(layer, 2, doubt_stops, DOUBTS)
            _keep_as_uncertainty(layer)
        paint(layer, 1, stops, VALUES)

    return style
