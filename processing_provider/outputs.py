"""All that one run hands back: files, layers, the report and numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Callable, Protocol

from qgis import core as q

from ..core import monitor
from ..core.errors import InputError
from ..core.translation import tr
from .destinations import Destination, Pending
from .preflight import require_writable
from .settings import definition_of
from .sources import Source, source_of_input, split_source, with_side_files

#: Is told of files that a run reads, and raises if an output would overwrite one.
Protect = Callable[[Iterable[str]], None]


class Report(Protocol):
    """A page that can put the run's warnings at its top."""

    def html(self, warnings: Sequence[str]) -> bytes: ...


class Outputs:
    """`outputs["OUTPUT"]` is the destination of that name. No output may overwrite an input or another output.

    results: the numbers and words for later steps of a model.
    drafts: the context at whose end the drafted files take their places.
    """

    def __init__(
        self,
        algorithm: q.QgsProcessingAlgorithm,
        parameters: Mapping[str, object],
        context: q.QgsProcessingContext,
        warnings: Sequence[str],
    ) -> None:
        self.results: dict[str, object] = {}
        self.drafts = Pending()
        self._algorithm = algorithm
        self._warnings = warnings
        self._destinations = {
            definition.name(): Destination(definition, parameters, context, self.drafts)
            for definition in algorithm.destinationParameterDefinitions()
        }
        self._inputs: list[Source] = []
        for definition in algorithm.parameterDefinitions():
            if definition.type() in ("source", "raster", "file", "multilayer"):
                given = parameters.get(definition.name())
                self.protect(source_of_input(item, context) for item in (given if isinstance(given, list) else [given]))
        earlier: list[Source] = []
        for name, destination in self._destinations.items():
            target = split_source(destination.place)
            if any(target.would_overwrite(other) or other.would_overwrite(target) for other in earlier):
                raise _overwrites(name, tr("another output"), target)
            earlier.append(target)
            require_writable(destination, definition_of(algorithm, name))

    def __getitem__(self, name: str) -> Destination:
        return self._destinations[definition_of(self._algorithm, name).name()]

    @property
    def any_wanted(self) -> bool:
        """Whether anything at all is to be written."""
        return any(destination.wanted for destination in self._destinations.values())

    def protect(self, sources: Iterable[str]) -> None:
        """Refuse any output that would overwrite one of `sources`."""
        self._inputs += with_side_files(sources)
        for name in self._destinations:
            self._refuse_overwriting_inputs(name, split_source(self[name].place))

    def _refuse_overwriting_inputs(self, name: str, target: Source) -> None:
        if any(target.would_overwrite(other) for other in self._inputs):
            raise _overwrites(name, tr("an input"), target)

    def refuse_clashing_parts(self) -> None:
        """Which side files a format brings, such as MapInfo's .dat, is known only once they are drafted."""
        parts = self.drafts.files.parts
        for part in parts:
            self._refuse_overwriting_inputs(tr("A part of an output"), Source(str(part)))
            if parts.count(part) > 1:
                raise _overwrites(tr("A part of an output"), tr("another output"), Source(str(part)))

    def default_beside(self, name: str, other: str, ending: str) -> None:
        """Unless the output `name` has a place, give it that of `other`, with `ending` added to the name."""
        if not self[name].wanted:
            path = Path(self[other].place)
            self[name].place = str(path.with_name(path.stem + ending + path.suffix))
            self._refuse_overwriting_inputs(name, Source(self[name].place))

    def report(self, build: Callable[[], Report], start: float = 0.97) -> None:
        """Write the page that `build` makes, with all warnings so far, if REPORT is wanted. Progress is at `start`."""
        if self["REPORT"].wanted:
            with monitor.span(start, 1.0, "report"):
                self["REPORT"].write(lambda path: path.write_bytes(build().html(self._warnings)))

    def for_qgis(self) -> dict[str, object]:
        """What was written, and the results, with None for a number that is not known."""
        returned: dict[str, object] = {
            name: destination.written for name, destination in self._destinations.items() if destination.written
        }
        for name, result in self.results.items():
            returned[name] = None if isinstance(result, float) and not math.isfinite(result) else result
        return returned


def _overwrites(output: str, what: str, target: Source) -> InputError:
    place = f"{target.file} ({target.table})" if target.table else target.file
    return InputError("{0} would overwrite {1}, '{2}'. Choose another name.", output, what, place)
