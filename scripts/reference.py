"""Writes help/algorithms.md from the algorithms' own declarations."""

from __future__ import annotations

from collections import Counter
from typing import Any

import headless
from build_zip import SHARED_HEADING
from checkout import ROOT

PATH = ROOT / "help" / "algorithms.md"
_HEAD = "| Name | Meaning | Default |\n|---|---|---|"


def _row(definition: Any) -> str:
    from riverkrige import compat

    default = definition.defaultValue()
    meaning = f"{definition.description()}. {definition.help()}".strip()
    if definition.type() == "enum":
        meaning += " Choices: " + ", ".join(f"`{option}`" for option in definition.options()) + "."
    if compat.plain(default) is None:
        shown = "optional" if definition.flags() & compat.OPTIONAL else "required"
    else:
        shown = (
            "all"
            if isinstance(default, list)
            else f"`{default:g}`"
            if isinstance(default, float)
            else f"`{str(default).lower()}`"
        )
    return f"| `{definition.name()}` | {meaning.replace('<', '&lt;')} | {shown} |"


def reference() -> str:
    """The page. An optional parameter that several algorithms declare alike is described once, at the end."""
    algorithms = sorted(headless.start()[1].provider.algorithms(), key=lambda one: one.displayName())
    rows = {one.name(): [_row(definition) for definition in one.parameterDefinitions()] for one in algorithms}
    shared: dict[str, str] = {}
    for row, count in Counter(row for own in rows.values() for row in own).most_common():
        if count > 2 and not row.endswith("required |"):
            shared.setdefault(row.split()[1], row)
    parts = [
        "# Algorithm reference",
        "Generated from the code by `scripts/reference.py`. Text in `code` is what `qgis_process` takes.",
    ]
    for one in algorithms:
        own = rows[one.name()]
        results = [
            f"`{r.name()}` ({r.description()})"
            for r in one.outputDefinitions()
            if one.parameterDefinition(r.name()) is None
        ]
        parts += [f"## {one.displayName()}", f"`riverkrige:{one.name()}`", one.description]
        parts.append("\n".join([_HEAD, *(row for row in own if row not in shared.values())]))
        parts.append(
            "Shared, [see below](#shared-parameters): "
            + ", ".join(row.split()[1] for row in own if row in shared.values())
            + "."
        )
        parts += [f"Results: {', '.join(results)}."] * bool(results)
    return "\n\n".join([*parts, SHARED_HEADING, "\n".join([_HEAD, *sorted(shared.values())])]) + "\n"


if __name__ == "__main__":
    PATH.write_text(reference(), "utf-8")
