"""Targets' hydrographs and their statistics, corrected by spot gaugings where there are any."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from .. import monitor
from ..arrays import Bounded, Floats
from ..errors import InputError
from ..records.series import Series
from ..translation import listing
from .hydrograph import Hydrograph
from .hydrographs import SeriesKriging
from .left_out import Intervals, LeftOut
from .measures import Measures
from .routing import Sites
from .spot_gaugings import ErrorModel, Gaugings


class SiteFlows:
    """gaugings: by the position of their site. simulated: as for `SeriesKriging.predict`."""

    def __init__(
        self,
        kriging: SeriesKriging,
        sites: Sites,
        gaugings: Mapping[int, Gaugings] | None = None,
        simulated: Floats | None = None,
    ) -> None:
        self._kriging, self._sites, self._gaugings, self._simulated = kriging, sites, gaugings or {}, simulated

    @cached_property
    def _left_out(self) -> LeftOut:
        return LeftOut(self._kriging)

    def hydrographs(self, level: float | None = None) -> Iterator[Hydrograph]:
        """One site's after another, with bounds if a `level` is given."""
        return (estimate for estimate, _ in self._corrected(level))

    def statistics(self, exceedances: Sequence[float] | Floats, level: float) -> dict[str, Bounded]:
        """By the names of `Measures`, with a value for each site. They hold for the period of the records."""
        measures = Measures(self._kriging.records.series, exceedances)
        if len(self._kriging.records.series.names) < 3:
            monitor.warn("Intervals need at least 3 gauges, so they are left empty.")
            values = np.array([measures.of(estimate.values) for estimate in self.hydrographs()])
            by_site = np.stack([values, np.nan * values, np.nan * values], axis=1)
        else:
            intervals = Intervals(self._left_out, measures, level)
            by_site = np.array([intervals.of(estimate, gaugings) for estimate, gaugings in self._corrected(None)])
        return {name: Bounded(*by_site[:, :, column].T) for column, name in enumerate(measures.names)}

    def _corrected(self, level: float | None) -> Iterator[tuple[Hydrograph, Gaugings | None]]:
        for site, estimate in enumerate(self._kriging.predict(self._sites, level, self._simulated)):
            if site in self._gaugings:
                error_model, name = self._left_out.error_model, self._sites.catchments.names[site]
                gaugings = plausible_gaugings(self._gaugings[site], estimate, error_model, self._left_out.axis, name)
                yield error_model.corrected(estimate, gaugings), gaugings
            else:
                yield estimate, None


def plausible_gaugings(
    gaugings: Gaugings, estimate: Hydrograph, error_model: ErrorModel, axis: Series, name: str
) -> Gaugings:
    """Those at the site `name` that can be used. One slip gets a warning, and most of them being far off an error."""
    wild = error_model.are_implausible(estimate, gaugings)
    if 2 * wild.sum() > len(wild):
        raise InputError(
            "The gaugings at '{0}' are {1:.3g} times the estimated flow. Check their unit (GAUGING_UNIT) and their "
            "site.",
            name,
            np.median(gaugings.flows[wild]) / np.median(estimate.values[gaugings.steps[wild]] + 1e-30),
        )
    if wild.any():
        dates = axis.time_texts(gaugings.steps[wild]).tolist()
        monitor.warn("These gaugings at '{0}' are too far off to be used: {1}.", name, listing(dates))
    return gaugings.take(~wild & np.isfinite(estimate.values[gaugings.steps]))
