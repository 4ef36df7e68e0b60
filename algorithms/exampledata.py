"""A simulated basin to try the plugin on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .. import compat, core
from ..core.errors import InputError
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.job import Job


class ExampleData(Algorithm):
    key, section = "exampledata", "estimate"
    title = "Make example data"
    description = (
        "Simulates a river basin of about 5,000 km² with nested gauges, ungauged catchments, streams, a DEM and "
        "twenty years of daily discharge. The basin is not real, although it is placed in Europe.\n\n"
        "Estimate the gauges' 'runoff_mm' at the targets, and compare with their 'truth_mm'. "
        "'rain_mm' serves as a covariate, and 'id' matches the columns of the records."
    )

    def declare(self) -> Sequence[Any]:
        return [
            shared.seed(),
            p.number("GAUGE_COUNT", "Number of gauges", default=45, low=3, high=200),
            p.sink("OUTPUT_TARGETS", "Example targets (simulated)", optional=True),
            p.sink("OUTPUT_GAUGES", "Example gauges (simulated)", optional=True),
            p.sink("OUTPUT_STREAMS", "Example streams (simulated)", kind=compat.LINES, optional=True),
            p.sink("OUTPUT_STATIONS", "Example stations (simulated)", kind=compat.POINTS, optional=True, ticked=False),
            p.raster_output("OUTPUT_DEM", "Example DEM (simulated)", optional=True),
            p.file_output("OUTPUT_SERIES", "Example records (simulated, m³/s)", formats=shared.SERIES_FORMATS),
        ]

    def execute(self, job: Job) -> None:
        from qgis.core import QgsCoordinateReferenceSystem
        from shapely.geometry import Point

        from ..core.example import EPSG
        from ..processing_provider.rasters import write_raster
        from ..processing_provider.series_files import series_output
        from ..processing_provider.sinks import Column, create

        if not any(job.destinations.wanted(one.name()) for one in self.destinationParameterDefinitions()):
            raise InputError("Ask for at least one output, such as OUTPUT_GAUGES.")
        basin, crs = (
            core.example_basin(job.integer("SEED"), job.integer("GAUGE_COUNT")),
            QgsCoordinateReferenceSystem(f"EPSG:{EPSG}"),
        )
        ids = Column("id", list(range(1, len(basin.targets) + 1)))
        common = [
            Column("area_km2", basin.reaches.area_km2, tr("Catchment area (km²)")),
            Column("rain_mm", basin.rain_mm, tr("Rain (mm/year)")),
            Column("truth_mm", basin.truth_mm, tr("True runoff (mm/year)")),
            Column("outlet_x", basin.outlets[:, 0]),
            Column("outlet_y", basin.outlets[:, 1]),
        ]
        gauged = [Column("id", basin.gauge_ids), Column("runoff_mm", basin.runoff_mm, tr("Measured runoff (mm/year)"))]
        gauged += [column.picked(basin.gauged) for column in common]
        create(
            job,
            "OUTPUT_TARGETS",
            [ids, *common],
            basin.targets,
            compat.WKB_POLYGONS,
            crs,
            styles.outlines("#b8c0c6", 0.15),
        )
        create(job, "OUTPUT_GAUGES", gauged, basin.gauges, compat.WKB_POLYGONS, crs, styles.graduated("runoff_mm"))
        create(job, "OUTPUT_STREAMS", [ids], basin.streams, compat.WKB_LINE, crs, styles.outlines("#0072b2", 0.3))
        create(
            job,
            "OUTPUT_STATIONS",
            gauged,
            map(Point, basin.outlets[basin.gauged]),
            compat.WKB_POINT,
            crs,
            styles.outlines("#e69f00"),
        )
        write_raster(job, "OUTPUT_DEM", basin.reaches.network.grid, crs, [(tr("Height (m)"), basin.heights)])
        if job.destinations.wanted("OUTPUT_SERIES"):
            records = core.Series(basin.days, basin.discharge, tuple(basin.gauge_ids), "m³/s")
            with series_output(job, "OUTPUT_SERIES", records, records.names) as append:
                for record in records.values:
                    append(record)
