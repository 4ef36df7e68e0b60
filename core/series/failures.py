"""Steps at which a gauge has evidently failed. They count as gaps, so that they reach no estimate.

All flows here are shapes: shares of the gauge's own mean.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from .. import monitor
from ..arrays import Floats, Integers, Mask
from ..kriging.neighbours import NeighbourSearch
from ..network.nesting import nesting_of
from ..records.series import DAY_S
from ..translation import listing, tr
from .gauged import Records

_NEIGHBOURS = 4
#: One flow is 'far' above or below another by this factor.
_FAR = 5.0
#: What a gauge does more often than this is its habit, and no failure.
_RARE = 0.05
#: A river whose usual low is less may run dry at any time.
_NEXT_TO_NOTHING = 0.02
#: A flood passes a gauge within this time of passing one upstream.
TRAVEL_S = 2 * DAY_S


def usual_low(shape: Floats) -> float:
    """The flow that a record exceeds 99 % of the time, but for rare spells of suddenly next to nothing."""
    known = shape[np.isfinite(shape)]
    outages = _sudden_spells(known, known < _NEXT_TO_NOTHING, least_before=0.1)
    return float(np.quantile(known[~outages] if outages.mean() < 5 * _RARE else known, 0.01)) if len(known) else 0.0


def _sudden_spells(known: Floats, is_low: Mask, least_before: float) -> Mask:
    """The runs of `is_low` that follow a flow above `least_before`, and far above their own first. None is NaN."""
    spell, _ = ndimage.label(is_low)
    starts = np.flatnonzero(is_low[1:] & ~is_low[:-1]) + 1
    is_sudden = known[starts - 1] > np.maximum(least_before, _FAR * _FAR * known[starts])
    return np.isin(spell, spell[starts[is_sudden]])


def running_peak(flows: Floats, step_s: float) -> Floats:
    """At each step, the highest flow from just before it to `TRAVEL_S` after; NaN where there is a gap."""
    ahead = max(round(TRAVEL_S / step_s), 1)
    behind = max(ahead // 4, 1)
    size = ahead + behind + 1
    with_gaps = np.where(np.isnan(flows), np.inf, flows)
    peaks = ndimage.maximum_filter1d(with_gaps, size, mode="nearest", origin=behind - size // 2)
    return np.where(np.isinf(peaks), np.nan, peaks)


class Failures:
    """`steps` has those of each gauge that failed. `means` and `lows` are as in `LongTerm`.

    A gauge has failed where it reads far below its usual low, either suddenly or while its neighbours carry half their
    mean. And where a gauge in flood has twice the discharge of the next one downstream, which is rare between the two,
    that one of them has failed which lies far from its neighbours.
    """

    def __init__(self, records: Records, means: Floats, lows: Floats) -> None:
        self._records, self._means = records, means
        gauges = records.sites.catchments
        self._near = NeighbourSearch(gauges).nearest_others(_NEIGHBOURS)
        self._mean_discharges = means * gauges.area_km2 / records.factors
        self.steps: dict[int, Integers] = {}
        if len(gauges) < 3:
            return
        for gauge, below in enumerate(nesting_of(gauges).downstream.tolist()):
            monitor.checkpoint()
            self._note(gauge, self._too_low(gauge, lows[gauge]))
            if below >= 0:
                self._compare(gauge, below)

    def _shape(self, gauge: int) -> Floats:
        return self._records.series.values[gauge] / self._means[gauge]

    def _around(self, gauge: int, steps: Integers) -> Floats:
        """The shapes of its neighbours (rows), in rising order at each step, and with the gaps last."""
        near = self._near[gauge]
        return np.sort(self._records.series.values[np.ix_(near, steps)] / self._means[near, None], axis=0)

    def _median_around(self, gauge: int, steps: Integers) -> Floats:
        around = self._around(gauge, steps)
        return around[np.maximum(np.isfinite(around).sum(axis=0) - 1, 0) // 2, np.arange(len(steps))]

    def _note(self, gauge: int, steps: Integers) -> None:
        if len(steps):
            self.steps[gauge] = np.union1d(self.steps.get(gauge, steps), steps)

    def _too_low(self, gauge: int, low: float) -> Integers:
        shape = self._shape(gauge)
        if low < _NEXT_TO_NOTHING or not (shape < low / _FAR).any():
            return np.empty(0, np.int64)
        steps = np.flatnonzero(np.isfinite(shape))
        is_low = shape[steps] < low / _FAR
        is_sudden = _sudden_spells(shape[steps], is_low, least_before=max(1.5 * low, 0.1))[is_low]
        return steps[is_low][is_sudden | (self._median_around(gauge, steps[is_low]) > 0.5)]

    def _compare(self, gauge: int, below: int) -> None:
        shape, shape_below = self._shape(gauge), self._shape(below)
        room = running_peak(shape_below, self._records.series.step_s) * self._mean_discharges[below]
        in_flood = shape > 2
        steps = np.flatnonzero(in_flood & (shape * self._mean_discharges[gauge] > 2 * room))
        if 0 < len(steps) <= _RARE * in_flood.sum():
            highest_around = np.fmax.reduce(self._around(gauge, steps), axis=0)
            self._note(gauge, steps[shape[steps] > _FAR * np.maximum(highest_around, 1)])
            around_below = self._median_around(below, steps)
            self._note(below, steps[(_FAR * _FAR * shape_below[steps] < around_below) & (around_below > 1)])

    def warn(self) -> None:
        """Name the gauges and the times, those with the most steps first."""
        series = self._records.series
        spells = [
            tr("{0} ({1} step(s), from {2})", series.names[gauge], len(steps), series.time_texts(steps[:1])[0])
            for gauge, steps in sorted(self.steps.items(), key=lambda item: -len(item[1]))
        ]
        if spells:
            monitor.warn(
                "These gauges have values that their own records and their neighbours make impossible, and that "
                "count as gaps: {0}. Check them for a failure.",
                listing(spells, 20),
            )
