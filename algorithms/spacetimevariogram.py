"""Variograms of records in space and time."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import compat, core
from ..core import choices, monitor
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..processing_provider.inputs.records import SiteRecordInputs

if TYPE_CHECKING:
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class SpaceTimeVariogram(Algorithm):
    key = "spacetimevariogram"
    section = "scales"
    title = "Space-time variogram"
    description = (
        "Computes sample variograms in space and time for classes of catchment size, fits four models to each class "
        "and to all classes jointly, and ranks them. The joint fit treats a catchment as a filter over its area "
        "and its response time.\n\n"
        "Points, such as rain gauges, work too, and are taken as they are. The best joint model is saved, and can "
        "be given to 'Hydrographs at ungauged sites'."
    )
    upfront = ("WHOLE_FOLDER",)

    def declare(self) -> list[p.Definition]:
        search = [
            p.number("MAX_LAG", "Longest time lag (steps)", default=1000, low=1, high=10000),
            p.number("RESTARTS", "Restarts of each fit", default=5, low=1, high=100),
            shared.seed(),
        ]
        return [
            *SiteRecordInputs.declare(),
            *SiteRecordInputs.declare_details(),
            p.choice("MODELS", "Models", among=choices.SPACETIME_MODELS, many=True),
            *search,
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

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        import numpy as np

        from ..processing_provider import sinks
        from ..processing_provider.columns import Column
        from ..processing_provider.records import read_placed_series
        from ..ui.reports.scales import spacetime_report

        inputs = SiteRecordInputs.read(settings)
        places, series = read_placed_series(inputs.records, outputs.protect)

        with monitor.span(0.2, 0.93):
            analysis = core.analyse_spacetime(
                places.centres_m,
                places.area_km2,
                series,
                value_kind=inputs.value_kind,
                models=settings.choices("MODELS"),
                classes=inputs.classes,
                most_lag=settings.integer("MAX_LAG"),
                restarts=settings.integer("RESTARTS"),
                seed=settings.integer("SEED"),
            )

        best = analysis.best_fit.best
        outputs.results["BEST"] = best.kind
        unit = series.unit or tr("unit")
        if inputs.value_kind == "total" and places.area_km2.all():
            unit += " / km²"
        objectives = {kind: fit.objectives[0] for kind, fit in analysis.joint.items()}
        about = {"sites": len(places.rows), "unit": unit, "objectives": objectives}
        outputs["OUTPUT_MODEL"].write(lambda path: best.save(path, about))
        bins = [(sample, row, lag) for sample in analysis.samples for row, lag in np.argwhere(sample.counts)]
        columns = [
            Column("class", [sample.name for sample, _, _ in bins]),
            Column("lag_km", [float(sample.lags_km[row]) for sample, row, _ in bins]),
            Column("lag_h", [float(sample.lags_h[lag]) for sample, _, lag in bins]),
            Column("gamma", [float(sample.semivariance[row, lag]) for sample, row, lag in bins]),
            Column("pairs", [float(sample.counts[row, lag]) for sample, row, lag in bins]),
        ]
        sinks.create_table(outputs["OUTPUT"], columns)
        outputs.report(lambda: spacetime_report(analysis, series, unit))
