"""QGIS without a window, with the checkout's algorithms, for tests, benchmarks and scripts."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cache
from typing import Any

import checkout
from qgis import core as q


@cache
def start() -> tuple[Any, Any]:
    """The application and the plugin."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = q.QgsApplication.instance()
    if application is None:
        application = q.QgsApplication([], False)
        application.initQgis()
    checkout.load()
    from riverkrige import classFactory

    plugin = classFactory(None)
    plugin.initProcessing()
    return application, plugin


class Log(q.QgsProcessingFeedback):
    """Keeps all that an algorithm says."""

    def __init__(self) -> None:
        super().__init__(False)
        self.infos: list[str] = []
        self.warnings: list[str] = []
        self.errors: list[str] = []
        self.stages: dict[str, float] = {}

    def pushInfo(self, text: str) -> None:
        self.infos.append(text)

    def pushWarning(self, text: str) -> None:
        self.warnings.append(text)

    def reportError(self, text: str, fatalError: bool = False) -> None:
        self.errors.append(text)

    def pushDebugInfo(self, text: str) -> None:
        stage, _, seconds = text.rpartition(": ")
        if seconds.endswith(" s"):
            self.stages[stage] = self.stages.get(stage, 0.0) + float(seconds[:-2])


class Refused(Exception):
    """The algorithm stopped with a message of its own."""


@dataclass
class Outcome:
    """A run's results, by their names."""

    results: dict[str, Any]
    log: Log
    context: Any

    def __getitem__(self, name: str) -> Any:
        return self.results[name]

    def layer(self, name: str = "OUTPUT") -> Any:
        """A layer that was written."""
        return q.QgsProcessingUtils.mapLayerFromString(self.results[name], self.context)

    def values(self, field: str, name: str = "OUTPUT") -> list[Any]:
        """One of its fields, with None for NULL."""
        from riverkrige.compat import plain

        return [plain(feature[field]) for feature in self.layer(name).getFeatures()]

    def numbers(self, field: str, name: str = "OUTPUT") -> Any:
        """The same as an array, with NaN for NULL."""
        import numpy as np

        return np.array(self.values(field, name), float)

    def warned(self, text: str) -> bool:
        """Whether a warning has `text`."""
        return any(text in warning for warning in self.log.warnings)


def run(algorithm: Any, log: Log | None = None, **parameters: Any) -> Outcome:
    """Run one of our algorithms by its name, or a model. A traceback raises RuntimeError and not `Refused`."""
    start()
    if isinstance(algorithm, str):
        algorithm = q.QgsApplication.processingRegistry().algorithmById(f"riverkrige:{algorithm}")
    context, log = q.QgsProcessingContext(), log or Log()
    context.setProject(q.QgsProject.instance())
    values = {name: str(value) if isinstance(value, os.PathLike) else value for name, value in parameters.items()}
    for definition in algorithm.destinationParameterDefinitions():
        if not definition.checkValueIsAcceptable(None):
            values.setdefault(definition.name(), q.QgsProcessing.TEMPORARY_OUTPUT)
    unknown = [name for name in values if algorithm.parameterDefinition(name) is None]
    if unknown:
        raise TypeError(f"No such parameters: {unknown}")
    acceptable, message = algorithm.checkParameterValues(values, context)
    if not acceptable:
        raise Refused(message)
    results, succeeded = algorithm.run(values, context, log)
    if not succeeded:
        raise (RuntimeError if "Traceback" in "".join(log.errors) else Refused)(log.errors[-1])
    return Outcome(results, log, context)
