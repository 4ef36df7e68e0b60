"""Kernels that compile with Numba on first use, and fall back on a NumPy twin."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Callable, Generic, NamedTuple, TypeVar, cast

from .. import monitor
from ..choices import ENGINES
from ..errors import CancelledError, InputError, require_choice
from ..translation import tr
from . import background
from .probe import find_numba_problem

Result = TypeVar("Result")
Step = Callable[..., object]


class _Wanted(NamedTuple):
    engine: str = "auto"
    threads: int = 0


_AUTOMATIC = _Wanted()
_wanted: ContextVar[_Wanted] = ContextVar("riverkrige_engine", default=_AUTOMATIC)
_probing = threading.Lock()
_starting_to_compile = threading.Lock()
#: Holds the answer of `numba_problem` once there is one.
_verdict: list[str] = []
_announced = threading.Event()


@contextmanager
def using(engine: str = "auto", threads: int = 0) -> Iterator[None]:
    """Run the enclosed code on `engine` with `threads` threads (0: one per core).

    The environment variables RIVERKRIGE_ENGINE and RIVERKRIGE_THREADS fill in for the defaults.
    """
    token = _wanted.set(_Wanted(engine, threads))
    try:
        yield
    finally:
        _wanted.reset(token)


def thread_count() -> int:
    """How many threads kernels may use."""
    setting = os.environ.get("RIVERKRIGE_THREADS", "")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _wanted.get().threads or (int(setting) if setting.isdecimal() else 0) or cores or 1


def numba_problem() -> str:
    """Why Numba cannot be used in this process, or an empty text if it can."""
    if not _verdict:
        with background.holding(_probing):
            if not _verdict:
                _verdict.append(find_numba_problem())
    return _verdict[0]


def wanted_engine() -> str:
    """The engine that is asked for, which may be 'auto'."""
    wanted = _wanted.get().engine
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


class Kernel(Generic[Result]):
    """A loop over plain arrays. Callers always pass the same array types, so it compiles once."""

    def __init__(
        self,
        loop: Callable[..., Result],
        twin: Callable[..., Result] | None,
        fast_math: bool,
        steps: Sequence[Step] = (),
    ) -> None:
        self._steps = steps
        self.loop = loop
        self.twin = twin or loop
        self._fast_math = fast_math
        self._compiled: Callable[..., Result] | None = None
        self._compilation: Future[Callable[..., Result]] | None = None
        #: Set once Numba really compiles, and does not just load from its cache.
        self._is_slow = threading.Event()

    def __call__(self, *arguments: object) -> Result:
        if engine_name() == "numpy":
            return self.twin(*arguments)
        if self._compiled is None:
            self._compiled = self._wait_for_compiler(arguments)
        return self._compiled(*arguments)

    def _wait_for_compiler(self, arguments: tuple[object, ...]) -> Callable[..., Result]:
        """After a cancel the compiler goes on, so the next run finds its work done."""
        with _starting_to_compile:
            if self._compilation is None:
                self._compilation = background.start(lambda: self._compile(arguments))
        with ExitStack() as notice:
            is_shown = False

            def show_once() -> None:
                nonlocal is_shown
                if self._is_slow.is_set() and not is_shown:
                    is_shown = True
                    _announce_compiling()
                    notice.enter_context(monitor.waiting_for(tr("Compiling {0}…", self.loop.__name__)))

            try:
                return background.result_of(self._compilation, show_once)
            except CancelledError:
                _announced.clear()
                raise
            except Exception as failure:  # a broken Numba fails in many ways
                if wanted_engine() == "numba":
                    raise InputError("Numba could not compile {0}: {1}", self.loop.__name__, failure) from failure
                monitor.announce("Numba could not compile {0}, so NumPy runs it: {1}", self.loop.__name__, failure)
                return self.twin

    def _compile(self, arguments: tuple[object, ...]) -> Callable[..., Result]:
        import numba
        from numba.core import event
        from numba.extending import register_jitable

        for step in self._steps:
            register_jitable(error_model="numpy", fastmath=self._fast_math)(step)

        is_slow = self._is_slow

        class Watcher(event.Listener):
            def on_start(self, _: object) -> None:
                is_slow.set()

            def on_end(self, _: object) -> None:
                pass

        def compiled(cache: bool) -> Callable[..., Result]:
            function = numba.njit(cache=cache, nogil=True, error_model="numpy", fastmath=self._fast_math)(self.loop)
            function.compile(tuple(numba.typeof(argument) for argument in arguments))
            return function

        with event.install_listener("numba:compile", Watcher()):
            try:
                return compiled(cache=True)  # beside the source or, if that is read-only, in the user's cache folder
            except Exception:  # no place is writable, or the cache is damaged
                return compiled(cache=False)


def _announce_compiling() -> None:
    if not _announced.is_set():
        _announced.set()
        monitor.announce("Compiling the Numba kernels. This takes a few seconds, on the first run only.")


def kernel(
    twin: Callable[..., object] | None = None, fast_math: bool = False, steps: Sequence[Step] = ()
) -> Callable[[Callable[..., Result]], Kernel[Result]]:
    """Mark a function as a kernel. Without Numba, `twin` runs instead, or else the loop as Python.

    steps: functions of the same file that it calls. Numba 0.56 vectorises a loop only in a function of its own.
    """
    return lambda loop: Kernel(loop, cast("Callable[..., Result] | None", twin), fast_math, steps)
