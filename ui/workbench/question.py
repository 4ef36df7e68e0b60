"""What the user is asking of the dock, as it is kept in a QGIS project beside the `Settings`."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, replace

from qgis.core import QgsProject

from ...core.errors import InputError
from ...core.translation import tr

VERSION = 1
_SCOPE, _KEY = "RiverKrige", "question"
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
        text = json.dumps({"version": VERSION, **asdict(replace(self, study=project.writePath(self.study)))})
        if project.readEntry(_SCOPE, _KEY)[0] != text:
            project.writeEntry(_SCOPE, _KEY, text)

    @classmethod
    def load(cls, project: QgsProject) -> Question | None:
        """The project's, or None if it has none."""
        text = project.readEntry(_SCOPE, _KEY)[0]
        if not text:
            return None
        try:
            stored = json.loads(text)
            if stored["version"] > VERSION:
                raise InputError("This project's RiverKrige settings come from a later release. Update the plugin.")
            values = {name: stored.get(name, default) for name, default in asdict(cls()).items()}
            if values["kind"] not in titles() or not all(isinstance(value, str) for value in values.values()):
                raise TypeError
        except (ValueError, TypeError, KeyError) as error:
            raise InputError("This project's RiverKrige settings are damaged. Choose the layers again.") from error
        return cls(**{**values, "study": project.readPath(values["study"])})
