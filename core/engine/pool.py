"""Spread work over threads in pieces small enough to cancel between."""

from __future__ import annotations

import contextvars
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Callable, TypeVar

from .. import monitor
from .blas import single_threaded_blas
from .choice import engine_name, thread_count, using

Item = TypeVar("Item")
Result = TypeVar("Result")


def map_parallel(work: Callable[[Item], Result], items: Sequence[Item], progress: bool = False) -> list[Result]:
    """`[work(item) for item in items]` on all cores. Work inside `work` stays on its thread."""
    threads = min(thread_count(), len(items))
    engine = engine_name()

    def work_on(item: Item) -> Result:
        monitor.checkpoint()
        with using(engine, 1 if threads > 1 else thread_count()):
            return work(item)

    def report(done: int) -> None:
        monitor.checkpoint(done / len(items) if progress else None)

    results: list[Result] = []
    if threads <= 1:
        for item in items:
            results.append(work_on(item))
            report(len(results))
        return results
    with single_threaded_blas(), ThreadPoolExecutor(threads) as pool:
        futures = [pool.submit(contextvars.copy_context().run, work_on, item) for item in items]
        try:
            for future in futures:
                results.append(future.result())
                report(len(results))
        finally:
            for future in futures:
                future.cancel()
    return results


def map_ahead(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """The same for items that this thread makes one by one, while the other cores work on those before."""
    threads, engine = thread_count() - 1, engine_name()
    if not threads:
        yield from map(work, items)
        return

    def work_on(item: Item) -> Result:
        with using(engine, 1):
            return work(item)

    waiting: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            waiting.append(pool.submit(contextvars.copy_context().run, work_on, item))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def run_chunks(work: Callable[[slice], Result], count: int, size: int, progress: bool = False) -> list[Result]:
    """Call `work` on consecutive slices of `range(count)`, each at most `size` long."""
    return map_parallel(work, [slice(start, min(start + size, count)) for start in range(0, count, size)], progress)
