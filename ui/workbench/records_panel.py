"""The Estimate tab of the questions that start from records: low flows, floods and hydrographs."""

from __future__ import annotations

from typing import Callable, NamedTuple

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QFileDialog, QVBoxLayout, QWidget

from ...core.translation import tr
from . import question, widgets
from .runner import Parameters, Run, Runner, scratch_file, shown


class _Task(NamedTuple):
    """The algorithm that answers a question, what it gives in words, and the titles of the layers that it adds."""

    key: str
    about: str
    layers: dict[str, str]


def _tasks() -> dict[str, _Task]:
    return {
        question.LOW_FLOWS: _Task(
            "durationcurves",
            tr("Gives every ungauged catchment its duration curve, its low flows and its monthly means."),
            {"OUTPUT": tr("Low flows")},
        ),
        question.FLOODS: _Task(
            "floodfrequency",
            tr("Gives every ungauged catchment its floods, from the 2-year to the 200-year flood."),
            {"OUTPUT": tr("Floods"), "OUTPUT_STREAMS": tr("Floods on the streams")},
        ),
        question.HYDROGRAPHS: _Task("timeseries", tr("Writes a table with every ungauged catchment's hydrograph."), {}),
    }


class RecordsPanel(QWidget):
    """`settings` gives the parameters that the Data tab has."""

    def __init__(self, runner: Runner, settings: Callable[[], Parameters]) -> None:
        super().__init__()
        self._runner, self._settings = runner, settings
        self._task, self._report = _tasks()[question.LOW_FLOWS], ""
        self.about, self.status, self.notes = widgets.label(), widgets.label(), widgets.Notes()
        self.run_button = widgets.button(tr("Estimate"), self._run)
        self.run_button.setStyleSheet("font-weight:bold;padding:6px")
        self.report_button = widgets.button(
            tr("Open the report"), lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(self._report))
        )
        layout = QVBoxLayout(self)
        layout.addWidget(self.about)
        layout.addWidget(self.run_button)
        layout.addLayout(widgets.row(self.report_button, widgets.button(tr("All settings…"), self._open_dialog)))
        layout.addWidget(self.status)
        layout.addWidget(self.notes)
        layout.addStretch()

    def answer(self, kind: str) -> None:
        """Get ready for this kind of question."""
        self._runner.cancel("records")
        self._task = _tasks()[kind]
        self.about.setText(self._task.about)
        self._reset()

    def _reset(self, report: str = "") -> None:
        self._report = report
        self.report_button.setEnabled(bool(report))
        self.status.clear()
        self.notes.show_all()

    def _parameters(self) -> Parameters:
        has_streams = "OUTPUT_STREAMS" in self._task.layers
        return {name: value for name, value in self._settings().items() if name != "STREAMS" or has_streams}

    def _run(self) -> None:
        self._reset()
        parameters, task = self._parameters(), self._task
        if not {"GAUGES", "ID", "SERIES", "TARGETS"} <= set(parameters):
            self.notes.show_all(
                error=tr("Pick the gauges, their id, their records and the ungauged catchments under 'Data'.")
            )
            return
        outputs: Parameters = {name: shown() for name in task.layers}
        if not task.layers:
            formats = "CSV (*.csv);;NetCDF (*.nc)"
            outputs["OUTPUT"] = QFileDialog.getSaveFileName(
                self, tr("Save the hydrographs"), "hydrographs.csv", formats
            )[0]
        if outputs["OUTPUT"]:
            self.status.setText(tr("Working…"))
            self._runner.start(
                "records", task.key, {**parameters, **outputs, "REPORT": scratch_file("report.html")}, self._show
            )

    def _show(self, run: Run) -> None:
        self._reset("" if run.error else run.results["REPORT"])
        self.notes.show_all(run.log.warnings, run.error)
        if run.error:
            return
        for name, title in self._task.layers.items():
            if name in run.results:
                run.add_to_project(name, title)
        if self._task.layers:
            self.status.setText(
                tr("The results are on the map, in temporary layers: save those that you want to keep.")
            )
        else:
            self.status.setText(tr("The hydrographs are in '{0}'. The report shows some.", run.results["OUTPUT"]))

    def _open_dialog(self) -> None:
        from qgis import processing

        processing.execAlgorithmDialog(f"riverkrige:{self._task.key}", self._parameters())
