"""Top-kriging at ungauged catchments and along the streams."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import compat
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..processing_provider.inputs.gauges import GaugeInputs
from ..processing_provider.inputs.model import KrigingInputs
from ..processing_provider.inputs.targets import StreamInputs, TargetInputs
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class TopKriging(Algorithm):
    key = "topkriging"
    section = "estimate"
    title = "Top-kriging"
    description = (
        "Estimates a value, such as mean runoff, a low flow or a flood, at ungauged catchments, with an interval "
        "for each. Pick the gauges, their value and the targets; no other setting is needed.\n\n"
        "Both layers are polygons of whole upstream catchments, which may lie inside each other. If the value is "
        "a discharge in m³/s, set its kind to 'total'.\n\n"
        "The true value lies between 'lower' and 'upper' in 9 cases of 10. Read the report before you rely on the "
        "result: it shows how well left-out gauges are estimated, and every warning."
    )
    upfront = ("VALUE_KIND", "UNIT", "STREAMS")

    def declare(self) -> list[p.Definition]:
        model = p.file_output("OUTPUT_MODEL", "Model", formats=shared.JSON, ticked=False)
        weights = p.sink(
            "OUTPUT_WEIGHTS",
            "Weights",
            "A row for each target and each gauge that weighs at least 0.001 in its estimate.",
            kind=compat.ANY_TABLE,
            optional=True,
            ticked=False,
        )
        return [
            *GaugeInputs.declare(),
            *TargetInputs.declare(),
            *StreamInputs.declare(),
            *KrigingInputs.declare_saved_model(),
            *GaugeInputs.declare_details(),
            *KrigingInputs.declare(),
            shared.level(),
            *TargetInputs.declare_details(),
            *StreamInputs.declare_details(),
            *shared.estimates(),
            model,
            weights,
            *shared.scores(),
        ]

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        from ..processing_provider import sinks
        from ..processing_provider.estimation import WeightCollector, estimate_targets
        from ..processing_provider.fits import fit_and_check, model_to_save
        from ..processing_provider.gauges import read_gauges
        from ..processing_provider.targets import PolygonTargets
        from ..ui.reports.kriging import fit_report
        from ..ui.reports.targets import ShownTargets

        gauges, plane = read_gauges(GaugeInputs.read(settings, with_model=True))
        streams = StreamInputs.read(settings)
        targets = PolygonTargets(TargetInputs.read(settings), plane, gauges.covariates, streams)
        level, value_kind = shared.read_level(settings), gauges.inputs.value_kind

        fit = fit_and_check(KrigingInputs.read(settings).estimator(gauges.inputs), gauges, level)
        weights = WeightCollector(fit.fitted) if outputs["OUTPUT_WEIGHTS"].wanted else None
        result = estimate_targets(fit.fitted, targets, predict=None if weights is None else weights.predict)

        outputs.results.update(fit.scores)
        result.write(outputs["OUTPUT"], result.columns(gauges, level), styles.catchment_estimates(value_kind))
        result.write_streams(
            outputs["OUTPUT_STREAMS"], lambda some: some.columns(gauges, level), styles.stream_estimates(value_kind)
        )
        if weights is not None:
            sinks.create_table(outputs["OUTPUT_WEIGHTS"], weights.columns(gauges, targets.layer))
        outputs["OUTPUT_MODEL"].write(model_to_save(fit, gauges).save)
        fit.write_gauges(outputs["OUTPUT_GAUGES"], gauges, styles.gauges)
        shown = ShownTargets(result.names, result.area_km2, result.sketch, result.flags)
        outputs.report(
            lambda: fit_report(
                tr("Top-kriging"), fit.fitted, fit.validation, gauges.label, result.estimates, shown, level
            )
        )
