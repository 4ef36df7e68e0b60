"""What the user is asking of the dock, as it is kept in a QGIS project beside the `Settings`."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import Any

from qgis.core import QgsProject

from ...core.translation import tr
from .entries import read_entry, write_entry

VERSION = 1
_KEY = "question"
SITE, LOW_FLOWS, FLOODS, HYDROGRAPHS, MAP = "site", "low_flows", "floods", "hydrographs", "map"


def titles() -> dict[str, str]:
    """Of all kinds of question."""
    return {
        SITE: tr("All flows at one site"),
        LOW_FLOWS: tr("Low flows at many catchments"),
        FLOODS: tr("Floods at many catchments"),
        HYDROGRAPHS: tr("Hydrographs at many catchments"),
        MAP: tr("A map of any gauged value"),
    }


@dataclass(frozen=True)
class Question:
    """Its `kind`, and the path of the `study`. `target_id` and `next_down` are fields of the targets."""

    kind: str = SITE
    study: str = ""
    target_id: str = ""
    next_down: str = ""
    record_unit: str = ""

    def save(self, project: QgsProject) -> None:
        """The study's path is kept as those of the layers are, so that project and study can be moved together."""
        write_entry(project, _KEY, VERSION, asdict(replace(self, study=project.writePath(self.study))))

    @classmethod
    def load(cls, project: QgsProject) -> Question | None:
        """The project's, or None if it has none."""
        stored = read_entry(project, _KEY, VERSION, cls._parsed)
        return replace(stored, study=project.readPath(stored.study)) if stored else None

    @classmethod
    def _parsed(cls, stored: dict[str, Any]) -> Question:
        values = {name: stored.get(name, default) for name, default in asdict(cls()).items()}
        if values["kind"] not in titles() or not all(isinstance(value, str) for value in values.values()):
            raise TypeError
        return cls(**values)
