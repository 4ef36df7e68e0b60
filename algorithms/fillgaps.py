"""Gaps in the gauges' records, filled from their neighbours."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .. import core
from ..core import monitor
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm

if TYPE_CHECKING:
    from ..processing_provider.job import Job


class FillGaps(Algorithm):
    key, section = "fillgaps", "series"
    title = "Fill gaps in records"
    description = (
        "Fills each gauge's gaps, and extends its record to the period of all gauges, from its neighbours and from "
        "its own relation to them. Observed values are never changed.\n\n"
        "The marks have the layout of the filled records: 1 where a value was filled, 0 where it was observed. "
        "Unless you name a file for them, they are written beside the records, with '_marks' added to the name."
    )

    def declare(self) -> Sequence[Any]:
        return [
            shared.gauges(),
            *shared.series(),
            *shared.hydrographs(),
            p.file_output("OUTPUT", "Filled records", formats=shared.SERIES_FORMATS, optional=False),
            p.file_output("OUTPUT_MARKS", "Marks of what was filled", formats=shared.SERIES_FORMATS, ticked=False),
            p.result("FILLED", "Values filled"),
            p.result("UNFILLED", "Values still missing"),
        ]

    def execute(self, job: Job) -> None:
        from dataclasses import replace

        import numpy as np

        from ..processing_provider.records import read_records, series_model
        from ..processing_provider.series_files import series_output

        job.destinations.default_beside("OUTPUT_MARKS", "OUTPUT", "_marks")
        records = read_records(job).records
        series, model, filled, left = records.series, series_model(job, records), 0, 0
        with (
            monitor.span(0.5, 1.0, "fill and write"),
            series_output(job, "OUTPUT", series, series.names, exact=True) as append,
            series_output(job, "OUTPUT_MARKS", replace(series, unit="1"), series.names) as mark,
        ):
            for observed, record in zip(series.values, core.fill_gaps(model, records)):
                marks = np.where(np.isnan(record), np.nan, np.isnan(observed))
                append(record)
                mark(marks)
                filled, left = filled + int(np.nansum(marks)), left + int(np.isnan(marks).sum())
        if left:
            monitor.warn("{0:,} values stay missing, because no gauge has a value at those times.", left)
        job.results.update(FILLED=filled, UNFILLED=left)
