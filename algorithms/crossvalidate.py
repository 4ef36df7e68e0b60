"""Each gauge, estimated from the others."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .. import core
from ..core import choices, monitor
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.job import Job


class CrossValidate(Algorithm):
    key, section = "crossvalidate", "check"
    title = "Cross-validate"
    description = (
        "Leaves out each gauge in turn and estimates it from the others, which shows what to expect at ungauged "
        "sites. By default the model is also fitted without the gauge; above 100 gauges, in 10 groups.\n\n"
        "An NSE of 1 is perfect, and 0 is no better than the mean. The coverage should be near the level of the "
        "interval, which here includes the measurement error. A z score beyond 3 marks a gauge to look into."
    )

    def declare(self) -> Sequence[Any]:
        return [
            shared.gauges(),
            shared.value(),
            shared.value_kind(),
            p.choice("METHOD", "Method", among=choices.METHODS),
            p.flag("REFIT", "Fit the model again without each gauge", "A saved model is never refitted.", default=True),
            shared.folds(),
            *p.advanced(shared.model()),
            *shared.kriging(),
            *p.advanced(
                shared.signature(),
                shared.unconnected(),
                p.number("CELL_SIZE", "Cell size for disaggregation (km; 0: automatic)", default=0.0, high=1e4),
                *shared.map_settings(),
            ),
            p.sink(
                "OUTPUT",
                "Cross-validation",
                "The gauges with observed, estimate, std_dev, lower, upper, z_score and rel_dev.",
            ),
            p.report(),
            *shared.scores(),
            p.result("BIAS", "Mean of estimated minus observed"),
            p.result("CRPS", "Mean continuous ranked probability score"),
            p.result("CORRELATION", "Correlation of observed and estimated"),
            p.result("RELATIVE_DEVIATION", "Mean absolute relative deviation (%)"),
        ]

    def execute(self, job: Job) -> None:
        from ..processing_provider import sinks
        from ..processing_provider.gauges import chosen_estimator, read_gauges, record_scores
        from ..processing_provider.targets import interval_columns
        from ..ui.reports.kriging import validation_report

        gauges = read_gauges(job)
        seen, label, folds = gauges.observations, gauges.label, job.choice("FOLDS")
        with monitor.span(0.05, 0.9, "cross-validate"):
            result = core.cross_validate(
                chosen_estimator(job),
                seen.gauges,
                seen.values,
                seen.errors,
                seen.covariates,
                job.flag("REFIT"),
                folds,
                job.level,
            )
        record_scores(job, gauges, result)
        job.results.update(
            BIAS=result.bias,
            CRPS=float(result.crps.mean()),
            CORRELATION=result.correlation,
            RELATIVE_DEVIATION=result.mean_relative_deviation,
        )
        columns = [
            sinks.Column("observed", result.observed, tr("Observed {0}", label)),
            *interval_columns(label, job.level, result.estimate, result.std_dev, result.lower, result.upper),
            sinks.Column("z_score", result.z_score, tr("Observed minus estimated, in standard deviations")),
            sinks.Column("rel_dev", result.relative_deviation, tr("Observed minus estimated (% of observed)")),
        ]
        sinks.extend(
            job,
            "OUTPUT",
            gauges.layer,
            sinks.spread(columns, gauges.rows, len(gauges.layer)),
            styles.graduated("z_score"),
        )
        refitted = (job.flag("REFIT") or folds == "systems") and not job.text("MODEL")
        job.report(lambda: validation_report(job.choice("METHOD"), seen.gauges, result, label, refitted))
