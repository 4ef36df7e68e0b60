"""One algorithm timed in a process of its own, so that the first run is cold and the peak memory is its own."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any


def timed(
    key: str, job: dict[str, Any], repeats: int = 3, cancel_after: tuple[float, ...] = (), **environment: str
) -> dict[str, Any]:
    """Seconds of loading the plugin, of the first run and of the median later one, its stages, and the peak in GB.

    'uneven' is the largest gap between the progress bar and the share of the time. 'deaf' is the longest
    time between two looks at Cancel, and 'cancel' the longest wait at `cancel_after`.
    """
    order = json.dumps([key, job, repeats, cancel_after], default=str)
    ran = subprocess.run(
        [sys.executable, __file__, order],
        env={**os.environ, **environment},
        capture_output=True,
        text=True,
        check=False,
    )
    if not ran.stdout:
        raise RuntimeError(ran.stderr)
    return dict(json.loads(ran.stdout))


def peak_gb() -> float:
    """This process's peak resident memory."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9


def _measure(key: str, job: dict[str, Any], repeats: int, cancel_after: list[float]) -> dict[str, Any]:
    import headless
    from qgis.core import QgsApplication

    application = QgsApplication([], False)
    application.initQgis()
    began = time.perf_counter()
    headless.start()
    result: dict[str, Any] = {"load": time.perf_counter() - began, "application": application}
    algorithm = key
    if key.startswith("native:"):
        from qgis.analysis import QgsNativeAlgorithms

        result["provider"] = QgsNativeAlgorithms()
        QgsApplication.processingRegistry().addProvider(result["provider"])
        algorithm = QgsApplication.processingRegistry().algorithmById(key)
    runs, asked_at, shown = [], [], []

    class Log(headless.Log):
        def isCanceled(self) -> bool:
            asked_at.append(time.perf_counter())
            return bool(super().isCanceled())

        def setProgress(self, percent: float) -> None:
            shown.append((time.perf_counter(), percent / 100))

    for _ in range(1 + repeats):
        asked_at.clear()
        shown.clear()
        began = time.perf_counter()
        outcome = headless.run(algorithm, Log(), **job)
        runs.append((time.perf_counter() - began, outcome.log.stages))
    warm, stages = sorted(runs[1:] or runs, key=lambda run: run[0])[repeats // 2]
    result["deaf"] = max((later - earlier for earlier, later in zip(asked_at, asked_at[1:])), default=0.0)
    steps = zip([(began, 0.0), *shown], shown)
    gaps = [abs((now - began) / runs[-1][0] - share) for (_, old), (now, new) in steps for share in (old, new)]
    result["uneven"] = max(gaps, default=0.0)
    waits = [0.0]
    for share in cancel_after:
        log, began = headless.Log(), time.perf_counter()
        threading.Timer(share * warm, log.cancel).start()
        try:
            headless.run(algorithm, log, **job)
        except headless.Refused:
            waits.append(time.perf_counter() - began - share * warm)
    return {**result, "cold": runs[0][0], "warm": warm, "stages": stages, "peak": peak_gb(), "cancel": max(waits)}


if __name__ == "__main__":
    print(json.dumps(_measure(*json.loads(sys.argv[1])), default=str), flush=True)
    os._exit(0)
