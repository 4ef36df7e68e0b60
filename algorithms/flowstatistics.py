"""Means, low flows and floods of each record."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import compat, core
from ..core import choices, monitor
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider.base import Algorithm
from ..processing_provider.inputs.records import RecordInputs, record_type, water_year
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class FlowStatistics(Algorithm):
    key = "flowstatistics"
    section = "series"
    title = "Flow statistics"
    description = (
        "Adds to each gauge its mean flow, monthly means, flow quantiles, 7-day low flows, mean annual flood, "
        "T-year floods, runoff frequency and recession constant. 'q95' is the flow exceeded 95 % of the time.\n\n"
        "Each has its standard error in a field that ends in '_se', ready for Top-kriging's value and error. "
        "Flows keep the unit of the records, so krige discharges as 'total'. Annual maxima give the floods alone. "
        "The field 'flood_kind' says whether floods are instantaneous peaks, or daily means, which are lower."
    )
    upfront = ("WHOLE_FOLDER", "EXCEEDANCES", "RETURN_PERIODS")

    def declare(self) -> list[p.Definition]:
        gauges = p.layer("GAUGES", "Gauges", "Catchments, points or a table.", kinds=(compat.ANY_TABLE,))
        marks = p.file(
            "FILLED_MARKS", "Marks of filled values", "From 'fillgaps'. By default they are found beside the records."
        )
        return [
            *RecordInputs.declare(gauges),
            p.text("EXCEEDANCES", "Flow quantiles (% of the time exceeded)", default="5,50,95"),
            p.text("RETURN_PERIODS", "Return periods of floods (years)", default="10,100"),
            p.choice(
                "DISTRIBUTION",
                "Flood distribution",
                "Gumbel by moments; GEV, generalised logistic and log-Pearson III by L-moments.",
                among=choices.FLOOD_DISTRIBUTIONS,
            ),
            p.text("MONTHS", "Months of a seasonal mean", "Such as 6,7,8."),
            record_type(),
            *water_year(),
            marks,
            p.sink("OUTPUT", "Flow statistics", kind=compat.ANY_GEOMETRY),
            p.result("FLOW_UNIT", "Unit of the flows, if it is known", words=True),
            p.result("FLOOD_KIND", "Whether floods are instantaneous peaks or daily means", words=True),
        ]

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        import numpy as np

        from ..core.records.annual_maxima import Concurrence
        from ..core.records.statistics import kind_of_floods
        from ..processing_provider import field_units, sinks
        from ..processing_provider.columns import Column
        from ..processing_provider.records import read_filled_steps, read_layer_series
        from ..ui.aliases import statistic_alias

        options = core.StatisticsOptions(
            months=settings.numbers("MONTHS"),
            exceedances=settings.numbers("EXCEEDANCES"),
            return_periods=settings.numbers("RETURN_PERIODS"),
            distribution=settings.choice("DISTRIBUTION"),
            first_month=settings.integer("FIRST_MONTH"),
            missing_share=settings.number("MISSING_PERCENT") / 100,
        )
        inputs = RecordInputs.read(settings, record_type=settings.choice("RECORD_TYPE"))
        gauges = read_layer_series(inputs, outputs.protect)
        filled = read_filled_steps(inputs, gauges.series, settings.text("FILLED_MARKS"), outputs.protect)

        with monitor.span(0.2, 0.9, "statistics"):
            statistics = core.flow_statistics(gauges.series, options, filled)

        unit, flood_kind, count = gauges.series.unit, kind_of_floods(gauges.series), len(gauges.rows)
        correlation = np.nan
        if flood_kind:
            monitor.info("Floods are {0}.", flood_kind)
            maxima = core.annual_maxima(gauges.series, options.first_month, options.missing_share)
            correlation = Concurrence.of(maxima.values[:: 1 + count // 1000]).mean
        outputs.results.update(FLOW_UNIT=unit, FLOOD_KIND=flood_kind)
        columns = [
            *(Column(field, values, statistic_alias(field, unit, flood_kind)) for field, values in statistics.items()),
            field_units.unit_column(field_units.FLOWS, unit, count),
            Column("flood_kind", [flood_kind or None] * count, tr("Kind of floods")),
            Column("flood_corr", np.full(count, correlation), tr("Mean correlation of two gauges' annual maxima")),
        ]
        sinks.extend(
            outputs["OUTPUT"],
            gauges.layer,
            gauges.rows,
            columns,
            styles.graduated("maf" if gauges.series.holds else "q_mean"),
        )
