"""Algorithms run as background tasks."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Callable

from qgis import core as q
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.translation import tr

#: An algorithm's parameters, or its results, by name. QGIS passes them as values of any type.
Parameters = dict[str, Any]

#: A task needs its context and feedback until it has ended, even if the workbench is gone by then.
_unfinished: set[Run] = set()


class _Log(q.QgsProcessingFeedback):
    def __init__(self, show_wait: Callable[[str], object] = str) -> None:
        super().__init__(False)
        self._show_wait = show_wait
        self.warnings: list[str] = []
        self.errors: list[str] = []

    def setProgressText(self, text: str) -> None:
        with suppress(RuntimeError):  # the workbench is gone
            self._show_wait(text)

    def pushWarning(self, text: str) -> None:
        self.warnings.append(text)

    def reportError(self, text: str, fatalError: bool = False) -> None:
        self.errors.append(text.rsplit("QgsProcessingException: ", 1)[-1].strip())  # QGIS 3.22 puts a traceback first


@dataclass(eq=False)
class Run:
    """One run of an algorithm. It has `results` or an `error`."""

    parameters: Parameters
    context: q.QgsProcessingContext = field(default_factory=q.QgsProcessingContext)
    log: _Log = field(default_factory=_Log)
    results: Parameters = field(default_factory=dict)
    error: str = ""
    task: q.QgsProcessingAlgRunnerTask | None = None
    _added: list[str] = field(default_factory=list)

    def layer(self, name: str) -> q.QgsVectorLayer:
        """An output layer, which lives as long as this run."""
        return q.QgsProcessingUtils.mapLayerFromString(self.results[name], self.context)

    def add_to_project(self, name: str, title: str) -> q.QgsVectorLayer:
        """Style an output as its algorithm asks, and put it on the map, with its legend open."""
        layer = self.context.takeResultLayer(self.layer(name).id())
        layer.setName(title)
        q.QgsProject.instance().addMapLayer(layer, False)
        tree = q.QgsProject.instance().layerTreeRoot()
        for node in tree.children():
            if not (isinstance(node, q.QgsLayerTreeLayer) and node.layerId() in self._added):
                node.setExpanded(False)
        self._added.append(layer.id())
        tree.insertLayer(0, layer)
        styling = self.context.layerToLoadOnCompletionDetails(self.results[name]).postProcessor()
        if styling is not None:
            styling.postProcessLayer(layer, self.context, self.log)
        return layer


def shown(place: str = q.QgsProcessing.TEMPORARY_OUTPUT) -> q.QgsProcessingOutputLayerDefinition:
    """The value of an output that is to be styled and added to the project."""
    return q.QgsProcessingOutputLayerDefinition(place, q.QgsProject.instance())


def scratch_file(name: str) -> str:
    """A new path in Processing's temporary folder."""
    return str(q.QgsProcessingUtils.generateTempFilename(name))


class Runner(QObject):
    """Runs one algorithm per purpose. A new run cancels the one before, whose answer is dropped."""

    busy = pyqtSignal(bool)
    progress = pyqtSignal(float)
    #: What a run waits for, or ''.
    waiting = pyqtSignal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._current: dict[str, Run] = {}

    @property
    def idle(self) -> bool:
        """Whether no answer is awaited."""
        return not self._current

    def start(self, purpose: str, key: str, parameters: Parameters, done: Callable[[Run], None]) -> None:
        """Run the algorithm `key`, and call `done` on the main thread."""
        self.cancel(purpose)
        algorithm = q.QgsApplication.processingRegistry().algorithmById(f"riverkrige:{key}")
        run = Run(parameters, log=_Log(lambda text: self.waiting.emit(text)))
        run.context.setProject(q.QgsProject.instance())

        def ended(succeeded: bool, results: Parameters) -> None:
            _unfinished.discard(run)
            if self._current.get(purpose) is run:
                del self._current[purpose]
                run.results = results
                if not succeeded:
                    run.error = run.log.errors[-1] if run.log.errors else tr("Cancelled.")
                done(run)
                self.busy.emit(not self.idle)

        run.task = q.QgsProcessingAlgRunnerTask(algorithm, dict(parameters), run.context, run.log)
        run.task.executed.connect(ended)
        run.log.progressChanged.connect(self.progress)
        self._current[purpose] = run
        _unfinished.add(run)
        self.busy.emit(True)
        q.QgsApplication.taskManager().addTask(run.task)

    def cancel(self, purpose: str = "") -> None:
        """Stop the run of one purpose, or all runs."""
        for name in [purpose] if purpose else list(self._current):
            if name in self._current:
                self._current.pop(name).log.cancel()
        self.busy.emit(not self.idle)
