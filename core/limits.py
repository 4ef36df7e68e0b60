"""The largest jobs that RiverKrige takes. Each is checked before the memory is asked for."""

from __future__ import annotations

from .errors import LimitError
from .translation import tr

GAUGES = 15_000
#: For methods that invert a matrix of all gauges.
DENSE_GAUGES = 4_000
FLOOD_GAUGES = 2_000
MAP_CELLS = 2_000_000
CELLS_TIMES_GAUGES = 400_000_000
RASTER_CELLS = 200_000_000
STEPS = 20_000_000
SERIES_VALUES = 1_500_000_000
LINE_CHARACTERS = 8_000_000
XML_BYTES = 500_000_000
NETCDF_VALUES = 400_000_000
ZIP_FILES = 50_000
ZIP_BYTES = 4_000_000_000
ZIP_RATIO = 200
JOINT_TARGETS = 12_000
SIMULATED_VALUES = 100_000_000


def require_within(count: float, limit: int, what: str, advice: str) -> None:
    """Refuse a job of `count` `what` above `limit`, with `advice` on what to change."""
    if count > limit:
        raise LimitError("This job has {0:,.0f} {1}; the limit is {2:,}. {3}", count, tr(what), limit, tr(advice))


def require_gauges(count: int) -> None:
    """Refuse more gauges than any estimator takes."""
    require_within(count, GAUGES, "gauges", "Split the region, and run each part.")


def require_joint_targets(count: int) -> None:
    """Refuse more targets than a matrix of their covariances can hold."""
    require_within(count, JOINT_TARGETS, "targets at once", "Select the targets that matter, or split the region.")
