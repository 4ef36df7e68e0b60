"""Starts or updates a translation for Qt Linguist. Usage: python3 scripts/translations.py de"""

from __future__ import annotations

import ast
import re
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from xml.etree import ElementTree

from checkout import ROOT

#: The functions that translate, and which of their arguments.
_TRANSLATED = {
    r"(\w+\.)?(tr|info|announce|warn|require_choice)|\w+Error": slice(1),
    r"(p\.)?(layer|rasters?|field|choice|number|flag|text|expression|file|sink|\w+_output|result)": slice(1, 3),
    r"fault": slice(2, 3),
    r"(limits\.)?require_within": slice(2, 4),
}


def _texts_of(module: ast.Module, declares: bool) -> Iterator[ast.expr]:
    named = [(ast.unparse(node.targets[0]), node.value) for node in ast.walk(module) if isinstance(node, ast.Assign)]
    yield from (value for name, value in named if name in ("title", "description"))
    for node in ast.walk(module):
        for pattern, part in _TRANSLATED.items() if isinstance(node, ast.Call) else ():
            if re.fullmatch(pattern, ast.unparse(node.func)) and (declares or part != slice(1, 3)):
                for argument in node.args[part]:
                    yield from [value for name, value in named if name == ast.unparse(argument)] or [argument]


def texts() -> list[str]:
    """Every text for users, once."""
    files = [
        ROOT / "plugin.py",
        *(
            file
            for name in ("algorithms", "core", "processing_provider", "ui")
            for file in sorted((ROOT / name).rglob("*.py"))
        ),
    ]
    found = (
        one
        for file in files
        for one in _texts_of(
            ast.parse(file.read_text("utf-8")),
            file.parent.name in ("algorithms", "inputs") or "parameters" in file.name,
        )
    )
    return list(
        dict.fromkeys(
            one.value for one in found if isinstance(one, ast.Constant) and isinstance(one.value, str) and one.value
        )
    )


def write(path: Path, known: Mapping[str, str]) -> None:
    """A .ts file of all texts, with the translations that are `known`."""
    root = ElementTree.Element("TS", version="2.1")
    context = ElementTree.SubElement(root, "context")
    ElementTree.SubElement(context, "name").text = "RiverKrige"
    for text in texts():
        message = ElementTree.SubElement(context, "message")
        ElementTree.SubElement(message, "source").text = text
        ElementTree.SubElement(
            message, "translation", {} if known.get(text) else {"type": "unfinished"}
        ).text = known.get(text)
    ElementTree.indent(root)
    path.parent.mkdir(exist_ok=True)
    ElementTree.ElementTree(root).write(path, "utf-8", xml_declaration=True)


if __name__ == "__main__":
    file = ROOT / "resources" / "i18n" / f"riverkrige_{sys.argv[1]}.ts"
    earlier = ElementTree.parse(file).iter("message") if file.exists() else ()
    write(file, {one.findtext("source", ""): one.findtext("translation", "") for one in earlier})
    print(file)
