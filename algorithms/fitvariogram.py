"""Fitting a model, to look at and to reuse."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm

if TYPE_CHECKING:
    from ..processing_provider.job import Job


class FitVariogram(Algorithm):
    key, section = "fitvariogram", "check"
    title = "Fit a variogram"
    description = (
        "Fits the model that Top-kriging uses, and saves it as a JSON file that you can read, edit and reuse. "
        "With a saved model, a large job can be split over several runs.\n\n"
        "The report shows the sample and the fitted variogram, how well left-out gauges are estimated, and whether "
        "the network can see the fitted range. Given a saved model, it checks that one instead of fitting."
    )

    def declare(self) -> Sequence[Any]:
        return [
            shared.gauges(),
            shared.value(),
            shared.value_kind(),
            *p.advanced(shared.model()),
            *shared.kriging(),
            p.file_output("OUTPUT_MODEL", "Model", formats=shared.JSON, optional=False),
            p.report(),
            *p.advanced(
                p.file_output("OUTPUT_DIAGNOSTICS", "Data of the report's figures", formats=shared.JSON, ticked=False)
            ),
            *shared.scores(),
        ]

    def execute(self, job: Job) -> None:
        from ..core.model_files import write_json
        from ..processing_provider.gauges import fit_and_check, read_gauges, save_model, top_kriging
        from ..ui.diagnostics import fit_data
        from ..ui.reports.kriging import fit_report

        gauges = read_gauges(job)
        fitted, validation = fit_and_check(job, top_kriging(job), gauges, until=0.9)
        save_model(job, gauges, fitted, validation)
        fids = [gauges.layer.fids[row] for row in gauges.rows]
        job.write("OUTPUT_DIAGNOSTICS", lambda path: write_json(path, fit_data(fitted, validation, gauges.label, fids)))
        job.report(lambda: fit_report(tr("Variogram"), fitted, validation, gauges.label))
