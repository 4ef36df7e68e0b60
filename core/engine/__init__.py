"""Which engine runs the kernels, Numba or NumPy, and on how many threads."""

from .choice import engine_name, kernel, numba_problem, thread_count, using, wanted_engine
from .pool import map_ahead, map_parallel, run_chunks

__all__ = [
    "engine_name",
    "kernel",
    "map_ahead",
    "map_parallel",
    "numba_problem",
    "run_chunks",
    "thread_count",
    "using",
    "wanted_engine",
]
