"""What the map tools draw: a catchment, and the gauges behind its estimate with their weights."""

from __future__ import annotations

from typing import NamedTuple

from qgis.core import QgsGeometry, QgsPointXY, QgsReferencedPointXY, QgsVectorLayer
from qgis.gui import QgsMapCanvas, QgsMapCanvasItem, QgsRubberBand
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen

from ... import compat
from ..figures.canvas import RED

_POSITIVE, _NEGATIVE = "#1d2730", "#8c2981"


class _Label(NamedTuple):
    point: QgsPointXY
    text: str
    colour: QColor


class _Labels(QgsMapCanvasItem):
    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self.entries: list[_Label] = []
        self.setZValue(1000)

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, self._canvas.width(), self._canvas.height())

    def updatePosition(self) -> None:
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: object) -> None:
        taken: list[QRectF] = []
        for point, text, colour in self.entries:
            box = QRectF(painter.fontMetrics().boundingRect(text)).adjusted(-4, -1, 4, 1)
            box.moveCenter(self.toCanvasCoordinates(point))
            while any(box.intersects(other) for other in taken):
                box.translate(QPointF(0, box.height() + 1))
            taken.append(box)
            painter.setPen(QPen(colour))
            painter.setBrush(QColor(255, 255, 255, 230))
            painter.drawRoundedRect(box, 3, 3)
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)


class MapMarks:
    """Marks on one map canvas."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        self._canvas = canvas
        self._labels: _Labels | None = None
        self.items: list[QgsMapCanvasItem] = []

    def clear(self) -> None:
        """Take all marks off the map."""
        for item in self.items:
            self._canvas.scene().removeItem(item)
        self.items, self._labels = [], None

    def target(self, geometry: QgsGeometry, layer: QgsVectorLayer) -> None:
        """Mark the catchment that is estimated."""
        self._outline(geometry, layer, QColor(RED), 4).setFillColor(QColor(255, 255, 255, 110))

    def site(self, geometry: QgsGeometry, layer: QgsVectorLayer, outlet: QgsReferencedPointXY) -> None:
        """Mark a catchment, and the point on its river."""
        self._outline(geometry, layer, QColor(RED), 2).setFillColor(QColor(230, 159, 0, 70))
        dot = QgsRubberBand(self._canvas, compat.POINT)
        dot.setToGeometry(QgsGeometry.fromPointXY(outlet), outlet.crs())
        dot.setColor(QColor(RED))
        dot.setIconSize(11)
        self.items.append(dot)

    def gauge(self, geometry: QgsGeometry, layer: QgsVectorLayer, name: str, weight: float) -> None:
        """Mark a gauge by a line that grows with its weight, dashed if that is negative."""
        colour = QColor(_POSITIVE if weight > 0 else _NEGATIVE)
        band = self._outline(geometry, layer, colour, 1 + round(4 * min(abs(weight), 1)))
        band.setLineStyle(Qt.PenStyle.SolidLine if weight > 0 else Qt.PenStyle.DashLine)
        if self._labels is None:
            self._labels = _Labels(self._canvas)
            self.items.append(self._labels)
        point = self._canvas.mapSettings().layerToMapCoordinates(layer, geometry.centroid().asPoint())
        self._labels.entries.append(_Label(point, f"{name}: {weight:.2f}", colour))
        self._labels.update()

    def _outline(self, geometry: QgsGeometry, layer: QgsVectorLayer, colour: QColor, width: int) -> QgsRubberBand:
        band = QgsRubberBand(self._canvas, compat.POLYGON)
        band.setToGeometry(geometry, layer)
        band.setStrokeColor(colour)
        band.setFillColor(QColor(0, 0, 0, 0))
        band.setWidth(width)
        self.items.append(band)
        return band
