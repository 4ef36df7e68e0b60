"""Targets streamed through a fitted model, and their estimates as fields."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..core import monitor
from ..core.arrays import Floats, Integers
from ..core.columns import Covariates
from ..core.kriging.estimates import Estimates
from ..core.kriging.estimator import Fitted
from ..core.kriging.reaches import serves
from ..core.kriging.topkriging import FittedTopKriging
from ..core.support.sketch import Sketch
from ..core.translation import tr
from ..core.validation.target_checks import TargetChecker
from . import sinks
from .columns import Column, bound_columns, estimate_columns
from .destinations import Destination, Styler
from .field_units import ESTIMATES, unit_column
from .gauges import Gauges
from .layers import Layer
from .plane import Chunk
from .reach_estimates import Estimated, estimated_reaches
from .targets import ReachTargets, Targets

#: Estimates a chunk of targets, given their covariates.
Predict = Callable[[Chunk, Covariates], Estimates]


@dataclass(frozen=True)
class TargetEstimates:
    """The estimates of some `rows` of the `targets`."""

    fitted: Fitted
    targets: Targets
    rows: Integers
    estimates: Estimates
    area_km2: Floats
    flags: list[str]
    sketch: Sketch

    @property
    def names(self) -> list[str]:
        """Of these rows."""
        return [self.targets.layer.names[row] for row in self.rows.tolist()]

    def columns(self, gauges: Gauges, level: float) -> list[Column]:
        """The fields that all estimators write, for the value of `gauges`."""
        estimates, label = self.estimates, gauges.label
        lower, upper = estimates.interval(level)
        return [
            *estimate_columns(label, estimates.value, estimates.std_dev),
            *bound_columns(label, level, lower, upper),
            Column("median", estimates.quantile(0.5), tr("Median of {0}", label)),
            Column("cv", estimates.coefficient_of_variation, tr("Coefficient of variation")),
            *self.site_columns(),
            unit_column(ESTIMATES, gauges.unit, len(self.rows)),
        ]

    def site_columns(self) -> list[Column]:
        """Each target's area and flags."""
        return [
            Column("drain_km2", self.area_km2, tr("Catchment area (km²)")),
            Column("flag", self.flags, tr("Caution")),
        ]

    def write(self, destination: Destination, columns: Sequence[Column], styler: Styler) -> None:
        """The targets with `columns`."""
        with monitor.span(0.68, 0.95, "write"):
            sinks.extend(destination, self.targets.layer, self.rows, columns, styler)

    def write_streams(
        self,
        destination: Destination,
        columns_of: Callable[[TargetEstimates], list[Column]],
        styler: Styler,
        predict: Predict | None = None,
    ) -> None:
        """The same for their streams, if there are any. A creek does not get the total of the river that it joins."""
        streams = self.targets.streams
        if streams is None:
            return
        without_total = np.zeros(len(streams.layer), bool)
        if self.are_totals:
            without_total = streams.with_other_area(self.rows, self.area_km2)
        basins = streams.own_sub_basins() if without_total.any() else None
        own_rows, own_columns = self.rows[:0], []
        if basins is not None and (basins.drained_km2[without_total] > 0).any():
            with monitor.span(0.95, 0.95):
                own = estimate_targets(self.fitted, ReachTargets(streams, basins, without_total, self.targets), predict)
            monitor.info("{0} reaches are estimated for their own upstream area.", len(own.rows))
            own_rows, own_columns = own.rows, columns_of(own)
        streams.write(destination, self.rows, columns_of(self), without_total, own_rows, own_columns, styler)

    @property
    def are_totals(self) -> bool:
        """Whether the values grow with the area."""
        return self.fitted.training.scaling.value_kind == "total"


def estimate_targets(fitted: Fitted, targets: Targets, predict: Predict | None = None) -> TargetEstimates:
    """Estimate chunk by chunk, with `predict` in place of the model's own if given, and flag the doubtful targets."""
    checker, flags, parts = TargetChecker(fitted.training.observations, fitted.suspects), [], []
    with monitor.span(0.17, 0.68, "read and predict targets"):
        for part in _estimated(fitted, targets, predict):
            of_estimates = checker.flags(part.sites, part.covariates, part.estimates, part.suspect)
            of_outlines = [targets.flags[row] for row in part.rows.tolist()]
            flags += [f"{old},{new}" if old and new else old or new for old, new in zip(of_outlines, of_estimates)]
            parts.append((part.rows, part.estimates, part.sites.area_km2, part.sketch))
    checker.warn()
    rows, estimates, area_km2, sketches = zip(*parts)
    return TargetEstimates(
        fitted=fitted,
        targets=targets,
        rows=np.concatenate(rows),
        estimates=estimates[0].joined(estimates),
        area_km2=np.concatenate(area_km2),
        flags=flags,
        sketch=Sketch.joined(sketches),
    )


def _estimated(fitted: Fitted, targets: Targets, predict: Predict | None) -> Iterator[Estimated]:
    """A network goes down its tree in one pass, if the method allows. All else is estimated from whole outlines."""
    if isinstance(fitted, FittedTopKriging) and predict is None and serves(fitted):
        source = targets.sub_basins()
        if source is not None:
            yield from estimated_reaches(fitted, targets, source)
            return
    count, done = len(targets.layer), 0
    for chunk in targets.chunks():
        covariates = targets.covariates_of(chunk)
        with monitor.span(done / count, (done + len(chunk.rows)) / count, "predict"):
            some = fitted.predict(chunk.catchments, covariates) if predict is None else predict(chunk, covariates)
        done += len(chunk.rows)
        yield Estimated(chunk.rows, chunk.catchments, covariates, some, targets.sketch_of(chunk))


class WeightCollector:
    """Predicts as the model does, and keeps the gauges that matter to each target."""

    LEAST_WEIGHT = 0.001

    def __init__(self, fitted: FittedTopKriging) -> None:
        self._fitted = fitted
        self._target_rows: list[Integers] = []
        self._gauges: list[Integers] = []
        self._weights: list[Floats] = []

    def predict(self, chunk: Chunk, covariates: Covariates) -> Estimates:
        """A `Predict`."""
        estimates, weights = self._fitted.explain(chunk.catchments, covariates)
        target, gauge = np.nonzero(np.abs(weights) >= self.LEAST_WEIGHT)
        self._target_rows.append(chunk.rows[target])
        self._gauges.append(gauge)
        self._weights.append(weights[target, gauge])
        return estimates

    def columns(self, gauges: Gauges, targets: Layer) -> list[Column]:
        """A row per pair of target and gauge."""
        gauge_rows = gauges.rows[np.concatenate(self._gauges)]
        return [
            Column("target", targets.names, tr("Target")).picked(np.concatenate(self._target_rows)),
            Column("gauge", gauges.layer.names, tr("Gauge")).picked(gauge_rows),
            Column("gauge_fid", gauges.layer.fids, tr("Feature id of the gauge")).picked(gauge_rows),
            Column("weight", np.concatenate(self._weights), tr("Weight")),
        ]
