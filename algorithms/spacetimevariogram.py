"""Variograms of records in space and time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .. import compat, core
from ..core import choices, monitor
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm

if TYPE_CHECKING:
    from ..processing_provider.job import Job


class SpaceTimeVariogram(Algorithm):
    key, section = "spacetimevariogram", "scales"
    title = "Space-time variogram"
    description = (
        "Computes sample variograms in space and time for classes of catchment size, fits four models to each class "
        "and to all classes jointly, and ranks them. The joint fit treats a catchment as a filter over its area "
        "and its response time.\n\n"
        "Points, such as rain gauges, work too, and are taken as they are. The best joint model is saved, and can "
        "be given to 'Hydrographs at ungauged sites'."
    )

    def declare(self) -> Sequence[Any]:
        return [
            shared.gauges(points_too=True),
            *shared.series(),
            shared.series_kind(),
            shared.size_classes(),
            *p.advanced(shared.signed()),
            p.choice("MODELS", "Models", among=choices.SPACETIME_MODELS, many=True),
            *p.advanced(
                p.number("MAX_LAG", "Longest time lag (steps)", default=1000, low=1, high=10000),
                p.number("RESTARTS", "Restarts of each fit", default=5, low=1, high=100),
                shared.seed(),
            ),
            p.file_output("OUTPUT_MODEL", "Space-time model", formats=shared.JSON, optional=False),
            p.sink(
                "OUTPUT",
                "Sample variograms",
                "A row per class, distance and time lag.",
                kind=compat.ANY_TABLE,
                optional=True,
                ticked=False,
            ),
            p.report(),
            p.result("BEST", "The model with the best joint fit", words=True),
        ]

    def execute(self, job: Job) -> None:
        import numpy as np

        from ..processing_provider.records import site_series
        from ..processing_provider.sinks import Column, create
        from ..ui.reports.scales import spacetime_report

        centres_m, area_km2, series = site_series(job)
        kind, settings = (
            job.choice("VALUE_KIND"),
            (job.integer(name) for name in ("CLASSES", "MAX_LAG", "RESTARTS", "SEED")),
        )
        with monitor.span(0.2, 0.93):
            analysis = core.analyse_spacetime(centres_m, area_km2, series, kind, job.choices("MODELS"), *settings)
        best, fit = next(iter(analysis.joint.items()))
        unit = (series.unit or tr("unit")) + " / km²" * bool(kind == "total" and area_km2.all())
        about = {
            "sites": len(area_km2),
            "unit": unit,
            "objectives": {name: one.objectives[0] for name, one in analysis.joint.items()},
        }
        job.write("OUTPUT_MODEL", lambda path: fit.best.save(path, about))
        job.results["BEST"] = best
        rows = [
            (
                one.name,
                float(one.lags_km[i]),
                float(one.lags_h[j]),
                float(one.semivariance[i, j]),
                float(one.counts[i, j]),
            )
            for one in analysis.samples
            for i, j in zip(*np.nonzero(one.counts))
        ]
        create(job, "OUTPUT", [Column(*one) for one in zip(("class", "lag_km", "lag_h", "gamma", "pairs"), zip(*rows))])
        job.report(lambda: spacetime_report(analysis, series, unit))
