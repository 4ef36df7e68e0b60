"""Checks every Qt name and enum that the plugin spells out against PyQt6, which QGIS 4 uses."""

from __future__ import annotations

import ast
import importlib
import sys
from collections.abc import Iterator
from functools import reduce
from pathlib import Path
from typing import Any

from checkout import ROOT

#: qgis.PyQt.QtWidgets goes on offering what Qt 6 moved to QtGui.
_MOVED = {"QAction": "QtGui"}


def faults(path: Path) -> Iterator[str]:
    """The names in one file that PyQt6 lacks."""
    nodes, known = list(ast.walk(ast.parse(path.read_text("utf-8")))), dict[str, Any]()
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis.PyQt."):
            for alias in node.names:
                module = importlib.import_module(f"PyQt6.{_MOVED.get(alias.name, str(node.module).split('.')[-1])}")
                known[alias.name] = getattr(module, alias.name, None)
                yield from [alias.name] * (known[alias.name] is None)
    for text in {ast.unparse(node) for node in nodes if isinstance(node, ast.Attribute)}:
        first, *rest = text.split(".")
        if (
            first in known
            and all(map(str.isidentifier, rest))
            and reduce(lambda owner, name: getattr(owner, name, None), rest, known[first]) is None
        ):
            yield text


if __name__ == "__main__":
    files = [
        *ROOT.glob("*.py"),
        *(file for name in ("algorithms", "processing_provider", "ui") for file in (ROOT / name).rglob("*.py")),
    ]
    found = [f"{file.relative_to(ROOT)}: PyQt6 has no {name}" for file in files for name in faults(file)]
    sys.exit("\n".join(found) or None)
