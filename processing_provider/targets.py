"""Targets streamed through a fitted model, and their estimates as fields of catchments and reaches."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np

from ..core import limits, monitor
from ..core.errors import InputError
from ..core.kriging.estimates import Estimates
from ..core.network.nesting import nesting_of
from ..core.network.reaches import ReachMatcher
from ..core.network.sub_basins import whole_catchments
from ..core.network.tables import catchments_from_table
from ..core.network.tree import Tree
from ..core.notation import match_ids
from ..core.support.catchments import Catchments
from ..core.translation import tr
from ..core.validation.checks import TargetChecker, check_gauges, check_whole_catchments
from . import sinks
from .gauges import Gauges, gauged_rows, observations_at, value_label
from .job import Job
from .layers import Layer
from .plane import Plane, joined, warn_of_empty
from .sinks import Column

Chunk = tuple[np.ndarray, Catchments]


def tree_of(layer: Layer, id_field: str, next_down: str) -> Tree:
    """The network of sub-basins. The two fields may spell an id differently, as 7 and '007'."""
    ids = layer.texts(id_field)
    found = match_ids(layer.texts(next_down), ids)
    if len(layer) > 1 and ((found < 0) | (found == np.arange(len(ids)))).all():
        raise InputError(
            "No value of '{0}' is the '{1}' of another feature. Check the two fields.", next_down, id_field
        )
    return Tree.from_ids(ids, [ids[row] if row >= 0 else "" for row in found])


def sub_basins_of(layer: Layer, plane: Plane) -> Catchments:
    """Every row's outline. Without one of them, all catchments downstream would be wrong."""
    rows, parts = plane.catchments(layer)
    if len(rows) < len(layer):
        raise InputError("The sub-basin {0} has no outline. Give it one.", layer.listed(~layer.mask(rows)))
    parts = parts.take(np.argsort(rows))
    if (nesting_of(parts).downstream >= 0).mean() > 0.2:
        raise InputError(
            "The polygons of '{0}' lie inside each other, so they are whole catchments already. Give no downstream id.",
            layer.title,
        )
    return parts


class Targets:
    """TARGETS as whole catchments, and the reaches of STREAMS that belong to each."""

    def __init__(self, job: Job, plane: Any, jointly: bool = False, layer: Layer | None = None) -> None:
        self._job, self._plane = job, plane
        self.layer = layer = layer or job.layer("TARGETS", "TARGET_ID")
        if jointly:
            limits.require_joint_targets(len(layer))
        self.covariates = {name: layer.numbers(name) for name in job.fields("COVARIATES")}
        self.streams = job.layer("STREAMS") if job.given("STREAMS") else None
        self._matcher: ReachMatcher | None = None
        if self.streams is not None and job.text("STREAM_ID"):
            wanted, ids = job.text("STREAM_ID"), layer.id_field if plane is None else job.text("TARGET_ID")
            if not (ids or layer.has(wanted)):
                raise InputError("To match reaches by '{0}', also give the targets' id field (TARGET_ID).", wanted)
            self._of_reaches = match_ids(self.streams.texts(wanted), layer.texts(ids or wanted))
        elif self.streams is not None:
            self._matcher = ReachMatcher(plane.stations(self.streams))
            self._of_reaches = self._matcher.catchment

    def chunks(self) -> Iterator[Chunk]:
        """Rows and their whole catchments, so that memory does not grow with their number."""
        layer = self.layer
        seen: list[np.ndarray] = []
        if self._job.text("NEXT_DOWN"):
            if not layer.id_field:
                raise InputError("With a downstream id, also give the targets' id field (TARGET_ID).")
            tree, parts = tree_of(layer, layer.id_field, self._job.text("NEXT_DOWN")), sub_basins_of(layer, self._plane)
            self._offer(np.arange(len(layer)), parts)
            yield from whole_catchments(parts, tree)
            return
        for rows, catchments in self._plane.chunks(layer):
            if not seen:
                check_whole_catchments(catchments)
            self._offer(rows, catchments)
            seen.append(rows)
            yield rows, catchments
        warn_of_empty(layer, np.concatenate(seen))

    def whole(self) -> Chunk:
        """All chunks as one."""
        return joined(self.chunks())

    def covariates_at(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """The covariates of some rows."""
        return {name: column[rows] for name, column in self.covariates.items()}

    def _offer(self, rows: np.ndarray, catchments: Catchments) -> None:
        if self._matcher is not None:
            self._matcher.offer(catchments, rows)

    def write(
        self, columns: Sequence[Column], catchment_style: Callable[[Any], None], stream_style: Callable[[Any], None]
    ) -> None:
        """Write OUTPUT and OUTPUT_STREAMS. `columns` have a value for each row of the layer."""
        with monitor.span(0.8, 0.92, "write"):
            sinks.extend(self._job, "OUTPUT", self.layer, columns, catchment_style)
        if self.streams is None:
            return
        lost = self._of_reaches < 0
        if lost.all():
            raise InputError(
                "No reach of '{0}' belongs to any target. Check the id fields, and both layers' CRS.",
                self.streams.title,
            )
        if lost.any():
            monitor.warn("{0} of {1} reaches belong to no target, and get no estimate.", lost.sum(), len(lost))
        if not self._job.destinations.wanted("OUTPUT_STREAMS"):
            monitor.warn("Streams are given, but no place for their estimates (OUTPUT_STREAMS).")
        shared = np.bincount(self._of_reaches[~lost])
        if self._matcher is not None and shared.max() > 1 and self._job.choice("VALUE_KIND") == "total":
            monitor.warn(
                "{0} reaches share a target with others, and all get the total at its outlet, which is too much for "
                "a tributary. Give each reach a target of its own, as 'delineate' does.",
                shared[shared > 1].sum(),
            )
        numbered = [*columns, Column("target_no", np.arange(1, len(self.layer) + 1), tr("Number of the target"))]
        with monitor.span(0.92, 0.95, "write streams"):
            sinks.extend(
                self._job,
                "OUTPUT_STREAMS",
                self.streams,
                [one.picked(self._of_reaches) for one in numbered],
                stream_style,
            )


class TableTargets(Targets):
    """GAUGES as a plain table of sub-basins. All rows are targets, and those with a value are `gauges`."""

    def __init__(self, job: Job) -> None:
        layer, fields = job.layer("GAUGES", "ID"), [job.text(name) for name in ("TABLE_AREA", "TABLE_X", "TABLE_Y")]
        if (
            job.given("TARGETS")
            or (job.given("STREAMS") and not job.text("STREAM_ID"))
            or not all([layer.id_field, *fields])
        ):
            raise InputError(
                "A table needs ID, TABLE_AREA, TABLE_X and TABLE_Y, takes no TARGETS, and matches streams only by "
                "STREAM_ID."
            )
        super().__init__(job, None, layer=layer)
        tree, (area_km2, x, y) = tree_of(layer, layer.id_field, job.text("TABLE_NEXT_DOWN")), map(layer.numbers, fields)
        self._catchments = catchments_from_table(
            tree, layer.names, area_km2, np.column_stack([x, y]), job.choice("TABLE_EXTENT") == "whole"
        )
        values, kept = gauged_rows(job, layer)
        observations = observations_at(job, layer, values, np.flatnonzero(kept), self._catchments.take(kept))
        check_gauges(observations, job.choice("VALUE_KIND"))
        self.gauges = Gauges(layer, np.flatnonzero(kept), None, observations, value_label(job))

    def chunks(self) -> Iterator[Chunk]:
        yield np.arange(len(self.layer)), self._catchments


@dataclass(frozen=True)
class TargetEstimates:
    """The estimates of `rows` of the target layer."""

    rows: np.ndarray
    estimates: Estimates
    area_km2: np.ndarray
    flags: list[str]

    def columns(self, label: str, level: float) -> list[Column]:
        """The fields that all estimators write."""
        estimates = self.estimates
        cv = estimates.std_dev / np.where(estimates.value > 0, estimates.value, np.nan)
        return [
            *interval_columns(label, level, estimates.value, estimates.std_dev, *estimates.interval(level)),
            Column("median", estimates.quantile(0.5), tr("Median of {0}", label)),
            Column("cv", cv, tr("Coefficient of variation")),
            Column("drain_km2", self.area_km2, tr("Catchment area (km²)")),
            Column("flag", self.flags, tr("Caution")),
        ]


def interval_columns(
    label: str, level: float, estimate: np.ndarray, std_dev: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> list[Column]:
    """estimate, std_dev, lower and upper."""
    return [
        Column("estimate", estimate, tr("Estimate of {0}", label)),
        Column("std_dev", std_dev, tr("Standard deviation of {0}", label)),
        Column("lower", lower, tr("Lower {1:.4g} % bound of {0}", label, 100 * level)),
        Column("upper", upper, tr("Upper {1:.4g} % bound of {0}", label, 100 * level)),
    ]


def estimate_targets(fitted: Any, targets: Targets, weights: Weights | None = None) -> TargetEstimates:
    """Predict chunk by chunk, flag the doubtful targets, and collect their `weights` if asked to."""
    count = len(targets.layer)
    checker, done = TargetChecker(fitted.training.observations), 0
    parts, flags = [], []
    with monitor.span(0.3, 0.8, "read and predict targets"):
        for rows, catchments in targets.chunks():
            own = targets.covariates_at(rows)
            with monitor.span(done / count, (done + len(rows)) / count, "predict"):
                estimates = fitted.predict(catchments, own)
            flags += checker.flags(catchments, own, estimates)
            parts.append((rows, estimates, catchments.area_km2))
            done += len(rows)
            if weights is not None:
                weights.add(rows, catchments)
    checker.warn()
    all_rows, each, areas = zip(*parts)
    return TargetEstimates(np.concatenate(all_rows), Estimates.joined(each), np.concatenate(areas), flags)


class Weights:
    """Collects the gauges that matter to each target, for OUTPUT_WEIGHTS."""

    LEAST = 0.001

    def __init__(self, fitted: Any, gauges: Gauges, targets: Targets) -> None:
        self._fitted, self._gauges, self._targets = fitted, gauges, targets
        self._parts: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def add(self, rows: np.ndarray, catchments: Catchments) -> None:
        """Take in a chunk of targets."""
        with monitor.muted():
            weights = self._fitted.weights(catchments, self._targets.covariates_at(rows))
        target, gauge = np.nonzero(np.abs(weights) >= self.LEAST)
        self._parts.append((rows[target], self._gauges.rows[gauge], weights[target, gauge]))

    def columns(self) -> list[Column]:
        """A row per pair of target and gauge."""
        target, gauge, weight = (np.concatenate(part) for part in zip(*self._parts))
        return [
            Column("target", self._targets.layer.names, tr("Target")).picked(target),
            Column("gauge", self._gauges.layer.names, tr("Gauge")).picked(gauge),
            Column("gauge_fid", self._gauges.layer.fids, tr("Feature id of the gauge")).picked(gauge),
            Column("weight", weight, tr("Weight")),
        ]
