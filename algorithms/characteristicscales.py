"""How long and how far records stay alike."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import compat
from ..core import monitor
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider.base import Algorithm
from ..processing_provider.inputs.records import SiteRecordInputs

if TYPE_CHECKING:
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class CharacteristicScales(Algorithm):
    key = "characteristicscales"
    section = "scales"
    title = "Characteristic scales"
    description = (
        "Finds the time and the distance over which records stay alike, and their ratio, a characteristic velocity, "
        "for classes of catchment size or for points.\n\n"
        "By default it takes logarithms, so that zeros count as no data, and removes each record's mean and season. "
        "Standardising also removes the differences in variance between sites."
    )
    upfront = ("WHOLE_FOLDER",)

    def declare(self) -> list[p.Definition]:
        return [
            *SiteRecordInputs.declare(),
            p.flag("LOGARITHM", "Take logarithms", default=True),
            p.flag("REMOVE_SEASON", "Remove the season", default=True),
            p.flag("STANDARDISE", "Standardise each record"),
            *SiteRecordInputs.declare_details(),
            p.sink("OUTPUT", "Characteristic scales", "A row per size class.", kind=compat.ANY_TABLE),
            p.report(),
        ]

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        from ..core.scales.characteristic import anomalies, characteristic_scales
        from ..processing_provider import sinks
        from ..processing_provider.columns import Column, as_table
        from ..processing_provider.records import read_placed_series
        from ..ui.reports.scales import characteristic_report

        inputs = SiteRecordInputs.read(settings)
        places, series = read_placed_series(inputs.records, outputs.protect)
        logarithm, standardise = settings.flag("LOGARITHM"), settings.flag("STANDARDISE")

        values = anomalies(series, logarithm, settings.flag("REMOVE_SEASON"), standardise)
        unit = series.unit or tr("unit")
        if standardise or logarithm:  # either takes the catchment's size out
            unit = tr("standardised") if standardise else tr("logarithm")
        elif inputs.value_kind == "total" and places.area_km2.all():
            values, unit = values / places.area_km2[:, None], f"{unit} / km²"
        with monitor.span(0.2, 0.9, "variograms"):
            classes = characteristic_scales(places.centres_m, places.area_km2, values, series.step_s, inputs.classes)

        columns = [
            Column("class", [scales.name for scales in classes], tr("Class")),
            Column("sites", [scales.sites for scales in classes], tr("Sites")),
            Column("time_d", [scales.time.e_folding for scales in classes], tr("E-folding time (days)")),
            Column("time_se_d", [scales.time_error_days for scales in classes], tr("Its standard error (days)")),
            Column("length_km", [scales.space.e_folding for scales in classes], tr("E-folding distance (km)")),
            Column("speed_m_s", [scales.velocity_m_s for scales in classes], tr("Velocity (m/s)")),
            Column("exponent", [scales.scaling_exponent for scales in classes], tr("Time goes as length to the power")),
        ]
        sinks.create_table(outputs["OUTPUT"], columns)
        header, rows = as_table(columns)
        outputs.report(lambda: characteristic_report(classes, series, unit, header, rows))
