"""Progress, cancelling and messages, without a parameter in every function.

The listener lives in a context variable, so two jobs in two threads do not hear each other.
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Callable

from .errors import CancelledError
from .translation import tr


class RiverKrigeWarning(UserWarning):
    """How warnings arrive when no listener is set."""


class Listener:
    """Receives what a job reports. Override what you need."""

    def progress(self, fraction: float) -> None:
        """The job is `fraction` done."""

    def info(self, text: str) -> None:
        """Something for the log."""

    def warning(self, text: str) -> None:
        """Something the user should weigh before trusting the result."""
        warnings.warn(text, RiverKrigeWarning, stacklevel=4)

    def waiting(self, text: str) -> None:
        """The job makes no progress while it waits for `text`. An empty text means that the wait is over."""

    def timed(self, stage: str, seconds: float) -> None:
        """A named stage has ended."""

    def cancelled(self) -> bool:
        """Whether the job should stop."""
        return False


@dataclass(frozen=True)
class _State:
    """The listener, and the part of the progress bar that the present stage fills."""

    listener: Listener
    start: float = 0.0
    width: float = 1.0
    muted: bool = False


_NOBODY = _State(Listener())
_state: ContextVar[_State] = ContextVar("riverkrige_monitor", default=_NOBODY)


@contextmanager
def _using(state: _State) -> Iterator[None]:
    token = _state.set(state)
    try:
        yield
    finally:
        _state.reset(token)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send all reports of the enclosed code to `listener`."""
    with _using(_State(listener)):
        yield


@contextmanager
def muted() -> Iterator[None]:
    """Drop messages and progress of repeated inner work. Cancelling still works."""
    with _using(replace(_state.get(), muted=True)):
        yield


class Held(Listener):
    """Keeps messages back from another listener, which gets all else."""

    def __init__(self, outer: Listener) -> None:
        self._outer = outer
        self._messages: list[tuple[Callable[[str], None], str]] = []

    def progress(self, fraction: float) -> None:
        self._outer.progress(fraction)

    def info(self, text: str) -> None:
        self._messages.append((self._outer.info, text))

    def warning(self, text: str) -> None:
        self._messages.append((self._outer.warning, text))

    def cancelled(self) -> bool:
        return self._outer.cancelled()

    @property
    def warnings(self) -> list[str]:
        """Those that are kept back."""
        return [text for send, text in self._messages if send == self._outer.warning]

    def release(self) -> None:
        """Pass them on after all."""
        for send, text in self._messages:
            send(text)


@contextmanager
def held() -> Iterator[Held]:
    """For an attempt whose messages count only if it works out."""
    listener = Held(_state.get().listener)
    with _using(replace(_state.get(), listener=listener)):
        yield listener


@contextmanager
def span(start: float, end: float, stage: str = "") -> Iterator[None]:
    """Let the enclosed code fill the part from `start` to `end` of the current progress bar."""
    outer = _state.get()
    began = time.perf_counter()
    with _using(replace(outer, start=outer.start + start * outer.width, width=(end - start) * outer.width)):
        checkpoint(0.0)
        yield
    if stage and not outer.muted:
        outer.listener.timed(stage, time.perf_counter() - began)


@contextmanager
def waiting_for(text: str) -> Iterator[None]:
    """Show the translated `text` while the enclosed code runs, even in muted work."""
    listener = _state.get().listener
    listener.waiting(text)
    try:
        yield
    finally:
        listener.waiting("")


def is_cancelled() -> bool:
    """For code that cannot be stopped by the error of `checkpoint`, such as GDAL's."""
    return _state.get().listener.cancelled()


def checkpoint(fraction: float | None = None) -> None:
    """Stop here if the user has cancelled, and report progress if given."""
    state = _state.get()
    if state.listener.cancelled():
        raise CancelledError("Cancelled. Nothing was written.")
    if fraction is not None and not state.muted:
        state.listener.progress(state.start + fraction * state.width)


def info(text: str, *values: object) -> None:
    """Log a translated line."""
    if not _state.get().muted:
        _state.get().listener.info(tr(text, *values))


def announce(text: str, *values: object) -> None:
    """Log a translated line even from muted work."""
    _state.get().listener.info(tr(text, *values))


def warn(text: str, *values: object) -> None:
    """Give a translated warning."""
    if not _state.get().muted:
        _state.get().listener.warning(tr(text, *values))
