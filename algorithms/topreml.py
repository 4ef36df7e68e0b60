"""TopREML at ungauged catchments, from polygons or from a plain table."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import compat
from ..core.errors import InputError
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..processing_provider.inputs.gauges import GaugeInputs
from ..processing_provider.inputs.model import ScalingInputs, TopRemlInputs
from ..processing_provider.inputs.targets import StreamInputs, TableInputs, TargetInputs
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.gauges import Gauges
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings
    from ..processing_provider.targets import Targets


class TopReml(Algorithm):
    key = "topreml"
    section = "estimate"
    title = "TopREML"
    description = (
        "Estimates a value at ungauged catchments with the mixed model of Müller and Thompson (2015), and reports "
        "the trend's coefficients with standard errors. 'std_dev' is the paper's upper variance bound, and 'sd_min' "
        "the lower. Both are widened for targets that are smaller than the gauges' isolated areas.\n\n"
        "It also runs without polygons. Give one table with a row per sub-basin as the gauges, no targets, and the "
        "advanced fields for id, downstream id, area and centroid. Rows with a value are the gauges, and every row "
        "gets an estimate for its whole catchment."
    )
    upfront = ("VALUE_KIND", "UNIT", "TARGETS", "STREAMS")

    def declare(self) -> list[p.Definition]:
        gauges = p.layer("GAUGES", "Gauged catchments, or a table of sub-basins", kinds=(compat.ANY_TABLE,))
        trend = p.sink("OUTPUT_TREND", "Trend coefficients", kind=compat.ANY_TABLE, optional=True, ticked=False)
        return [
            *GaugeInputs.declare(gauges),
            p.layer(
                "TARGETS",
                "Ungauged catchments",
                "Whole upstream catchments, sub-basins or river lines. Not for a table.",
                kinds=(compat.POLYGONS, compat.LINES),
                optional=True,
            ),
            *StreamInputs.declare(),
            *GaugeInputs.declare_details(),
            *ScalingInputs.declare(),
            *TopRemlInputs.declare(),
            shared.level(),
            *TargetInputs.declare_details(),
            *StreamInputs.declare_details(),
            *TableInputs.declare(),
            *shared.estimates(),
            trend,
            *shared.scores(),
        ]

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        from ..processing_provider import sinks
        from ..processing_provider.columns import Column
        from ..processing_provider.estimation import TargetEstimates, estimate_targets
        from ..processing_provider.fits import fit_and_check
        from ..ui.reports.kriging import fit_report
        from ..ui.reports.targets import ShownTargets

        gauges, targets = self._read_gauges_and_targets(settings)
        level, value_kind = shared.read_level(settings), gauges.inputs.value_kind

        estimator = TopRemlInputs.read(settings).estimator(ScalingInputs.read(settings), value_kind)
        fit = fit_and_check(estimator, gauges, level)
        result = estimate_targets(fit.fitted, targets)

        outputs.results.update(fit.scores)

        def columns_of(some: TargetEstimates) -> list[Column]:
            least_std_dev = fit.fitted.lower_bound(some.estimates).std_dev
            lower_bound = Column("sd_min", least_std_dev, tr("Lower bound of the standard deviation"))
            return [*some.columns(gauges, level), lower_bound]

        result.write(outputs["OUTPUT"], columns_of(result), styles.catchment_estimates(value_kind))
        result.write_streams(outputs["OUTPUT_STREAMS"], columns_of, styles.stream_estimates(value_kind))
        coefficients = fit.fitted.coefficients()
        trend = [
            Column("name", [coefficient.name for coefficient in coefficients]),
            Column("value", [coefficient.value for coefficient in coefficients]),
            Column("std_error", [coefficient.std_error for coefficient in coefficients]),
            Column("t_value", [coefficient.t_value for coefficient in coefficients]),
        ]
        sinks.create_table(outputs["OUTPUT_TREND"], trend)
        fit.write_gauges(outputs["OUTPUT_GAUGES"], gauges, styles.gauges)
        shown = ShownTargets(result.names, result.area_km2, result.sketch, result.flags)
        outputs.report(
            lambda: fit_report("TopREML", fit.fitted, fit.validation, gauges.label, result.estimates, shown, level)
        )

    @staticmethod
    def _read_gauges_and_targets(settings: Settings) -> tuple[Gauges, Targets]:
        """From two layers of polygons, or both from one table."""
        from ..processing_provider.covariates import CovariateReader
        from ..processing_provider.gauges import gauges_among, read_gauges
        from ..processing_provider.targets import PolygonTargets, TableTargets, misused_table

        inputs, streams, table = GaugeInputs.read(settings), StreamInputs.read(settings), TableInputs.read(settings)
        if table is not None:
            if settings.given("TARGETS"):
                raise misused_table()
            layer = inputs.layer.open()
            covariates = CovariateReader.of(inputs.covariates, layer, None, inputs.value_field)
            rows = TableTargets(layer, table, covariates, streams)
            return gauges_among(inputs, rows.layer, rows.catchments), rows
        if not settings.given("TARGETS"):
            raise InputError(
                "Give the ungauged catchments (TARGETS), or the fields of a table (TABLE_NEXT_DOWN and others)."
            )
        gauges, plane = read_gauges(inputs)
        return gauges, PolygonTargets(TargetInputs.read(settings), plane, gauges.covariates, streams)
