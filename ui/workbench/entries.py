"""Versioned JSON in a QGIS project."""

from __future__ import annotations

import json
from typing import Any, Callable, TypeVar

from qgis.core import QgsProject

from ...core.errors import InputError

Stored = TypeVar("Stored")
_SCOPE = "RiverKrige"


def write_entry(project: QgsProject, key: str, version: int, values: dict[str, Any]) -> None:
    """Leaves the project unchanged if it holds these values already."""
    text = json.dumps({"version": version, **values})
    if project.readEntry(_SCOPE, key)[0] != text:
        project.writeEntry(_SCOPE, key, text)


def read_entry(project: QgsProject, key: str, version: int, parse: Callable[[dict[str, Any]], Stored]) -> Stored | None:
    """What `parse` makes of an entry up to `version`, or None if the project has none.

    `parse` raises a ValueError, TypeError or KeyError where the entry is damaged.
    """
    text = project.readEntry(_SCOPE, key)[0]
    if not text:
        return None
    try:
        stored = json.loads(text)
        if stored["version"] <= version:
            return parse(stored)
    except (ValueError, TypeError, KeyError) as error:
        raise InputError("This project's RiverKrige settings are damaged. Choose the layers again.") from error
    raise InputError("This project's RiverKrige settings come from a later release. Update the plugin.")
