"""All methods, cross-validated on the same folds."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import compat, core
from ..core import choices, monitor
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..processing_provider.inputs.gauges import GaugeInputs
from ..processing_provider.inputs.model import KrigingInputs

if TYPE_CHECKING:
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class CompareMethods(Algorithm):
    key = "comparemethods"
    section = "check"
    title = "Compare methods"
    description = (
        "Cross-validates the regional mean, regression, the nearest gauge, ordinary and universal kriging at "
        "centroids, Top-kriging, TopREML and disaggregation, each refitted on the same folds.\n\n"
        "The report says which method to use, and whether its lead is more than noise. Leave out whole river "
        "systems if your targets lie on rivers without any gauge."
    )
    upfront = ("VALUE_KIND",)

    def declare(self) -> list[p.Definition]:
        return [
            *GaugeInputs.declare(),
            shared.folds(),
            p.choice("METHODS", "Methods", among=choices.METHODS, many=True),
            *GaugeInputs.declare_details(),
            *KrigingInputs.declare(),
            shared.level(),
            p.sink("OUTPUT", "Comparison", "A row per method, the best first.", kind=compat.ANY_TABLE),
            p.report(),
            p.result("BEST", "The method with the lowest CRPS", words=True),
            p.result("VERDICT", "Which method to use", words=True),
        ]

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        from ..processing_provider import sinks
        from ..processing_provider.columns import Column, as_table
        from ..processing_provider.gauges import read_gauges
        from ..ui.reports.kriging import comparison_report

        gauges, _ = read_gauges(GaugeInputs.read(settings))
        with monitor.span(0.05, 0.95):
            comparison = core.compare_methods(
                gauges.observations,
                settings=KrigingInputs.read(settings, with_saved_model=False).estimator(gauges.inputs),
                methods=settings.choices("METHODS"),
                folds=settings.choice("FOLDS"),
                level=shared.read_level(settings),
            )

        methods, results = list(comparison.results), comparison.results.values()
        columns = [
            Column("method", methods, tr("Method")),
            Column("nse", [result.nse for result in results], tr("NSE")),
            Column("mae", [result.mae for result in results], tr("Mean absolute error")),
            Column("median_ae", [result.median_error for result in results], tr("Median absolute error")),
            Column("bias", [result.bias for result in results], tr("Bias")),
            Column("coverage", [result.coverage for result in results], tr("Coverage")),
            Column("crps", [float(result.crps.mean()) for result in results], tr("CRPS")),
            Column("p_value", [comparison.p_value(method) for method in methods], "p"),
        ]
        sinks.create_table(outputs["OUTPUT"], columns)
        verdict = comparison.verdict()
        outputs.results.update(BEST=comparison.best, VERDICT=verdict)
        monitor.info("{0}", verdict)
        header, rows = as_table(columns)
        outputs.report(lambda: comparison_report(comparison, gauges.catchments, gauges.label, header, rows))
