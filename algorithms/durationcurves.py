"""Flow duration curves at ungauged catchments."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .. import core
from ..core import monitor
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.job import Job


class DurationCurves(Algorithm):
    key, section = "durationcurves", "series"
    title = "Flow duration curves at ungauged sites"
    description = (
        "Estimates each target's hydrograph, and reads from it the flows that are exceeded for given shares of "
        "the time, so a curve never rises. 'q95' is the flow exceeded 95 % of the time, in the records' unit.\n\n"
        "For one quantile with an interval, use 'Flow statistics' and then Top-kriging."
    )

    def declare(self) -> Sequence[Any]:
        return [
            shared.gauges(),
            *shared.series(),
            *shared.hydrograph_targets(),
            p.text(
                "EXCEEDANCES",
                "Shares of the time exceeded (%)",
                default="0.1,1,2,5,10,20,30,40,50,60,70,80,90,95,98,99",
            ),
            *shared.hydrographs(),
            p.sink("OUTPUT", "Duration curves", "The targets with a field per share, such as q95 and q0_1."),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        import numpy as np

        from ..core.series.scores import duration_curve
        from ..core.series.statistics import field_name
        from ..processing_provider import sinks
        from ..processing_provider.records import read_records, series_model, target_hydrographs, target_sites
        from ..ui.aliases import statistic_alias
        from ..ui.reports.series import duration_report

        shares = np.unique(core.StatisticsOptions(exceedances=job.numbers("EXCEEDANCES") or [0]).exceedances)
        gauges = read_records(job)
        series, (layer, rows, sites) = gauges.records.series, target_sites(job, gauges)
        model = series_model(job, gauges.records)
        with monitor.span(0.5, 0.9, "estimate"):
            curves = np.array(
                [duration_curve(one.values, shares) for one in target_hydrographs(job, model, gauges.records, sites)]
            )
        fields = [field_name("q", share) for share in shares]
        columns = [
            sinks.Column(name, flows, statistic_alias(name, series.unit)) for name, flows in zip(fields, curves.T)
        ]
        sinks.extend(
            job, "OUTPUT", layer, sinks.spread(columns, rows, len(layer)), styles.graduated(fields[len(fields) // 2])
        )
        job.report(lambda: duration_report(model, series, sites.catchments.names, shares, curves))
