"""Messages name a setting as the dialog labels it, and then as a command spells it."""

from __future__ import annotations

import re

from qgis.core import QgsProcessingAlgorithm

#: A text in quotes, which may be a user's and stays as it is; or a name in capitals, perhaps opening a bracket.
_QUOTED_OR_NAME = re.compile(r"(?<!\w)'.*?'(?!\w)|(\()?\b([A-Z][A-Z_]+)\b(?![.\-/]\w)")


def with_labels(text: str, algorithm: QgsProcessingAlgorithm) -> str:
    """So "Give UNIT." becomes "Give 'Unit of the values' (UNIT)." A name that its own label has, such as DEM, stays."""
    labels = {definition.name(): definition.description() for definition in algorithm.parameterDefinitions()}

    def labelled(found: re.Match[str]) -> str:
        bracket, name = found.groups()
        if name not in labels or name in labels[name]:
            return found[0]
        label = re.sub(r" \([^()]*\)$", "", labels[name])
        return f"('{label}', {name}" if bracket else f"'{label}' ({name})"

    return _QUOTED_OR_NAME.sub(labelled, text)
