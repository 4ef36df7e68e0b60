"""The Check tab: each gauge against its estimate from the others."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ...core.translation import listing, tr
from ..figures import kriging
from ..figures.canvas import RED
from . import widgets


class CheckPanel(QWidget):
    """Emits the feature id of a gauge that is `picked`, and its id and name when it is to be excluded."""

    picked = pyqtSignal("qint64")
    exclude = pyqtSignal("qint64", str)
    include_all = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._gauges: Mapping[str, Any] = {}
        self._row: int | None = None
        self.scatter, self.coverage = widgets.Plot(190, self._pick), widgets.Plot(140)
        self.score, self.gauge, self.excluded = (
            widgets.label(style="font-weight:bold"),
            widgets.label(),
            widgets.label(),
        )
        self.exclude_button = widgets.button(
            tr("Exclude this gauge"), self._exclude, tr("Only for a reason other than a poor score")
        )
        self.include_button = widgets.button(tr("Include all"), self.include_all.emit)
        layout = QVBoxLayout(self)
        for widget, stretch in ((self.score, 0), (self.scatter, 3), (self.gauge, 0)):
            layout.addWidget(widget, stretch)
        layout.addLayout(widgets.row(self.exclude_button, self.include_button))
        layout.addWidget(self.excluded)
        layout.addWidget(self.coverage, 2)

    def show_fit(self, fit: Mapping[str, Any] | None, score: str, excluded: Sequence[str]) -> None:
        """Draw the diagnostics of 'fitvariogram', or nothing."""
        self._gauges, self._row = fit["gauges"] if fit else {}, None
        self.score.setText(score)
        self.gauge.setText(tr("Click a point to select its gauge on the map.") if fit else "")
        self.excluded.setText(tr("Excluded: {0}", listing(excluded, 20)))
        self.excluded.setVisible(bool(excluded))
        self.include_button.setEnabled(bool(excluded))
        self.exclude_button.setEnabled(False)
        self.scatter.draw(self._draw if fit else None)
        self.coverage.draw((lambda axes: kriging.coverage(axes, self._gauges)) if fit else None)

    def _draw(self, axes: Any) -> None:
        kriging.observed_against_estimated(axes, self._gauges)
        if self._row is not None:
            axes.plot(
                self._gauges["observed"][self._row],
                self._gauges["estimate"][self._row],
                "o",
                ms=11,
                mfc="none",
                mec=RED,
                mew=2,
            )

    def _pick(self, row: int) -> None:
        self._row = row
        facts = (self._gauges[key][row] for key in ("names", "observed", "estimate", "lower", "upper"))
        self.gauge.setText(tr("'{0}': observed {1:.4g}, estimated {2:.4g} ({3:.4g} to {4:.4g}).", *facts))
        self.exclude_button.setEnabled(True)
        self.scatter.draw(self._draw)
        self.picked.emit(self._gauges["fids"][row])

    def _exclude(self) -> None:
        if self._row is not None:
            self.exclude.emit(self._gauges["fids"][self._row], self._gauges["names"][self._row])
