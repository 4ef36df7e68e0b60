"""Whole nested catchments from a DEM or flow directions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .. import compat, core
from ..core import monitor
from ..core.errors import InputError
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.job import Job


class Delineate(Algorithm):
    key, section = "delineate", "catchments"
    title = "Delineate catchments"
    description = (
        "Makes the whole upstream catchments that the other algorithms need, from flow directions or from a DEM.\n\n"
        "With outlet points, each is moved to the stream nearby, or to the cell that best matches its stated area, "
        "and keeps its fields. Without, there is one catchment and one stream line for every reach that drains the "
        "minimum area or more. The results are in the raster's CRS."
    )

    def declare(self) -> Sequence[Any]:
        return [
            *shared.terrain(),
            p.layer(
                "OUTLETS",
                "Outlets, such as gauges",
                "Give these or a minimum area.",
                kinds=(compat.POINTS,),
                optional=True,
            ),
            p.field(
                "AREA_FIELD",
                "Stated area of each outlet (km²)",
                "It guides the snapping, and is checked.",
                of="OUTLETS",
            ),
            p.number(
                "MIN_AREA", "Minimum area of a stream (km²)", "With outlets, they move only to streams of this size."
            ),
            *p.advanced(
                p.field(
                    "ID", "Id field of the outlets", "'next_down' refers to it. By default it is guessed.", of="OUTLETS"
                ),
                p.number("SNAP_RADIUS", "Snapping radius (m)", "By default 3 cells, and at least 300 m.", high=1e5),
            ),
            p.sink("OUTPUT", "Catchments", "With area_km2, next_down, outlet_x and outlet_y."),
            p.sink(
                "OUTPUT_STREAMS",
                "Streams",
                "The main stem of each catchment's own sub-basin.",
                kind=compat.LINES,
                optional=True,
            ),
            p.result("CATCHMENT_COUNT", "Catchments"),
        ]

    def execute(self, job: Job) -> None:
        import numpy as np

        from ..processing_provider import sinks
        from ..processing_provider.plane import points_in, warn_of_empty
        from ..processing_provider.rasters import read_terrain
        from ..processing_provider.sinks import Column

        least_km2 = job.number("MIN_AREA")
        if not (job.given("OUTLETS") or least_km2):
            raise InputError("Give outlet points (OUTLETS), or a minimum area above 0 (MIN_AREA).")
        layer = job.layer("OUTLETS", "ID") if job.given("OUTLETS") else None
        terrain = read_terrain(job)
        if layer is None:
            found = core.delineate_reaches(terrain.network, least_km2)
            rows = np.arange(len(found.outlets))
            columns = [
                Column("id", rows + 1),
                Column("next_down", rows + 1, tr("Next downstream")).picked(found.downstream),
            ]
        else:
            rows, points = points_in(layer, terrain.crs, job.context)
            warn_of_empty(layer, rows)
            stated = layer.numbers(job.text("AREA_FIELD"))[rows] if job.text("AREA_FIELD") else None
            names = [layer.names[row] for row in rows]
            found, moved_m = core.delineate_points(
                terrain.network, points, names, stated, job.number("SNAP_RADIUS"), least_km2
            )
            columns = [
                *sinks.downstream_columns(layer, rows, found.downstream),
                Column("moved_m", moved_m, tr("Moved by (m)")),
            ]
        x, y = terrain.network.grid.centres(found.outlets).T
        columns += [
            Column("area_km2", found.area_km2, tr("Catchment area (km²)")),
            Column("outlet_x", x),
            Column("outlet_y", y),
        ]
        job.results["CATCHMENT_COUNT"] = len(rows)
        for start, name, shapes, kind, style in (
            (0.4, "OUTPUT", found.outlines(), compat.WKB_POLYGONS, styles.outlines("#56626c")),
            (
                0.7,
                "OUTPUT_STREAMS",
                found.streams(least_km2),
                compat.WKB_LINE,
                styles.graduated("area_km2", '"area_km2"'),
            ),
        ):
            with monitor.span(start, start + 0.3, "write"):
                if layer is None:
                    sinks.create(job, name, columns, shapes, kind, terrain.crs, style)
                else:
                    each = (next(shapes) if placed else None for placed in layer.mask(rows))
                    sinks.reshape(
                        job,
                        name,
                        layer,
                        sinks.spread(columns, rows, len(layer)),
                        each,
                        terrain.crs,
                        terrain.crs,
                        style,
                        kind,
                    )
