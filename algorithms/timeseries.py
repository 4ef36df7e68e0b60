"""Hydrographs at ungauged catchments."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..core import monitor
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm

if TYPE_CHECKING:
    from ..processing_provider.job import Job


class TimeSeries(Algorithm):
    key, section = "timeseries", "series"
    title = "Hydrographs at ungauged sites"
    description = (
        "Estimates the flow at every time step of the records for each ungauged catchment, in the records' unit. "
        "Gauges may come and go. Transform, variant and routing are chosen by cross-validation, and logged.\n\n"
        "The result has a column per target; for large jobs choose NetCDF. A saved model applies to new records "
        "without fitting. With simulated series of gauges and targets, the simulation's errors are kriged to correct "
        "it."
    )

    def declare(self) -> Sequence[Any]:
        return [
            shared.gauges(),
            *shared.series(),
            *shared.hydrograph_targets(),
            *shared.hydrographs(),
            *p.advanced(shared.simulated(), shared.level()),
            p.file_output("OUTPUT", "Hydrographs", formats=shared.SERIES_FORMATS, optional=False),
            p.file_output("OUTPUT_LOWER", "Lower bounds", formats=shared.SERIES_FORMATS, ticked=False),
            p.file_output("OUTPUT_UPPER", "Upper bounds", formats=shared.SERIES_FORMATS, ticked=False),
            p.file_output("OUTPUT_MODEL", "Hydrograph model", formats=shared.JSON, ticked=False),
            p.report(),
            p.result("FLOW_UNIT", "Unit of the records, if they state one", words=True),
        ]

    def execute(self, job: Job) -> None:
        from ..processing_provider.records import read_records, series_model, target_hydrographs, target_sites
        from ..processing_provider.series_files import series_output
        from ..ui.reports.series import Excerpts, hydrograph_report

        gauges = read_records(job)
        axis, (_, _, sites) = gauges.records.series, target_sites(job, gauges)
        model, names = series_model(job, gauges.records), sites.catchments.names
        bounded = job.destinations.wanted("OUTPUT_LOWER") or job.destinations.wanted("OUTPUT_UPPER")
        excerpts = Excerpts(axis, len(names))
        with (
            monitor.span(0.5, 0.95, "estimate and write"),
            series_output(job, "OUTPUT", axis, names) as values,
            series_output(job, "OUTPUT_LOWER", axis, names) as lower,
            series_output(job, "OUTPUT_UPPER", axis, names) as upper,
        ):
            for row, one in enumerate(
                target_hydrographs(job, model, gauges.records, sites, job.level if bounded else None)
            ):
                for append, record in ((values, one.values), (lower, one.lower), (upper, one.upper)):
                    if record is not None:
                        append(record)
                excerpts.offer(row, names[row], one)
        job.results["FLOW_UNIT"] = axis.unit
        job.write("OUTPUT_MODEL", model.save)
        job.report(lambda: hydrograph_report(model, axis, excerpts))
