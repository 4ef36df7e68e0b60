"""What all algorithms have in common. Nothing heavy is imported until one runs."""

from __future__ import annotations

import html
from pathlib import Path
from typing import TYPE_CHECKING

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputDefinition,
)
from qgis.PyQt.QtGui import QIcon

from .. import compat
from ..core.errors import RiverKrigeError
from ..core.translation import tr
from . import parameters as p
from .labels import with_labels
from .running import RUNNING

if TYPE_CHECKING:
    from .outputs import Outputs
    from .settings import Settings

_ROOT = Path(__file__).absolute().parents[1]
ICON = _ROOT / "resources" / "icon.svg"
_LIBRARIES = ("numpy", "scipy", "shapely", "matplotlib")


def manual_url(page: str) -> str:
    """A page of the offline manual. A checkout that was not packaged has only its Markdown."""
    built = _ROOT / "help" / f"{page}.html"
    return (built if built.exists() else _ROOT / "help" / f"{page.split('/')[0]}.md").as_uri()


def _groups() -> dict[str, str]:
    return {
        "site": tr("A site's flows, from stations and records"),
        "estimate": tr("Estimate at ungauged sites"),
        "check": tr("Fit and check"),
        "catchments": tr("Catchments and maps"),
        "series": tr("Records and hydrographs"),
        "scales": tr("Scales and network design"),
    }


class Algorithm(QgsProcessingAlgorithm):
    """Subclasses name themselves, `declare` their parameters and results, and `execute` a run."""

    key = ""
    section = ""
    title = ""
    #: Paragraphs, set apart by empty lines.
    description = ""
    #: What a newcomer needs beside the parameters that are required. All others are advanced.
    upfront: tuple[str, ...] = ()

    def declare(self) -> list[p.Definition]:
        """Parameters and result definitions, in the dialog's order."""
        raise NotImplementedError

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        """Read, compute and write."""
        raise NotImplementedError

    def name(self) -> str:
        return self.key

    def displayName(self) -> str:
        return tr(self.title)

    def groupId(self) -> str:
        return self.section

    def group(self) -> str:
        return _groups()[self.section]

    def tags(self) -> list[str]:
        return [self.key, *tr("hydrology,river,runoff,discharge,kriging,ungauged").split(",")]

    def icon(self) -> QIcon:
        return QIcon(str(ICON))

    def svgIconPath(self) -> str:
        return str(ICON)

    def shortHelpString(self) -> str:
        return "\n".join(html.escape(text, quote=False) for text in tr(self.description).split("\n\n"))

    def helpUrl(self) -> str:
        return manual_url(f"algorithms/{self.key}")

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: dict[str, object] | None = None) -> None:
        for definition in (*self.declare(), *p.engine()):
            if isinstance(definition, QgsProcessingOutputDefinition):
                self.addOutput(definition)
                continue
            if not self._is_upfront(definition):
                definition.setFlags(definition.flags() | compat.ADVANCED)
            self.addParameter(definition)

    def _is_upfront(self, definition: p.Definition) -> bool:
        is_made = definition.isDestination() and definition.createByDefault()
        return bool(is_made or p.is_required(definition) or definition.name() in self.upfront)

    def checkParameterValues(self, parameters: dict[str, object], context: QgsProcessingContext) -> tuple[bool, str]:
        from .shapefiles import open_shapefiles

        sources = [definition.name() for definition in self.parameterDefinitions() if definition.type() == "source"]
        open_shapefiles(map(parameters.get, sources), context)
        is_acceptable, message = super().checkParameterValues(parameters, context)
        return is_acceptable, with_labels(message, self)

    def processAlgorithm(
        self, parameters: dict[str, object], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, object]:
        feedback = feedback or QgsProcessingFeedback()
        try:
            with RUNNING.holding(feedback, parameters):
                from . import execution

                return execution.run(self, parameters, context, feedback)
        except RiverKrigeError as error:
            message = with_labels(str(error), self)
        except MemoryError:
            message = tr("The memory ran out, and nothing was written. Close other programs, or split the job.")
        except ModuleNotFoundError as error:
            if error.name not in _LIBRARIES:
                raise
            message = tr("The Python package '{0}' is missing. See {1}", error.name, manual_url("installing"))
        raise QgsProcessingException(message)  # outside the handlers, so that QGIS shows no chain of tracebacks
