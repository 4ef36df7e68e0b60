"""One run of an algorithm: its settings, its log and its results."""

from __future__ import annotations

import math
import re
import time
from pathlib import Path
from typing import Any, Callable

import numpy as np
from qgis.core import QgsProcessingParameterEnum

from .. import compat
from ..core import engine, monitor
from ..core.errors import InputError, OutputError, require_choice
from ..core.notation import parse_number
from .destinations import Destinations
from .layers import Layer

_advised: set[str] = set()


class Job(monitor.Listener):
    """A setting that the algorithm does not declare reads as empty, so that readers can be shared."""

    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any, feedback: Any) -> None:
        self.algorithm, self.parameters, self.context = algorithm, parameters, context
        self._feedback = feedback
        self._shown = 0.0
        self.results: dict[str, Any] = {}
        self.warnings: list[str] = []
        self.destinations = Destinations(algorithm, parameters, context)

    def run(self, execute: Callable[[Job], None]) -> dict[str, Any]:
        """Outputs take their places only once all of them are whole."""
        began = time.perf_counter()
        with monitor.listening(self), engine.using(self.choice("ENGINE"), self.integer("THREADS")), self.destinations:
            self._name_engine()
            try:
                execute(self)
            except np.linalg.LinAlgError as error:
                raise InputError(
                    "The equations have no solution ({0}). Check the values, and any model file.", error
                ) from error
            self.progress(1.0)
            monitor.checkpoint()
        self.timed("total", time.perf_counter() - began)
        numbers = {
            name: None if isinstance(one, float) and not math.isfinite(one) else one
            for name, one in self.results.items()
        }
        return {**self.destinations.written, **numbers}

    def _name_engine(self) -> None:
        name = engine.engine_name()
        monitor.info("Engine: {0}, on {1} thread(s).", name, engine.thread_count())
        if name == "numpy" and engine.wanted_engine() == "auto" and not _advised:
            _advised.add(name)
            monitor.info(
                "{0}, so NumPy does the work, with the same results but more slowly. For the fast path, "
                "install Numba into QGIS's Python; the manual's page 'Installing' says how.",
                engine.numba_problem(),
            )

    def progress(self, fraction: float) -> None:
        if fraction >= min(self._shown + 0.005, 1.0):
            self._shown = fraction
            self._feedback.setProgress(100 * fraction)

    def info(self, text: str) -> None:
        self._feedback.pushInfo(text)

    def warning(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            self._feedback.pushWarning(text)

    def timed(self, stage: str, seconds: float) -> None:
        self._feedback.pushDebugInfo(f"{stage}: {seconds:.3f} s")

    def cancelled(self) -> bool:
        return bool(self._feedback.isCanceled())

    def report(self, build: Callable[[], Any]) -> None:
        """Write the page that `build` makes, with all warnings so far, if REPORT is wanted."""
        if self.destinations.wanted("REPORT"):
            with monitor.span(0.95, 1.0, "report"):
                self.write("REPORT", lambda path: path.write_bytes(build().html(self.warnings)))

    def write(self, name: str, save: Callable[[Path], object]) -> None:
        """Have `save` write the file output `name`, if it is wanted."""
        if self.destinations.wanted(name):
            try:
                save(self.destinations.draft(name))
            except (OSError, OutputError) as error:
                cause = error.__cause__ or error
                raise self.destinations.failure(name, getattr(cause, "strerror", cause)) from error

    def _read(self, reader: str, name: str, empty: Any) -> Any:
        if self.algorithm.parameterDefinition(name) is None:
            return empty
        return getattr(self.algorithm, reader)(self.parameters, name, self.context)

    def given(self, name: str) -> bool:
        """Whether the caller set `name`."""
        return self.algorithm.parameterDefinition(name) is not None and compat.plain(self.parameters.get(name)) not in (
            None,
            "",
        )

    def text(self, name: str) -> str:
        """A text, a field's name or a path."""
        return str(self._read("parameterAsString", name, "") or "")

    def fields(self, name: str) -> list[str]:
        """The names of several fields."""
        reader = "parameterAsStrings" if hasattr(self.algorithm, "parameterAsStrings") else "parameterAsFields"
        return [field for field in self._read(reader, name, []) if field]

    def flag(self, name: str) -> bool:
        """Yes or no. QGIS itself would read any other word, such as 'no', as yes."""
        raw = self.parameters.get(name)
        if isinstance(raw, str) and raw:
            require_choice(name, raw.lower(), ("true", "false", "1", "0", "yes", "no"))
            return raw.lower() in ("true", "1", "yes")
        return bool(self._read("parameterAsBoolean", name, False))

    def integer(self, name: str) -> int:
        """A whole number."""
        return int(self._read("parameterAsInt", name, 0))

    def number(self, name: str) -> float:
        """A number, or 0 if it is not set."""
        return float(self._read("parameterAsDouble", name, 0.0))

    def numbers(self, name: str) -> list[float]:
        """A list such as 8,2."""
        raw = self.parameters.get(name)
        texts = re.findall(r"[^,;\s]+", ",".join(map(str, raw)) if isinstance(raw, list) else self.text(name))
        values = [parse_number(text) for text in texts]
        if not all(value is not None and math.isfinite(value) for value in values):
            raise InputError(
                "{0} must be numbers with commas between them, such as 8,2.5, not '{1}'.", name, self.text(name)
            )
        return [value for value in values if value is not None]

    def choice(self, name: str) -> str:
        """One of the parameter's strings."""
        return next(iter(self.choices(name)), "")

    def choices(self, name: str) -> list[str]:
        """Some of the parameter's strings. QGIS itself would put the default in place of a wrong one."""
        definition = self.algorithm.parameterDefinition(name)
        if not isinstance(definition, QgsProcessingParameterEnum):
            return []
        raw, options = self.parameters[name] if self.given(name) else definition.defaultValue(), definition.options()
        items = raw if isinstance(raw, list) else [raw] if isinstance(raw, (str, int)) else [self.text(name)]
        texts = [options[one] if isinstance(one, int) and 0 <= one < len(options) else str(one) for one in items]
        chosen = [part.strip() for text in texts for part in text.split(",")]
        for one in chosen or [""]:
            require_choice(name, one, options)
        return list(dict.fromkeys(chosen))

    @property
    def level(self) -> float:
        """The level of intervals, from 0 to 1."""
        return (self.number("LEVEL") or 90.0) / 100

    def layer(self, name: str, named_by: str = "") -> Layer:
        """A vector input, with features named by the field in the parameter `named_by`."""
        source = self._read("parameterAsSource", name, None)
        if source is None:
            raise InputError("{0} is not a layer that QGIS can open: '{1}'.", name, self.text(name))
        return Layer(source, source.sourceName() or name, name, self.text(named_by))
