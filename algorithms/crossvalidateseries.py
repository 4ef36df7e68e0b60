"""Each gauge's hydrograph, estimated from the others."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..core import monitor
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..processing_provider.inputs.gauges import gauged_catchments
from ..processing_provider.inputs.records import HydrographInputs, RecordInputs
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class CrossValidateSeries(Algorithm):
    key = "crossvalidateseries"
    section = "series"
    title = "Cross-validate hydrographs"
    description = (
        "Estimates each gauge's whole hydrograph from the other gauges, and scores it by NSE, NSE of logarithms, "
        "KGE, and the ratios of volume and annual peak. Fields that end in '_d' score daily means.\n\n"
        "The gauge's own record gets no weight in its estimate, and does not scale it."
    )
    upfront = ("WHOLE_FOLDER",)

    def declare(self) -> list[p.Definition]:
        return [
            *RecordInputs.declare(gauged_catchments()),
            *HydrographInputs.declare(with_simulated=True),
            p.flag("REFIT", "Fit the variogram again without each gauge", default=True),
            shared.level(),
            p.sink(
                "OUTPUT", "Hydrograph scores", "The gauges with nse, log_nse, kge, bias, volume, peak and coverage."
            ),
            p.file_output("OUTPUT_SERIES", "Estimated hydrographs", formats=shared.SERIES_FORMATS, ticked=False),
            p.report(),
            p.result("MEDIAN_NSE", "Median Nash-Sutcliffe efficiency"),
            p.result("MEDIAN_KGE", "Median Kling-Gupta efficiency"),
            p.result("MEDIAN_VOLUME", "Median of the estimated volume over the observed"),
            p.result("MEDIAN_PEAK", "Median of the estimated annual peak over the observed"),
            p.result("COVERAGE", "Mean share of steps inside their interval, from 0 to 1"),
        ]

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        import numpy as np

        from ..core.series.scores import mean_of, median_of
        from ..core.series.validation import check_scores, gauge_scores, leave_each_out
        from ..processing_provider import sinks
        from ..processing_provider.columns import Column
        from ..processing_provider.hydrographs import GaugeRecords
        from ..processing_provider.series_outputs import series_output
        from ..ui.aliases import score_alias
        from ..ui.reports.series import Excerpts, series_validation_report

        inputs, level = HydrographInputs.read(settings, with_simulated=True), shared.read_level(settings)
        gauges = GaugeRecords(RecordInputs.read(settings), inputs, outputs.protect)
        series, model = gauges.series, gauges.model()
        refit = settings.flag("REFIT") and not inputs.model_file

        excerpts, by_gauge = Excerpts(series, len(series.names)), []
        with (
            monitor.span(0.5, 0.93, "leave out"),
            series_output(outputs["OUTPUT_SERIES"], series, gauges.stations()) as append,
        ):
            for row, hydrograph in enumerate(leave_each_out(model, gauges.records, refit, level)):
                append(hydrograph.values)
                by_gauge.append(gauge_scores(gauges.records, row, hydrograph))
                excerpts.offer(row, series.names[row], hydrograph, series.values[row])
        scores = {name: np.array([of_gauge[name] for of_gauge in by_gauge]) for name in by_gauge[0]}
        check_scores(series.names, scores, level)

        outputs.results.update(
            MEDIAN_NSE=median_of(scores["nse"]),
            MEDIAN_KGE=median_of(scores["kge"]),
            MEDIAN_VOLUME=median_of(scores["volume"]),
            MEDIAN_PEAK=median_of(scores["peak"]),
            COVERAGE=mean_of(scores["coverage"]),
        )
        columns = [Column(name, values, score_alias(name)) for name, values in scores.items()]
        sinks.extend(outputs["OUTPUT"], gauges.layer, gauges.rows, columns, styles.graduated("nse"))
        outputs.report(lambda: series_validation_report(model, series, scores, excerpts, level))
