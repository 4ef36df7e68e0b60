"""How the regional floods compare with what each gauge's own record says."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import monitor
from ..arrays import Floats, Mask
from ..validation.efficiency import nash_sutcliffe
from .frequency import FittedFloods
from .growth import growth
from .region import Region, critical_discordancy, discordancies

#: The flood that is checked. Rarer ones are too uncertain at the gauges themselves.
CHECKED_PERIOD = 10


def own_floods(region: Region, periods: Sequence[float]) -> Floats:
    """From each record alone, by its L-moments, with a row per return period and a column per gauge."""
    ratios = np.column_stack([region.sample.log_scale, region.sample.skewness, region.dry_shares])
    return np.exp(region.sample.log_index) * np.array(
        [growth(region.distribution, ratios, period) for period in periods]
    )


@dataclass(frozen=True, eq=False)
class FloodSkill:
    """Each gauge's `own` 10-year flood, and that `estimated` from the others, with its bounds."""

    own: Floats
    estimated: Floats
    lower: Floats
    upper: Floats
    area_km2: Floats

    @classmethod
    def of(cls, fitted: FittedFloods, level: float) -> FloodSkill:
        """With the parameters held."""
        (estimated,), (lower,), (upper,) = fitted.left_out.floods([CHECKED_PERIOD], level)
        return cls(own_floods(fitted.region, [CHECKED_PERIOD])[0], estimated, lower, upper, fitted.gauges.area_km2)

    @property
    def median_ratio(self) -> float:
        """Of estimated over own."""
        return float(np.median(self.estimated[self.own > 0] / self.own[self.own > 0]))

    @property
    def nse(self) -> float:
        """Per unit area."""
        return nash_sutcliffe(self.own / self.area_km2, self.estimated / self.area_km2)

    @property
    def coverage(self) -> float:
        """The share of own floods inside the bounds."""
        return float(((self.lower <= self.own) & (self.own <= self.upper)).mean())


def have_exceeded_their_curves(fitted: FittedFloods) -> Mask:
    """The gauges that have measured a flood above the interval of their 1000-year flood."""
    return np.nanmax(fitted.region.maxima, axis=1) > fitted.at_gauges.floods([1000]).upper[0]


def check_floods(fitted: FittedFloods, periods: Sequence[float]) -> None:
    """Warn of discordant gauges, of floods far above a gauge's curve, and of too few years for the `periods`."""
    region, gauges = fitted.region, fitted.gauges
    discordant = discordancies(region.sample) > critical_discordancy(len(gauges))
    if discordant.any():
        monitor.warn(
            "The floods of these gauges are distributed unlike the others': {0}. Check their records for errors, "
            "reservoirs or one extreme year.",
            gauges.listed(discordant, 20),
        )
    beyond = have_exceeded_their_curves(fitted)
    if beyond.any():
        monitor.warn(
            "These gauges have measured a flood above the interval of their 1000-year flood: {0}. If that value is "
            "right, their curves are too low.",
            gauges.listed(beyond, 20),
        )
    if max(periods) > fitted.independent_years:
        monitor.warn(
            "The records are worth about {0:.0f} independent years, so the {1:g}-year flood rests on the choice of "
            "distribution. Go by its interval, and compare distributions.",
            fitted.independent_years,
            max(periods),
        )
