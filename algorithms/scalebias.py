"""What a network's spacing, extent and support do to its statistics."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .. import compat
from ..core import choices, monitor
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm

if TYPE_CHECKING:
    from ..processing_provider.job import Job


class ScaleBias(Algorithm):
    key, section = "scalebias", "scales"
    title = "Sampling-scale bias"
    description = (
        "A wide spacing or a large support makes a correlation length look longer than it is, and a small extent "
        "makes it look shorter. This gives the bias and the scatter to expect in the mean, the variance and the "
        "correlation length, and corrects apparent values to true ones.\n\n"
        "Type in the three sizes, or give a layer to measure them from. A size left empty has no effect. "
        "The scatter comes from sampling simulated fields, which needs a spacing and an extent."
    )

    def declare(self) -> Sequence[Any]:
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
            *p.advanced(p.number("REALISATIONS", "Simulated fields", default=400, high=5000), shared.seed()),
            p.sink("OUTPUT", "Biases", "A row per statistic.", kind=compat.ANY_TABLE, optional=True),
            p.report(),
            p.result("TRUE_LENGTH", "True correlation length (m)"),
            p.result("TRUE_VARIANCE", "True point variance"),
            p.result("APPARENT_LENGTH", "Apparent integral scale (m)"),
            p.result("APPARENT_VARIANCE", "Apparent variance"),
            p.result("MEAN_STD_DEV", "Standard deviation of the sample mean"),
        ]

    def execute(self, job: Job) -> None:
        from dataclasses import asdict

        from ..core.scales.bias import ScaleTriplet, corrected, expected
        from ..core.scales.experiment import bias_table
        from ..processing_provider.plane import Plane
        from ..processing_provider.sinks import Column, as_table, create
        from ..ui.reports.scales import bias_report

        design: dict[str, Any] = {"dimensions": job.integer("DIMENSIONS")}
        if job.given("NETWORK"):
            layer = job.layer("NETWORK")
            design = asdict(ScaleTriplet.measured(*Plane(layer, job.context).sites(layer)[1:], design["dimensions"]))
            monitor.info(
                "Measured: spacing {0:.4g} m, extent {1:.4g} m, support {2:.4g} m.",
                design["spacing"],
                design["extent"],
                design["support"],
            )
        design.update({name.lower(): job.number(name) for name in ("SPACING", "EXTENT", "SUPPORT") if job.given(name)})
        design.update({} if job.choice("SAMPLING") == "auto" else {"sampling": job.choice("SAMPLING")})
        triplet, length, variance = ScaleTriplet(**design), job.number("LENGTH"), job.number("VARIANCE")
        if job.choice("GIVEN") == "apparent":
            length, variance = corrected(triplet, length, variance)
        seen = expected(triplet, length)
        job.results.update(TRUE_LENGTH=length, TRUE_VARIANCE=variance, MEAN_STD_DEV=seen.mean_std * variance**0.5)
        job.results.update(APPARENT_LENGTH=seen.integral_scale, APPARENT_VARIANCE=seen.variance * variance)
        if job.destinations.wanted("OUTPUT") or job.destinations.wanted("REPORT"):
            rows = bias_table(triplet, length, variance, job.integer("REALISATIONS"), job.integer("SEED"))
            names = ("statistic", "true", "expected", "sim_mean", "sim_sd", "sim_p05", "sim_p50", "sim_p95")
            titles = (
                tr("Statistic"),
                tr("True"),
                tr("By formula"),
                tr("Simulated mean"),
                tr("Standard deviation"),
                "5 %",
                "50 %",
                "95 %",
            )
            columns = [Column(*one) for one in zip(names, zip(*rows), titles)]
            create(job, "OUTPUT", columns)
            job.report(lambda: bias_report(triplet, length, variance, *as_table(columns)))
