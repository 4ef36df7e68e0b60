"""Where a new layer goes among the others, so that it hides no river and no gauge."""

from __future__ import annotations

from qgis import core as q
from qgis.PyQt.QtCore import Qt

from .. import compat


def _height(layer: q.QgsMapLayer | None) -> int:
    """0 for what covers the ground, 1 for lines and hollow polygons, and 2 for points and their like."""
    if not isinstance(layer, q.QgsVectorLayer) or layer.geometryType() not in (
        compat.POINT,
        compat.LINE,
        compat.POLYGON,
    ):
        return 0
    if layer.geometryType() != compat.POLYGON:
        return 2 if layer.geometryType() == compat.POINT else 1
    if not isinstance(layer.renderer(), q.QgsSingleSymbolRenderer):
        return 0
    fill, *marks = layer.renderer().symbol().symbolLayers()
    is_hollow = isinstance(fill, q.QgsSimpleFillSymbolLayer) and fill.brushStyle() == Qt.BrushStyle.NoBrush
    return 1 + bool(marks) if is_hollow else 0


def sink_below_lines(layer: q.QgsMapLayer) -> None:
    """Move it down past the layers just below it that it would hide, but not under one that would hide it."""
    node = None if layer.project() is None else layer.project().layerTreeRoot().findLayer(layer.id())
    if node is None:
        return
    group = node.parent()
    siblings = group.children()
    position = end = siblings.index(node) + 1
    while end < len(siblings) and isinstance(siblings[end], q.QgsLayerTreeLayer):
        if _height(siblings[end].layer()) <= _height(layer):
            break
        end += 1
    if end > position:
        group.insertChildNode(end, node.clone())  # first, since a layer without a node leaves the project
        group.removeChildNode(node)
