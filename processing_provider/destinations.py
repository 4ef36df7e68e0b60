"""Where outputs go. Files are drafted beside their place, and all take it together at the end."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Callable

from qgis import core as q

from .. import compat
from ..core.errors import InputError, OutputError
from ..core.files import replacing
from ..core.translation import tr

Styler = Callable[[Any], None]
_PROVIDER = re.compile(r"\w{3,}:|/vsi")
#: Files that describe the content of an earlier output, and would be believed of the new one.
_STALE = ("{name}-wal", "{name}-shm", "{name}.aux.xml", "{name}.ovr")
_STALE_INDEXES = ("{stem}.qix", "{stem}.sbn", "{stem}.sbx")


def split_source(source: str) -> tuple[str, str]:
    """The file and the layer's name in a QGIS data source or destination.

    >>> split_source("a.gpkg|layername=b"), split_source("ogr:dbname='a.gpkg' table=b (geom)")
    (('a.gpkg', 'b'), ('a.gpkg', 'b'))
    """
    if source.startswith("ogr:"):
        uri = q.QgsDataSourceUri(source[4:])
        return uri.database(), uri.table()
    if source.startswith("file:"):
        return q.QgsProviderRegistry.instance().decodeUri("delimitedtext", source).get("path", ""), ""
    named = re.search(r"\|layername=([^|]*)", source)
    return source.split("|")[0], named[1] if named else ""


def _same_file(one: str | Path, other: str | Path) -> bool:
    with suppress(OSError, ValueError):
        return os.path.samefile(one, other)
    return os.path.normcase(os.path.abspath(one)) == os.path.normcase(os.path.abspath(other))


class _Styling(q.QgsProcessingLayerPostProcessorInterface):
    #: QGIS owns the object, but its Python half dies unless it is held here.
    alive: list[_Styling] = []  # noqa: RUF012

    def __init__(self, styler: Styler) -> None:
        super().__init__()
        self._styler = styler
        self.alive[:] = [*self.alive[-999:], self]

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        try:
            self._styler(layer)
        except Exception as error:  # the result is whole, whatever went wrong with its looks
            q.QgsMessageLog.logMessage(tr("The layer could not be styled: {0}", error), "RiverKrige")


class Destinations(ExitStack):
    """A context in which outputs are written. `written` holds what the algorithm returns for each."""

    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any) -> None:
        super().__init__()
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._places = {one.name(): self._place(one) for one in algorithm.destinationParameterDefinitions()}
        self.written: dict[str, str] = {}
        self._inputs: list[tuple[str, str]] = []
        self.protect(filter(None, map(self._source, algorithm.parameterDefinitions())))
        taken: list[tuple[str, str]] = []
        for name in self._places:
            self._refuse(name, taken, tr("another output"))
            taken.append(split_source(self._places[name]))

    def _place(self, definition: Any) -> str:
        value = compat.plain(self._parameters.get(definition.name()))
        value = value.sink if isinstance(value, q.QgsProcessingOutputLayerDefinition) else value
        value = value.valueAsString(self._context.expressionContext())[0] if isinstance(value, q.QgsProperty) else value
        if not value and definition.flags() & compat.OPTIONAL:
            return ""
        is_sink = isinstance(definition, q.QgsProcessingParameterFeatureSink)
        if not value or value == q.QgsProcessing.TEMPORARY_OUTPUT:
            if is_sink:
                return "memory:"
            return str(
                q.QgsProcessingUtils.generateTempFilename(f"{definition.name()}.{definition.defaultFileExtension()}")
            )
        if _PROVIDER.match(str(value)) or Path(value).suffix:
            return str(value)
        return f"{value}.{definition.defaultFileExtension()}"

    def _source(self, definition: Any) -> str:
        value = compat.plain(self._parameters.get(definition.name()))
        if definition.type() not in ("source", "raster", "file") or value is None:
            return ""
        if isinstance(value, q.QgsProcessingFeatureSourceDefinition):
            value = value.source
        value = value.valueAsString(self._context.expressionContext())[0] if isinstance(value, q.QgsProperty) else value
        layer = (
            q.QgsProcessingUtils.mapLayerFromString(value, self._context, False) if isinstance(value, str) else value
        )
        return str(layer.source() if isinstance(layer, q.QgsMapLayer) else value)

    def protect(self, sources: Iterable[str]) -> None:
        """Refuse any output that would overwrite one of `sources`."""
        inputs = [split_source(source) for source in sources]
        inputs += [
            (file[:-3] + part, "")
            for file, _ in inputs
            if file.lower().endswith(".shp")
            for part in ("dbf", "shx", "prj")
        ]
        self._inputs += inputs
        for name in self._places:
            self._refuse(name, self._inputs, tr("an input"))

    def _refuse(self, name: str, others: list[tuple[str, str]], what: str) -> None:
        file, table = split_source(self._places[name])
        if not file or _PROVIDER.match(file):
            return
        for other_file, other_table in others:
            apart = table and (other_table or Path(other_file).stem).lower() != table.lower()
            if other_file and _same_file(file, other_file) and not apart:
                raise InputError("{0} would overwrite {1}, '{2}'. Choose another file.", name, what, file)

    def default_beside(self, name: str, other: str, ending: str) -> None:
        """Unless the output `name` has a place, give it that of `other`, with `ending` added to the name."""
        path = Path(self._places[other])
        self._places[name] = self._places[name] or str(path.with_name(path.stem + ending + path.suffix))
        self.protect([])

    def wanted(self, name: str) -> bool:
        """Whether this output is to be written."""
        return bool(self._places.get(name))

    def place(self, name: str) -> str:
        """Where the output goes: a path, or a provider's address."""
        return self._places[name]

    def is_file(self, name: str) -> bool:
        """Whether the output is a whole file, and not a layer in memory or in a database."""
        value = self._parameters.get(name)
        appended = isinstance(value, q.QgsProcessingOutputLayerDefinition) and value.useRemapping()
        return not (appended or _PROVIDER.match(self._places[name]))

    def draft(self, name: str) -> Path:
        """The path to write this output to."""
        if _PROVIDER.match(self._places[name]):
            raise self.failure(name, tr("this output must be a plain file"))
        self.written[name] = self._places[name]
        path = Path(self._places[name])

        def tidy(failure: object, *_: object) -> None:
            for pattern in () if failure else _STALE + _STALE_INDEXES * (path.suffix.lower() == ".shp"):
                with suppress(OSError):
                    path.with_name(pattern.format(name=path.name, stem=path.stem)).unlink()

        self.push(tidy)
        return self.enter_context(replacing(path))

    def failure(self, name: str, reason: object) -> OutputError:
        """The error for an output that could not be written."""
        return OutputError(
            "Could not write '{0}': {1}. Free some space, or choose another place or format.",
            self._places[name],
            reason,
        )

    def show(self, name: str, styler: Styler | None) -> None:
        """Have QGIS load and style the layer, if the user asked for it to be opened."""
        value: Any = self._parameters.get(name)
        place = self.written[name]
        project = value.destinationProject if isinstance(value, q.QgsProcessingOutputLayerDefinition) else None
        if project is not None and not self._context.willLoadLayerOnCompletion(place):
            title = value.destinationName or self._algorithm.parameterDefinition(name).description()
            self._context.addLayerToLoadOnCompletion(place, q.QgsProcessingContext.LayerDetails(title, project, name))
        if styler is not None and self._context.willLoadLayerOnCompletion(place):
            self._context.layerToLoadOnCompletionDetails(place).setPostProcessor(_Styling(styler))
