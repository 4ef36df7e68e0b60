"""Figures of a fit and its cross-validation. They read the plain dictionaries of `ui.diagnostics`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.translation import tr
from .canvas import BLUE, GREEN, GREY, ORANGE, SKY, finish, literal


def variogram(axes: Any, check: Mapping[str, Any]) -> None:
    """Sample against modelled semivariances of the same pairs, and the point variogram behind them."""
    sizes = 12 + 70 * np.sqrt(np.array(check["pairs"]) / max(check["pairs"]))
    axes.scatter(check["distance_km"], check["sample"], sizes, BLUE, label=tr("Sample, sized by pairs"), zorder=3)
    axes.plot(
        check["distance_km"], check["modelled"], "-", color=ORANGE, linewidth=2, label=tr("Model, for those pairs")
    )
    axes.plot(check["point_km"], check["point"], "--", color=GREY, label=tr("Model, for points"))
    axes.set_xlim(left=0)
    axes.set_ylim(0, 1.7 * max(*check["sample"], *check["modelled"]))
    finish(axes, tr("Distance between centroids (km)"), tr("Semivariance") + "\n" + check["unit"])


def observed_against_estimated(axes: Any, gauges: Mapping[str, Any]) -> Any:
    """Returns the points, which are in the gauges' order."""
    observed, estimate, lower, upper = (
        np.array(gauges[key], float) for key in ("observed", "estimate", "lower", "upper")
    )
    outside = (observed < lower) | (observed > upper)
    low, high = min(observed.min(), estimate.min()), max(observed.max(), estimate.max())
    if low > 0 and high > 40 * low:
        axes.set(xscale="log", yscale="log")
    axes.plot([low, high], [low, high], color=GREY, linewidth=1)
    points = axes.scatter(
        observed, estimate, 20 if len(observed) < 200 else 7, np.where(outside, ORANGE, BLUE), zorder=3, picker=5
    )
    if len(observed) <= 150:
        axes.vlines(
            observed, lower, upper, SKY, linewidth=0.8, alpha=0.7, label=tr("{0:.4g} % interval", 100 * gauges["level"])
        )
    if outside.any():
        axes.scatter([], [], 20, ORANGE, label=tr("Outside its interval"))
    finish(axes, tr("Observed {0}", gauges["label"]), tr("Estimated {0}", gauges["label"]))
    return points


def coverage(axes: Any, gauges: Mapping[str, Any]) -> None:
    """How often intervals of each level hold the observation, and the band that chance alone allows."""
    levels = np.array(gauges["levels"])
    chance = 1.96 * np.sqrt(levels * (1 - levels) / len(gauges["observed"]))
    band = (100 * np.clip(levels + sign * chance, 0, 1) for sign in (-1, 1))
    axes.fill_between(100 * levels, *band, color=GREY, alpha=0.25, linewidth=0, label=tr("Honest, give or take chance"))
    axes.plot(100 * levels, 100 * np.array(gauges["covered"]), color=BLUE, linewidth=2, label=tr("These gauges"))
    finish(axes, tr("Level of the interval (%)"), tr("Gauges inside (%)"))


def boxes(axes: Any, samples: Mapping[str, Any], label: str) -> None:
    """A box plot per name, the first on top."""
    names = list(samples)[::-1]
    look = {"boxprops": {"facecolor": SKY}, "medianprops": {"color": "black"}, "flierprops": {"markersize": 2}}
    direction = {"orientation": "horizontal"} if "orientation" in (axes.boxplot.__doc__ or "") else {"vert": False}
    axes.boxplot([samples[name] for name in names], patch_artist=True, **look, **direction)
    axes.set_yticklabels([literal(name) for name in names])
    finish(axes, label, "")


def runoff_map(axes: Any, values: np.ndarray, cell_km: float, label: str) -> None:
    """A raster band."""
    extent = (0, cell_km * values.shape[1], 0, cell_km * values.shape[0])
    low, high = np.nanpercentile(values, [1, 99])
    image = axes.imshow(values, "YlGnBu", extent=extent, interpolation="nearest", vmin=low, vmax=high)
    axes.figure.colorbar(image, ax=axes, label=literal(label))
    finish(axes, tr("East (km)"), tr("North (km)"))


def balance(axes: Any, observed: np.ndarray, mapped: np.ndarray, honoured: np.ndarray, label: str) -> None:
    """The map's mean over each gauge against the gauge."""
    axes.plot(*[[observed.min(), observed.max()]] * 2, color=GREY, linewidth=1)
    for chosen, colour, name in ((honoured, BLUE, tr("Honoured")), (~honoured, ORANGE, tr("Not honoured"))):
        if chosen.any():
            axes.scatter(observed[chosen], mapped[chosen], 16, colour, label=name, zorder=3)
    finish(axes, tr("Observed {0}", label), tr("Mapped {0}", label))


def covariogram(axes: Any, model: Any, label: str) -> None:
    """The sample and the model of the Sicily paper's procedure."""
    lags = np.linspace(0, model.lags_m.max(), 100)
    axes.plot(model.lags_m / 1000, model.sample, "o", color=BLUE, label=tr("Sample"))
    axes.plot(lags / 1000, model(lags), color=ORANGE, label=tr("Model"))
    finish(axes, tr("Ghosh distance (km)"), tr("Covariance, [{0}]²", label))


def gains(axes: Any, each: np.ndarray) -> None:
    """What the new gauges bring, one after another."""
    turns = np.arange(1, len(each) + 1)
    axes.bar(turns, 100 * np.array(each), color=GREEN, label=tr("This gauge"))
    axes.plot(turns, 100 * np.cumsum(each), "o-", color=BLUE, label=tr("With those before it"))
    axes.xaxis.get_major_locator().set_params(integer=True)
    finish(axes, tr("New gauge, in turn"), tr("Cut in the mean variance (%)"))
