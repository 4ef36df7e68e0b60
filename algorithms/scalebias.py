"""What a network's spacing, extent and support do to its statistics."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import compat
from ..core import choices, monitor
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm

if TYPE_CHECKING:
    from ..core.scales.bias import ScaleTriplet
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class ScaleBias(Algorithm):
    key = "scalebias"
    section = "scales"
    title = "Sampling-scale bias"
    description = (
        "A wide spacing or a large support makes a correlation length look longer than it is, and a small extent "
        "makes it look shorter. This gives the bias and the scatter to expect in the mean, the variance and the "
        "correlation length, and corrects apparent values to true ones.\n\n"
        "Type in the three sizes, or give a layer to measure them from. A size left empty has no effect. "
        "The scatter comes from sampling simulated fields, which needs a spacing and an extent."
    )
    upfront = ("NETWORK", "SPACING", "EXTENT", "SUPPORT", "VARIANCE", "GIVEN")

    def declare(self) -> list[p.Definition]:
        return [
            p.layer(
                "NETWORK",
                "Network to measure",
                "Catchments or points. Typed sizes win.",
                kinds=(compat.POLYGONS, compat.POINTS),
                optional=True,
            ),
            p.number("SPACING", "Spacing of the samples (m)"),
            p.number("EXTENT", "Extent: side of the domain (m)"),
            p.number("SUPPORT", "Support: side of one sample (m)"),
            p.number("LENGTH", "Correlation length, as integral scale (m)", low=1e-6, required=True),
            p.number("VARIANCE", "Variance", default=1.0, low=1e-100),
            p.choice(
                "GIVEN",
                "Length and variance are",
                "'apparent' values are corrected to true ones.",
                among=("apparent", "true"),
            ),
            p.choice(
                "SAMPLING",
                "Sampling",
                "'auto' is measured from the layer, and else 'grid'.",
                among=("auto", *choices.SAMPLINGS),
            ),
            p.number("DIMENSIONS", "Dimensions", default=2, low=1, high=2),
            p.number("REALISATIONS", "Simulated fields", default=400, high=5000),
            shared.seed(),
            p.sink("OUTPUT", "Biases", "A row per statistic.", kind=compat.ANY_TABLE, optional=True),
            p.report(),
            p.result("TRUE_LENGTH", "True correlation length (m)"),
            p.result("TRUE_VARIANCE", "True point variance"),
            p.result("APPARENT_LENGTH", "Apparent integral scale (m)"),
            p.result("APPARENT_VARIANCE", "Apparent variance"),
            p.result("MEAN_STD_DEV", "Standard deviation of the sample mean"),
        ]

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        from ..core.scales.bias import corrected, expected
        from ..core.scales.experiment import bias_table
        from ..processing_provider import sinks
        from ..processing_provider.columns import Column, as_table
        from ..ui.reports.scales import bias_report

        triplet, length, variance = self._read_design(settings), settings.number("LENGTH"), settings.number("VARIANCE")
        if settings.choice("GIVEN") == "apparent":
            length, variance = corrected(triplet, length, variance)
        per_unit_variance = expected(triplet, length)

        outputs.results.update(
            TRUE_LENGTH=length,
            TRUE_VARIANCE=variance,
            APPARENT_LENGTH=per_unit_variance.integral_scale,
            APPARENT_VARIANCE=per_unit_variance.variance * variance,
            MEAN_STD_DEV=per_unit_variance.mean_std * variance**0.5,
        )
        if outputs["OUTPUT"].wanted or outputs["REPORT"].wanted:
            biases = bias_table(triplet, length, variance, settings.integer("REALISATIONS"), settings.integer("SEED"))
            columns = [
                Column("statistic", [bias.statistic for bias in biases], tr("Statistic")),
                Column("true", [bias.true for bias in biases], tr("True")),
                Column("expected", [bias.expected for bias in biases], tr("By formula")),
                Column("sim_mean", [bias.sim_mean for bias in biases], tr("Simulated mean")),
                Column("sim_sd", [bias.sim_sd for bias in biases], tr("Standard deviation")),
                Column("sim_p05", [bias.sim_p05 for bias in biases], "5 %"),
                Column("sim_p50", [bias.sim_p50 for bias in biases], "50 %"),
                Column("sim_p95", [bias.sim_p95 for bias in biases], "95 %"),
            ]
            sinks.create_table(outputs["OUTPUT"], columns)
            header, rows = as_table(columns)
            outputs.report(lambda: bias_report(triplet, length, variance, header, rows))

    @staticmethod
    def _read_design(settings: Settings) -> ScaleTriplet:
        """What is typed wins over what is measured from the layer."""
        from ..core.scales.bias import ScaleTriplet
        from ..processing_provider.plane import Plane

        dimensions, sampling = settings.integer("DIMENSIONS"), settings.choice("SAMPLING")
        measured = None
        if settings.given("NETWORK"):
            layer = settings.layer("NETWORK").open()
            places = Plane(layer).places(layer)
            measured = ScaleTriplet.measured(places.centres_m, places.area_km2, dimensions)
            monitor.info(
                "Measured: spacing {0:.4g} m, extent {1:.4g} m, support {2:.4g} m.",
                measured.spacing,
                measured.extent,
                measured.support,
            )
        untyped = measured or ScaleTriplet  # the class has the defaults
        return ScaleTriplet(
            spacing=settings.number("SPACING") if settings.given("SPACING") else untyped.spacing,
            extent=settings.number("EXTENT") if settings.given("EXTENT") else untyped.extent,
            support=settings.number("SUPPORT") if settings.given("SUPPORT") else untyped.support,
            sampling=untyped.sampling if sampling == "auto" else sampling,
            dimensions=dimensions,
        )
