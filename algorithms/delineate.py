"""Whole nested catchments from a DEM, flow directions or sub-basins."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import compat
from ..core import monitor
from ..core.errors import InputError
from ..processing_provider import parameters as p
from ..processing_provider.base import Algorithm
from ..processing_provider.inputs.terrain import OutletInputs, SubBasinInputs, TerrainInputs
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class Delineate(Algorithm):
    key = "delineate"
    section = "catchments"
    title = "Delineate catchments"
    description = (
        "Makes the whole upstream catchments that the other algorithms need, from flow directions, a DEM or "
        "sub-basins.\n\n"
        "With outlet points, each is moved to the likeliest river nearby, or to the cell that best matches its stated "
        "area, and keeps its fields. Without, there is one catchment and one stream line for every reach of a raster "
        "that drains the minimum area or more. The results are in the CRS of the raster or the sub-basins.\n\n"
        "The field 'flag' marks a catchment that may be wrong, and the log says why."
    )
    upfront = ("FLOW_DIRECTION", "DEM", "SUB_BASINS", "OUTLETS", "AREA_FIELD", "MIN_AREA")

    def declare(self) -> list[p.Definition]:
        return [
            *TerrainInputs.declare(),
            *SubBasinInputs.declare(),
            *OutletInputs.declare(),
            p.sink(
                "OUTPUT",
                "Catchments",
                "With area_km2, next_down, outlet_x, outlet_y and flag; for points, also moved_m and area_ratio.",
            ),
            p.sink(
                "OUTPUT_STREAMS",
                "Streams",
                "The main stem of each catchment's own sub-basin.",
                kind=compat.LINES,
                optional=True,
            ),
            p.result("CATCHMENT_COUNT", "Catchments"),
        ]

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        from ..processing_provider.outlets import points_on_raster, points_on_sub_basins, reaches_on_raster
        from ..processing_provider.rasters import read_terrain

        inputs, sub_basins = OutletInputs.read(settings), SubBasinInputs.read(settings)
        points = None if inputs.points is None else inputs.points.open()  # before the raster, which takes long
        if sub_basins is not None and points is not None:
            outlets = points_on_sub_basins(sub_basins, points, inputs)
        elif sub_basins is not None:
            raise InputError("With sub-basins, give outlet points (OUTLETS). 'upstreamcatchments' merges all of them.")
        elif points is not None:
            outlets = points_on_raster(read_terrain(TerrainInputs.read(settings)), points, inputs)
        else:
            outlets = reaches_on_raster(read_terrain(TerrainInputs.read(settings)), inputs.min_area_km2)

        outputs.results["CATCHMENT_COUNT"] = int(outlets.have_catchment.sum())
        with monitor.span(0.7, 0.9, "write"):
            outlets.write(outputs["OUTPUT"], outlets.outlines, compat.WKB_POLYGONS, styles.outlines("#56626c"))
        if outlets.streams is not None:
            with monitor.span(0.9, 1.0, "write"):
                style = styles.graduated("area_km2", flow='"area_km2"')
                outlets.write(outputs["OUTPUT_STREAMS"], outlets.streams, compat.WKB_LINE, style)
        elif outputs["OUTPUT_STREAMS"].wanted:
            monitor.info("Sub-basins have no stream lines, so none are written.")
