"""A hook through which the host application translates every text meant for users."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Callable

_translator: list[Callable[[str], str]] = [str]


def set_translator(translate: Callable[[str], str]) -> None:
    """Use `translate` for all later texts. `str` restores English."""
    _translator[0] = translate


def tr(text: str, *values: object) -> str:
    """Translate `text` and fill its numbered placeholders.

    >>> tr("Gauge '{0}' drains {1:.0f} km².", "Puig", 341.8)
    "Gauge 'Puig' drains 342 km²."
    """
    translated = _translator[0](text)
    return translated.format(*values) if values else translated


def listing(names: Iterable[object], most: int = 5) -> str:
    """Quote the first few of `names` for a message.

    >>> listing(["Puig", "Lueg", "Ried"], most=2)
    "'Puig', 'Lueg' and 1 more"
    """
    texts = [f"'{name}'" for name in names]
    shown = ", ".join(texts[:most])
    return shown if len(texts) <= most else tr("{0} and {1} more", shown, len(texts) - most)
