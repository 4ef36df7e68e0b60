"""TopREML at ungauged catchments, from polygons or from a plain table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .. import compat
from ..core.errors import InputError
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.job import Job


class TopReml(Algorithm):
    key, section = "topreml", "estimate"
    title = "TopREML"
    description = (
        "Estimates a value at ungauged catchments with the mixed model of Müller and Thompson (2015), and reports "
        "the trend's coefficients with standard errors. 'std_dev' is the paper's upper variance bound, and 'sd_min' "
        "the lower.\n\n"
        "It also runs without polygons. Give one table with a row per sub-basin as the gauges, no targets, and the "
        "advanced fields for id, downstream id, area and centroid. Rows with a value are the gauges, and every row "
        "gets an estimate for its whole catchment."
    )

    def declare(self) -> Sequence[Any]:
        return [
            p.layer("GAUGES", "Gauged catchments, or a table of sub-basins", kinds=(compat.ANY_TABLE,)),
            shared.value(),
            shared.value_kind(),
            p.layer("TARGETS", "Ungauged catchments", "Whole upstream catchments. Not for a table.", optional=True),
            shared.streams(),
            *p.advanced(
                *shared.observations(), *shared.trend(), shared.signature(), shared.unconnected(), shared.level()
            ),
            *shared.target_details(),
            *p.advanced(
                p.field("TABLE_NEXT_DOWN", "Table: downstream id", "It refers to the field that names the gauges."),
                p.field("TABLE_AREA", "Table: area (km²)"),
                p.choice(
                    "TABLE_EXTENT",
                    "Table: area and centroid are of",
                    "Its own sub-basin, or its whole catchment.",
                    among=("own", "whole"),
                ),
                p.field("TABLE_X", "Table: x of the centroid (m)", "In a metric plane."),
                p.field("TABLE_Y", "Table: y of the centroid (m)"),
            ),
            *shared.estimates(),
            *p.advanced(
                p.sink("OUTPUT_TREND", "Trend coefficients", kind=compat.ANY_TABLE, optional=True, ticked=False)
            ),
            *shared.scores(),
        ]

    def execute(self, job: Job) -> None:
        from ..processing_provider import sinks
        from ..processing_provider.gauges import fit_and_check, read_gauges, topreml
        from ..processing_provider.targets import TableTargets, Targets, estimate_targets
        from ..ui.reports.kriging import fit_report

        targets: Targets
        if job.text("TABLE_NEXT_DOWN"):
            targets = table = TableTargets(job)
            gauges = table.gauges
        elif job.given("TARGETS"):
            gauges = read_gauges(job)
            targets = Targets(job, gauges.plane)
        else:
            raise InputError(
                "Give the ungauged catchments (TARGETS), or the fields of a table (TABLE_NEXT_DOWN and others)."
            )
        fitted, validation = fit_and_check(job, topreml(job), gauges)
        result = estimate_targets(fitted, targets)
        least = sinks.Column(
            "sd_min", fitted.lower_bound(result.estimates).std_dev, tr("Lower bound of the standard deviation")
        )
        columns = sinks.spread([*result.columns(gauges.label, job.level), least], result.rows, len(targets.layer))
        targets.write(columns, *styles.estimates(job.choice("VALUE_KIND")))
        trend = fitted.coefficients()
        sinks.create(
            job,
            "OUTPUT_TREND",
            [
                sinks.Column(key, [getattr(one, key) for one in trend])
                for key in ("name", "value", "std_error", "t_value")
            ],
        )
        job.report(lambda: fit_report("TopREML", fitted, validation, gauges.label, result))
