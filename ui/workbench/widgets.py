"""Small widgets that the panels share."""

from __future__ import annotations

import importlib.util
import re
import threading
from collections.abc import Sequence
from typing import TYPE_CHECKING, Callable

from qgis.core import QgsProject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QLocale, Qt, QTimer
from qgis.PyQt.QtGui import QValidator
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from ...core.translation import tr
from ..figures.canvas import LOCK, Drawing

if TYPE_CHECKING:
    from matplotlib.backend_bases import FigureCanvasBase, PickEvent


def _wrap(text: QLabel) -> None:
    text.setWordWrap(True)
    text.setMinimumWidth(1)  # else one long word, such as a path, widens the panel


def label(text: str = "", style: str = "") -> QLabel:
    """Wrapped text that is never read as HTML."""
    result = QLabel(text)
    result.setTextFormat(Qt.TextFormat.PlainText)
    result.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    _wrap(result)
    result.setStyleSheet(style)
    return result


def button(text: str, act: Callable[[], object], hint: str = "") -> QPushButton:
    """A button that calls `act`."""
    result = QPushButton(text)
    result.setToolTip(hint)
    result.clicked.connect(lambda: act())
    return result


def chooser(options: Sequence[str], titles: Sequence[str] = ()) -> QComboBox:
    """A list whose items carry `options` as their data."""
    result = QComboBox()
    for option, title in zip(options, titles or options):
        result.addItem(title, option)
    return narrow(result)


def narrow(combo: QComboBox) -> QComboBox:
    """Keep a list with long items from widening the dock."""
    combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    combo.setMinimumContentsLength(4)
    return combo


def choose(combo: QComboBox, option: str) -> None:
    """Select the item of a `chooser`."""
    combo.setCurrentIndex(max(combo.findData(option), 0))


def row(*widgets: QWidget) -> QHBoxLayout:
    """Widgets side by side."""
    layout = QHBoxLayout()
    for widget in widgets:
        layout.addWidget(widget)
    return layout


def zoom_soon(canvas: QgsMapCanvas, layer_id: str) -> None:
    """To a layer, after QGIS has given a new project its CRS."""

    def zoom() -> None:
        layer = QgsProject.instance().mapLayer(layer_id)
        if layer is not None:
            canvas.setExtent(canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()).scaled(1.05))
            canvas.refresh()

    QTimer.singleShot(100, zoom)


def scrolling(panel: QWidget) -> QScrollArea:
    """For a panel that may be taller than the dock."""
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(panel)
    return area


class Notes(QLabel):
    """Warnings or an error. It hides when there are none."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        _wrap(self)
        self.hide()

    def show_all(self, warnings: Sequence[str] = (), error: str = "") -> None:
        """Replace what is shown."""
        edge, ground = ("#d55e00", "#fde8dc") if error else ("#e69f00", "#fff6e0")
        self.setStyleSheet(f"QLabel{{color:#1d2730;background:{ground};border-left:4px solid {edge};padding:4px}}")
        self.setText(error or "\n\n".join(dict.fromkeys(warnings)))
        self.setVisible(bool(self.text()))


class ScaleBox(QDoubleSpinBox):
    """A number of any magnitude. A step changes it by a tenth of itself."""

    def __init__(self, highest: float = 1e30) -> None:
        super().__init__()
        self.setDecimals(30)
        self.setRange(0, highest)
        self.setKeyboardTracking(False)
        self.setLocale(QLocale.c())
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setMinimumWidth(60)

    def textFromValue(self, value: float) -> str:
        return f"{value:.4g}"

    def valueFromText(self, text: str) -> float:
        try:
            return float(text.replace(",", "."))
        except ValueError:
            return float(self.value())

    def validate(self, text: str, position: int) -> tuple[QValidator.State, str, int]:
        if re.fullmatch(r"(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", text):
            return QValidator.State.Acceptable, text, position
        if re.fullmatch(r"[\d.,eE+-]*", text):
            return QValidator.State.Intermediate, text, position
        return QValidator.State.Invalid, text, position

    def stepBy(self, steps: int) -> None:
        self.setValue(self.value() * 1.1**steps or 1e-6 * (steps > 0))


class Plot(QWidget):
    """A figure, on white in any theme."""

    def __init__(self, height: int, picked: Callable[[int], object] | None = None) -> None:
        super().__init__()
        self.canvas: FigureCanvasBase | None = None
        self._picked = picked
        self.setMinimumHeight(height)
        QVBoxLayout(self).setContentsMargins(0, 0, 0, 0)

    @staticmethod
    def preload() -> None:
        """Import matplotlib in the background, which would else stall the window for a second."""
        if importlib.util.find_spec("matplotlib"):
            threading.Thread(target=importlib.import_module, args=("matplotlib.figure",), daemon=True).start()

    def draw(self, drawing: Drawing | None) -> None:
        """Show `drawing`, or nothing."""
        if self.canvas is None and drawing is not None:
            self.canvas = self._new_canvas()
        if self.canvas is None:
            return
        with LOCK:
            self.canvas.figure.clear()
            if drawing is not None:
                axes = self.canvas.figure.add_subplot()
                drawing(axes)
                axes.tick_params(which="both", labelsize=8)
                legend = axes.get_legend()
                texts = [axes.xaxis.label, axes.yaxis.label, axes.xaxis.offsetText]
                for text in texts + (legend.texts if legend else []):
                    text.set_fontsize(8)
        self.canvas.draw_idle()

    def _pick(self, event: PickEvent) -> None:
        if self._picked is not None:
            self._picked(int(vars(event)["ind"][0]))  # the points under the cursor

    def _new_canvas(self) -> FigureCanvasBase | None:
        try:
            import matplotlib
            from matplotlib.figure import Figure

            has_backend_for_any_qt = hasattr(matplotlib, "__version_info__")  # both came with matplotlib 3.5
            if has_backend_for_any_qt:
                from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
            else:
                from matplotlib.backends.backend_qt5agg import FigureCanvasQTAgg
        except ImportError:
            if not self.layout().count():
                self.layout().addWidget(label(tr("Figures need the Python package matplotlib.")))
            return None

        class Canvas(FigureCanvasQTAgg):
            def draw(self) -> None:
                with LOCK:
                    super().draw()

        canvas = Canvas(Figure((3, 2), dpi=96, constrained_layout=True))
        canvas.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        canvas.mpl_connect("pick_event", self._pick)
        self.layout().addWidget(canvas)
        return canvas
