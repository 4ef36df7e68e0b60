"""What each gauge adds to those upstream of it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import core
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider.base import Algorithm
from ..processing_provider.inputs.gauges import GaugeInputs
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class Denest(Algorithm):
    key = "denest"
    section = "catchments"
    title = "Denest catchments"
    description = (
        "Finds which gauged catchment lies in which, and subtracts from each the area and the flow of the gauges "
        "directly upstream. Outlines need to nest only roughly: 60 % inside counts.\n\n"
        "A gauge is flagged 'negative' if it measures less than those upstream, which points to losses, a diversion "
        "or an error, and 'duplicate' if it has no area of its own. If a value field is given, gauges without a value "
        "are passed over."
    )
    upfront = ("VALUE", "VALUE_KIND")

    def declare(self) -> list[p.Definition]:
        return [
            *GaugeInputs.declare(value_is_optional=True),
            p.field("ID", "Id field", "'next_down' refers to it. By default it is guessed, or a field 'id' is added."),
            p.sink("OUTPUT", "Denested gauges", "The gauges with next_down, own_km2, own_value and flag."),
            p.sink(
                "OUTPUT_OWN", "Own areas", "The same, with the gauges upstream cut out.", optional=True, ticked=False
            ),
            p.result("GAUGE_COUNT", "Gauges"),
            p.result("OUTERMOST", "Gauges that lie in no other"),
            p.result("DEEPEST_CHAIN", "Most gauges that lie inside each other"),
            p.result("AREA_KM2", "Area covered (km²)"),
            p.result("NEGATIVE_COUNT", "Gauges with a negative own share"),
        ]

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        from ..core.network.nesting import check_own_shares, own_outlines
        from ..processing_provider import field_units, sinks
        from ..processing_provider.columns import Column, downstream_columns
        from ..processing_provider.gauges import read_gauges
        from ..processing_provider.plane import Plane

        inputs = GaugeInputs.read_without_details(settings)
        if inputs.value_field:
            gauges, plane = read_gauges(inputs)
            layer, values = gauges.layer, gauges.observations.values
            rows, catchments, label, unit = gauges.rows, gauges.catchments, gauges.label, gauges.unit
        else:
            layer, values, label, unit = inputs.layer.open(), None, "-", ""
            plane = Plane(layer)
            rows, catchments = plane.catchments(layer)

        denested = core.denest(catchments, values, inputs.value_kind)
        if values is not None and values.min() >= 0:
            check_own_shares(catchments, denested)

        is_outermost = denested.tree.downstream < 0
        outputs.results.update(
            GAUGE_COUNT=len(rows),
            OUTERMOST=int(is_outermost.sum()),
            DEEPEST_CHAIN=int(denested.tree.depth.max()) + 1,
            AREA_KM2=float(catchments.area_km2[is_outermost].sum()),
            NEGATIVE_COUNT=int(denested.negative.sum()),
        )
        columns = [
            *downstream_columns(layer, rows, denested.tree.downstream),
            Column("own_km2", denested.own_km2, tr("Own area (km²)")),
            Column("own_value", denested.own_value, tr("Own share of {0}", label)),
            Column("flag", denested.flags, tr("Caution")),
            field_units.unit_column(field_units.OWN_SHARES, unit, len(rows)),
        ]
        style = styles.graduated("own_km2" if values is None else "own_value")
        sinks.extend(outputs["OUTPUT"], layer, rows, columns, style)
        if outputs["OUTPUT_OWN"].wanted:
            own_areas = sinks.Shapes(own_outlines(catchments, denested.tree), plane.crs, shown_in=plane.output_crs)
            sinks.redraw(outputs["OUTPUT_OWN"], layer, rows, columns, own_areas, style)
