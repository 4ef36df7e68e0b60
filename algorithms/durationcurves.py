"""Flow duration curves at ungauged catchments."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..core import monitor
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..processing_provider.inputs.gauges import gauged_catchments
from ..processing_provider.inputs.gaugings import GaugingInputs
from ..processing_provider.inputs.records import HydrographInputs, RecordInputs
from ..processing_provider.inputs.targets import TargetInputs
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class DurationCurves(Algorithm):
    key = "durationcurves"
    section = "series"
    title = "Flow duration curves at ungauged sites"
    description = (
        "Estimates each target's hydrograph, and reads from it the flows that are exceeded for given shares of "
        "the time, so a curve never rises. 'q95' is the flow exceeded 95 % of the time, in the records' unit.\n\n"
        "It adds the mean flow, the monthly means, and the 7-day low flows 'mam7' and 'q7_10'. Each has its interval "
        "in fields that end in '_lo' and '_up'. A few spot gaugings at a target correct it, and narrow its intervals."
    )
    upfront = ("WHOLE_FOLDER", "TARGET_ID", "GAUGINGS")

    def declare(self) -> list[p.Definition]:
        return [
            *RecordInputs.declare(gauged_catchments()),
            *TargetInputs.declare(),
            *TargetInputs.declare_details(),
            p.text(
                "EXCEEDANCES",
                "Shares of the time exceeded (%)",
                default="0.1,1,2,5,10,20,30,40,50,60,70,80,90,95,98,99",
            ),
            *GaugingInputs.declare(),
            *HydrographInputs.declare(),
            shared.level(),
            p.sink(
                "OUTPUT", "Duration curves", "The targets with a field per share, such as q95 and q0_1, and its bounds."
            ),
            p.report(),
        ]

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        import numpy as np

        from ..core.records.statistics import require_exceedances
        from ..processing_provider import field_units, sinks
        from ..processing_provider.columns import bounded_columns
        from ..processing_provider.hydrographs import GaugeRecords
        from ..ui.aliases import statistic_alias
        from ..ui.reports.series import duration_report
        from ..ui.reports.targets import ShownTargets

        exceedances = np.unique(settings.numbers("EXCEEDANCES"))
        require_exceedances(exceedances.tolist(), at_least=1)
        gauges = GaugeRecords(RecordInputs.read(settings), HydrographInputs.read(settings), outputs.protect)
        targets = gauges.target_sites(TargetInputs.read(settings))

        model, level, unit = gauges.model(), shared.read_level(settings), gauges.series.unit
        with monitor.span(0.5, 0.9, "estimate"):
            statistics = gauges.flows(model, targets, GaugingInputs.read(settings)).statistics(exceedances, level)

        columns = [
            column
            for name, bounded in statistics.items()
            for column in bounded_columns(name, statistic_alias(name, unit), level, bounded)
        ]
        columns.append(field_units.unit_column(field_units.FLOWS, unit, len(targets.rows)))
        style = styles.graduated("q95" if "q95" in statistics else list(statistics)[len(exceedances) // 2])
        sinks.extend(outputs["OUTPUT"], targets.layer, targets.rows, columns, style)
        shown = ShownTargets.of(targets.sites.catchments)
        outputs.report(lambda: duration_report(model, gauges.records, shown, exceedances, statistics, level))
