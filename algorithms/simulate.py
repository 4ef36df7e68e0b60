"""Realisations of all targets together."""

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


class Simulate(Algorithm):
    key = "simulate"
    section = "estimate"
    title = "Simulate realisations"
    description = (
        "Draws equally likely sets of values for all targets together. Their errors are correlated, most of all "
        "along a river, so use these and not the single intervals for the uncertainty of a sum or a difference.\n\n"
        "Conditional realisations agree with the gauges, and match Top-kriging's estimates and intervals. "
        "Unconditional ones keep only the model. Totals do not fall downstream, unless the gauges show that. "
        "With a threshold, 'p_below' is the chance of a value below it."
    )
    upfront = ("VALUE_KIND", "REALISATIONS", "THRESHOLD")

    def declare(self) -> list[p.Definition]:
        return [
            *GaugeInputs.declare(),
            *TargetInputs.declare(),
            p.number("REALISATIONS", "Realisations", default=100, low=2, high=1_000_000),
            p.flag("CONDITIONAL", "Condition on the gauges", default=True),
            p.number("THRESHOLD", "Threshold", "In the unit of the value.", low=-1e15),
            shared.seed(),
            *KrigingInputs.declare_saved_model(),
            *GaugeInputs.declare_details(),
            *KrigingInputs.declare(),
            shared.level(),
            *TargetInputs.declare_details(),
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

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        from ..core.kriging.simulation import write_realisations
        from ..processing_provider import field_units, sinks
        from ..processing_provider.columns import Column
        from ..processing_provider.fits import fit_and_check
        from ..processing_provider.gauges import read_gauges
        from ..processing_provider.targets import PolygonTargets

        gauges, plane = read_gauges(GaugeInputs.read(settings, with_model=True))
        targets = PolygonTargets(TargetInputs.read(settings), plane, gauges.covariates)
        rows, catchments = placed = targets.for_joint_use()
        count, threshold = settings.integer("REALISATIONS"), settings.optional_number("THRESHOLD")

        estimator = KrigingInputs.read(settings).estimator(gauges.inputs)
        fit = fit_and_check(estimator, gauges, shared.read_level(settings))
        with monitor.span(0.3, 0.9, "simulate"):
            values = core.simulate(
                fit.fitted,
                catchments,
                count,
                seed=settings.integer("SEED"),
                conditional=settings.flag("CONDITIONAL"),
                covariates=targets.covariates_of(placed),
            )

        outputs.results.update(fit.scores)
        columns = [
            Column("sim_mean", values.mean(axis=1), tr("Simulated mean of {0}", gauges.label)),
            Column("sim_sd", values.std(axis=1, ddof=1), tr("Standard deviation of {0}", gauges.label)),
        ]
        if threshold is not None:
            chance = (values < threshold).mean(axis=1)
            columns.append(Column("p_below", chance, tr("Chance of a value below {0:g}", threshold)))
        columns += [Column(f"sim_{number}", realisation) for number, realisation in enumerate(values.T[:200], 1)]
        columns.append(field_units.unit_column(field_units.ESTIMATES, gauges.unit, len(rows)))
        if count > 200 and not outputs["OUTPUT_TABLE"].wanted:
            monitor.warn(
                "The layer holds only the first 200 realisations. For all of them, ask for the table (OUTPUT_TABLE)."
            )
        sinks.extend(outputs["OUTPUT"], targets.layer, rows, columns, styles.graduated("sim_1", doubt="sim_sd"))
        outputs["OUTPUT_TABLE"].write(lambda path: write_realisations(path, catchments.names, values))
