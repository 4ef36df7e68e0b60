"""Where a new gauge would help most."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .. import core
from ..core import monitor
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.job import Job


class NextGauge(Algorithm):
    key, section = "nextgauge", "scales"
    title = "Where to put the next gauge"
    description = (
        "Ranks candidate catchments by how much a gauge there would cut the mean kriging variance of all targets. "
        "'gain_pct' is for each candidate alone; 'rank' marks those chosen in turn, each the best given those "
        "before it. By default the targets are the candidates.\n\n"
        "It also ranks the existing gauges by how much the variance would rise if each alone were closed."
    )

    def declare(self) -> Sequence[Any]:
        return [
            shared.gauges(),
            shared.value(),
            shared.value_kind(),
            shared.targets(),
            p.number("COUNT", "Gauges to add", default=5, low=1, high=1000),
            p.layer("CANDIDATES", "Candidate catchments", "By default the targets.", optional=True),
            p.field("WEIGHT", "Importance of each target", "By default all count alike.", of="TARGETS"),
            *p.advanced(shared.model()),
            *shared.kriging(),
            *p.advanced(shared.target_id(), shared.next_down()),
            p.sink("OUTPUT", "Candidates", "With gain_pct, rank and turn_pct."),
            p.sink(
                "OUTPUT_GAUGES",
                "Cost of closing each gauge",
                "With cost_pct, and rank 1 for the cheapest.",
                optional=True,
            ),
            p.report(),
            p.result("GAIN", "Cut in the mean variance by all chosen gauges (%)"),
        ]

    def execute(self, job: Job) -> None:
        import numpy as np

        from ..processing_provider import sinks
        from ..processing_provider.gauges import fit_and_check, read_gauges, top_kriging
        from ..processing_provider.sinks import Column
        from ..processing_provider.targets import Targets
        from ..ui.reports.kriging import design_report

        gauges = read_gauges(job)
        targets = Targets(job, gauges.plane, jointly=True)
        rows, catchments = targets.whole()
        weights = targets.layer.numbers(job.text("WEIGHT"))[rows] if job.text("WEIGHT") else None
        layer, covariates, others = targets.layer, targets.covariates_at(rows), None
        if job.given("CANDIDATES"):
            layer = job.layer("CANDIDATES")
            rows, others = gauges.plane.catchments(layer)
            covariates = {name: np.append(column, layer.numbers(name)[rows]) for name, column in covariates.items()}
        fitted, _ = fit_and_check(job, top_kriging(job), gauges, until=0.1)
        with monitor.span(0.1, 0.9, "design"):
            design = core.design_network(fitted, catchments, job.integer("COUNT"), others, weights, covariates)
        job.results["GAIN"] = 100 * float(design.chosen_gain.sum())
        turns = [
            Column("rank", np.arange(1, len(design.chosen) + 1), tr("Chosen in turn")),
            Column("turn_pct", 100 * design.chosen_gain, tr("Further cut in its turn (%)")),
        ]
        columns = [
            Column("gain_pct", 100 * design.gain, tr("Cut in the mean variance (%)")),
            *sinks.spread(turns, design.chosen, len(rows)),
        ]
        sinks.extend(job, "OUTPUT", layer, sinks.spread(columns, rows, len(layer)), styles.graduated("gain_pct"))
        costs = [
            Column("cost_pct", 100 * design.closing_cost, tr("Rise in the mean variance (%)")),
            Column("rank", design.closing_cost.argsort().argsort() + 1, tr("Rank, the cheapest to close first")),
        ]
        sinks.extend(
            job,
            "OUTPUT_GAUGES",
            gauges.layer,
            sinks.spread(costs, gauges.rows, len(gauges.layer)),
            styles.graduated("cost_pct"),
        )
        job.report(lambda: design_report(design, gauges.observations.gauges, others or catchments, gauges.label))
