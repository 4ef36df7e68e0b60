"""A runoff map that keeps the water balance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .. import core
from ..core import monitor
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.job import Job


class Disaggregate(Algorithm):
    key, section = "disaggregate", "catchments"
    title = "Disaggregate to a runoff map"
    description = (
        "Spreads the gauges' runoff over cells so that the cells inside each gauged catchment average to its value, "
        "and none is negative. Where a gauge's own area is too small for whole cells, they are cut along its "
        "divide.\n\n"
        "A gauge that measures less than those upstream cannot be honoured by positive cells, and is merged or "
        "dropped. The report lists the balance at every gauge. Totals come out per km²."
    )

    def declare(self) -> Sequence[Any]:
        return [
            shared.gauges(),
            shared.value(),
            shared.value_kind(),
            p.text(
                "CELL_SIZES",
                "Cell sizes (km)",
                "The levels, with commas between them. The finest is the map.",
                default="8,2",
            ),
            p.layer("REGION", "Region to extend the map over", optional=True),
            *p.advanced(
                p.layer("ZONES", "Zones with a model each", optional=True),
                p.layer(
                    "UNITS",
                    "Own map units in place of cells",
                    "Polygons that lie side by side, such as sub-basins.",
                    optional=True,
                ),
                *shared.map_settings(),
                *shared.observations(),
            ),
            p.sink("OUTPUT", "Runoff cells", "The finest cells with estimate, std_dev, unit_km2, cell and parent."),
            p.raster_output(
                "OUTPUT_RASTER",
                "Runoff raster",
                "Band 1 is the estimate, band 2 its standard deviation.",
                optional=True,
            ),
            p.report(),
            *p.advanced(p.sink("OUTPUT_LEVELS", "Coarser levels", optional=True, ticked=False)),
            p.result("HONOURED", "Gauges that the map averages to"),
            p.result("NEGATIVE_COUNT", "Gauges with a negative own share"),
        ]

    def execute(self, job: Job) -> None:
        from ..processing_provider.gauges import read_gauges
        from ..processing_provider.map_layers import write_cells, write_levels, write_units
        from ..processing_provider.rasters import quantile_stops, write_raster
        from ..ui.reports.maps import map_report

        gauges, sizes_km, kind = read_gauges(job), job.numbers("CELL_SIZES"), job.choice("VALUE_KIND")
        seen, plane, label = gauges.observations, gauges.plane, gauges.label + " / km²" * (kind == "total")
        layers = {name: job.layer(name) for name in ("UNITS", "ZONES", "REGION") if job.given(name)}
        shapes = {name: plane.catchments(layer) for name, layer in layers.items()}
        with monitor.span(0.05, 0.8, "disaggregate"):
            runoff = core.disaggregate(
                seen.gauges,
                seen.values,
                sizes_km,
                errors=seen.errors,
                value_kind=kind,
                negative=job.choice("NEGATIVE"),
                procedure=job.choice("PROCEDURE"),
                **{name.lower(): catchments for name, (_, catchments) in shapes.items()},
            )
        style = styles.graduated("estimate", doubt="std_dev", outlined="UNITS" in layers)
        with monitor.span(0.8, 0.95, "write"):
            if "UNITS" in layers:
                write_units(job, runoff, layers["UNITS"], shapes["UNITS"][0], plane, label, style)
            else:
                write_cells(job, runoff, plane, label, style)
            write_levels(job, runoff, plane, label, style)
        negative = core.denest(seen.gauges, seen.values, kind).flags.count("negative")
        job.results.update(HONOURED=int(runoff.honoured.sum()), NEGATIVE_COUNT=negative)
        if job.destinations.wanted("OUTPUT_RASTER") or job.destinations.wanted("REPORT"):
            grid, bands = runoff.finest.raster(1000 * min(sizes_km))
            named = [(label, bands[0]), (tr("Standard deviation of {0}", label), bands[1])]
            write_raster(job, "OUTPUT_RASTER", grid, plane.crs, named, styles.raster(*map(quantile_stops, bands)))
            job.report(lambda: map_report(runoff, bands, min(sizes_km), label))
