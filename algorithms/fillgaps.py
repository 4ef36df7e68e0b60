"""Gaps in the gauges' records, filled from their neighbours."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from .. import core
from ..core import monitor
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..processing_provider.inputs.gauges import gauged_catchments
from ..processing_provider.inputs.records import HydrographInputs, RecordInputs

if TYPE_CHECKING:
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class FillGaps(Algorithm):
    key = "fillgaps"
    section = "series"
    title = "Fill gaps in records"
    description = (
        "Fills each gauge's gaps, and extends its record to the period of all gauges, from its neighbours and from "
        "its own relation to them. Observed values are never changed.\n\n"
        "The marks have the layout of the filled records: 1 where a value was filled, 0 where it was observed. "
        "Unless you name a file for them, they are written beside the records, with '_marks' added to the name."
    )
    upfront = ("WHOLE_FOLDER",)

    def declare(self) -> list[p.Definition]:
        return [
            *RecordInputs.declare(gauged_catchments()),
            *HydrographInputs.declare(),
            p.file_output("OUTPUT", "Filled records", formats=shared.SERIES_FORMATS, optional=False),
            p.file_output("OUTPUT_MARKS", "Marks of what was filled", formats=shared.SERIES_FORMATS, ticked=False),
            p.result("FILLED", "Values filled"),
            p.result("UNFILLED", "Values still missing"),
        ]

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        import numpy as np

        from ..core.series.gaps import fill_marks
        from ..processing_provider.hydrographs import GaugeRecords
        from ..processing_provider.series_outputs import series_output

        outputs.default_beside("OUTPUT_MARKS", "OUTPUT", "_marks")
        gauges = GaugeRecords(RecordInputs.read(settings), HydrographInputs.read(settings), outputs.protect)
        series, model, stations = gauges.series, gauges.model(), gauges.stations()

        marks_output = outputs["OUTPUT_MARKS"]
        filled_count = missing_count = 0
        with (
            monitor.span(0.5, 1.0, "fill and write"),
            series_output(outputs["OUTPUT"], series, stations, exact=True, marks=marks_output) as append_record,
            series_output(marks_output, replace(series, unit="1"), stations, marks=marks_output) as append_marks,
        ):
            for observed, filled in zip(series.values, core.fill_gaps(model, gauges.records)):
                marks = fill_marks(observed, filled)
                append_record(filled)
                append_marks(marks)
                filled_count += int(np.nansum(marks))
                missing_count += int(np.isnan(marks).sum())
        if missing_count:
            monitor.warn("{0:,} values stay missing, because no gauge has a value at those times.", missing_count)
        outputs.results.update(FILLED=filled_count, UNFILLED=missing_count)
