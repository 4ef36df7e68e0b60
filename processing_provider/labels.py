"""Messages name a setting by its label, and outside the desktop also as a command spells it."""

from __future__ import annotations

import re

from qgis.core import QgsApplication, QgsProcessingAlgorithm

from ..core.translation import tr

#: A text in quotes, which may be a user's and stays as it is; or a name in capitals that is no part of a path.
_QUOTED_OR_NAME = re.compile(r"(?<!\w)'.*?'(?!\w)|\b([A-Z][A-Z_]+)\b(?![.\-/]\w)(=)?")


def is_on_desktop() -> bool:
    """Whether the user has dialogs, and no command line."""
    return bool(QgsApplication.platform() == "desktop")


def with_labels(text: str, algorithm: QgsProcessingAlgorithm) -> str:
    """On the desktop, "Give UNIT." becomes "Give 'Unit of the value'." Elsewhere, a sentence is added that says so.

    A name that its own label has, such as DEM, stays.
    """
    labels = {definition.name(): definition.description() for definition in algorithm.parameterDefinitions()}
    used: dict[str, str] = {}

    def labelled(found: re.Match[str]) -> str:
        name, equals = found.groups()
        if name not in labels or name in labels[name]:
            return found[0]
        used[name] = re.sub(r" \([^()]*\)$", "", labels[name])
        return f"'{used[name]}'" + (": " if equals else "")

    for_desktop = _QUOTED_OR_NAME.sub(labelled, text)
    if is_on_desktop() or not used:
        return for_desktop
    return (
        text.rstrip(".")
        + ". "
        + tr("In the dialog, {0}.", ", ".join(tr("{0} is '{1}'", *pair) for pair in used.items()))
    )
