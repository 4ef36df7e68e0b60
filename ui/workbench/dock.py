"""The dock: it turns the panels' settings into runs of algorithms, and shows what comes back."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path

from qgis.core import QgsExpression, QgsProject
from qgis.gui import QgisInterface, QgsDockWidget
from qgis.PyQt.QtCore import Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QFileDialog,
    QFormLayout,
    QProgressBar,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ...core.errors import RiverKrigeError
from ...core.model_files import write_json
from ...core.translation import tr
from ..fit_data import FitData
from . import question, study_layers, widgets
from .check_panel import CheckPanel
from .data_panel import DataPanel
from .estimate_panel import EstimatePanel
from .guesses import guess_layers
from .inspect_panel import InspectPanel
from .model_panel import ModelPanel
from .question import Question
from .records_panel import RecordsPanel
from .runner import Parameters, Run, Runner, scratch_file, shown
from .settings import Gauge, ModelFile, Settings
from .site_panel import SitePanel
from .survey import Survey

_PAUSE_MS = 120


def _exclusion(settings: Settings) -> str:
    """An expression that is true of the excluded gauges, by their ids if they have any; or ''."""
    if not settings.excluded:
        return ""
    if not settings.gauge_id:
        return "$id IN ({})".format(", ".join(str(gauge.fid) for gauge in settings.excluded))
    names = ", ".join(QgsExpression.quotedString(gauge.name) for gauge in settings.excluded)
    return f"{QgsExpression.quotedColumnRef(settings.gauge_id)} IN ({names})"


class Workbench(QgsDockWidget):
    """Any change waits for a short pause, is kept in the project, and starts a new check and fit."""

    def __init__(self, iface: QgisInterface, help_url: str) -> None:
        super().__init__("RiverKrige", iface.mainWindow())
        self.setObjectName("RiverKrigeWorkbench")
        self._iface = iface
        self._project = QgsProject.instance()
        self.settings = Settings()
        self.runner = Runner(self)
        self.survey = Survey(self.runner, outdated=self._check_again)
        self.pause = QTimer(self)
        #: The parameters of the fit that is shown or under way.
        self._checked: Parameters = {}
        self._model_file = ""
        self.question = widgets.chooser(list(question.titles()), list(question.titles().values()))
        self.site = SitePanel(iface.mapCanvas(), self.runner)
        self.records = RecordsPanel(self.runner, self._record_parameters)
        self.data = DataPanel(self.load_example)
        self.model = ModelPanel()
        self.check = CheckPanel()
        self.estimate = EstimatePanel(self.runner, self._estimate_parameters)
        self.inspect = InspectPanel(iface.mapCanvas(), self.runner)
        widgets.Plot.preload()
        self._lay_out(help_url)
        self._connect()
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self)
        self.restore()

    def _lay_out(self, help_url: str) -> None:
        self.tabs, body = QTabWidget(), QWidget()
        self.tabs.setTabBarAutoHide(True)
        panels = (self.site, self.data, self.records, self.model, self.check, self.estimate, self.inspect)
        self._areas = {panel: widgets.scrolling(panel) for panel in panels}
        for area in self._areas.values():  # so that the dock owns those too that are not shown
            self.tabs.addTab(area, "")
        asking = QFormLayout()
        asking.addRow(tr("I need"), self.question)
        self.progress, self.cancel_button = QProgressBar(), widgets.button(tr("Cancel"), self._cancel)
        layout = QVBoxLayout(body)
        layout.setContentsMargins(2, 2, 2, 2)
        layout.addLayout(asking)
        layout.addWidget(self.tabs)
        layout.addLayout(
            widgets.row(
                self.progress,
                self.cancel_button,
                widgets.button(tr("Help"), lambda: QDesktopServices.openUrl(QUrl(help_url))),
            )
        )
        body.setMinimumWidth(400)
        self.setWidget(body)

    def _show_question(self) -> None:
        kind = self.question.currentData()
        panels: dict[str, QWidget] = {tr("Data"): self.data}
        if kind == question.SITE:
            panels = {tr("Site"): self.site}
        elif kind == question.MAP:
            panels |= {tr("Model"): self.model, tr("Check"): self.check}
            panels |= {tr("Estimate"): self.estimate, tr("Inspect"): self.inspect}
        else:
            panels[tr("Estimate")] = self.records
            self.records.answer(kind)
        self.data.ask_for(kind)
        self.tabs.clear()
        for title, panel in panels.items():
            self.tabs.addTab(self._areas[panel], title)

    def ask(self, kind: str) -> None:
        """Turn to this kind of question."""
        widgets.choose(self.question, kind)

    def _connect(self) -> None:
        self.question.currentIndexChanged.connect(lambda _: self._show_question())
        self.question.currentIndexChanged.connect(lambda _: self.pause.start())
        self.site.changed.connect(self._keep_question)
        self.pause.setSingleShot(True)
        self.pause.setInterval(_PAUSE_MS)
        self.pause.timeout.connect(self.refresh)
        self.runner.busy.connect(self._show_busy)
        self.runner.progress.connect(lambda percent: self.runner.idle or self.progress.setValue(round(percent)))
        self.runner.waiting.connect(self._show_wait)
        self.data.changed.connect(self.pause.start)
        self.estimate.level.valueChanged.connect(lambda _: self.pause.start())
        self.model.edited.connect(self._use_model)
        self.model.refit.connect(lambda: self._use_model({}))
        self.model.load.connect(self._ask_to_load)
        self.model.save.connect(self._ask_to_save)
        self.check.picked.connect(self._select_gauge)
        self.check.exclude.connect(lambda fid, name: self._exclude([*self.settings.excluded, Gauge(fid, name)]))
        self.check.include_all.connect(lambda: self._exclude([]))
        self.estimate.estimated.connect(self.inspect.follow)
        self._project.readProject.connect(self.restore)
        self._project.cleared.connect(self.restore)
        self._project.writeProject.connect(self._keep_question)  # the study's path is relative to the project's

    def shut_down(self) -> None:
        """Leave QGIS as it was."""
        self._project.readProject.disconnect(self.restore)
        self._project.cleared.disconnect(self.restore)
        self._project.writeProject.disconnect(self._keep_question)
        self.data.shut_down()
        self.site.shut_down()
        self.pause.stop()
        self.survey.forget()
        self.runner.cancel()
        self.inspect.shut_down()
        self._iface.removeDockWidget(self)
        self.deleteLater()

    def restore(self, *_: object) -> None:
        """Take the settings of the project, or guess."""
        problem, study = "", next(iter(study_layers.studies_in(self._project)), "")
        try:
            settings = Settings.load(self._project) or guess_layers(list(self._project.mapLayers().values()))
            guessed = Question(question.MAP if settings.gauges and not study else question.SITE)
            asked = Question.load(self._project) or guessed
        except RiverKrigeError as error:
            settings, asked, problem = Settings(), Question(), str(error)
        self._take(settings, replace(asked, study=asked.study or study))
        if problem:
            for notes in (self.site.notes, self.data.notes):
                notes.show_all(error=problem)

    @property
    def is_blank(self) -> bool:
        """Whether what the question needs has not been chosen, and is not on its way."""
        asked = self._asked()
        return self.runner.idle and not (asked.study if asked.kind == question.SITE else self.settings.gauges)

    def _asked(self) -> Question:
        return Question(
            kind=self.question.currentData(),
            study=self.site.study.filePath(),
            target_id=self.data.target_id.currentField(),
            next_down=self.data.next_down.currentField(),
            record_unit=self.data.record_unit.text(),
        )

    def _keep_question(self, *_: object) -> None:
        """A project in which nothing has been chosen is left as it is."""
        if self.settings.gauges or self.site.study.filePath():
            self._asked().save(self._project)

    def _take(self, settings: Settings, asked: Question) -> None:
        self.runner.cancel()
        self.settings, self._checked, self._model_file = settings, {}, ""
        self.data.restore(settings, asked)
        self.site.restore(asked.study)
        self.ask(asked.kind)
        self._show_question()
        self.estimate.level.setValue(settings.level)
        widgets.choose(self.model.variogram, settings.variogram)
        widgets.choose(self.model.transform, settings.transform)
        self.inspect.follow({}, "", "")
        self.estimate.reset()
        self.refresh()

    def _show_wait(self, text: str) -> None:
        self.progress.setFormat(text or "%p%")

    def _show_busy(self, busy: bool) -> None:
        self.cancel_button.setEnabled(busy)
        self.progress.setTextVisible(busy)
        self.progress.setEnabled(busy)
        if not busy:
            self.progress.setValue(0)

    def _cancel(self) -> None:
        self.runner.cancel()
        self._checked = {}
        self.estimate.status.setText(tr("Cancelled."))

    def _check_again(self) -> None:
        self._checked = {}
        self.pause.start()

    def _gather(self) -> None:
        """Read the panels. A hand-made model and exclusions belong to the data that they were made for."""
        before, now = replace(self.settings), self.settings
        self.data.store(now)
        if now.gauges != before.gauges or now.gauge_id != before.gauge_id:
            now.excluded = []
        if any(getattr(now, name) != getattr(before, name) for name in ("gauges", "value", "value_kind", "covariates")):
            now.model, self._model_file = {}, ""
        now.level = self.estimate.level.value()
        now.variogram = self.model.variogram.currentData()
        now.transform = self.model.transform.currentData()
        if now.gauges:
            now.save(self._project)
        self._keep_question()

    def fit_parameters(self) -> Parameters:
        """What 'fitvariogram' and 'topkriging' have in common."""
        now = self.settings
        if now.model and not self._model_file:
            self._model_file = scratch_file("model.json")
            write_json(self._model_file, now.model)
        parameters = {
            "GAUGES": now.gauges,
            "VALUE": now.value,
            "VALUE_KIND": now.value_kind,
            "ID": now.gauge_id,
            "UNIT": now.unit,
            "ERROR": now.error,
            "COVARIATES": now.covariates,
            "LEVEL": now.level,
            "EXCLUDE": _exclusion(now),
        }
        if now.model:
            parameters.update(MODEL=self._model_file)
        else:
            parameters.update(TRANSFORM=now.transform, VARIOGRAM=now.variogram)
        return {name: value for name, value in parameters.items() if value}

    def refresh(self) -> None:
        """Check the data and fit the model, unless that is done for these settings."""
        self.pause.stop()
        self._gather()
        now, parameters = self.settings, self.fit_parameters() if self._asked().kind == question.MAP else {}
        self.inspect.use_series(
            {"GAUGES": now.gauges, "ID": now.gauge_id, "SERIES": now.series} if now.series and now.gauge_id else {}
        )
        if parameters and parameters == self._checked:
            return
        self._checked = parameters
        self.runner.cancel("fit")
        if not (now.gauges and now.value and parameters):
            self.survey.forget()
            self.data.describe(None)
            self.model.show_model({})
            self._show_fit(None, tr("Pick the gauges and their value under 'Data'."))
            return
        self.model.score.setText(tr("Working…"))
        self.check.score.setText(tr("Working…"))
        self.survey.request(parameters, lambda survey: self._surveyed(survey, parameters))

    def _surveyed(self, survey: Run, parameters: Parameters) -> None:
        self.data.describe(survey)
        if survey.error:
            self._show_fit(None, "", survey.error)
        else:
            self._fit(parameters, survey.log.warnings)

    def _fit(self, parameters: Parameters, warnings: list[str], adopt: bool = False) -> None:
        """Run 'fitvariogram'. `adopt` keeps its model as one that was given by hand."""

        def fitted(run: Run) -> None:
            if run.error:
                self._show_fit(None, "", run.error)
                self.data.notes.show_all(error=run.error)
                return
            self.data.notes.show_all(warnings + run.log.warnings)
            model = json.loads(Path(run.results["OUTPUT_MODEL"]).read_bytes())
            if adopt:
                self._use_model(model, parameters["MODEL"])
            if not self.pause.isActive() or adopt:  # else the user has typed on
                self.model.show_model(model)
            score = tr(
                "Left-out gauges: NSE {0:.3f}; {1:.0%} lie inside their {2:g} % interval.",
                run.results["NSE"] or 0.0,
                run.results["COVERAGE"],
                parameters["LEVEL"],
            )
            self._show_fit(json.loads(Path(run.results["OUTPUT_DIAGNOSTICS"]).read_bytes()), score)

        files = {name: scratch_file(f"{name}.json") for name in ("OUTPUT_MODEL", "OUTPUT_DIAGNOSTICS")}
        self.runner.start("fit", "fitvariogram", parameters | files, fitted)

    def _show_fit(self, fit: FitData | None, score: str, error: str = "") -> None:
        self.model.show_fit(fit, score, error)
        self.check.show_fit(fit, score or error, [gauge.name for gauge in self.settings.excluded])

    def _use_model(self, model: ModelFile, file: str = "") -> None:
        self.runner.cancel("fit")
        self.settings.model, self._model_file = model, file
        self._check_again()

    def _ask_to_load(self) -> None:
        path = QFileDialog.getOpenFileName(self, tr("Load a model"), "", "JSON (*.json)")[0]
        if path:
            self.load_model(path)

    def load_model(self, path: str) -> None:
        """Use a model file, once 'fitvariogram' has found it sound."""
        self._gather()
        self._fit({**self.fit_parameters(), "TRANSFORM": "auto", "MODEL": path}, [], adopt=True)

    def _ask_to_save(self) -> None:
        if not self.model.model:
            return
        path = QFileDialog.getSaveFileName(self, tr("Save the model"), "model.json", "JSON (*.json)")[0]
        if path:
            self.save_model(path)

    def save_model(self, path: str) -> None:
        """Write the model that is shown."""
        try:
            write_json(path, self.model.model)
        except RiverKrigeError as error:
            self.model.notes.show_all(error=str(error))
        else:
            self._model_file = path if self.settings.model else ""

    def _select_gauge(self, fid: int) -> None:
        layer = self._project.mapLayer(self.settings.gauges)
        if layer is not None:
            layer.selectByIds([fid])
            self._iface.mapCanvas().flashFeatureIds(layer, [fid])

    def _exclude(self, gauges: list[Gauge]) -> None:
        self.settings.excluded = gauges
        self.refresh()

    def load_example(self) -> None:
        """Make the simulated basin, show it, and fill in the panels."""
        titles = {
            "OUTPUT_GAUGES": tr("Example gauges"),
            "OUTPUT_TARGETS": tr("Example targets"),
            "OUTPUT_STREAMS": tr("Example streams"),
        }

        def made(run: Run) -> None:
            if run.error:
                self.data.notes.show_all(error=run.error)
                return
            gauges, targets, streams = (
                run.add_to_project(name, tr("{0} (simulated)", title)) for name, title in titles.items()
            )
            widgets.zoom_soon(self._iface.mapCanvas(), gauges.id())
            self._take(
                Settings(
                    gauges=gauges.id(),
                    value="runoff_mm",
                    unit=tr("mm/year"),
                    targets=targets.id(),
                    streams=streams.id(),
                    gauge_id="id",
                    series=run.results["OUTPUT_SERIES"],
                ),
                Question(self._asked().kind, self._asked().study),
            )

        files = {name: shown(scratch_file(name.removeprefix("OUTPUT_").lower() + ".gpkg")) for name in titles}
        self.runner.start("example", "exampledata", {**files, "OUTPUT_SERIES": scratch_file("records.csv")}, made)

    def _target_parameters(self) -> Parameters:
        now, asked = self.settings, self._asked()
        return {
            "TARGETS": now.targets,
            "STREAMS": now.streams,
            "TARGET_ID": asked.target_id,
            "NEXT_DOWN": asked.next_down,
        }

    def _estimate_parameters(self) -> Parameters:
        self.refresh()
        return self.fit_parameters() | {name: value for name, value in self._target_parameters().items() if value}

    def _record_parameters(self) -> Parameters:
        self.refresh()
        now, asked = self.settings, self._asked()
        parameters: Parameters = {
            "GAUGES": now.gauges,
            "ID": now.gauge_id,
            "SERIES": now.series,
            "UNIT": asked.record_unit,
        }
        if asked.kind == question.FLOODS:
            parameters["COVARIATES"] = now.covariates
        return {name: value for name, value in (parameters | self._target_parameters()).items() if value}
