"""A simulated basin to try the plugin on."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import compat, core
from ..core.errors import InputError
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class ExampleData(Algorithm):
    key = "exampledata"
    section = "estimate"
    title = "Make example data"
    description = (
        "Simulates a river basin of about 5,000 km² with stations, twenty years of daily discharge, a DEM and "
        "three sites. The basin is not real, although it is placed in Europe. Give the stations, the records and the "
        "DEM to 'Build a study', with 'id' as the id; then the study and the sites to 'Site report'.\n\n"
        "It also makes gauged and ungauged catchments, and streams. Estimate the gauges' 'runoff_mm' at the targets, "
        "and compare with their 'truth_mm'. 'rain_mm' serves as a covariate."
    )

    def declare(self) -> list[p.Definition]:
        return [
            shared.seed(),
            p.number("GAUGE_COUNT", "Number of gauges", default=45, low=3, high=200),
            p.sink("OUTPUT_TARGETS", "Example targets (simulated)", optional=True),
            p.sink("OUTPUT_GAUGES", "Example gauges (simulated)", optional=True),
            p.sink("OUTPUT_STREAMS", "Example streams (simulated)", kind=compat.LINES, optional=True),
            p.sink("OUTPUT_STATIONS", "Example stations (simulated)", kind=compat.POINTS, optional=True),
            p.sink("OUTPUT_SITES", "Example sites (simulated)", kind=compat.POINTS, optional=True),
            p.raster_output("OUTPUT_DEM", "Example DEM (simulated)", optional=True),
            p.file_output("OUTPUT_SERIES", "Example records (simulated, m³/s)", formats=shared.SERIES_FORMATS),
        ]

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        from shapely.geometry import Point

        from ..core.example import EPSG
        from ..processing_provider.columns import Column
        from ..processing_provider.crs import Crs, to_degrees
        from ..processing_provider.geotiff import Band, write_raster
        from ..processing_provider.netcdf import Stations
        from ..processing_provider.series_outputs import series_output
        from ..processing_provider.sinks import Shapes, create_layer

        if not outputs.any_wanted:
            raise InputError("Ask for at least one output, such as OUTPUT_GAUGES.")
        basin, crs = core.example_basin(settings.integer("SEED"), settings.integer("GAUGE_COUNT")), Crs(f"EPSG:{EPSG}")

        ids = Column("id", list(range(1, len(basin.targets) + 1)))
        of_reaches = [
            Column("area_km2", basin.reaches.area_km2, tr("Catchment area (km²)")),
            Column("rain_mm", basin.rain_mm, tr("Rain (mm/year)")),
            Column("truth_mm", basin.truth_mm, tr("True runoff (mm/year)")),
            Column("outlet_x", basin.outlets[:, 0]),
            Column("outlet_y", basin.outlets[:, 1]),
        ]
        of_gauges = [
            Column("id", basin.gauge_ids),
            Column("runoff_mm", basin.runoff_mm, tr("Measured runoff (mm/year)")),
            *(column.picked(basin.gauged) for column in of_reaches),
        ]
        targets, gauges = Shapes(basin.targets, crs), Shapes(basin.gauges, crs)
        streams = Shapes(basin.streams, crs, compat.WKB_LINE)
        stations = Shapes(map(Point, basin.outlets[basin.gauged]), crs, compat.WKB_POINT)
        create_layer(outputs["OUTPUT_TARGETS"], [ids, *of_reaches], targets, styles.outlines("#b8c0c6", 0.15))
        create_layer(outputs["OUTPUT_GAUGES"], of_gauges, gauges, styles.gauges)
        create_layer(outputs["OUTPUT_STREAMS"], [ids], streams, styles.outlines("#0072b2", 0.3))
        create_layer(outputs["OUTPUT_STATIONS"], of_gauges, stations, styles.outlines("#e69f00"))
        names = Column("name", [tr("Bridge (simulated)"), tr("Intake (simulated)"), tr("Culvert (simulated)")])
        sites = Shapes(map(Point, basin.outlets[basin.sites]), crs, compat.WKB_POINT)
        of_sites = [names, *(column.picked(basin.sites) for column in of_reaches[:3])]
        create_layer(outputs["OUTPUT_SITES"], of_sites, sites, styles.outlines("#d55e00"))
        write_raster(outputs["OUTPUT_DEM"], basin.reaches.network.grid, crs, [Band(tr("Height (m)"), basin.dem)])
        if outputs["OUTPUT_SERIES"].wanted:
            series = core.Series(basin.days, basin.discharge, tuple(basin.gauge_ids), "m³/s")
            degrees = to_degrees(crs, settings.transform_context)(basin.outlets[basin.gauged])
            with series_output(outputs["OUTPUT_SERIES"], series, Stations(series.names, degrees, "outlet")) as append:
                for record in series.values:
                    append(record)
