"""The two tables in which a study's GeoPackage keeps its numbers. They hold JSON and plain arrays, and no code."""

from __future__ import annotations

import hashlib
import json
import math
import sqlite3
import zlib
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import numpy as np

from .. import monitor
from ..errors import OutputError, StudyFileError
from ..model_files import Content

FORMAT, VERSION = "riverkrige-study", 1
_TYPES = ("|u1", "<i4", "<i8", "<f4", "<f8")
#: Deflate cannot shrink anything by more.
_MOST_COMPRESSION = 1040
Arrays = Mapping[str, np.ndarray]


class Stored(NamedTuple):
    """`checksum` tells this study from every other."""

    content: Content
    arrays: Arrays
    checksum: str


class _Packed(NamedTuple):
    """A row of the table of arrays. `shape` is a JSON list, and `data` are deflated."""

    name: str
    type: str
    shape: str
    data: bytes

    @classmethod
    def of(cls, name: str, array: np.ndarray) -> _Packed:
        monitor.checkpoint()
        plain = np.ascontiguousarray(array, np.uint8 if array.dtype == bool else array.dtype.newbyteorder("<"))
        return cls(name, plain.dtype.str, json.dumps(array.shape), zlib.compress(plain.tobytes(), 3))

    def unpacked(self) -> np.ndarray:
        monitor.checkpoint()
        if self.type not in _TYPES:
            raise ValueError(f"'{self.name}' has an unknown type")
        shape = json.loads(self.shape)
        size = math.prod(shape) * np.dtype(self.type).itemsize
        if not 0 <= size <= _MOST_COMPRESSION * len(self.data):
            raise ValueError(f"'{self.name}' has a wrong size")
        return np.frombuffer(zlib.decompressobj().decompress(self.data, size + 1), self.type).reshape(shape).copy()


def _checksum(text: str, rows: list[_Packed]) -> str:
    digest = hashlib.sha256(text.encode())
    for row in sorted(rows):
        digest.update(f"{row.name} {row.type} {row.shape}".encode())
        digest.update(row.data)
    return digest.hexdigest()


def write(path: Path, content: Content, arrays: Arrays) -> None:
    """Add the tables to a GeoPackage, or make a bare database of them."""
    text, rows = json.dumps(content), [_Packed.of(name, array) for name, array in arrays.items()]
    entries = {"format": FORMAT, "version": str(VERSION), "content": text, "sha256": _checksum(text, rows)}
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("CREATE TABLE riverkrige_study (key TEXT PRIMARY KEY, value TEXT)")
            database.execute("CREATE TABLE riverkrige_arrays (name TEXT PRIMARY KEY, type TEXT, shape TEXT, data BLOB)")
            database.executemany("INSERT INTO riverkrige_study VALUES (?, ?)", entries.items())
            database.executemany("INSERT INTO riverkrige_arrays VALUES (?, ?, ?, ?)", rows)
    except sqlite3.Error as error:
        raise OutputError("{0}", error) from None


def read(path: Path) -> Stored:
    """The file is neither changed nor locked, so it may lie in a read-only folder, or be open in QGIS."""
    try:
        with path.open("rb") as file:
            is_database = file.read(16) == b"SQLite format 3\0"
    except OSError as error:
        raise StudyFileError("The study '{0}' cannot be read: {1}.", path, error.strerror) from error
    if not is_database:
        raise _no_study(path)
    address = "file:///" + quote(path.absolute().as_posix().removeprefix("/"), errors="surrogateescape")
    try:
        with closing(sqlite3.connect(f"{address}?immutable=1", uri=True)) as database:
            return _read_tables(database, path)
    except (sqlite3.Error, zlib.error, ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise damaged(path, error) from error


def _read_tables(database: sqlite3.Connection, path: Path) -> Stored:
    tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    if "riverkrige_study" not in tables:
        raise _no_study(path)
    entries = dict(database.execute("SELECT key, value FROM riverkrige_study"))
    if int(entries["version"]) > VERSION:
        raise StudyFileError(
            "The study '{0}' has version {1}, from a later RiverKrige. Update the plugin.", path, entries["version"]
        )
    if entries["format"] != FORMAT or "riverkrige_arrays" not in tables:
        raise ValueError("a table is missing")
    rows = [_Packed(*row) for row in database.execute("SELECT name, type, shape, data FROM riverkrige_arrays")]
    if _checksum(entries["content"], rows) != entries["sha256"]:
        raise ValueError("its checksum does not match")
    return Stored(json.loads(entries["content"]), {row.name: row.unpacked() for row in rows}, entries["sha256"])


def _no_study(path: Path) -> StudyFileError:
    return StudyFileError(
        "'{0}' is not a RiverKrige study, or is damaged. Give the whole GeoPackage that 'Build a study' (buildstudy) "
        "wrote; its layers alone are not enough.",
        path,
    )


def damaged(path: Path, cause: Exception) -> StudyFileError:
    """The error for a study that is not as it was written."""
    return StudyFileError("The study '{0}' is damaged ({1}). Copy it again, or build it anew.", path, cause)
