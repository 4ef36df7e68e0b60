"""Runoff summed down a flow network."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..core import monitor
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider.base import Algorithm
from ..processing_provider.inputs.terrain import TerrainInputs
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class Accumulate(Algorithm):
    key = "accumulate"
    section = "catchments"
    title = "Accumulate runoff to discharge"
    description = (
        "Sums a runoff raster down the flow directions, or down a DEM, and gives the mean discharge "
        "in m³/s at every cell.\n\n"
        "The rasters may differ in grid and CRS; the result is on the grid of the flow network. A cell gets no "
        "discharge if runoff is missing on more than 1 % of its catchment."
    )
    upfront = ("FLOW_DIRECTION", "DEM")

    def declare(self) -> list[p.Definition]:
        return [
            p.raster(
                "RUNOFF", "Runoff", "Band 1 is used. It is in the unit that the raster states, or else in mm a year."
            ),
            *TerrainInputs.declare(),
            p.text("UNIT", "Unit of the runoff", "Such as mm/day or l/s/km², if the raster states none."),
            p.raster_output("OUTPUT", "Discharge (m³/s)"),
            p.result("MAX_DISCHARGE", "Highest discharge (m³/s)"),
        ]

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        import numpy as np

        from ..processing_provider.geotiff import Band, write_raster
        from ..processing_provider.rasters import read_runoff_mm, read_terrain

        terrain = read_terrain(TerrainInputs.read(settings))
        with monitor.span(0.7, 0.9, "accumulate"):
            runoff_mm = read_runoff_mm(settings.raster("RUNOFF"), settings.text("UNIT"), terrain)
            discharge = terrain.network.discharge(runoff_mm)

        highest = float(np.fmax.reduce(discharge, None))
        outputs.results["MAX_DISCHARGE"] = highest
        style = styles.raster([highest * 10.0**power for power in range(-5, 1)], unit="m³/s")
        band = Band(tr("Discharge (m³/s)"), discharge, "m³/s")
        write_raster(outputs["OUTPUT"], terrain.network.grid, terrain.crs, [band], style)
