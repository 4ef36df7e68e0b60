"""Files that are drafted beside their places, and then take them all together, or not at all."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from .errors import OutputError

#: On Windows a virus scanner holds a new file for a moment, so a move is tried again after these pauses.
_PAUSES_S = (0.05, 0.1, 0.2, 0.4)


_PREFIX = ".riverkrige-"


def discard_draft(path: Path) -> None:
    """Remove what is left of a draft from `Drafts.add` that was still open when its run ended."""
    if path.parents[1].name.startswith(_PREFIX):
        shutil.rmtree(path.parents[1], ignore_errors=True)


class _Move(NamedTuple):
    """`place` is the end of the move that the user knows."""

    source: Path
    target: Path
    place: Path


@dataclass(frozen=True)
class _Draft:
    """All that is written into `new` moves beside `place`. The `outdated` files there go, even with no successor."""

    place: Path
    folder: Path
    outdated: tuple[Path, ...]

    @property
    def new(self) -> Path:
        return self.folder / "new"

    @property
    def earlier(self) -> Path:
        return self.folder / "earlier"

    @property
    def parts(self) -> list[Path]:
        """The places of the drafted files."""
        return [self.place.with_name(part.name) for part in sorted(self.new.iterdir())]


class Drafts:
    """A context at whose end, if nothing was raised, all drafted files take their places."""

    def __init__(self) -> None:
        self._drafts: list[_Draft] = []

    def __enter__(self) -> Drafts:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            if not failure:
                self._move_in()
        finally:
            for draft in self._drafts:
                shutil.rmtree(draft.folder, ignore_errors=True)

    def add(self, place: Path, outdated: Iterable[Path] = ()) -> Path:
        """The path at which to write the file for `place`. Side files, as of a Shapefile, move with it.

        outdated: files that describe the earlier content of `place`, and would be believed of the new.
        """
        require_replaceable(place)
        # On Windows a file keeps the access rights of the folder that it was made in. Those of
        # `tempfile.mkdtemp` are private, while a plain folder inherits them from its parent.
        draft = _Draft(place, place.with_name(_PREFIX + secrets.token_hex(4)), tuple(outdated))
        try:
            draft.folder.mkdir(parents=True)
            self._drafts.append(draft)
            draft.new.mkdir()
            draft.earlier.mkdir()
        except OSError as error:
            raise unwritable(place, error) from error
        return draft.new / place.name

    @property
    def parts(self) -> list[Path]:
        """The places of all files that have been drafted so far."""
        return [part for draft in self._drafts for part in draft.parts]

    def _moves(self) -> list[_Move]:
        """First the earlier files step aside, since that is where an open one refuses. Then the new ones move in."""
        aside, into_place = [], []
        for draft in self._drafts:
            for place in dict.fromkeys([*draft.parts, *draft.outdated]):
                if place.is_file():
                    aside.append(_Move(place, draft.earlier / place.name, place))
            into_place += [_Move(draft.new / place.name, place, place) for place in draft.parts]
        if len(into_place) == 1:  # a single file is replaced in one step, so that its place is never empty
            aside = [move for move in aside if move.place != into_place[0].place]
        return aside + into_place

    def _move_in(self) -> None:
        done: list[_Move] = []
        for move in self._moves():
            try:
                _replace(move.source, move.target)
            except OSError as error:
                self._undo(done)
                raise _unmovable(move.place, error) from error
            done.append(move)

    def _undo(self, done: list[_Move]) -> None:
        try:
            for move in reversed(done):
                _replace(move.target, move.source)
        except OSError as error:
            folders = ", ".join(str(draft.earlier) for draft in self._drafts)
            self._drafts.clear()  # so that they are kept
            raise OutputError(
                "The outputs could not be written, and '{0}' could not be put back: {1}. The earlier files are in {2}.",
                move.place,
                error.strerror,
                folders,
            ) from error


def require_replaceable(place: Path) -> None:
    """Raise if `place` is a folder, or a file that Windows will not let go because it is open."""
    if os.path.isdir(place):
        raise unwritable(place, OSError(errno.EISDIR, os.strerror(errno.EISDIR)))
    try:
        with suppress(FileNotFoundError):
            _replace(place, place)  # changes nothing, but is refused as a real move would be
    except OSError as error:
        raise _unmovable(place, error) from error


def unwritable(place: Path, error: OSError) -> OutputError:
    """The error for a file that the system did not let us write."""
    return OutputError(
        "Could not write '{0}': {1}. Free some space, close other programs that use it, or choose another place.",
        place,
        error.strerror or error,
    )


def _unmovable(place: Path, error: OSError) -> OutputError:
    if not (isinstance(error, PermissionError) and os.path.exists(place)):
        return unwritable(place, error)
    return OutputError(
        "Could not write '{0}', because it is open or write-protected. Remove its layer from QGIS, close it in Excel "
        "or any other program, or choose another name. No file was changed.",
        place,
    )


def _replace(source: Path, target: Path) -> None:
    for pause_s in _PAUSES_S:
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause_s)
    return os.replace(source, target)
