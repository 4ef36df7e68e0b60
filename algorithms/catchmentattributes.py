"""Means of rasters over catchments, as fields."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..core import monitor
from ..core.errors import InputError
from ..processing_provider import parameters as p
from ..processing_provider.base import Algorithm
from ..processing_provider.inputs.links import LinkInputs
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class CatchmentAttributes(Algorithm):
    key = "catchmentattributes"
    section = "catchments"
    title = "Catchment attributes from rasters"
    description = (
        "Writes each catchment's mean of every raster band as a field, and with a DEM its mean elevation and slope. "
        "Cells count by the exact area that they have in the catchment. Rasters may have any CRS and cell size.\n\n"
        "A mean is taken over the part that has data. The field beside it, which ends in '_pct', says how large "
        "that part is.\n\n"
        "Top-kriging does not need this step: give it the rasters as covariates."
    )
    upfront = ("RASTERS", "DEM")

    def declare(self) -> list[p.Definition]:
        next_down = p.field(
            "NEXT_DOWN",
            "Downstream id, if the polygons are sub-basins",
            "Each then gets the means of all upstream of it.",
            of="INPUT",
        )
        return [
            p.layer("INPUT", "Catchments"),
            p.rasters("RASTERS", "Rasters", "Each band gives a field that is named after its raster."),
            p.raster("DEM", "Elevation (m)", "Gives elev_m and slope_deg.", optional=True),
            p.field("ID", "Id field", "By default it is guessed.", of="INPUT"),
            next_down,
            *LinkInputs.declare_nodes("INPUT"),
            p.sink("OUTPUT", "Catchment attributes", "The catchments with each mean, and its share of data in %."),
        ]

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        from ..processing_provider import sinks
        from ..processing_provider.attribute_fields import attribute_columns, sums_by_row
        from ..processing_provider.plane import Plane
        from ..processing_provider.raster_attributes import attributes_of, terrain_attributes

        layer = settings.layer("INPUT", named_by="ID").open()
        plane = Plane(layer)
        attributes = attributes_of(settings.rasters("RASTERS"), plane)
        if settings.given("DEM"):
            attributes += terrain_attributes(settings.raster("DEM"), plane)
        if not attributes:
            raise InputError("Give at least one raster (RASTERS), or a DEM.")

        with monitor.span(0.0, 0.9, "average"):
            rows, sums = sums_by_row(attributes, layer, plane, LinkInputs.read(settings))

        columns = attribute_columns(attributes, sums, [layer.names[row] for row in rows])
        with monitor.span(0.9, 1.0, "write"):
            sinks.extend(outputs["OUTPUT"], layer, rows, columns, styles.graduated(columns[0].name))
