"""What each gauge adds to those upstream of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .. import core
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.job import Job


class Denest(Algorithm):
    key, section = "denest", "catchments"
    title = "Denest catchments"
    description = (
        "Finds which gauged catchment lies in which, and subtracts from each the area and the flow of the gauges "
        "directly upstream. Outlines need to nest only roughly: 60 % inside counts.\n\n"
        "A gauge is flagged 'negative' if it measures less than those upstream, which points to losses, a diversion "
        "or an error, and 'duplicate' if it has no area of its own. If a value field is given, gauges without a value "
        "are passed over."
    )

    def declare(self) -> Sequence[Any]:
        return [
            shared.gauges(),
            shared.value(optional=True),
            shared.value_kind(),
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

    def execute(self, job: Job) -> None:
        from ..core.network.nesting import own_outlines
        from ..core.validation.checks import check_own_shares
        from ..processing_provider import sinks
        from ..processing_provider.gauges import read_gauges
        from ..processing_provider.plane import Plane

        if job.text("VALUE"):
            gauges = read_gauges(job)
            layer, plane, rows = gauges.layer, gauges.plane, gauges.rows
            catchments, values = gauges.observations.gauges, gauges.observations.values
        else:
            layer, values = job.layer("GAUGES", "ID"), None
            plane = Plane(layer, job.context)
            rows, catchments = plane.catchments(layer)
        result = core.denest(catchments, values, job.choice("VALUE_KIND"))
        if values is not None and values.min() >= 0:
            check_own_shares(catchments, result)
        outermost = result.tree.downstream < 0
        job.results.update(
            GAUGE_COUNT=len(rows),
            OUTERMOST=int(outermost.sum()),
            DEEPEST_CHAIN=int(result.tree.depth.max()) + 1,
            AREA_KM2=float(catchments.area_km2[outermost].sum()),
            NEGATIVE_COUNT=result.flags.count("negative"),
        )
        columns = [
            *sinks.downstream_columns(layer, rows, result.tree.downstream),
            sinks.Column("own_km2", result.own_km2, tr("Own area (km²)")),
            sinks.Column("own_value", result.own_value, tr("Own share of {0}", job.text("VALUE") or "-")),
            sinks.Column("flag", result.flags, tr("Caution")),
        ]
        columns, style = (
            sinks.spread(columns, rows, len(layer)),
            styles.graduated("own_km2" if values is None else "own_value"),
        )
        sinks.extend(job, "OUTPUT", layer, columns, style)
        if job.destinations.wanted("OUTPUT_OWN"):
            own = dict(zip(rows.tolist(), own_outlines(catchments, result.tree)))
            sinks.reshape(
                job, "OUTPUT_OWN", layer, columns, map(own.get, range(len(layer))), plane.crs, plane.output_crs, style
            )
