"""Each gauge, estimated from the others."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..core import monitor
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..processing_provider.inputs.gauges import GaugeInputs
from ..processing_provider.inputs.model import KrigingInputs, MethodInputs
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class CrossValidate(Algorithm):
    key = "crossvalidate"
    section = "check"
    title = "Cross-validate"
    description = (
        "Leaves out each gauge in turn and estimates it from the others, which shows what to expect at ungauged "
        "sites. By default the model is also fitted without the gauge; above 100 gauges, in 10 groups.\n\n"
        "An NSE of 1 is perfect, and 0 is no better than the mean. The coverage should be near the level of the "
        "interval, which here includes the measurement error. A z score beyond 3 marks a gauge to look into."
    )
    upfront = ("VALUE_KIND", "METHOD")

    def declare(self) -> list[p.Definition]:
        return [
            *GaugeInputs.declare(),
            *MethodInputs.declare(),
            p.flag("REFIT", "Fit the model again without each gauge", "A saved model is never refitted.", default=True),
            shared.folds(),
            *KrigingInputs.declare_saved_model(),
            *GaugeInputs.declare_details(),
            *KrigingInputs.declare(),
            shared.level(),
            *MethodInputs.declare_details(),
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

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        from ..core.validation.cross_validation import validate_observations
        from ..processing_provider import field_units, sinks
        from ..processing_provider.columns import Column, bound_columns, estimate_columns
        from ..processing_provider.fits import log_validation, scores_of
        from ..processing_provider.gauges import read_gauges
        from ..ui.reports.kriging import validation_report

        gauges, _ = read_gauges(GaugeInputs.read(settings, with_model=True))
        method, refit, folds = MethodInputs.read(settings), settings.flag("REFIT"), settings.choice("FOLDS")
        with monitor.span(0.05, 0.9, "cross-validate"):
            estimator, level = method.estimator(gauges.inputs), shared.read_level(settings)
            result = validate_observations(estimator, gauges.observations, refit, folds, level)

        log_validation(gauges, result)
        outputs.results.update(
            scores_of(result),
            BIAS=result.bias,
            CRPS=float(result.crps.mean()),
            CORRELATION=result.correlation,
            RELATIVE_DEVIATION=result.mean_relative_deviation,
        )
        columns = [
            Column("observed", result.observed, tr("Observed {0}", gauges.label)),
            *estimate_columns(gauges.label, result.estimate, result.std_dev),
            *bound_columns(gauges.label, result.level, result.lower, result.upper),
            Column("z_score", result.z_score, tr("Observed minus estimated, in standard deviations")),
            Column("rel_dev", result.relative_deviation, tr("Observed minus estimated (% of observed)")),
            field_units.unit_column(field_units.ESTIMATES, gauges.unit, len(gauges.rows)),
        ]
        sinks.extend(outputs["OUTPUT"], gauges.layer, gauges.rows, columns, styles.graduated("z_score"))
        refitted = (refit or folds == "systems") and not method.kriging.model_file
        outputs.report(lambda: validation_report(method.name, gauges.catchments, result, gauges.label, refitted))
