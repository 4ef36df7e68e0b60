"""Regional flood frequency in one run."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from .. import compat
from ..core import monitor
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..processing_provider.inputs.floods import FloodInputs
from ..processing_provider.inputs.targets import StreamInputs, TargetInputs
from ..ui import styles

if TYPE_CHECKING:
    from ..core.columns import Covariates
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.plane import Chunk
    from ..processing_provider.settings import Settings


class FloodFrequency(Algorithm):
    key = "floodfrequency"
    section = "estimate"
    title = "Flood frequency at ungauged sites"
    description = (
        "Gives every target its floods for all return periods, as discharges with intervals, from the gauges' daily "
        "flows or annual maxima. The mean annual flood is kriged, and multiplied by a growth curve that is pooled "
        "from similar gauges. A target at a gauge combines that record with the region's.\n\n"
        "'hq100' is the 100-year flood, and the true one lies between 'hq100_lo' and 'hq100_up' in 9 cases of 10.\n\n"
        "Daily records give floods as daily means, and the peak of a small river can be several times higher. The "
        "field 'flood_kind' says which you got."
    )
    upfront = ("WHOLE_FOLDER", "STREAMS", "RETURN_PERIODS")

    def declare(self) -> list[p.Definition]:
        streams = p.sink(
            "OUTPUT_STREAMS", "Floods on the streams", "Written if streams are given.", kind=compat.LINES, optional=True
        )
        gauges = p.sink(
            "OUTPUT_GAUGES",
            "Floods at the gauges",
            "With those of each record alone, such as own100, and its discordancy.",
            optional=True,
            ticked=False,
        )
        return [
            *FloodInputs.declare_gauges(),
            *TargetInputs.declare(),
            *StreamInputs.declare(),
            p.text("RETURN_PERIODS", "Return periods (years)", default="2,5,10,20,50,100,200"),
            *FloodInputs.declare(),
            shared.level(),
            *TargetInputs.declare_details(),
            *StreamInputs.declare_details(),
            p.sink("OUTPUT", "Floods", "The targets with hq100, hq100_lo, hq100_up and so on, drain_km2 and flag."),
            streams,
            gauges,
            p.report(),
            p.result("FLOW_UNIT", "Unit of the floods, if it is known", words=True),
            p.result("FLOOD_KIND", "Whether floods are instantaneous peaks or daily means", words=True),
            p.result("DISTRIBUTION_USED", "The distribution", words=True),
            p.result("HETEROGENEITY", "Hosking and Wallis's H"),
            p.result("MEDIAN_RATIO", "Median of a left-out gauge's 10-year flood over its own"),
            p.result("NSE", "Nash-Sutcliffe efficiency of those, per unit area"),
            p.result("COVERAGE", "Share of them inside their interval, from 0 to 1"),
        ]

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        from ..core.floods.curves import FloodCurves
        from ..core.floods.skill import FloodSkill, check_floods
        from ..core.records.statistics import field_name, require_return_periods
        from ..processing_provider import sinks
        from ..processing_provider.columns import Column
        from ..processing_provider.estimation import TargetEstimates, estimate_targets
        from ..processing_provider.floods import FloodFields, read_flood_gauges
        from ..processing_provider.targets import PolygonTargets
        from ..ui.reports.floods import FloodFacts, flood_report
        from ..ui.reports.targets import ShownTargets

        inputs, periods = FloodInputs.read(settings), sorted(set(settings.numbers("RETURN_PERIODS")))
        require_return_periods(periods, at_least=1)
        with monitor.span(0.0, 0.75):
            gauges = read_flood_gauges(inputs, outputs.protect)
        targets = PolygonTargets(TargetInputs.read(settings), gauges.plane, gauges.reader, StreamInputs.read(settings))
        fields = FloodFields(periods, shared.read_level(settings), gauges.maxima.unit, gauges.kind)

        with monitor.span(0.15, 0.17, "fit"):
            fitted = inputs.method.fit(gauges.catchments, gauges.maxima.values, gauges.covariates)
            check_floods(fitted, periods)
            skill, heterogeneity = FloodSkill.of(fitted, fields.level), fitted.region.heterogeneity()
        monitor.info("The distribution is: {0}.", fitted.distribution.title)

        def predict(chunk: Chunk, covariates: Covariates) -> FloodCurves:
            return fitted.predict(chunk.catchments, covariates)

        def columns_of(some: TargetEstimates) -> list[Column]:
            return [*fields.of_curves(cast(FloodCurves, some.estimates)), *some.site_columns()]

        result = estimate_targets(fitted.index, targets, predict)

        outputs.results.update(
            FLOW_UNIT=fields.unit,
            FLOOD_KIND=fields.kind,
            DISTRIBUTION_USED=fitted.distribution.name,
            HETEROGENEITY=heterogeneity,
            MEDIAN_RATIO=skill.median_ratio,
            NSE=skill.nse,
            COVERAGE=skill.coverage,
        )
        shown = field_name("hq", 100 if 100 in periods else periods[-1])
        result.write(outputs["OUTPUT"], columns_of(result), styles.graduated(shown))
        result.write_streams(outputs["OUTPUT_STREAMS"], columns_of, styles.graduated(shown, f'"{shown}"'), predict)
        at_gauges = fields.of_gauges(fitted)
        sinks.extend(
            outputs["OUTPUT_GAUGES"], gauges.layer, gauges.rows[fitted.rows], at_gauges, styles.graduated(shown)
        )
        facts = FloodFacts(fitted, skill, heterogeneity, periods, fields.level, fields.unit, fields.kind)
        listed = ShownTargets(result.names, result.area_km2, result.sketch, result.flags)
        outputs.report(lambda: flood_report(facts, listed, cast(FloodCurves, result.estimates)))
