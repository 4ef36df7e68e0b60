"""Top-kriging at ungauged catchments and along the streams."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .. import compat
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.job import Job


class TopKriging(Algorithm):
    key, section = "topkriging", "estimate"
    title = "Top-kriging"
    description = (
        "Estimates a value, such as mean runoff, a low flow or a flood, at ungauged catchments, with an interval "
        "for each. Pick the gauges, their value and the targets; no other setting is needed.\n\n"
        "Both layers are polygons of whole upstream catchments, which may lie inside each other. If the value is "
        "a discharge in m³/s, set its kind to 'total'.\n\n"
        "The true value lies between 'lower' and 'upper' in 9 cases of 10. Read the report before you rely on the "
        "result: it shows how well left-out gauges are estimated, and every warning."
    )

    def declare(self) -> Sequence[Any]:
        weights = "A row for each target and each gauge that weighs at least 0.001 in its estimate."
        return [
            shared.gauges(),
            shared.value(),
            shared.value_kind(),
            shared.targets(),
            shared.streams(),
            *p.advanced(shared.model()),
            *shared.kriging(),
            *shared.target_details(),
            *shared.estimates(),
            *p.advanced(
                p.file_output("OUTPUT_MODEL", "Model", formats=shared.JSON, ticked=False),
                p.sink("OUTPUT_WEIGHTS", "Weights", weights, kind=compat.ANY_TABLE, optional=True, ticked=False),
            ),
            *shared.scores(),
        ]

    def execute(self, job: Job) -> None:
        from ..processing_provider import sinks
        from ..processing_provider.gauges import fit_and_check, read_gauges, save_model, top_kriging
        from ..processing_provider.targets import Targets, Weights, estimate_targets
        from ..ui.reports.kriging import fit_report

        gauges = read_gauges(job)
        targets = Targets(job, gauges.plane)
        fitted, validation = fit_and_check(job, top_kriging(job), gauges)
        weights = Weights(fitted, gauges, targets) if job.destinations.wanted("OUTPUT_WEIGHTS") else None
        result = estimate_targets(fitted, targets, weights)
        columns = sinks.spread(result.columns(gauges.label, job.level), result.rows, len(targets.layer))
        targets.write(columns, *styles.estimates(job.choice("VALUE_KIND")))
        if weights is not None:
            sinks.create(job, "OUTPUT_WEIGHTS", weights.columns())
        save_model(job, gauges, fitted, validation)
        job.report(lambda: fit_report(tr("Top-kriging"), fitted, validation, gauges.label, result))
