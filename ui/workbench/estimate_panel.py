"""The Estimate tab: the run, its report and its command."""

from __future__ import annotations

from pathlib import Path
from typing import Callable

from qgis.core import QgsProcessingUtils, QgsProject
from qgis.PyQt.QtCore import QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QApplication, QDoubleSpinBox, QFormLayout, QMenu, QPushButton, QVBoxLayout, QWidget

from ...core.errors import RiverKrigeError
from ...core.translation import tr
from . import command, widgets
from .runner import Parameters, Run, Runner, scratch_file, shown

_LAYERS = ("GAUGES", "TARGETS", "STREAMS")


class EstimatePanel(QWidget):
    """Emits `estimated` with the settings that repeat a run, and the ids of its catchment and stream layers."""

    estimated = pyqtSignal(object, str, str)

    def __init__(self, runner: Runner, settings: Callable[[], Parameters]) -> None:
        super().__init__()
        self._runner = runner
        self._settings = settings
        self._report = ""
        self.level = QDoubleSpinBox()
        self.level.setRange(1, 99.9)
        self.level.setDecimals(1)
        self.level.setSuffix(" %")
        self.level.setKeyboardTracking(False)
        self.run_button = widgets.button(tr("Estimate"), lambda: self._with_settings(self._run))
        self.run_button.setStyleSheet("font-weight:bold;padding:6px")
        self.report_button = widgets.button(
            tr("Open the report"), lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(self._report))
        )
        self.copy_button = self._new_copy_button()
        dialog = widgets.button(
            tr("All settings…"),
            lambda: self._with_settings(self._open_dialog),
            tr("The same run in the Top-kriging dialog"),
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

    def _new_copy_button(self) -> QPushButton:
        """Where there are two shells, it opens a menu of them."""
        button, shells = QPushButton(tr("Copy as command")), command.shells()
        button.setToolTip(tr("The same run for qgis_process"))

        def copy_for(shell: str) -> Callable[[], None]:
            return lambda: self._with_settings(lambda parameters: self._copy(parameters, shell))

        if len(shells) == 1:
            button.clicked.connect(copy_for(shells[0]))
        else:
            menu = QMenu(button)
            menu.addAction(tr("For the command prompt or OSGeo4W Shell"), copy_for(command.CMD))
            menu.addAction(tr("For PowerShell"), copy_for(command.POWERSHELL))
            button.setMenu(menu)
        return button

    def reset(self, report: str = "") -> None:
        """Clear what the last run said, and offer `report` if there is one."""
        self._report = report
        self.report_button.setEnabled(bool(report))
        self.status.clear()
        self.notes.show_all()

    def _with_settings(self, act: Callable[[Parameters], None]) -> None:
        parameters = self._settings()
        self.notes.show_all()
        if not {"GAUGES", "VALUE", "TARGETS"} <= set(parameters):
            self.notes.show_all(error=tr("Pick the gauges, their value and the ungauged catchments under 'Data'."))
            return
        try:
            act(parameters)
        except RiverKrigeError as error:
            self.notes.show_all(error=str(error))

    def _run(self, parameters: Parameters) -> None:
        self.status.setText(tr("Working…"))
        outputs = {
            "OUTPUT": shown(),
            "OUTPUT_STREAMS": shown(),
            "OUTPUT_GAUGES": shown(),
            "REPORT": scratch_file("report.html"),
            "OUTPUT_MODEL": scratch_file("model.json"),
        }
        self._runner.start("estimate", "topkriging", parameters | outputs, lambda run: self._show(run, parameters))

    def _show(self, run: Run, parameters: Parameters) -> None:
        self.reset("" if run.error else run.results["REPORT"])
        self.notes.show_all(run.log.warnings, run.error)
        if run.error:
            return
        catchments = run.add_to_project("OUTPUT", tr("Estimate of {0}", parameters["VALUE"]))
        streams = ""
        if parameters.pop("STREAMS", ""):
            streams = run.add_to_project("OUTPUT_STREAMS", tr("{0} on the streams", parameters["VALUE"])).id()
        run.add_to_project("OUTPUT_GAUGES", tr("Gauges"))
        self.estimated.emit({**parameters, "MODEL": run.results["OUTPUT_MODEL"]}, catchments.id(), streams)
        done = tr(
            "{0} catchments are on the map, in temporary layers: save those that you want to keep.",
            catchments.featureCount(),
        )
        self.status.setText(
            done + "\n\n" + tr("To see the uncertainty, right-click a layer and choose Styles, then Uncertainty.")
        )

    def _copy(self, parameters: Parameters, shell: str) -> None:
        files: dict[str, str] = {
            name: command.source_of(QgsProject.instance().mapLayer(parameters[name]))
            for name in _LAYERS
            if name in parameters
        }
        outputs = {"OUTPUT": "estimates.gpkg", "REPORT": "report.html"}
        if "STREAMS" in parameters:
            outputs["OUTPUT_STREAMS"] = "streams.gpkg"
        line = command.command_line("topkriging", parameters | files | outputs, shell, command.process_program())
        QApplication.clipboard().setText(line)
        self.status.setText(
            tr("The command is on the clipboard. It writes its results to the folder that it is run in.")
        )
        scratch = Path(QgsProcessingUtils.tempFolder())
        inputs = [*files.values(), parameters.get("MODEL", "")]
        if any(scratch in Path(file).parents for file in inputs):
            caution = tr(
                "The command reads a temporary layer or model, which goes when QGIS closes. Save it, and copy again."
            )
            self.notes.show_all([caution])

    def _open_dialog(self, parameters: Parameters) -> None:
        from qgis import processing

        processing.execAlgorithmDialog("riverkrige:topkriging", parameters)
