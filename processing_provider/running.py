"""The jobs that are running, so that they can be stopped before QGIS frees what they use."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from qgis.core import QgsMapLayer, QgsProcessingFeatureSourceDefinition, QgsProject
from qgis.PyQt.QtCore import QThread

_PATIENCE_S = 60.0


def _reference(value: Any) -> str:
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source.staticValue()
    return str(value.id()) if isinstance(value, QgsMapLayer) else value if isinstance(value, str) else ""


class Running:
    """Holds each job's feedback, its thread, and the texts by which it may refer to layers."""

    def __init__(self) -> None:
        self._jobs: list[tuple[Any, Any, set[str]]] = []

    @contextmanager
    def holding(self, feedback: Any, parameters: Mapping[str, Any]) -> Iterator[None]:
        """Count the enclosed code as running."""
        job = (feedback, QThread.currentThread(), set(map(_reference, parameters.values())))
        self._jobs.append(job)
        try:
            yield
        finally:
            self._jobs.remove(job)

    def stop(self, layer_ids: list[str] | None = None) -> None:
        """Cancel the jobs that read any of these layers, or else all jobs, and wait until they have ended."""
        layers = filter(None, map(QgsProject.instance().mapLayer, layer_ids or ()))
        names = {
            text
            for layer in layers
            for text in (layer.id(), layer.name(), layer.source(), layer.source().split("|")[0])
        }
        jobs = [job for job in self._jobs if layer_ids is None or job[2] & (names - {""})]
        for feedback, _, _ in jobs:
            feedback.cancel()
        deadline, here = time.monotonic() + _PATIENCE_S, QThread.currentThread()
        while any(job in self._jobs and job[1] is not here for job in jobs) and time.monotonic() < deadline:
            time.sleep(0.01)


RUNNING = Running()
