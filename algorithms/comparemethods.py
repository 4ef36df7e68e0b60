"""All methods, cross-validated on the same folds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .. import compat, core
from ..core import choices, monitor
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm

if TYPE_CHECKING:
    from ..processing_provider.job import Job


class CompareMethods(Algorithm):
    key, section = "comparemethods", "check"
    title = "Compare methods"
    description = (
        "Cross-validates the regional mean, regression, the nearest gauge, ordinary and universal kriging at "
        "centroids, Top-kriging, TopREML and disaggregation, each refitted on the same folds.\n\n"
        "The report says which method to use, and whether its lead is more than noise. Leave out whole river "
        "systems if your targets lie on rivers without any gauge."
    )

    def declare(self) -> Sequence[Any]:
        return [
            shared.gauges(),
            shared.value(),
            shared.value_kind(),
            shared.folds(),
            p.choice("METHODS", "Methods", among=choices.METHODS, many=True),
            *shared.kriging(),
            p.sink("OUTPUT", "Comparison", "A row per method, the best first.", kind=compat.ANY_TABLE),
            p.report(),
            p.result("BEST", "The method with the lowest CRPS", words=True),
            p.result("VERDICT", "Which method to use", words=True),
        ]

    def execute(self, job: Job) -> None:
        from ..processing_provider.gauges import read_gauges, top_kriging
        from ..processing_provider.sinks import Column, as_table, create
        from ..ui.reports.kriging import comparison_report

        gauges = read_gauges(job)
        with monitor.span(0.05, 0.95):
            comparison = core.compare_methods(
                gauges.observations, top_kriging(job), job.choices("METHODS"), job.choice("FOLDS"), job.level
            )
        results = comparison.results.values()
        columns = [
            Column("method", list(comparison.results), tr("Method")),
            Column("nse", [one.nse for one in results], tr("NSE")),
            Column("mae", [one.mae for one in results], tr("Mean absolute error")),
            Column("median_ae", [one.median_error for one in results], tr("Median absolute error")),
            Column("bias", [one.bias for one in results], tr("Bias")),
            Column("coverage", [one.coverage for one in results], tr("Coverage")),
            Column("crps", [float(one.crps.mean()) for one in results], tr("CRPS")),
            Column("p_value", [comparison.p_value(method) for method in comparison.results], "p"),
        ]
        create(job, "OUTPUT", columns)
        job.results.update(BEST=comparison.best, VERDICT=comparison.verdict())
        job.info(comparison.verdict())
        job.report(lambda: comparison_report(comparison, gauges.observations.gauges, gauges.label, *as_table(columns)))
