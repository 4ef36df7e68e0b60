"""Find out whether Numba works, in a process whose crash costs nothing.

Some builds of Numba die with a segmentation fault only once QGIS has started. On Linux the trial
therefore runs in a fork, which has the same libraries loaded as we do. Elsewhere it runs in a
fresh interpreter. A success is remembered until Numba, NumPy or the host program changes.
"""

from __future__ import annotations

import hashlib
import importlib.util
import os
import signal
import subprocess
import sys
import time
import warnings
from contextlib import suppress
from pathlib import Path

from .. import monitor
from ..translation import tr

_TIMEOUT_S = 60.0
_FAILED = 3


def find_numba_problem() -> str:
    """Say why Numba cannot be used, or return an empty text after importing it."""
    try:
        if importlib.util.find_spec("numba") is None:
            return tr("Numba is not installed")
    except (ImportError, ValueError):
        return tr("Numba is not installed")
    receipt = _cache_folder() / f"numba-works-{_fingerprint()}"
    if not os.path.exists(receipt):
        status = _try_in_fork() if sys.platform == "linux" else _try_in_interpreter(receipt)
        if status == _FAILED:
            return tr("Numba fails to import or to compile, often because it does not match this NumPy")
        if status != 0:
            return tr("Numba crashed or hung in a trial process")
        with suppress(OSError):
            receipt.parent.mkdir(parents=True, exist_ok=True)
            receipt.touch()
    try:
        importlib.import_module("numba")
    except Exception as error:  # SystemError, among others
        return tr("Numba fails to import ({0})", error)
    return ""


def _trial() -> int:
    try:
        import numba

        return 0 if numba.njit(lambda number: number + 1)(1) == 2 else _FAILED
    except Exception:
        return _FAILED


def _try_in_fork() -> int:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # forking with threads: the timeout covers a hang
        try:
            child = os.fork()
        except OSError:
            return -1
    if child == 0:
        status = _FAILED
        try:
            # QGIS's own handlers would open a crash dialog.
            for fatal in (signal.SIGSEGV, signal.SIGABRT, signal.SIGILL, signal.SIGBUS, signal.SIGFPE):
                with suppress(ValueError):
                    signal.signal(fatal, signal.SIG_DFL)
            silence = os.open(os.devnull, os.O_WRONLY)
            os.dup2(silence, 1)
            os.dup2(silence, 2)
            status = _trial()
        finally:
            os._exit(status)
    deadline = time.monotonic() + _TIMEOUT_S
    ended = 0
    try:
        while not ended and time.monotonic() < deadline:
            monitor.checkpoint()
            time.sleep(0.02)
            ended, status = os.waitpid(child, os.WNOHANG)
    finally:
        if not ended:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
    return os.WEXITSTATUS(status) if ended and os.WIFEXITED(status) else -1


def _try_in_interpreter(receipt: Path) -> int:
    python = _interpreter()
    if python is None:
        return _try_here(receipt.with_name(receipt.name.replace("works", "trying")))
    script = (
        "import sys\nsys.path[:] = sys.argv[1:]\n"
        f"try:\n import numba; numba.njit(lambda n: n + 1)(1)\nexcept Exception:\n sys.exit({_FAILED})"
    )
    try:
        return subprocess.run(
            [python, "-c", script, *sys.path],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_TIMEOUT_S,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            check=False,
        ).returncode
    except (OSError, subprocess.TimeoutExpired):
        return -1


def _try_here(marker: Path) -> int:
    """The last resort: a marker left behind by a crash keeps us from crashing twice."""
    if marker.exists():
        return -1
    try:
        marker.parent.mkdir(parents=True, exist_ok=True)
        marker.touch()
    except OSError:
        return -1
    status = _trial()
    marker.unlink()
    return status


def _interpreter() -> str | None:
    """Inside QGIS on Windows and macOS, `sys.executable` is QGIS itself."""
    host = Path(sys.executable or "")
    if host.name.lower().startswith("python"):
        return str(host)
    names = ("python.exe", "python3.exe", f"python3.{sys.version_info.minor}", "python3", "python")
    folders = (Path(sys.exec_prefix), Path(sys.exec_prefix, "bin"), host.parent, host.parent / "bin")
    return next((str(folder / name) for folder in folders for name in names if (folder / name).is_file()), None)


def _cache_folder() -> Path:
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    return Path(base, "riverkrige")


def _fingerprint() -> str:
    files = [os.path.realpath("/proc/self/exe") if sys.platform == "linux" else sys.executable]
    for package in ("numba", "llvmlite", "numpy"):
        with suppress(ImportError, ValueError, AttributeError):
            files.append(importlib.util.find_spec(package).origin)  # type: ignore[union-attr,arg-type]
    stamps = [(name, os.path.getmtime(name)) for name in files if name and os.path.exists(name)]
    return hashlib.sha256(repr((stamps, sys.version, "qgis" in sys.modules)).encode()).hexdigest()[:16]
