"""From gauged catchments to a map."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse
from shapely.ops import unary_union

from .. import limits, monitor
from ..choices import PROCEDURES
from ..errors import InputError, require_choice
from ..kriging.estimator import Observations, Scaling
from ..kriging.topkriging import TopKriging
from ..support.catchments import Catchments, CatchmentsLike
from ..support.polygons import only_polygons
from ..translation import listing
from ..variogram.model import Model
from .balance import Constraints, constraints_of
from .positive import solve_positive
from .runoff_map import Level, RunoffMap
from .sauquet import constrain, krige_units, usable_covariogram
from .units import Units, cell_keys
from .zones import Zoning

#: Cells are cut along a gauge's divide when its own area fills less of them than this, on average.
LEAST_FILL = 0.6
LEAST_ZONE_GAUGES = 6


def disaggregate(
    gauges: CatchmentsLike,
    values: Any,
    cell_sizes_km: Sequence[float] = (8.0, 2.0),
    *,
    errors: Any = None,
    value_kind: str = "specific",
    units: CatchmentsLike | None = None,
    zones: CatchmentsLike | None = None,
    region: CatchmentsLike | None = None,
    negative: str = "merge",
    procedure: str = "balanced",
    model: Model | None = None,
) -> RunoffMap:
    """A map of specific values on grid cells, or on `units`, that averages to the gauges.

    'balanced' honours every gauge with positive cells; `model`, if given, describes the logarithms.
    'sauquet' honours the outlets only, and may go negative.

    >>> from shapely.geometry import box
    >>> gauges = [box(x, 0, x + 6000, 6000) for x in range(0, 24000, 6000)]
    >>> disaggregate(gauges, [1.0, 2.0, 4.0, 3.0], [2.0]).at_gauges.round(6).tolist()
    [1.0, 2.0, 4.0, 3.0]
    """
    require_choice("The procedure", procedure, PROCEDURES)
    sizes_m = sorted({1000.0 * size for size in cell_sizes_km}, reverse=True)
    if not sizes_m or not all(1 <= size <= 1e7 for size in sizes_m):
        raise InputError("Give the cell sizes as kilometres above 0, such as 8,2.")
    seen = Observations.of(gauges, values, errors)
    factor = Scaling(value_kind).factor(seen.gauges.area_km2)
    seen = Observations(seen.gauges, seen.values / factor, None if seen.errors is None else seen.errors / factor)
    domain = seen.gauges if region is None else seen.gauges.followed_by(Catchments.of(region))
    first = (
        Units.grid(domain, sizes_m[-1])
        if units is None
        else Units(0.0, np.arange(len(units)), Catchments.of(units).geometries)
    )
    limits.require_within(
        len(first) * len(seen),
        limits.CELLS_TIMES_GAUGES,
        "cells times gauges",
        "Use larger cells, or split the region.",
    )
    constraints = constraints_of(seen.gauges, seen.values, negative)
    job = _Job(seen, constraints, Zoning.of(None if zones is None else Catchments.of(zones), constraints.own))
    coarser = sizes_m[:-1] if units is None else []
    if procedure == "sauquet":
        levels = job.sauquet([*(Units.grid(domain, size) for size in coarser), first])
        return RunoffMap(
            levels[-1], seen.gauges, seen.values, constraints, job.models, tuple(coarser), tuple(levels[:-1])
        )
    return RunoffMap(job.balanced(first, model), seen.gauges, seen.values, constraints, job.models, tuple(coarser))


@dataclass
class _Job:
    seen: Observations
    constraints: Constraints
    zoning: Zoning
    models: dict[str, Any] = field(default_factory=dict)

    def balanced(self, units: Units, model: Model | None) -> Level:
        with monitor.span(0.0, 0.2, "fit"):
            models = [model or self._log_model(zone) for zone in range(len(self.zoning.used))]
        self.models.update({self.zoning.name(zone): one for zone, one in enumerate(models)})
        gauges, subtraction = self.constraints.gauges, self.constraints.subtraction
        units = self._completed(units)
        shares = self._shares(units)
        own = (subtraction @ shares).maximum(0)
        fill = own.multiply(own) @ (1 / units.catchments.area_m2) / self.constraints.own_m2
        small = fill < LEAST_FILL
        for attempt in range(3):
            if small.any():
                units = units.split(
                    own.T @ small.astype(float) > 1e-6 * units.catchments.area_m2, gauges, units.shares(gauges)
                )
                shares = self._shares(units)
                own = (subtraction @ shares).maximum(0)
            with monitor.span(0.3, 1.0, "solve"):
                solution = solve_positive(units.catchments, subtraction @ shares, self.constraints, self.zoning, models)
            off = ~(np.abs(solution.misfit) < 1e-8)
            if not off.any():
                return Level(units, solution.values, solution.std_dev).without(units.sources < 0)
            small = off & ((np.abs(solution.misfit) >= 0.1 * np.abs(solution.misfit).max()) | (attempt > 0))
        worst = listing(gauges.names[index] for index in np.argsort(-np.abs(solution.misfit))[:3])
        raise InputError(
            "No positive cells can honour the gauges {0}, whose outlines overlap without nesting. Leave one out.", worst
        )

    def _log_model(self, zone: int) -> Model:
        members = self.constraints.kept[self.zoning.of_gauges == zone]
        if self.zoning.zones is None or len(members) < LEAST_ZONE_GAUGES:
            members = np.flatnonzero(self.seen.values > 0)
            if self.zoning.zones is not None:
                monitor.warn(
                    "Zone '{0}' has too few gauges for a model of its own, so it gets that of all gauges.",
                    self.zoning.name(zone),
                )
        return TopKriging(transform="log").fit_to(self.seen.take(members)).model

    def _shares(self, units: Units) -> sparse.csr_matrix:
        """A user's units may miss slivers of a gauge; what they do cover then stands for all of it."""
        shares = units.shares(self.constraints.gauges)
        return sparse.diags(self.constraints.gauges.area_m2 / np.asarray(shares.sum(axis=1)).ravel()) @ shares

    def _completed(self, units: Units) -> Units:
        """The user's units, and a hidden one for each large part of a gauge that they leave out."""
        if units.size_m:
            return units
        own, covered = self.constraints.own, unary_union(units.shapes)
        if covered.area < 0.98 * units.catchments.area_m2.sum():
            raise InputError(
                "The map units overlap each other. Use sub-basins or other polygons that lie side by side."
            )
        missing = [only_polygons(outline.difference(covered)) for outline in own.geometries]
        gaps = [index for index, gap in enumerate(missing) if gap.area > 0.02 * own.area_m2[index]]
        if gaps:
            monitor.warn(
                "The map units leave out parts of {0}; the balance there includes those parts.",
                listing(own.names[i] for i in gaps),
            )
        return Units(
            0.0, np.append(units.sources, -1 - np.arange(len(gaps))), units.shapes + [missing[index] for index in gaps]
        )

    def sauquet(self, grids: Sequence[Units]) -> list[Level]:
        constraints = self.constraints
        levels: list[Level] = []
        members = [np.flatnonzero(self.zoning.of_gauges == zone) for zone in range(len(self.zoning.used))]
        data = [(constraints.own.take(one), constraints.own_values[one]) for one in members]
        lag_m = float(np.sqrt(np.median(constraints.own_m2)))
        covariograms = [usable_covariogram(*one, lag_m) for one in data]
        self.models.update({self.zoning.name(zone): one for zone, one in enumerate(covariograms)})
        for units in grids:
            zones, (estimate, variance, stiffness) = self.zoning.of_units(units.catchments), np.empty((3, len(units)))
            for zone, (covariogram, one) in enumerate(zip(covariograms, data)):
                cells = zones == zone
                estimate[cells], variance[cells], stiffness[cells] = krige_units(
                    covariogram, *one, units.catchments.take(cells)
                )
            outlets = constraints.tree.downstream < 0
            shares, wanted = units.shares(constraints.gauges.take(outlets)), constraints.values[outlets]
            if levels:  # a divide may cross a parent, so the outlets are held at every level
                parent = levels[-1].units
                keys = cell_keys(*np.floor(units.catchments.centroids / parent.size_m).astype(np.int64).T)
                row = np.minimum(np.searchsorted(parent.sources, keys), len(parent) - 1)
                children = sparse.csr_matrix(
                    (parent.sources[row] == keys, (row, np.arange(len(units)))), (len(parent), len(units)), float
                )
                shares, wanted = sparse.vstack([shares, children], "csr"), np.append(wanted, levels[-1].values)
            totals = np.asarray(shares.sum(axis=1)).ravel()
            means = sparse.diags(1 / totals[totals > 0]) @ shares[totals > 0]
            estimate, variance = constrain(estimate, variance, stiffness, means, wanted[totals > 0])
            levels.append(Level(units, estimate, np.sqrt(variance)))
        if (levels[-1].values < 0).any():
            monitor.warn(
                "{0} cells are negative. The procedure 'balanced' avoids that.", int((levels[-1].values < 0).sum())
            )
        return levels
