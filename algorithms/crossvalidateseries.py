"""Each gauge's hydrograph, estimated from the others."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..core import monitor
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.job import Job


class CrossValidateSeries(Algorithm):
    key, section = "crossvalidateseries", "series"
    title = "Cross-validate hydrographs"
    description = (
        "Estimates each gauge's whole hydrograph from the other gauges, and scores it by NSE, NSE of logarithms, "
        "KGE and bias. Fields that end in '_d' score daily means.\n\n"
        "The gauge's own record gets no weight in its estimate, and does not scale it."
    )

    def declare(self) -> Sequence[Any]:
        return [
            shared.gauges(),
            *shared.series(),
            *shared.hydrographs(),
            *p.advanced(
                shared.simulated(),
                p.flag("REFIT", "Fit the variogram again without each gauge", default=True),
                shared.level(),
            ),
            p.sink("OUTPUT", "Hydrograph scores", "The gauges with nse, log_nse, kge, bias and coverage."),
            p.file_output("OUTPUT_SERIES", "Estimated hydrographs", formats=shared.SERIES_FORMATS, ticked=False),
            p.report(),
            p.result("MEDIAN_NSE", "Median Nash-Sutcliffe efficiency"),
            p.result("MEDIAN_KGE", "Median Kling-Gupta efficiency"),
            p.result("COVERAGE", "Mean share of steps inside their interval, from 0 to 1"),
        ]

    def execute(self, job: Job) -> None:
        import numpy as np

        from ..core.series.scores import mean_of, median_of
        from ..core.series.validation import check_scores, gauge_scores, leave_each_out
        from ..processing_provider import sinks
        from ..processing_provider.records import read_records, series_model
        from ..processing_provider.series_files import series_output
        from ..ui.aliases import score_alias
        from ..ui.reports.series import Excerpts, series_validation_report

        gauges = read_records(job)
        records, series = gauges.records, gauges.records.series
        model, excerpts, each = series_model(job, records), Excerpts(series, len(series.names)), []
        with monitor.span(0.5, 0.93, "leave out"), series_output(job, "OUTPUT_SERIES", series, series.names) as append:
            for row, one in enumerate(
                leave_each_out(model, records, job.flag("REFIT") and not job.text("MODEL"), job.level)
            ):
                append(one.values)
                each.append(gauge_scores(records, row, one))
                excerpts.offer(row, series.names[row], one, series.values[row])
        scores = {name: np.array([one[name] for one in each]) for name in each[0]}
        check_scores(series.names, scores, job.level)
        job.results.update(
            MEDIAN_NSE=median_of(scores["nse"]),
            MEDIAN_KGE=median_of(scores["kge"]),
            COVERAGE=mean_of(scores["coverage"]),
        )
        columns = [sinks.Column(name, values, score_alias(name)) for name, values in scores.items()]
        sinks.extend(
            job, "OUTPUT", gauges.layer, sinks.spread(columns, gauges.rows, len(gauges.layer)), styles.graduated("nse")
        )
        job.report(lambda: series_validation_report(model, series, scores, excerpts, job.level))
