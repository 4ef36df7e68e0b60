"""Numbers and ids as people write them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Callable

import numpy as np

from . import monitor
from .arrays import Floats, Integers, Mask
from .errors import InputError

#: Texts that mean 'no value', in lower case.
MISSING_TEXTS = frozenset(
    {"", "-", "--", "---", "?", "."}
    | {"na", "n/a", "n.a.", "#n/a", "#nv", "nan", "-nan", "null", "none"}
    | {"no data", "nodata", "missing", "lücke", "luecke"}
    | {"inf", "-inf", "+inf", "infinity", "-infinity"}
)
_NINES = (99.0, 99.9, 99.99, 999.0, 999.9, 999.99, 999.999, 9999.0, 9999.9, 9999.99, 99999.0, 999999.0)
#: Numbers that stand for 'no value' if they lie far below all others.
MISSING_CODES = (-32768.0, -32767.0, *(-nines for nines in _NINES))
#: And those that do if they lie far above.
_HIGH_CODES = (999.0, 999.9, 9999.0, 9999.9, 99999.0, 999999.0)

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
#: Spaces and apostrophes may group thousands, and U+2212 is the typographic minus.
_WITHOUT_SPACES = str.maketrans({"\u2212": "-"} | dict.fromkeys(" \u00a0\u202f\u2009'\u2019", ""))
_SPACED_IN_THREES = re.compile(r"[+\-\u2212]?\d{1,3}([ \u00a0\u202f\u2009'\u2019]\d{3})+([.,]\d+)?|\S+")
#: By decimal mark: numbers in which the other mark groups thousands.
_GROUPED_IN_THREES = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
#: What fields that tell features apart are called: first ids, then names.
_ID_FIELDS = (
    re.compile(r"(gauge|station|hybas|catchment|site)?_?(id|no|cod|code)", re.IGNORECASE),
    re.compile(r"(gauge|station|site)?_?name|station", re.IGNORECASE),
)


def parse_number(text: str, decimal: str = ".") -> float | None:
    """The number in `text`; NaN if it says 'no value'; None if it is no number.

    >>> parse_number("1.234,5", ","), parse_number("n/a"), parse_number("1,5")
    (1234.5, nan, None)
    """
    text = text.strip()
    if text.lower() in MISSING_TEXTS:
        return math.nan
    if not _SPACED_IN_THREES.fullmatch(text):
        return None
    text = text.translate(_WITHOUT_SPACES)
    thousands = "," if decimal == "." else "."
    if thousands in text and not _GROUPED_IN_THREES[decimal].fullmatch(text):
        return None
    text = text.replace(thousands, "").replace(decimal, ".")
    return float(text) if _PLAIN_NUMBER.fullmatch(text) else None


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that `texts` use; None if commas could as well separate thousands, as in 1,234."""
    doubtful = False
    for text in texts:
        if "," in text or "." in text:
            reads_with_point = parse_number(text, ".") is not None
            reads_with_comma = parse_number(text, ",") is not None
            if reads_with_point != reads_with_comma:
                return "." if reads_with_point else ","
            doubtful |= reads_with_point and "," in text
    return None if doubtful else "."


def numbers_of(raw: Sequence[object], names: Sequence[str], field: str) -> Floats:
    """A field's `raw` values as floats, with NaN for none. Text is read with either decimal mark.

    `names` are those of the features, and `field` that of the field, for messages.
    """
    if set(map(type, raw)) <= {int, float, type(None)}:
        values = np.array(raw, float)
        return np.where(np.isfinite(values), values, np.nan)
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
    values = np.full(len(raw), np.nan)
    for index, value in enumerate(raw):
        if value is None:
            continue
        number = parse_number(value, decimal) if isinstance(value, str) else value
        if isinstance(number, bool) or not isinstance(number, (int, float)):
            raise InputError(
                "Feature '{0}' has '{1}' in the field '{2}', which is not a number. Mend it, or empty it.",
                names[index],
                value,
                field,
            )
        values[index] = number
    return np.where(np.isfinite(values), values, np.nan)


def is_no_number(value: object) -> bool:
    """Whether it is a text that neither decimal mark makes a number of.

    >>> is_no_number("about 12"), is_no_number("1,5"), is_no_number(None)
    (True, False, False)
    """
    return isinstance(value, str) and all(parse_number(value, decimal) is None for decimal in ".,")


def missing_codes(values: Floats) -> Mask:
    """Which of `values` are codes for 'no value', such as -9999: those that lie far outside the rest.

    A negative code must be below twice the lowest other value, and a positive one above ten times
    the highest. Anything beyond ±1e20 is always a code.

    >>> missing_codes(np.array([3.0, -9999.0, 5.0])).tolist()
    [False, True, False]
    """
    huge = np.abs(values) >= 1e20
    if not len(values) or not (np.fmin.reduce(values) <= -99 or np.fmax.reduce(values) >= 999):
        return huge
    low = _equals_any(values, MISSING_CODES)
    high = _equals_any(values, _HIGH_CODES)
    others = values[np.isfinite(values) & ~(low | high | huge)]
    if not len(others):
        return huge | low
    return huge | (low & (values < 2 * others.min())) | (high & (values > 10 * others.max()))


def _equals_any(values: Floats, codes: Sequence[float]) -> Mask:
    """A code may have been stored in single precision on its way."""
    in_both_precisions = np.append(codes, np.array(codes, np.float32))
    return np.isin(values, in_both_precisions.astype(values.dtype))


def id_text(value: object) -> str:
    """An id as text. A whole number stored as a float loses its '.0'."""
    if isinstance(value, float):
        return "" if math.isnan(value) else str(int(value) if value.is_integer() else value)
    return "" if value is None else str(value).strip()


def id_key(text: str) -> str:
    """What two spellings of one id have in common.

    >>> id_key("00123"), id_key("123.0"), id_key("Puig")
    ('123', '123', 'puig')
    """
    text = " ".join(text.replace("\u200b", "").replace("\ufeff", "").split())  # any kind and number of spaces
    number = re.fullmatch(r"0*(\d+)(\.0+)?", text)
    return number[1] if number else unicodedata.normalize("NFC", text).casefold()


def match_ids(wanted: Sequence[str], available: Sequence[str]) -> Integers:
    """For each of `wanted`, its index in `available`, or -1. The exact spelling wins over a like one."""
    index_of = dict(zip(available, range(len(available))))
    monitor.checkpoint()
    found = np.array([index_of.get(name, -1) if name else -1 for name in wanted], np.int64)
    counts = Counter(available) if len(index_of) < len(available) else Counter()
    twice = [name for name in wanted if name and counts[name] > 1] if counts else []
    monitor.checkpoint()
    unmatched = {
        position: id_key(wanted[position]) for position in np.flatnonzero(found < 0).tolist() if wanted[position]
    }
    alike: dict[str, list[int]] = {key: [] for key in unmatched.values()}
    taken = set(wanted) if alike else set()
    for index, name in enumerate(available if alike else ()):
        if not index % 100_000:
            monitor.checkpoint()
        # A plain whole number is its own key, and most ids of a large layer are such.
        key = name if name.isdecimal() and name[0] != "0" else id_key(name)
        if key in alike and name not in taken:
            alike[key].append(index)
    for position, key in unmatched.items():
        found[position] = alike[key][0] if alike[key] else -1
        twice += [wanted[position]] * (len(alike[key]) > 1)
    if twice:
        raise InputError("The id '{0}' appears more than once. Make the ids unique.", twice[0])
    return found


def likely_id_field(fields: Sequence[str], values_of: Callable[[str], Iterable[object]]) -> str:
    """The first field that is called like an id, or else like a name, and differs in every feature; or ''.

    >>> table = {"name": ["Puig", "Lueg"], "id": [7, 7]}
    >>> likely_id_field(list(table), table.get)
    'name'
    """
    for pattern in _ID_FIELDS:
        for field in filter(pattern.fullmatch, fields):
            ids = [id_text(value) for value in values_of(field)]
            if all(ids) and len(set(ids)) == len(ids):
                return field
    return ""
