"""How long and how far records stay alike."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .. import compat
from ..core import monitor
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm

if TYPE_CHECKING:
    from ..processing_provider.job import Job


class CharacteristicScales(Algorithm):
    key, section = "characteristicscales", "scales"
    title = "Characteristic scales"
    description = (
        "Finds the time and the distance over which records stay alike, and their ratio, a characteristic velocity, "
        "for classes of catchment size or for points.\n\n"
        "By default it takes logarithms, so that zeros count as no data, and removes each record's mean and season. "
        "Standardising also removes the differences in variance between sites."
    )

    def declare(self) -> Sequence[Any]:
        return [
            shared.gauges(points_too=True),
            *shared.series(),
            shared.series_kind(),
            p.flag("LOGARITHM", "Take logarithms", default=True),
            p.flag("REMOVE_SEASON", "Remove the season", default=True),
            p.flag("STANDARDISE", "Standardise each record"),
            shared.size_classes(),
            *p.advanced(shared.signed()),
            p.sink("OUTPUT", "Characteristic scales", "A row per size class.", kind=compat.ANY_TABLE),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ..core.scales.characteristic import anomalies, characteristic_scales
        from ..processing_provider.records import site_series
        from ..processing_provider.sinks import Column, as_table, create
        from ..ui.reports.scales import characteristic_report

        centres_m, area_km2, series = site_series(job)
        logarithm, standardise = job.flag("LOGARITHM"), job.flag("STANDARDISE")
        values = anomalies(series, logarithm, job.flag("REMOVE_SEASON"), standardise)
        unit = tr("standardised") if standardise else tr("logarithm") if logarithm else series.unit or tr("unit")
        if job.choice("VALUE_KIND") == "total" and area_km2.all() and not (logarithm or standardise):
            values, unit = values / area_km2[:, None], unit + " / km²"
        with monitor.span(0.2, 0.9, "variograms"):
            classes = characteristic_scales(centres_m, area_km2, values, series.step_s, job.integer("CLASSES"))
        columns = [
            Column("class", [one.name for one in classes], tr("Class")),
            Column("sites", [one.sites for one in classes], tr("Sites")),
            Column("time_d", [one.time.e_folding for one in classes], tr("E-folding time (days)")),
            Column("time_se_d", [one.time_error_days for one in classes], tr("Its standard error (days)")),
            Column("length_km", [one.space.e_folding for one in classes], tr("E-folding distance (km)")),
            Column("speed_m_s", [one.velocity_m_s for one in classes], tr("Velocity (m/s)")),
            Column("exponent", [one.scaling_exponent for one in classes], tr("Time goes as length to the power")),
        ]
        create(job, "OUTPUT", columns)
        job.report(lambda: characteristic_report(classes, series, unit, *as_table(columns)))
