"""Fitting a model, to look at and to reuse."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..processing_provider.inputs.gauges import GaugeInputs
from ..processing_provider.inputs.model import KrigingInputs

if TYPE_CHECKING:
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class FitVariogram(Algorithm):
    key = "fitvariogram"
    section = "check"
    title = "Fit a variogram"
    description = (
        "Fits the model that Top-kriging uses, and saves it as a JSON file that you can read, edit and reuse. "
        "With a saved model, a large job can be split over several runs.\n\n"
        "The report shows the sample and the fitted variogram, how well left-out gauges are estimated, and whether "
        "the network can see the fitted range. Given a saved model, it checks that one instead of fitting."
    )
    upfront = ("VALUE_KIND",)

    def declare(self) -> list[p.Definition]:
        diagnostics = p.file_output(
            "OUTPUT_DIAGNOSTICS", "Data of the report's figures", formats=shared.JSON, ticked=False
        )
        return [
            *GaugeInputs.declare(),
            *KrigingInputs.declare_saved_model(),
            *GaugeInputs.declare_details(),
            *KrigingInputs.declare(),
            shared.level(),
            p.file_output("OUTPUT_MODEL", "Model", formats=shared.JSON, optional=False),
            p.report(),
            diagnostics,
            *shared.scores(),
        ]

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        from ..core.model_files import write_json
        from ..processing_provider.fits import fit_and_check, model_to_save
        from ..processing_provider.gauges import read_gauges
        from ..ui.diagnostics import fit_data
        from ..ui.reports.kriging import fit_report

        gauges, _ = read_gauges(GaugeInputs.read(settings, with_model=True))
        estimator = KrigingInputs.read(settings).estimator(gauges.inputs)
        fit = fit_and_check(estimator, gauges, shared.read_level(settings), until=0.9)

        outputs.results.update(fit.scores)
        outputs["OUTPUT_MODEL"].write(model_to_save(fit, gauges).save)
        if outputs["OUTPUT_DIAGNOSTICS"].wanted:
            fids = [gauges.layer.fids[row] for row in gauges.rows]
            diagnostics = fit_data(fit.fitted, fit.validation, gauges.label, fids)
            outputs["OUTPUT_DIAGNOSTICS"].write(lambda path: write_json(path, diagnostics))
        outputs.report(lambda: fit_report(tr("Variogram"), fit.fitted, fit.validation, gauges.label))
