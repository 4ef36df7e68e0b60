"""The workbench's settings, as they are kept in a QGIS project."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from qgis.core import QgsProject

from .entries import read_entry, write_entry

VERSION = 1
_KEY = "workbench"


#: The content of a model file, which 'fitvariogram' writes and checks.
ModelFile = dict[str, Any]


class Gauge(NamedTuple):
    """A feature of the gauges' layer."""

    fid: int
    name: str


@dataclass
class Settings:
    """Layers are given by their ids. `model` is one that was edited or loaded by hand."""

    gauges: str = ""
    value: str = ""
    value_kind: str = "specific"
    unit: str = ""
    targets: str = ""
    streams: str = ""
    gauge_id: str = ""
    error: str = ""
    covariates: list[str] = field(default_factory=list)
    series: str = ""
    transform: str = "auto"
    variogram: str = "stable"
    level: float = 90.0
    excluded: list[Gauge] = field(default_factory=list)
    model: ModelFile = field(default_factory=dict)

    def save(self, project: QgsProject) -> None:
        """Write the settings into the project, unless they are there already."""
        write_entry(project, _KEY, VERSION, asdict(self))

    @classmethod
    def load(cls, project: QgsProject) -> Settings | None:
        """The project's settings, or None if it has none."""
        return read_entry(project, _KEY, VERSION, cls._parsed)

    @classmethod
    def _parsed(cls, stored: dict[str, Any]) -> Settings:
        defaults = asdict(cls())
        values = {name: stored.get(name, default) for name, default in defaults.items()}
        values["level"] = float(values["level"])
        values["excluded"] = [Gauge(int(fid), str(name)) for fid, name in values["excluded"]]
        if any(type(values[name]) is not type(default) for name, default in defaults.items()):
            raise TypeError
        return cls(**values)
