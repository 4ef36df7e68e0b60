"""A runoff map that keeps the water balance."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import core
from ..core import monitor
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider.base import Algorithm
from ..processing_provider.inputs.gauges import GaugeInputs
from ..processing_provider.inputs.model import MapInputs
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class Disaggregate(Algorithm):
    key = "disaggregate"
    section = "catchments"
    title = "Disaggregate to a runoff map"
    description = (
        "Spreads the gauges' runoff over cells so that the cells inside each gauged catchment average to its value, "
        "and none is negative. Where a gauge's own area is too small for whole cells, they are cut along its "
        "divide.\n\n"
        "A gauge that measures less than those upstream cannot be honoured by positive cells, and is merged or "
        "dropped. The report lists the balance at every gauge. Totals come out per km²."
    )
    upfront = ("VALUE_KIND", "CELL_SIZES")

    def declare(self) -> list[p.Definition]:
        zones = p.layer("ZONES", "Zones with a model each", optional=True)
        units = p.layer(
            "UNITS",
            "Own map units in place of cells",
            "Polygons that lie side by side, such as sub-basins.",
            optional=True,
        )
        return [
            *GaugeInputs.declare(),
            p.text(
                "CELL_SIZES",
                "Cell sizes (km)",
                "The levels, with commas between them. The finest is the map.",
                default="8,2",
            ),
            p.layer("REGION", "Region to extend the map over", optional=True),
            zones,
            units,
            *MapInputs.declare(),
            *GaugeInputs.declare_details(with_covariates=False),
            p.sink("OUTPUT", "Runoff cells", "The finest cells with estimate, std_dev, unit_km2, cell and parent."),
            p.raster_output(
                "OUTPUT_RASTER",
                "Runoff raster",
                "Band 1 is the estimate, band 2 its standard deviation.",
                optional=True,
            ),
            p.report(),
            p.sink("OUTPUT_LEVELS", "Coarser levels", optional=True, ticked=False),
            p.result("HONOURED", "Gauges that the map averages to"),
            p.result("NEGATIVE_COUNT", "Gauges with a negative own share"),
        ]

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        from ..core.runoff_units import UNKNOWN, UNKNOWN_PER_KM2
        from ..core.units import per_km2
        from ..processing_provider.gauges import read_gauges
        from ..processing_provider.geotiff import Band, write_raster
        from ..processing_provider.map_layers import MapLayers
        from ..ui.reports.maps import map_report

        gauges, plane = read_gauges(GaugeInputs.read(settings, with_covariates=False))
        map_inputs, sizes_km = MapInputs.read(settings), settings.numbers("CELL_SIZES")
        layers = {name: settings.layer(name).open() for name in ("UNITS", "ZONES", "REGION") if settings.given(name)}
        placed = {name: plane.catchments(layer) for name, layer in layers.items()}
        outlines = {name: chunk.catchments for name, chunk in placed.items()}

        with monitor.span(0.05, 0.8, "disaggregate"):
            runoff = core.disaggregate(
                gauges.catchments,
                gauges.observations.values,
                sizes_km,
                errors=gauges.observations.errors,
                value_kind=gauges.inputs.value_kind,
                units=outlines.get("UNITS"),
                zones=outlines.get("ZONES"),
                region=outlines.get("REGION"),
                negative=map_inputs.negative,
                procedure=map_inputs.procedure,
            )

        outputs.results.update(HONOURED=int(runoff.honoured.sum()), NEGATIVE_COUNT=runoff.constraints.negative_count)
        label, unit, unknown = gauges.label, gauges.unit, UNKNOWN
        if gauges.inputs.value_kind == "total":
            unit, unknown, field = per_km2(unit), UNKNOWN_PER_KM2, gauges.inputs.value_field
            label = f"{field} ({unit})" if unit else f"{field} / km²"
        style = styles.graduated("estimate", doubt="std_dev", outlined="UNITS" in layers)
        map_layers = MapLayers(runoff, plane, label, unit, style)
        with monitor.span(0.8, 0.95, "write"):
            if "UNITS" in layers:
                map_layers.write_units(outputs["OUTPUT"], layers["UNITS"], placed["UNITS"].rows)
            else:
                map_layers.write_cells(outputs["OUTPUT"])
            map_layers.write_coarser_levels(outputs["OUTPUT_LEVELS"])
        if outputs["OUTPUT_RASTER"].wanted or outputs["REPORT"].wanted:
            grid, (estimate, std_dev) = runoff.finest.raster(1000 * min(sizes_km))
            bands = [
                Band(label, estimate, unit or unknown),
                Band(tr("Standard deviation of {0}", label), std_dev, unit or unknown),
            ]
            raster_style = styles.raster(styles.quantile_stops(estimate), styles.quantile_stops(std_dev), unit)
            write_raster(outputs["OUTPUT_RASTER"], grid, plane.crs, bands, raster_style)
            outputs.report(lambda: map_report(runoff, estimate, std_dev, min(sizes_km), label))
