"""The Model tab: the variogram, and its parameters to change by hand."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QGridLayout, QLabel, QVBoxLayout, QWidget

from ...core import choices
from ...core.translation import tr
from ..figures import kriging
from . import widgets


class ModelPanel(QWidget):
    """Emits `edited` with a whole model, as in its file, and `refit` when a fresh fit is wanted."""

    edited = pyqtSignal(dict)
    refit, load, save = pyqtSignal(), pyqtSignal(), pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.model: dict[str, Any] = {}
        self.plot, self.score, self.words, self.notes = (
            widgets.Plot(190),
            widgets.label(style="font-weight:bold"),
            widgets.label(),
            widgets.Notes(),
        )
        self.variogram, self.transform = widgets.chooser(choices.VARIOGRAMS), widgets.chooser(choices.TRANSFORMS)
        self.boxes = {
            name: widgets.ScaleBox() for name in ("range_m", "sill", "nugget", "error_variance", "shape", "exponent")
        }
        titles = (tr("Range (km)"), tr("Sill"), tr("Nugget"), tr("Error var."), tr("Shape"), tr("Exponent"))
        grid = QGridLayout()
        cells = [
            (tr("Variogram"), self.variogram),
            (tr("Transform"), self.transform),
            *zip(titles, self.boxes.values()),
        ]
        for index, (title, widget) in enumerate(cells):
            grid.addWidget(QLabel(title), index // 2, 2 * (index % 2))
            grid.addWidget(widget, index // 2, 2 * (index % 2) + 1)
            grid.setColumnStretch(2 * (index % 2) + 1, 1)
        self.fit_again = widgets.button(tr("Fit again"), self.refit.emit, tr("Drop changes made by hand"))
        layout = QVBoxLayout(self)
        for widget, stretch in ((self.notes, 0), (self.plot, 1), (self.score, 0)):
            layout.addWidget(widget, stretch)
        layout.addLayout(grid)
        layout.addLayout(
            widgets.row(
                self.fit_again, widgets.button(tr("Load…"), self.load.emit), widgets.button(tr("Save…"), self.save.emit)
            )
        )
        layout.addWidget(self.words)
        for combo in (self.variogram, self.transform):
            combo.activated.connect(lambda _: self.refit.emit())
        for name, box in self.boxes.items():
            box.valueChanged.connect(partial(self._edit, name))

    def _edit(self, name: str, value: float) -> None:
        model = {key: one for key, one in self.model.items() if key not in ("alternatives", "about")}
        if name == "error_variance":
            model[name] = value
        else:
            model["variogram"] = {**model["variogram"], name: value * (1000 if name == "range_m" else 1)}
        self.model = model
        self.edited.emit(model)

    def show_model(self, model: Mapping[str, Any]) -> None:
        """Fill in the parameters. Those that the model lacks are greyed out."""
        self.model = dict(model)
        values = (
            {"error_variance": model.get("error_variance", 0.0), "nugget": 0.0, **model["variogram"]} if model else {}
        )
        for name, box in self.boxes.items():
            box.blockSignals(True)
            box.setEnabled(name in values)
            box.setValue(values.get(name, 0.0) / (1000 if name == "range_m" else 1))
            box.blockSignals(False)
        if model:
            widgets.choose(self.variogram, values["model"])

    def show_fit(self, fit: Mapping[str, Any] | None, score: str, error: str = "") -> None:
        """Draw the diagnostics of 'fitvariogram', or nothing."""
        self.plot.draw(partial(kriging.variogram, check=fit["variogram"]) if fit else None)
        self.words.setText(fit["remark"] if fit else "")
        self.plot.setToolTip("\n".join(fit["words"]) if fit else "")
        self.score.setText(score)
        self.notes.show_all(error=error)
