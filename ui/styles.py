"""Layer styles. Each function returns what styles a layer once QGIS has loaded it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Callable

from qgis import core as q
from qgis.PyQt.QtGui import QColor

from .. import compat
from ..core.translation import tr
from ..core.units import known_unit
from .stacking import sink_below_lines

if TYPE_CHECKING:
    from ..core.arrays import Floats

Styler = Callable[[q.QgsMapLayer], None]
#: ColorBrewer's YlGnBu, and magma. Both run from light to dark, so colour-blind readers see their order.
VALUES = ("#ffffcc", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#0c2c84")
DOUBTS = ("#fcfdbf", "#fe9f6d", "#de4968", "#8c2981", "#3b0f70")
_CLASSES = 7
#: A base map and its rivers show through coloured polygons.
_GROUND_OPACITY = 0.7
_OUTLET_OR_MIDDLE = (
    "with_variable('outlet', try(make_point(attribute('outlet_x'), attribute('outlet_y'))), "
    "if(distance(@outlet, $geometry) < sqrt(area($geometry)) / 10, @outlet, point_on_surface($geometry)))"
)


def _ramp(colours: Sequence[str]) -> q.QgsGradientColorRamp:
    stops = [q.QgsGradientStop(index / (len(colours) - 1), QColor(colour)) for index, colour in enumerate(colours)]
    return q.QgsGradientColorRamp(QColor(colours[0]), QColor(colours[-1]), False, stops[1:-1])


def _numbers(layer: q.QgsVectorLayer, expression: str) -> list[float]:
    """The known values of a field or an expression, sorted."""
    values, _ = q.QgsVectorLayerUtils.getValues(layer, expression)  # getDoubleValues reads NULL as 0
    return sorted(value for value in map(compat.plain, values) if value is not None and math.isfinite(value))


def _rounded(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")


def _breaks(values: Sequence[float]) -> list[float]:
    """Quantiles of the sorted `values`, in as few digits as keep them apart, between the true ends."""
    quantiles = {values[len(values) * step // _CLASSES] for step in range(1, _CLASSES)}
    for digits in range(2, 8):
        rounded = {_rounded(quantile, digits) for quantile in quantiles}
        if len(rounded) == len(quantiles):
            break
    return [values[0], *(edge for edge in sorted(rounded) if values[0] < edge < values[-1]), values[-1]]


def _symbol(layer: q.QgsVectorLayer, colour: QColor, width: str, outlined: bool) -> q.QgsSymbol:
    """`width` is an expression for that of lines, in mm, or ''."""
    if layer.geometryType() == compat.POLYGON:
        outline = {"outline_color": "90,100,110,110", "outline_width": "0.15"} if outlined else {"outline_style": "no"}
        symbol = q.QgsFillSymbol.createSimple(outline)
    elif layer.geometryType() == compat.LINE:
        symbol = q.QgsLineSymbol.createSimple({"width": "0.7", "capstyle": "round", "joinstyle": "round"})
        if width:  # a dark casing keeps a reach visible on its catchment, which has the same colour
            symbol.insertSymbolLayer(0, q.QgsSimpleLineSymbolLayer(QColor("#1d2730"), 1.1))
            casing, line = symbol.symbolLayer(0), symbol.symbolLayer(1)
            casing.setLocked(True)
            casing.setDataDefinedProperty(compat.STROKE_WIDTH, q.QgsProperty.fromExpression(f"0.45 + {width}"))
            line.setRenderingPass(1)
            line.setDataDefinedProperty(compat.STROKE_WIDTH, q.QgsProperty.fromExpression(width))
    else:
        symbol = q.QgsMarkerSymbol.createSimple({"size": "2.6"})
    symbol.setColor(colour)
    return symbol


def small_on_top(layer: q.QgsVectorLayer, renderer: q.QgsFeatureRenderer) -> None:
    """Give the layer its renderer, such that no catchment hides those inside it."""
    if layer.geometryType() == compat.POLYGON:
        renderer.setOrderBy(q.QgsFeatureRequest.OrderBy([q.QgsFeatureRequest.OrderByClause("area($geometry)", False)]))
        renderer.setOrderByEnabled(True)
    renderer.setUsingSymbolLevels(layer.geometryType() == compat.LINE)
    layer.setRenderer(renderer)


def _graduate(layer: q.QgsVectorLayer, field: str, colours: Sequence[str], flow: str, outlined: bool) -> None:
    values, ramp = _numbers(layer, field), _ramp(colours)
    if not values:
        return
    flows = _numbers(layer, flow) if flow else []
    width = f"coalesce(0.35 + 1.7 * sqrt(max({flow}, 0) / {flows[-1]!r}), 0.3)" if flows and flows[-1] > 0 else ""
    breaks, ranges, unit = _breaks(values), [], _unit_of(layer, field)
    for index, (low, high) in enumerate(zip(breaks, breaks[1:])):
        symbol = _symbol(layer, ramp.color(index / max(len(breaks) - 2, 1)), width, outlined)
        label = f"{_rounded(low, 4):g} - {_rounded(high, 4):g} {unit}".strip()
        ranges.append(q.QgsRendererRange(low, high, symbol, label))
    renderer = q.QgsGraduatedSymbolRenderer(field, ranges)
    renderer.setSourceColorRamp(ramp)
    layer.setOpacity(_GROUND_OPACITY if layer.geometryType() == compat.POLYGON else 1.0)
    small_on_top(layer, renderer)


def _unit_of(layer: q.QgsVectorLayer, field: str) -> str:
    """Our aliases end in the unit, in brackets. Estimates carry theirs in a field, even one that we do not know."""
    carrier = layer.fields().lookupField("est_unit")
    if carrier >= 0 and field in ("estimate", "std_dev"):
        return str(next(filter(None, map(compat.plain, layer.uniqueValues(carrier))), ""))
    bracket = re.search(r"\(([^()]*)\)$", layer.attributeAlias(layer.fields().lookupField(field)))
    return bracket[1] if bracket and known_unit(bracket[1]) else ""


def _keep_as_uncertainty(layer: q.QgsMapLayer) -> None:
    """Save the present look as the second style, and name the first."""
    manager = layer.styleManager()
    manager.addStyleFromLayer(tr("Uncertainty"))
    manager.renameStyle(manager.currentStyle(), tr("Estimate"))


def graduated(field: str, flow: str = "", doubt: str = "", outlined: bool = True) -> Styler:
    """Colour by `field` and widen lines by the expression `flow`. A second style shows the field `doubt`."""

    def style(layer: q.QgsVectorLayer) -> None:
        if doubt:
            _graduate(layer, doubt, DOUBTS, flow, outlined)
            _keep_as_uncertainty(layer)
        _graduate(layer, field, VALUES, flow, outlined)
        sink_below_lines(layer)
        layer.triggerRepaint()

    return style


def _doubt_field(value_kind: str) -> str:
    """Totals differ by size above all, so their doubt is relative."""
    return "cv" if value_kind == "total" else "std_dev"


def catchment_estimates(value_kind: str) -> Styler:
    """For an estimator's targets."""
    return graduated("estimate", doubt=_doubt_field(value_kind))


def stream_estimates(value_kind: str) -> Styler:
    """For their reaches, which widen with the discharge."""
    flow = '"estimate"' if value_kind == "total" else '"estimate" * "drain_km2"'
    return graduated("estimate", flow, _doubt_field(value_kind))


def outlines(colour: str, width_mm: float = 0.25) -> Styler:
    """Hollow polygons, or plain lines and points."""

    def style(layer: q.QgsVectorLayer) -> None:
        symbol = _symbol(layer, QColor(colour), "", True)
        if layer.geometryType() == compat.POLYGON:
            symbol = q.QgsFillSymbol.createSimple(
                {"style": "no", "outline_color": colour, "outline_width": str(width_mm)}
            )
        elif layer.geometryType() == compat.LINE:
            symbol.setWidth(width_mm)
        small_on_top(layer, q.QgsSingleSymbolRenderer(symbol))

    return style


def gauges(layer: q.QgsVectorLayer) -> None:
    """Hollow gauged catchments, each with a triangle at its outlet if its fields say where that is."""
    if layer.geometryType() != compat.POLYGON:
        return
    symbol = q.QgsFillSymbol.createSimple({"style": "no", "outline_color": "29,39,48,150", "outline_width": "0.25"})
    marks = q.QgsGeometryGeneratorSymbolLayer.create({"SymbolType": "Marker", "geometryModifier": _OUTLET_OR_MIDDLE})
    marks.setSubSymbol(
        q.QgsMarkerSymbol.createSimple(
            {"name": "triangle", "color": "#d55e00", "outline_color": "white", "size": "3.6"}
        )
    )
    marks.setRenderingPass(1)
    symbol.appendSymbolLayer(marks)
    renderer = q.QgsSingleSymbolRenderer(symbol)
    renderer.setUsingSymbolLevels(True)
    layer.setRenderer(renderer)


def quantile_stops(values: Floats) -> list[float]:
    """Values for a colour ramp that give each colour a like share of a raster's cells."""
    import numpy as np

    return [float(stop) for stop in np.nanpercentile(values, np.linspace(1, 99, 6))]


def _paint(layer: q.QgsRasterLayer, band: int, stops: Sequence[float], colours: Sequence[str], unit: str) -> None:
    stops, ramp = sorted(set(stops)), _ramp(colours)
    shading = q.QgsColorRampShader(stops[0], stops[-1], _ramp(colours), compat.INTERPOLATED)
    shades = [ramp.color(index / max(len(stops) - 1, 1)) for index in range(len(stops))]
    shading.setColorRampItemList(
        [shading.ColorRampItem(stop, shade, f"{stop:.3g} {unit}".strip()) for stop, shade in zip(stops, shades)]
    )
    shader = q.QgsRasterShader()
    shader.setRasterShaderFunction(shading)
    if unit:
        legend = q.QgsColorRampLegendNodeSettings()
        legend.setSuffix(f" {unit}")
        shading.setLegendSettings(legend)
    renderer = q.QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band, shader)
    renderer.setClassificationMin(stops[0])
    renderer.setClassificationMax(stops[-1])
    layer.setRenderer(renderer)


def raster(stops: Sequence[float], doubt_stops: Sequence[float] = (), unit: str = "") -> Styler:
    """Band 1, with the ramp spread evenly over `stops`. A second style shows band 2."""

    def style(layer: q.QgsRasterLayer) -> None:
        if doubt_stops:
            _paint(layer, 2, doubt_stops, DOUBTS, unit)
            _keep_as_uncertainty(layer)
        _paint(layer, 1, stops, VALUES, unit)

    return style
