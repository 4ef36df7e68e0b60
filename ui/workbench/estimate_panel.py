"""The Estimate tab: the run, its report and its command."""

from __future__ import annotations

from qgis.PyQt.QtCore import QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDoubleSpinBox, QFormLayout, QVBoxLayout, QWidget

from ...core.translation import tr
from . import widgets


class EstimatePanel(QWidget):
    """Emits what the user asks for."""

    run, copy, open_dialog = pyqtSignal(), pyqtSignal(), pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._report = ""
        self.level = QDoubleSpinBox()
        self.level.setRange(1, 99.9)
        self.level.setDecimals(1)
        self.level.setSuffix(" %")
        self.level.setKeyboardTracking(False)
        self.run_button = widgets.button(tr("Estimate"), self.run.emit)
        self.run_button.setStyleSheet("font-weight:bold;padding:6px")
        self.report_button = widgets.button(
            tr("Open the report"), lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(self._report))
        )
        self.copy_button = widgets.button(tr("Copy as command"), self.copy.emit, tr("The same run for qgis_process"))
        dialog = widgets.button(
            tr("All settings…"), self.open_dialog.emit, tr("The same run in the Top-kriging dialog")
        )
        self.status, self.notes = widgets.label(), widgets.Notes()
        form, layout = QFormLayout(), QVBoxLayout(self)
        form.addRow(tr("Level of the interval"), self.level)
        layout.addWidget(
            widgets.label(
                tr("Estimates the value, with an interval, at every ungauged catchment and along the streams.")
            )
        )
        layout.addLayout(form)
        layout.addWidget(self.run_button)
        layout.addLayout(widgets.row(self.report_button, self.copy_button, dialog))
        layout.addWidget(self.status)
        layout.addWidget(self.notes)
        layout.addStretch()
        self.offer_report("")

    def offer_report(self, path: str) -> None:
        """Let the button open this report, or grey it out."""
        self._report = path
        self.report_button.setEnabled(bool(path))
