"""Hydrographs at ungauged catchments."""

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

if TYPE_CHECKING:
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class TimeSeries(Algorithm):
    key = "timeseries"
    section = "series"
    title = "Hydrographs at ungauged sites"
    description = (
        "Estimates the flow at every time step of the records for each ungauged catchment, in the records' unit. "
        "Gauges may come and go. Variant and routing are chosen by cross-validation, and logged. A few spot gaugings "
        "at a target correct its hydrograph.\n\n"
        "The result has a column per target; for large jobs choose NetCDF. A saved model applies to new records "
        "without fitting. With simulated series of gauges and targets, the simulation's errors are kriged to correct "
        "it."
    )
    upfront = ("WHOLE_FOLDER", "TARGET_ID", "GAUGINGS")

    def declare(self) -> list[p.Definition]:
        return [
            *RecordInputs.declare(gauged_catchments()),
            *TargetInputs.declare(),
            *TargetInputs.declare_details(),
            *GaugingInputs.declare(),
            *HydrographInputs.declare(with_simulated=True),
            shared.level(),
            p.file_output("OUTPUT", "Hydrographs", formats=shared.SERIES_FORMATS, optional=False),
            p.file_output("OUTPUT_LOWER", "Lower bounds", formats=shared.SERIES_FORMATS, ticked=False),
            p.file_output("OUTPUT_UPPER", "Upper bounds", formats=shared.SERIES_FORMATS, ticked=False),
            p.file_output("OUTPUT_MODEL", "Hydrograph model", formats=shared.JSON, ticked=False),
            p.report(),
            p.result("FLOW_UNIT", "Unit of the records, if they state one", words=True),
        ]

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        from ..processing_provider.hydrographs import GaugeRecords
        from ..processing_provider.series_outputs import series_output
        from ..ui.reports.series import Excerpts, hydrograph_report
        from ..ui.reports.targets import ShownTargets

        inputs = HydrographInputs.read(settings, with_simulated=True)
        gauges = GaugeRecords(RecordInputs.read(settings), inputs, outputs.protect)
        targets = gauges.target_sites(TargetInputs.read(settings))
        wants_bounds = outputs["OUTPUT_LOWER"].wanted or outputs["OUTPUT_UPPER"].wanted
        level = shared.read_level(settings) if wants_bounds else None

        series, model, stations = gauges.series, gauges.model(), gauges.stations(targets)
        flows, excerpts = (
            gauges.flows(model, targets, GaugingInputs.read(settings)),
            Excerpts(series, len(targets.names)),
        )
        with (
            monitor.span(0.5, 0.95, "estimate and write"),
            series_output(outputs["OUTPUT"], series, stations) as append_values,
            series_output(outputs["OUTPUT_LOWER"], series, stations) as append_lower,
            series_output(outputs["OUTPUT_UPPER"], series, stations) as append_upper,
        ):
            for row, hydrograph in enumerate(flows.hydrographs(level)):
                append_values(hydrograph.values)
                if hydrograph.lower is not None and hydrograph.upper is not None:
                    append_lower(hydrograph.lower)
                    append_upper(hydrograph.upper)
                excerpts.offer(row, targets.names[row], hydrograph)

        outputs.results["FLOW_UNIT"] = series.unit
        outputs["OUTPUT_MODEL"].write(model.save)
        outputs.report(
            lambda: hydrograph_report(model, gauges.records, ShownTargets.of(targets.sites.catchments), excerpts)
        )
