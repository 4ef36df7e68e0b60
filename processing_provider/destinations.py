"""Where one output goes. A file is drafted beside its place, and takes it at the end of the run."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Callable, ClassVar

from qgis import core as q

from .. import compat
from ..core.drafts import Drafts
from ..core.errors import OutputError
from ..core.records.companion import companion_of, is_companion
from ..core.translation import tr
from .sources import evaluated, is_address, without_password

#: Styles a layer once QGIS has loaded it.
Styler = Callable[[q.QgsMapLayer], None]
#: Files that describe the content of an earlier output, and would be believed of the new one.
_STALE = ("{name}-wal", "{name}-shm", "{name}.aux.xml", "{name}.ovr")
_STALE_OF_SHAPEFILES = tuple("{stem}." + part for part in ("shp", "shx", "prj", "qpj", "qix", "sbn", "sbx"))


class _Styling(q.QgsProcessingLayerPostProcessorInterface):
    #: QGIS owns the object, but its Python half dies unless it is held here.
    alive: ClassVar[list[_Styling]] = []

    def __init__(self, styler: Styler) -> None:
        super().__init__()
        self._styler = styler
        self.alive[:] = [*self.alive[-999:], self]

    def postProcessLayer(
        self, layer: q.QgsMapLayer, context: q.QgsProcessingContext, feedback: q.QgsProcessingFeedback
    ) -> None:
        try:
            self._styler(layer)
        except Exception as error:  # the result is whole, whatever went wrong with its looks
            q.QgsMessageLog.logMessage(tr("The layer could not be styled: {0}", error), "RiverKrige")


class Pending(ExitStack):
    """The context of a run, at whose end the outputs take their places: tables first, and then the `files`."""

    def __init__(self) -> None:
        super().__init__()
        self.files = self.enter_context(Drafts())

    def on_success(self, act: Callable[[], object]) -> None:
        """Call `act` at the end, unless something has failed."""

        def act_unless_failed(failure: object, *_: object) -> None:
            if not failure:
                act()

        self.push(act_unless_failed)


class Destination:
    """place: a path, a provider's address, or '' if the output is not wanted.
    written: what the algorithm returns for it, once it is written.
    """

    def __init__(
        self,
        definition: q.QgsProcessingDestinationParameter,
        parameters: Mapping[str, object],
        context: q.QgsProcessingContext,
        pending: Pending,
    ) -> None:
        self._definition = definition
        self._parameters = parameters
        self._context = context
        self.pending = pending
        self._value = parameters.get(definition.name())
        self.place = self._chosen_place()
        self.written = ""

    def _chosen_place(self) -> str:
        definition, place = self._definition, str(evaluated(self._value, self._context) or "")
        if not place and definition.flags() & compat.OPTIONAL:
            return ""
        if place in ("", q.QgsProcessing.TEMPORARY_OUTPUT):
            if isinstance(definition, q.QgsProcessingParameterFeatureSink):
                return "memory:"
            name = f"{definition.name()}.{definition.defaultFileExtension()}"
            return str(q.QgsProcessingUtils.generateTempFilename(name))
        return place if is_address(place) or Path(place).suffix else f"{place}.{definition.defaultFileExtension()}"

    @property
    def _number(self) -> int:
        """Among the algorithm's outputs. A later one is loaded above an earlier."""
        names = [definition.name() for definition in self._definition.algorithm().destinationParameterDefinitions()]
        return names.index(self._definition.name())

    @property
    def wanted(self) -> bool:
        """Whether this output is to be written."""
        return bool(self.place)

    @property
    def suffix(self) -> str:
        """Such as '.csv', in lower case."""
        return Path(self.place).suffix.lower()

    @property
    def is_file(self) -> bool:
        """Whether the output is a whole file, and not a layer in memory, in a database, or one to append to."""
        return not (self.is_appended or is_address(self.place))

    @property
    def is_appended(self) -> bool:
        """Whether the features are added to a layer that exists."""
        return isinstance(self._value, q.QgsProcessingOutputLayerDefinition) and bool(self._value.useRemapping())

    @property
    def transform_context(self) -> q.QgsCoordinateTransformContext:
        """The project's choices of transformations between CRSs."""
        return self._context.transformContext()

    def draft(self) -> Path:
        """The path to write this output to."""
        self.written = self.place
        path = Path(self.place)
        patterns = (*_STALE, *_STALE_OF_SHAPEFILES) if self.suffix == ".shp" else _STALE
        stale = [path.with_name(pattern.format(name=path.name, stem=path.stem)) for pattern in patterns]
        if is_companion(companion_of(path)):
            stale.append(companion_of(path))
        return self.pending.files.add(path, stale)

    def write(self, save: Callable[[Path], object]) -> None:
        """Have `save` write this file, if it is wanted."""
        if self.wanted:
            try:
                save(self.draft())
            except (OSError, OutputError) as error:
                cause = error.__cause__ or error
                raise self.failure(getattr(cause, "strerror", cause)) from error

    def open_sink(
        self, fields: q.QgsFields, wkb_type: compat.WkbType, crs: q.QgsCoordinateReferenceSystem
    ) -> q.QgsFeatureSink | None:
        """For an output that is no file of its own."""
        algorithm, name = self._definition.algorithm(), self._definition.name()
        sink, self.written = algorithm.parameterAsSink(self._parameters, name, self._context, fields, wkb_type, crs)
        return sink

    def written_layer(self) -> q.QgsVectorLayer | None:
        """What a closed sink has left, opened anew."""
        context = q.QgsProcessingContext()
        layer = q.QgsProcessingUtils.mapLayerFromString(self.written, context)
        return context.takeResultLayer(layer.id()) if layer is not None else None

    def failure(self, reason: object) -> OutputError:
        """The error for an output that could not be written."""
        return OutputError(
            "Could not write '{0}': {1}. Free some space, or choose another place or format.",
            without_password(self.place),
            without_password(str(reason)).strip().rstrip("."),
        )

    def show(self, styler: Styler | None) -> None:
        """Have QGIS load and style the layer, if the user asked for it to be opened."""
        value, context = self._value, self._context
        is_to_open = isinstance(value, q.QgsProcessingOutputLayerDefinition) and value.destinationProject is not None
        if is_to_open and not context.willLoadLayerOnCompletion(self.written):
            context.addLayerToLoadOnCompletion(self.written, self._layer_details(value))
        if styler is not None and context.willLoadLayerOnCompletion(self.written):
            details = context.layerToLoadOnCompletionDetails(self.written)
            details.layerSortKey = self._number
            details.setPostProcessor(_Styling(styler))

    def show_tables(self, titles: Mapping[str, str]) -> None:
        """Have QGIS load these tables of a GeoPackage, the first lowest, if the run belongs to a project."""
        project = self._context.project()
        for height, (table, title) in enumerate(titles.items() if project is not None else ()):
            details = q.QgsProcessingContext.LayerDetails(title, project, self._definition.name())
            details.forceName, details.layerSortKey = True, height
            self._context.addLayerToLoadOnCompletion(f"{self.place}|layername={table}", details)

    def _layer_details(self, value: q.QgsProcessingOutputLayerDefinition) -> q.QgsProcessingContext.LayerDetails:
        layer_name = value.destinationName or self._definition.description()
        return q.QgsProcessingContext.LayerDetails(layer_name, value.destinationProject, self._definition.name())
