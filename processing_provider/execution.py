"""One run of an algorithm, from its parameters to its results."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from ..core import engine, monitor
from ..core.engine import blas, probe
from ..core.errors import InputError
from .log import Log
from .outputs import Outputs
from .settings import Settings

if TYPE_CHECKING:
    from .base import Algorithm

_advised_of_numba = threading.Event()
_checked_blas = threading.Event()

if sys.platform == "linux":
    probe.HOST_SCRIPTS.add(Path(__file__).with_name("trial_host.py"))


def run(
    algorithm: Algorithm,
    parameters: Mapping[str, object],
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
) -> dict[str, object]:
    """Outputs take their places only once all of them are whole."""
    began, log = time.perf_counter(), Log(feedback, algorithm)
    settings = Settings(algorithm, parameters, context)
    outputs = Outputs(algorithm, parameters, context, log.warnings)
    with monitor.listening(log), engine.using(settings.choice("ENGINE"), settings.integer("THREADS")), outputs.drafts:
        _name_engine()
        _check_blas()
        try:
            algorithm.execute(settings, outputs)
        except np.linalg.LinAlgError as error:
            raise InputError(
                "The equations have no solution ({0}). Check the values, and any model file.", error
            ) from error
        log.progress(1.0)
        monitor.checkpoint()
        outputs.refuse_clashing_parts()
    log.timed("total", time.perf_counter() - began)
    return outputs.for_qgis()


def _name_engine() -> None:
    name = engine.engine_name()
    monitor.info("Engine: {0}, on {1} thread(s).", name, engine.thread_count())
    if name == "numpy" and engine.wanted_engine() == "auto" and not _advised_of_numba.is_set():
        _advised_of_numba.set()
        monitor.info(
            "{0}, so NumPy does the work, with the same results but more slowly. For the fast path, "
            "install Numba into QGIS's Python; the manual's page 'Installing' says how.",
            engine.numba_problem(),
        )


def _check_blas() -> None:
    if not _checked_blas.is_set():
        _checked_blas.set()
        if not blas.has_optimised_blas():
            monitor.info(
                "This NumPy has no optimised BLAS, so runs with many gauges take several times as long, with the "
                "same results. The manual's page 'Installing' says how to get one."
            )
