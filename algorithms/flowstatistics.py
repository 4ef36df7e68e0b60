"""Means, low flows and floods of each record."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .. import compat, core
from ..core import choices, monitor
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.job import Job


class FlowStatistics(Algorithm):
    key, section = "flowstatistics", "series"
    title = "Flow statistics"
    description = (
        "Adds to each gauge its mean flow, flow quantiles, mean annual 7-day minimum, mean annual flood, T-year "
        "floods, runoff frequency and recession constant. 'q95' is the flow exceeded 95 % of the time.\n\n"
        "Each has its standard error in a field that ends in '_se', ready for Top-kriging's value and error. "
        "Flows keep the unit of the records, so krige discharges as 'total'. Floods are means over one time step, "
        "and lower than the instantaneous peak."
    )

    def declare(self) -> Sequence[Any]:
        return [
            p.layer("GAUGES", "Gauges", "Catchments, points or a table.", kinds=(compat.ANY_TABLE,)),
            *shared.series(),
            p.text("EXCEEDANCES", "Flow quantiles (% of the time exceeded)", default="5,50,95"),
            p.text("RETURN_PERIODS", "Return periods of floods (years)", default="10,100"),
            p.choice(
                "DISTRIBUTION",
                "Flood distribution",
                "Gumbel by moments, or GEV by L-moments.",
                among=choices.FLOOD_DISTRIBUTIONS,
            ),
            p.text("MONTHS", "Months of a seasonal mean", "Such as 6,7,8."),
            *p.advanced(
                p.number("FIRST_MONTH", "First month of the hydrological year", default=1, low=1, high=12),
                p.number("MISSING_PERCENT", "Share of a year that may be missing (%)", default=10.0, high=100),
            ),
            p.sink("OUTPUT", "Flow statistics", kind=compat.ANY_GEOMETRY),
        ]

    def execute(self, job: Job) -> None:
        from ..processing_provider import sinks
        from ..processing_provider.records import layer_series
        from ..ui.aliases import statistic_alias

        options = core.StatisticsOptions(
            job.numbers("MONTHS"),  # type: ignore[arg-type]
            job.numbers("EXCEEDANCES"),
            job.numbers("RETURN_PERIODS"),
            job.choice("DISTRIBUTION"),
            job.integer("FIRST_MONTH"),
            job.number("MISSING_PERCENT") / 100,
        )
        layer, rows, series = layer_series(job)
        with monitor.span(0.2, 0.9, "statistics"):
            statistics = core.flow_statistics(series, options)
        columns = [
            sinks.Column(name, values, statistic_alias(name, series.unit)) for name, values in statistics.items()
        ]
        sinks.extend(job, "OUTPUT", layer, sinks.spread(columns, rows, len(layer)), styles.graduated("q_mean"))
