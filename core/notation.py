"""Numbers and ids as people write them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from .errors import InputError

#: Texts that mean 'no value', in lower case.
MISSING_TEXTS = frozenset(
    {"", "no data"}
    | set("na n/a n.a. nan -nan null none - -- --- ? . #n/a #nv nodata lücke luecke missing".split())  # noqa: SIM905
    | {"inf", "-inf", "+inf", "infinity", "-infinity"}
)
_NINES = (99.0, 99.9, 99.99, 999.0, 999.9, 999.99, 999.999, 9999.0, 9999.9, 9999.99, 99999.0, 999999.0)
MISSING_CODES = (-32768.0, -32767.0, *(-nines for nines in _NINES))
_HIGH_CODES = (999.0, 999.9, 9999.0, 9999.9, 99999.0, 999999.0)
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SPACES = str.maketrans({" ": "", "\u00a0": "", "\u202f": "", "\u2009": "", "'": "", "\u2019": "", "\u2212": "-"})
_SPACED = re.compile(r"[+\-\u2212]?\d{1,3}([ \u00a0\u202f\u2009'\u2019]\d{3})+([.,]\d+)?|\S+")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{mark}\d*)?") for mark, group in (".,", ",.")}


def parse_number(text: str, decimal: str = ".") -> float | None:
    """The number in `text`; NaN if it says 'no value'; None if it is no number.

    >>> parse_number("1.234,5", ","), parse_number("n/a"), parse_number("1,5")
    (1234.5, nan, None)
    """
    text = text.strip()
    if text.lower() in MISSING_TEXTS:
        return math.nan
    if not _SPACED.fullmatch(text):
        return None
    text, group = text.translate(_SPACES), "," if decimal == "." else "."
    if group in text and not _GROUPED[decimal].fullmatch(text):
        return None
    text = text.replace(group, "").replace(decimal, ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that `texts` use; None if commas could as well separate thousands, as in 1,234."""
    doubtful = False
    for text in texts:
        if "," in text or "." in text:
            point, comma = (parse_number(text, mark) is not None for mark in ".,")
            if point != comma:
                return "." if point else ","
            doubtful |= point and "," in text
    return None if doubtful else "."


def numbers_of(raw: Sequence[object], names: Sequence[str], field: str) -> np.ndarray:
    """A field's values as floats, with NaN for none. Text is read with either decimal mark."""
    texts = [value for value in raw if isinstance(value, str)]
    decimal = decimal_mark(texts)
    if decimal is None:
        example = next(text for text in texts if "," in text)
        raise InputError(
            "In the field '{0}', '{1}' could have a decimal comma or a thousands separator. "
            "Convert the field to numbers.",
            field,
            example,
        )
    values = np.empty(len(raw))
    for index, value in enumerate(raw):
        number = parse_number(value, decimal) if isinstance(value, str) else math.nan if value is None else value
        if isinstance(number, bool) or not isinstance(number, (int, float)):
            raise InputError(
                "Feature '{0}' has '{1}' in the field '{2}', which is not a number. Mend it, or empty it.",
                names[index],
                value,
                field,
            )
        values[index] = number
    return np.where(np.isfinite(values), values, np.nan)


def missing_codes(values: np.ndarray) -> np.ndarray:
    """Which of `values` are codes for 'no value', such as -9999: those that lie far outside the rest.

    >>> missing_codes(np.array([3.0, -9999.0, 5.0])).tolist()
    [False, True, False]
    """
    coded = np.abs(values) >= 1e20
    if not len(values) or not (np.fmin.reduce(values) <= -99 or np.fmax.reduce(values) >= 999):
        return coded
    low, high = (
        np.isin(values, np.append(codes, np.array(codes, np.float32)).astype(values.dtype))
        for codes in (MISSING_CODES, _HIGH_CODES)
    )
    rest = values[np.isfinite(values) & ~(low | high | coded)]
    if not len(rest):
        return coded | low
    return coded | (low & (values < 2 * rest.min())) | (high & (values > 10 * rest.max()))


def id_text(value: object) -> str:
    """An id as text. A whole number stored as a float loses its '.0'."""
    if isinstance(value, float):
        return "" if math.isnan(value) else str(int(value)) if value.is_integer() else str(value)
    return "" if value is None else str(value).strip()


def id_key(text: str) -> str:
    """What two spellings of one id have in common.

    >>> id_key("00123"), id_key("123.0"), id_key("Puig")
    ('123', '123', 'puig')
    """
    match = re.fullmatch(r"0*(\d+)(\.0+)?", text)
    return match[1] if match else unicodedata.normalize("NFC", text).casefold()


def match_ids(wanted: Sequence[str], available: Sequence[str]) -> np.ndarray:
    """For each of `wanted`, its index in `available`, or -1. The exact spelling wins over a like one."""
    exact: dict[str, list[int]] = {}
    alike: dict[str, list[int]] = {}
    taken = set(wanted)
    for index, name in enumerate(available):
        exact.setdefault(name, []).append(index)
        if name not in taken:
            alike.setdefault(id_key(name), []).append(index)
    found = np.full(len(wanted), -1)
    for position, name in enumerate(wanted):
        matches = (exact.get(name) or alike.get(id_key(name), [])) if name else []
        if len(matches) > 1:
            raise InputError("The id '{0}' appears more than once. Make the ids unique.", name)
        found[position] = matches[0] if matches else -1
    return found
