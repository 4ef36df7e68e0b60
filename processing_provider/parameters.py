"""Short ways to declare parameters and results. Labels and hints are translated here."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from qgis import core as q

from .. import compat
from ..core import choices
from ..core.translation import tr

if TYPE_CHECKING:
    from typing import TypeAlias

#: A parameter, or the definition of a result.
Definition: TypeAlias = q.QgsProcessingParameterDefinition


def _hinted(definition: Definition, hint: str) -> Definition:
    definition.setHelp(tr(hint) if hint else "")
    return definition


def is_required(definition: Definition) -> bool:
    """Whether the user must fill it in."""
    return not definition.flags() & compat.OPTIONAL and definition.defaultValue() is None


def layer(
    name: str,
    label: str,
    hint: str = "",
    *,
    kinds: Sequence[compat.SourceType] = (compat.POLYGONS,),
    optional: bool = False,
) -> Definition:
    """A vector layer, or its selected features."""
    return _hinted(q.QgsProcessingParameterFeatureSource(name, tr(label), list(kinds), optional=optional), hint)


def raster(name: str, label: str, hint: str = "", *, optional: bool = False) -> Definition:
    """A raster layer."""
    return _hinted(q.QgsProcessingParameterRasterLayer(name, tr(label), optional=optional), hint)


def rasters(name: str, label: str, hint: str = "") -> Definition:
    """Any number of raster layers."""
    return _hinted(q.QgsProcessingParameterMultipleLayers(name, tr(label), compat.RASTERS, optional=True), hint)


def field(
    name: str, label: str, hint: str = "", *, of: str = "GAUGES", optional: bool = True, many: bool = False
) -> Definition:
    """A field of any type, since numbers are often stored as text."""
    return _hinted(
        q.QgsProcessingParameterField(
            name, tr(label), parentLayerParameterName=of, allowMultiple=many, optional=optional
        ),
        hint,
    )


def choice(name: str, label: str, hint: str = "", *, among: Sequence[str], many: bool = False) -> Definition:
    """One string of `among`, by default the first; or `many`, by default all."""
    default = list(among) if many else among[0]
    definition = q.QgsProcessingParameterEnum(
        name, tr(label), list(among), allowMultiple=many, defaultValue=default, usesStaticStrings=True
    )
    return _hinted(definition, hint)


def number(
    name: str,
    label: str,
    hint: str = "",
    *,
    default: float | None = None,
    low: float = 0.0,
    high: float = 1e15,
    required: bool = False,
) -> Definition:
    """A number; a whole one if `default` is an int. Without a default it is optional, unless `required`."""
    is_whole = isinstance(default, int)
    definition = q.QgsProcessingParameterNumber(
        name,
        tr(label),
        compat.INTEGER if is_whole else compat.DOUBLE,
        defaultValue=default,
        optional=default is None and not required,
        minValue=low,
        maxValue=min(high, 2**31 - 1) if is_whole else high,
    )
    if high <= 1000:  # the dialog would show six decimals
        definition.setMetadata({"widget_wrapper": {"decimals": 3}})
    return _hinted(definition, hint)


def flag(name: str, label: str, hint: str = "", *, default: bool = False) -> Definition:
    """Yes or no."""
    return _hinted(q.QgsProcessingParameterBoolean(name, tr(label), default), hint)


def text(name: str, label: str, hint: str = "", *, default: str | None = None) -> Definition:
    """An optional line of text."""
    return _hinted(q.QgsProcessingParameterString(name, tr(label), default, optional=True), hint)


def expression(name: str, label: str, hint: str = "", *, of: str = "GAUGES") -> Definition:
    """An optional expression on a layer's features."""
    return _hinted(
        q.QgsProcessingParameterExpression(name, tr(label), parentLayerParameterName=of, optional=True), hint
    )


def file(name: str, label: str, hint: str = "", *, optional: bool = True) -> Definition:
    """A file or a folder to read. QGIS's default filter would refuse a name without a dot."""
    return _hinted(
        q.QgsProcessingParameterFile(name, tr(label), optional=optional, fileFilter=tr("All files") + " (*)"), hint
    )


def sink(
    name: str,
    label: str,
    hint: str = "",
    *,
    kind: compat.SourceType = compat.POLYGONS,
    optional: bool = False,
    ticked: bool = True,
) -> Definition:
    """A layer to write. An `optional` one is `ticked` in the dialog, or not."""
    return _hinted(
        q.QgsProcessingParameterFeatureSink(name, tr(label), kind, optional=optional, createByDefault=ticked), hint
    )


def raster_output(name: str, label: str, hint: str = "", *, optional: bool = False) -> Definition:
    """A raster to write."""
    return _hinted(q.QgsProcessingParameterRasterDestination(name, tr(label), optional=optional), hint)


def file_output(
    name: str, label: str, hint: str = "", *, formats: str, optional: bool = True, ticked: bool = True
) -> Definition:
    """A file to write, in one of `formats`."""
    return _hinted(
        q.QgsProcessingParameterFileDestination(name, tr(label), formats, optional=optional, createByDefault=ticked),
        hint,
    )


def report() -> Definition:
    """The HTML page."""
    return file_output("REPORT", "Report", "One self-contained HTML page.", formats="HTML (*.html)")


def result(name: str, label: str, *, words: bool = False) -> Definition:
    """A number, or some `words`, for later steps of a model."""
    return (q.QgsProcessingOutputString if words else q.QgsProcessingOutputNumber)(name, tr(label))


def engine() -> list[Definition]:
    """The settings that every algorithm has."""
    return [
        choice("ENGINE", "Engine", "'auto' uses Numba where it works, and else NumPy.", among=choices.ENGINES),
        number("THREADS", "Threads (0: all cores)", default=0, high=1024),
    ]
