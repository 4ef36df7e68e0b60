"""The levels of a runoff map as layers."""

from __future__ import annotations

from itertools import chain

import numpy as np

from .. import compat
from ..core.errors import InputError
from ..core.maps.runoff_map import Level, RunoffMap
from ..core.translation import tr
from . import sinks
from .destinations import Styler
from .job import Job
from .layers import Layer
from .plane import Plane
from .sinks import Column


def _values(levels: list[Level], label: str) -> list[Column]:
    return [
        Column("estimate", np.concatenate([one.values for one in levels]), tr("Estimate of {0}", label)),
        Column("std_dev", np.concatenate([one.std_dev for one in levels]), tr("Standard deviation of {0}", label)),
        Column(
            "unit_km2",
            np.concatenate([one.units.catchments.area_km2 for one in levels]),
            tr("Area of this piece (km²)"),
        ),
    ]


def _names(levels: list[Level]) -> Column:
    return Column("cell", [name for one in levels for name in one.cell_names(one.units.size_m)], tr("Cell"))


def write_cells(job: Job, runoff: RunoffMap, plane: Plane, label: str, styler: Styler) -> None:
    """The finest cells as OUTPUT."""
    level = runoff.finest
    parents = [
        Column("parent", level.cell_names(size), tr("Cell of the level above")) for size in runoff.coarser_sizes_m[-1:]
    ]
    columns = [*_values([level], label), _names([level]), *parents]
    sinks.create(
        job, "OUTPUT", columns, level.units.outlines(), compat.WKB_POLYGONS, plane.crs, styler, plane.output_crs
    )


def write_units(
    job: Job, runoff: RunoffMap, layer: Layer, rows: np.ndarray, plane: Plane, label: str, styler: Styler
) -> None:
    """The user's units as OUTPUT, in their order. A unit that was cut along a divide has a feature per piece."""
    level = runoff.finest
    order = np.argsort(level.units.sources, kind="stable")
    columns = [one.picked(order) for one in _values([level], label)]
    shown_in = plane.crs if plane.crosses_180 else layer.crs
    sinks.reshape(
        job,
        "OUTPUT",
        layer,
        columns,
        map(level.units.outline, order),
        plane.crs,
        shown_in,
        styler,
        rows=rows[level.units.sources[order]],
    )


def write_levels(job: Job, runoff: RunoffMap, plane: Plane, label: str, styler: Styler) -> None:
    """All coarser levels as OUTPUT_LEVELS."""
    if not job.destinations.wanted("OUTPUT_LEVELS"):
        return
    levels = runoff.coarser_levels()
    if not levels:
        raise InputError("Coarser levels (OUTPUT_LEVELS) need at least two cell sizes, and no map units.")
    sizes = Column(
        "size_km",
        np.concatenate([np.full(len(one.units), one.units.size_m / 1000) for one in levels]),
        tr("Cell size (km)"),
    )
    shapes = chain.from_iterable(one.units.outlines() for one in levels)
    columns = [*_values(levels, label), _names(levels), sizes]
    sinks.create(job, "OUTPUT_LEVELS", columns, shapes, compat.WKB_POLYGONS, plane.crs, styler, plane.output_crs)
