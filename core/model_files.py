"""Reading and writing the JSON of every kind of model file, with a clear message for each fault."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Callable, TypeVar

from . import monitor
from .errors import InputError, ModelFileError
from .files import PathLike, write_text
from .translation import listing

VERSION = 1
_MOST_BYTES = 20_000_000
_MADE_BY = {
    "riverkrige-model": "fitvariogram",
    "riverkrige-series-model": "timeseries",
    "riverkrige-spacetime-model": "spacetimevariogram",
}
#: A JSON object, whose values are checked as they are read.
Content = Mapping[str, object]
Parsed = TypeVar("Parsed")


def write_json(path: PathLike, content: Content) -> None:
    """Write `content` for people to read, whole or not at all."""
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def read_model_file(path: PathLike, wanted: str, parse: Callable[[Content], Parsed], latest: int = VERSION) -> Parsed:
    """Check that the file has the format `wanted` and a version up to `latest`, then hand its content to `parse`."""
    content = _read_json(path)
    found = content.get("format") if isinstance(content, dict) else None
    if not isinstance(content, dict) or found != wanted:
        raise ModelFileError(
            "'{0}' is not the kind of model needed here: its 'format' is {1!r:.60}, not '{2}'. '{3}' writes one.",
            path,
            found,
            wanted,
            _MADE_BY[wanted],
        )
    try:
        version = number(content, "version", low=1)
        if version > latest:
            raise InputError("It has version {0:g}, from a later RiverKrige. Update the plugin.", version)
        return parse(content)
    except InputError as error:
        raise ModelFileError("The model file '{0}' cannot be used. {1}", path, error) from error


def _read_json(path: PathLike) -> object:
    try:
        with Path(path).open("rb") as file:
            raw = file.read(_MOST_BYTES)
        try:
            return json.loads(raw, object_pairs_hook=_without_repeats)  # detects UTF-8, -16 and -32
        except UnicodeDecodeError:  # a Windows code page can only garble descriptions
            return json.loads(raw.decode("latin-1"), object_pairs_hook=_without_repeats)
    except OSError as error:
        raise ModelFileError("The model file '{0}' cannot be read: {1}.", path, error.strerror) from error
    except (ValueError, RecursionError) as error:
        raise ModelFileError(
            "The model file '{0}' is damaged ({1}). Mend it, or fit the model again.", path, error
        ) from error


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    content = dict(pairs)
    if len(content) < len(pairs):
        raise ValueError("a key appears twice")
    return content


def entry(content: object, key: str, kind: type[Parsed], default: Parsed | None = None) -> Parsed:
    """`content[key]`, which must be a `kind`, and must be there unless it has a `default`."""
    value = content.get(key, default) if isinstance(content, Mapping) else None
    if not isinstance(value, kind):
        raise InputError("'{0}' is missing, or is not of the type {1}.", key, kind.__name__)
    return value


def number(content: Content, key: str, default: float | None = None, low: float = 0.0, high: float = 1e100) -> float:
    """`content[key]` as a number from `low` to `high`."""
    if key not in content and default is not None:
        return default
    value = content.get(key)
    if isinstance(value, bool) or not isinstance(value, (int, float)) or not low <= value <= high:
        raise InputError("'{0}' must be a number from {1:g} to {2:g}, not {3!r:.40}.", key, low, high, value)
    return float(value)


def known_keys(content: Content, known: Collection[str]) -> None:
    """Warn of keys that have no effect, since a typing error would otherwise pass unseen."""
    unknown = [key for key in content if key not in known]
    if unknown:
        monitor.warn("The model file has keys that mean nothing here and are ignored: {0}.", listing(unknown))
