"""Realisations of all targets together."""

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


class Simulate(Algorithm):
    key, section = "simulate", "estimate"
    title = "Simulate realisations"
    description = (
        "Draws equally likely sets of values for all targets together. Their errors are correlated, most of all "
        "along a river, so use these and not the single intervals for the uncertainty of a sum or a difference.\n\n"
        "Conditional realisations agree with the gauges, and match Top-kriging's estimates and intervals. "
        "Unconditional ones keep only the model. With a threshold, 'p_below' is the chance of a value below it."
    )

    def declare(self) -> Sequence[Any]:
        return [
            shared.gauges(),
            shared.value(),
            shared.value_kind(),
            shared.targets(),
            p.number("REALISATIONS", "Realisations", default=100, low=2, high=1_000_000),
            p.flag("CONDITIONAL", "Condition on the gauges", default=True),
            p.number("THRESHOLD", "Threshold", "In the unit of the value.", low=-1e15),
            shared.seed(),
            *p.advanced(shared.model()),
            *shared.kriging(),
            *p.advanced(shared.target_id(), shared.next_down()),
            p.sink(
                "OUTPUT",
                "Realisations",
                "The targets with sim_mean, sim_sd, p_below, and the first 200 as sim_1, sim_2 and so on.",
            ),
            p.file_output(
                "OUTPUT_TABLE",
                "All realisations",
                "A row per realisation, a column per target.",
                formats="CSV (*.csv)",
                ticked=False,
            ),
        ]

    def execute(self, job: Job) -> None:
        from ..core.kriging.joint import write_realisations
        from ..processing_provider import sinks
        from ..processing_provider.gauges import fit_and_check, read_gauges, top_kriging
        from ..processing_provider.sinks import Column
        from ..processing_provider.targets import Targets

        gauges = read_gauges(job)
        targets = Targets(job, gauges.plane, jointly=True)
        rows, catchments = targets.whole()
        fitted, _ = fit_and_check(job, top_kriging(job), gauges)
        with monitor.span(0.3, 0.9, "simulate"):
            count, seed = job.integer("REALISATIONS"), job.integer("SEED")
            values = core.simulate(
                fitted, catchments, count, seed, job.flag("CONDITIONAL"), targets.covariates_at(rows)
            )
        columns = [
            Column("sim_mean", values.mean(axis=1), tr("Simulated mean of {0}", gauges.label)),
            Column("sim_sd", values.std(axis=1, ddof=1), tr("Standard deviation of {0}", gauges.label)),
        ]
        if job.given("THRESHOLD"):
            threshold = job.number("THRESHOLD")
            columns.append(
                Column("p_below", (values < threshold).mean(axis=1), tr("Chance of a value below {0:g}", threshold))
            )
        columns += [Column(f"sim_{number}", one) for number, one in enumerate(values.T[:200], 1)]
        if count > 200 and not job.destinations.wanted("OUTPUT_TABLE"):
            monitor.warn(
                "The layer holds only the first 200 realisations. For all of them, ask for the table (OUTPUT_TABLE)."
            )
        sinks.extend(
            job,
            "OUTPUT",
            targets.layer,
            sinks.spread(columns, rows, len(targets.layer)),
            styles.graduated("sim_1", doubt="sim_sd"),
        )
        job.write("OUTPUT_TABLE", lambda path: write_realisations(path, catchments.names, values))
