"""Kernels that compile with Numba on first use, and fall back on a NumPy twin."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Callable

from .. import monitor
from ..choices import ENGINES
from ..errors import InputError, require_choice
from .probe import find_numba_problem

_wanted: ContextVar[tuple[str, int]] = ContextVar("riverkrige_engine", default=("auto", 0))
_lock = threading.RLock()
_verdict: list[str] = []
_announced = threading.Event()


@contextmanager
def using(engine: str = "auto", threads: int = 0) -> Iterator[None]:
    """Run the enclosed code on `engine` with `threads` threads (0: one per core).

    The environment variables RIVERKRIGE_ENGINE and RIVERKRIGE_THREADS fill in for the defaults.
    """
    token = _wanted.set((engine, threads))
    try:
        yield
    finally:
        _wanted.reset(token)


def thread_count() -> int:
    """How many threads kernels may use."""
    setting = os.environ.get("RIVERKRIGE_THREADS", "")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _wanted.get()[1] or (int(setting) if setting.isdecimal() else 0) or cores or 1


def numba_problem() -> str:
    """Why Numba cannot be used in this process, or an empty text if it can."""
    if not _verdict:
        with _lock:
            if not _verdict:
                _verdict.append(find_numba_problem())
    return _verdict[0]


def wanted_engine() -> str:
    """The engine that is asked for, which may be 'auto'."""
    wanted = _wanted.get()[0]
    if wanted == "auto":
        wanted = os.environ.get("RIVERKRIGE_ENGINE", "").lower() or "auto"
    require_choice("The engine", wanted, ENGINES)
    return wanted


def engine_name() -> str:
    """The engine in use: 'numba' or 'numpy'."""
    wanted = wanted_engine()
    if wanted == "numpy":
        return "numpy"
    problem = numba_problem()
    if problem and wanted == "numba":
        raise InputError("The engine is set to 'numba', but {0}. Set it to 'auto', or install Numba.", problem)
    return "numpy" if problem else "numba"


class Kernel:
    """A loop over plain arrays. Callers always pass the same array types, so it compiles once."""

    def __init__(self, loop: Callable[..., Any], twin: Callable[..., Any] | None, fast_math: bool) -> None:
        self.loop = loop
        self.twin = twin or loop
        self._fast_math = fast_math
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        if engine_name() == "numpy":
            return self.twin(*arguments)
        if self._compiled is None:
            with _lock:
                if self._compiled is None:
                    self._compiled = self._compile(arguments)
        return self._compiled(*arguments)

    def _compile(self, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        import numba
        from numba.core import event

        class Announcer(event.Listener):
            def on_start(self, _: object) -> None:
                if not _announced.is_set():
                    _announced.set()
                    monitor.announce("Compiling the Numba kernels. This takes a few seconds, on the first run only.")

            def on_end(self, _: object) -> None:
                pass

        options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": self._fast_math}
        signature = tuple(numba.typeof(argument) for argument in arguments)
        with event.install_listener("numba:compile", Announcer()):
            # Numba caches beside the source or, if that is read-only, in the user's cache folder.
            # With no writable place, or a damaged cache, we compile for this process alone.
            for cache in (True, False):
                try:
                    compiled = numba.njit(cache=cache, **options)(self.loop)
                    compiled.compile(signature)
                    return compiled
                except Exception as error:  # a broken Numba fails in many ways
                    failure = error
        if os.environ.get("RIVERKRIGE_ENGINE") == "numba" or _wanted.get()[0] == "numba":
            raise InputError("Numba could not compile {0}: {1}", self.loop.__name__, failure)
        monitor.announce("Numba could not compile {0}, so NumPy runs it: {1}", self.loop.__name__, failure)
        return self.twin


def kernel(twin: Callable[..., Any] | None = None, fast_math: bool = False) -> Callable[[Callable[..., Any]], Kernel]:
    """Mark a function as a kernel. Without Numba, `twin` runs instead, or else the loop as Python."""
    return lambda loop: Kernel(loop, twin, fast_math)
