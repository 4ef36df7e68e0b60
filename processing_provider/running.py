"""The jobs that are running, so that unloading the plugin can stop them first."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qgis.PyQt.QtCore import QCoreApplication, QEventLoop

_PATIENCE_S = 30.0


class Running:
    """Holds each job's feedback object while it runs."""

    def __init__(self) -> None:
        self._feedbacks: list[Any] = []

    @contextmanager
    def holding(self, feedback: Any) -> Iterator[None]:
        """Count the enclosed code as running."""
        self._feedbacks.append(feedback)
        try:
            yield
        finally:
            self._feedbacks.remove(feedback)

    def stop_all(self) -> None:
        """Cancel every job, and wait until each has ended."""
        deadline = time.monotonic() + _PATIENCE_S
        while self._feedbacks and time.monotonic() < deadline:
            for feedback in list(self._feedbacks):
                feedback.cancel()
            time.sleep(0.02)
            QCoreApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)


RUNNING = Running()
