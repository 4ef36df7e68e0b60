"""Runoff summed down a flow network."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..core import monitor
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.job import Job


class Accumulate(Algorithm):
    key, section = "accumulate", "catchments"
    title = "Accumulate runoff to discharge"
    description = (
        "Sums a runoff raster in mm a year down the flow directions, or down a DEM, and gives the mean discharge "
        "in m³/s at every cell.\n\n"
        "The rasters may differ in grid and CRS; the result is on the grid of the flow network. A cell gets no "
        "discharge if runoff is missing on more than 1 % of its catchment."
    )

    def declare(self) -> Sequence[Any]:
        return [
            p.raster("RUNOFF", "Runoff (mm a year)", "Band 1 is used."),
            *shared.terrain(),
            p.raster_output("OUTPUT", "Discharge (m³/s)"),
            p.result("MAX_DISCHARGE", "Highest discharge (m³/s)"),
        ]

    def execute(self, job: Job) -> None:
        import numpy as np

        from ..processing_provider.rasters import read_onto, read_terrain, write_raster

        terrain = read_terrain(job)
        with monitor.span(0.4, 0.9, "accumulate"):
            discharge = terrain.network.discharge(read_onto(job, "RUNOFF", terrain))
        job.results["MAX_DISCHARGE"] = highest = float(np.fmax.reduce(discharge, None))
        style = styles.raster([highest * 10.0**power for power in range(-5, 1)])
        write_raster(job, "OUTPUT", terrain.network.grid, terrain.crs, [(tr("Discharge (m³/s)"), discharge)], style)
