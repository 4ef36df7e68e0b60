"""What `core` reports, passed on to a Processing log."""

from __future__ import annotations

from qgis.core import QgsProcessingAlgorithm, QgsProcessingFeedback

from ..core import monitor
from .labels import with_labels

#: The progress bar moves in steps of at least this share, since each costs a signal.
_PROGRESS_STEP = 0.005


class Log(monitor.Listener):
    """Gives each warning once, with the labels of the `algorithm`, and keeps them all for the report."""

    def __init__(self, feedback: QgsProcessingFeedback, algorithm: QgsProcessingAlgorithm) -> None:
        self._algorithm = algorithm
        self._feedback = feedback
        self._shown = 0.0
        self.warnings: list[str] = []

    def progress(self, fraction: float) -> None:
        if fraction >= min(self._shown + _PROGRESS_STEP, 1.0):
            self._shown = fraction
            self._feedback.setProgress(100 * fraction)

    def info(self, text: str) -> None:
        self._feedback.pushInfo(text)

    def warning(self, text: str) -> None:
        text = with_labels(text, self._algorithm)
        if text not in self.warnings:
            self.warnings.append(text)
            self._feedback.pushWarning(text)

    def waiting(self, text: str) -> None:
        self._feedback.setProgressText(text)

    def timed(self, stage: str, seconds: float) -> None:
        self._feedback.pushDebugInfo(f"{stage}: {seconds:.3f} s")

    def cancelled(self) -> bool:
        return bool(self._feedback.isCanceled())
