"""Where a new gauge would help most."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import core
from ..core import monitor
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..processing_provider.inputs.gauges import GaugeInputs
from ..processing_provider.inputs.model import KrigingInputs
from ..processing_provider.inputs.targets import TargetInputs
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class NextGauge(Algorithm):
    key = "nextgauge"
    section = "scales"
    title = "Where to put the next gauge"
    description = (
        "Ranks candidate catchments by how much a gauge there would cut the mean kriging variance of all targets. "
        "'gain_pct' is for each candidate alone; 'rank' marks those chosen in turn, each the best given those "
        "before it. By default the targets are the candidates.\n\n"
        "It also ranks the existing gauges by how much the variance would rise if each alone were closed."
    )
    upfront = ("VALUE_KIND", "COUNT")

    def declare(self) -> list[p.Definition]:
        return [
            *GaugeInputs.declare(),
            *TargetInputs.declare(),
            p.number("COUNT", "Gauges to add", default=5, low=1, high=1000),
            p.layer("CANDIDATES", "Candidate catchments", "By default the targets.", optional=True),
            p.field(
                "WEIGHT",
                "Importance of each target",
                "By default 1, and less below the gauges' median area.",
                of="TARGETS",
            ),
            *KrigingInputs.declare_saved_model(),
            *GaugeInputs.declare_details(),
            *KrigingInputs.declare(),
            shared.level(),
            *TargetInputs.declare_details(),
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

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        import numpy as np

        from ..processing_provider import sinks
        from ..processing_provider.columns import Column, spread
        from ..processing_provider.fits import fit_and_check
        from ..processing_provider.gauges import read_gauges
        from ..processing_provider.targets import PolygonTargets
        from ..ui.reports.kriging import design_report

        gauges, plane = read_gauges(GaugeInputs.read(settings, with_model=True))
        targets = PolygonTargets(TargetInputs.read(settings), plane, gauges.covariates)
        placed, weight_field = targets.for_joint_use(), settings.text("WEIGHT")
        covariates = targets.covariates_of(placed)
        candidate_layer, candidates = targets.layer, placed
        if settings.given("CANDIDATES"):
            candidate_layer = settings.layer("CANDIDATES").open()
            candidates = plane.catchments(candidate_layer)
            for name, at_candidates in gauges.covariates.at(candidate_layer, *candidates).items():
                covariates[name] = np.append(covariates[name], at_candidates)

        estimator = KrigingInputs.read(settings).estimator(gauges.inputs)
        fit = fit_and_check(estimator, gauges, shared.read_level(settings), until=0.1)
        with monitor.span(0.1, 0.9, "design"):
            design = core.design_network(
                fit.fitted,
                placed.catchments,
                count=settings.integer("COUNT"),
                candidates=None if candidates is placed else candidates.catchments,
                weights=targets.layer.numbers(weight_field)[placed.rows] if weight_field else None,
                covariates=covariates,
            )

        outputs.results.update(fit.scores, GAIN=100 * float(design.chosen_gain.sum()))
        turns = [
            Column("rank", np.arange(1, len(design.chosen) + 1), tr("Chosen in turn")),
            Column("turn_pct", 100 * design.chosen_gain, tr("Further cut in its turn (%)")),
        ]
        gains = [
            Column("gain_pct", 100 * design.gain, tr("Cut in the mean variance (%)")),
            *spread(turns, design.chosen, len(candidates.rows)),
        ]
        costs = [
            Column("cost_pct", 100 * design.closing_cost, tr("Rise in the mean variance (%)")),
            Column("rank", design.closing_cost.argsort().argsort() + 1, tr("Rank, the cheapest to close first")),
        ]
        sinks.extend(outputs["OUTPUT"], candidate_layer, candidates.rows, gains, styles.graduated("gain_pct"))
        sinks.extend(outputs["OUTPUT_GAUGES"], gauges.layer, gauges.rows, costs, styles.graduated("cost_pct"))
        outputs.report(lambda: design_report(design, gauges.catchments, candidates.catchments, gauges.label))
