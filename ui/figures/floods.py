"""Flood frequency curves, and the L-moment diagram."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.floods.curves import FloodCurves
from ...core.floods.region import Region
from ...core.records.distributions import DISTRIBUTIONS
from ...core.translation import tr
from .canvas import BLUE, GREEN, GREY, ORANGE, RED, SKY, finish

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TICKS = (2, 5, 10, 20, 50, 100, 200, 1000, 10000)


def _gumbel_variate(periods: Floats) -> Floats:
    """−ln(−ln(1 − 1/T)), against which Gumbel's distribution is a straight line."""
    return -np.log(-np.log(1 - 1 / periods))


def frequency_curve(
    axes: Axes, curve: FloodCurves, longest: float, level: float, label: str, maxima: Floats | None = None
) -> None:
    """One site's, up to the `longest` return period. Its `maxima` stand at Gringorten's (n + 0.12) / (rank − 0.44)."""
    periods = 1 + np.geomspace(0.1, max(longest, 20) - 1, 40)
    values, lower, upper = (floods[:, 0] for floods in curve.floods(periods, level))
    x = _gumbel_variate(periods)
    axes.fill_between(x, lower, upper, color=SKY, alpha=0.35, linewidth=0, label=tr("{0:.4g} % interval", 100 * level))
    axes.plot(x, values, color=BLUE, label=tr("Estimated"))
    if maxima is not None:
        falling = -np.sort(-maxima[np.isfinite(maxima)])
        positions = (len(falling) + 0.12) / (np.arange(len(falling)) + 0.56)
        axes.scatter(_gumbel_variate(positions), falling, 14, ORANGE, zorder=3, label=tr("Annual maxima"))
    ticks = [tick for tick in _TICKS if tick <= periods[-1] + 1e-6]
    axes.set_xticks(_gumbel_variate(np.array(ticks, float)))
    axes.set_xticklabels([f"{tick:g}" for tick in ticks], fontsize="small")
    axes.set_ylim(bottom=0)
    finish(axes, tr("Return period (years)"), label, legend=False)
    axes.legend(frameon=False, fontsize="small", loc="upper left")


def l_moment_diagram(axes: Axes, region: Region, discordant: Mask) -> None:
    """Each gauge's τ₄ against its τ₃, with the curves of the distributions that are of the same quantity."""
    sample, skewnesses = region.sample, np.linspace(-0.25, 0.6, 35)
    for name, colour in (("gev", BLUE), ("glo", GREEN), ("lp3", ORANGE)):
        distribution = DISTRIBUTIONS[name]
        if distribution.of_logarithms == region.distribution.of_logarithms:
            axes.plot(skewnesses, distribution.kurtosis(skewnesses), color=colour, label=distribution.title)
    if not region.distribution.of_logarithms:
        axes.scatter([0.1699], [0.1504], 40, BLUE, marker="s", zorder=4, label="Gumbel")
    axes.scatter(sample.skewness[~discordant], sample.kurtosis[~discordant], 10, GREY, label=tr("Gauges"))
    if discordant.any():
        axes.scatter(sample.skewness[discordant], sample.kurtosis[discordant], 16, RED, label=tr("Discordant"))
    mean = region.mean(sample.skewness), region.mean(sample.kurtosis)
    axes.scatter(*mean, 130, "black", marker="+", zorder=5, label=tr("Regional mean"))
    finish(axes, tr("L-skewness"), tr("L-kurtosis"))
