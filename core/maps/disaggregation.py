"""From gauged catchments to a map."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from shapely.ops import unary_union

from .. import limits, monitor
from ..choices import PROCEDURES
from ..errors import InputError, require_choice
from ..kriging.observations import Observations
from ..kriging.topkriging import FittedTopKriging, TopKriging
from ..kriging.training import Scaling
from ..support.catchments import Catchments, CatchmentsLike
from ..support.polygons import only_polygons
from ..translation import listing
from ..variogram.model import Model
from .balance import Constraints, constraints_of
from .positive import solve_positive
from .runoff_map import Level, RunoffMap
from .top_down import krige_top_down
from .units import Units, row_sums
from .zones import Zoning

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

#: Cells are cut along a gauge's divide when its own area fills less of them than this, on average.
LEAST_FILL = 0.6
LEAST_ZONE_GAUGES = 6
#: A map honours every gauge, and its cells add up whatever the size of the catchment.
OF_LOGARITHMS = TopKriging(transform="log", size_effect="none", outliers="keep", spread="constant")


def disaggregate(
    gauges: CatchmentsLike,
    values: ArrayLike,
    cell_sizes_km: Sequence[float] = (8.0, 2.0),
    *,
    errors: ArrayLike | None = None,
    value_kind: str = "specific",
    units: CatchmentsLike | None = None,
    zones: CatchmentsLike | None = None,
    region: CatchmentsLike | None = None,
    negative: str = "merge",
    procedure: str = "balanced",
    model: Model | None = None,
) -> RunoffMap:
    """A map of specific values that averages to the gauges. Totals come out per km².

    values, errors: one per gauge, in one unit.
    cell_sizes_km: the levels of the map; the finest is the map itself.
    units: polygons that lie side by side, in place of grid cells.
    zones: polygons that each get a model of their own.
    region: polygons that the map is extended over.
    negative: what to do with a gauge that measures less than those upstream; see `constraints_of`.
    procedure: 'balanced' honours every gauge with positive cells. 'sauquet' honours the outlets only,
    and may go negative.
    model: of the logarithms, for 'balanced'; by default one is fitted.

    >>> from shapely.geometry import box
    >>> gauges = [box(x, 0, x + 6000, 6000) for x in range(0, 24000, 6000)]
    >>> disaggregate(gauges, [1.0, 2.0, 4.0, 3.0], [2.0]).at_gauges.round(6).tolist()
    [1.0, 2.0, 4.0, 3.0]
    """
    require_choice("The procedure", procedure, PROCEDURES)
    sizes_m = sorted({1000.0 * size for size in cell_sizes_km}, reverse=True)
    if not sizes_m or not all(1 <= size <= 1e7 for size in sizes_m):
        raise InputError("Give the cell sizes as kilometres above 0, such as 8,2.")
    observations = Observations.of(gauges, values, errors)
    catchments = observations.gauges
    specific = observations.divided_by(Scaling(value_kind).factor(catchments.area_km2))

    domain = catchments if region is None else catchments.followed_by(Catchments.of(region, like=catchments))
    if units is None:
        finest, coarser_m = Units.grid(domain, sizes_m[-1]), tuple(sizes_m[:-1])
    else:
        shapes = Catchments.of(units, like=catchments).geometries
        finest, coarser_m = Units(0.0, np.arange(len(shapes)), shapes), ()
    limits.require_within(
        len(finest) * len(catchments),
        limits.CELLS_TIMES_GAUGES,
        "cells times gauges",
        "Use larger cells, or split the region.",
    )
    constraints = constraints_of(catchments, specific.values, negative)
    zoning = Zoning.of(None if zones is None else Catchments.of(zones, like=catchments), constraints.own)

    if procedure == "sauquet":
        grids = [Units.grid(domain, size_m) for size_m in coarser_m] + [finest]
        levels, covariograms = krige_top_down(grids, constraints, zoning)
        kriging = replace(OF_LOGARITHMS, transform="auto", spread="local").fit_to(specific)
        levels = [_with_expected_errors(level, kriging) for level in levels]
        by_zone = zoning.by_name(covariograms)
        return RunoffMap(levels[-1], catchments, specific.values, constraints, by_zone, coarser_m, tuple(levels[:-1]))
    with monitor.span(0.0, 0.2, "fit"):
        models = [model or _model_of_zone(zone, specific, constraints, zoning) for zone in range(len(zoning.used))]
    level = _balanced_level(_without_gaps(finest, constraints.own), constraints, zoning, models)
    return RunoffMap(level, catchments, specific.values, constraints, zoning.by_name(models), coarser_m)


def _with_expected_errors(level: Level, kriging: FittedTopKriging) -> Level:
    """The Sicily paper's variances are too small, since it takes the variance of catchments for that of points.

    Any estimate e has the expected squared error s² + (e − m)², if the truth has Top-kriging's mean m and variance s².
    """
    kriged = kriging.predict(level.units.catchments)
    return replace(level, std_dev=np.hypot(kriged.std_dev, level.values - kriged.value))


def _model_of_zone(zone: int, specific: Observations, constraints: Constraints, zoning: Zoning) -> Model:
    """Top-kriging's model of the logarithms of a zone's gauges or, if they are too few, of all."""
    members = constraints.kept[zoning.of_gauges == zone]
    if zoning.zones is None or len(members) < LEAST_ZONE_GAUGES:
        members = np.flatnonzero(specific.values > 0)
        if zoning.zones is not None:
            monitor.warn(
                "Zone '{0}' has too few gauges for a model of its own, so it gets that of all gauges.",
                zoning.name(zone),
            )
    return OF_LOGARITHMS.fit_to(specific.take(members)).model


def _balanced_level(units: Units, constraints: Constraints, zoning: Zoning, models: Sequence[Model]) -> Level:
    """Positive values that honour every gauge. Units are cut along the divides wherever whole ones cannot.

    A gauge's fill is Σ a² / (unit's area · own area), over the areas a that its own area has in each unit.
    """
    own_shares = _own_shares(units, constraints)
    inside_m2 = own_shares.maximum(0)
    fill = inside_m2.multiply(inside_m2) @ (1 / units.catchments.area_m2) / constraints.own_m2
    needs_cut = fill < LEAST_FILL
    for attempt in range(3):
        if needs_cut.any():
            touched = own_shares.maximum(0).T @ needs_cut.astype(float) > 1e-6 * units.catchments.area_m2
            units = units.split(touched, constraints.gauges, units.shares(constraints.gauges))
            own_shares = _own_shares(units, constraints)
        with monitor.span(0.3, 1.0, "solve"):
            solution = solve_positive(units.catchments, own_shares, constraints, zoning, models)
        misfit = np.abs(solution.misfit)
        needs_cut = ~(misfit < 1e-8)
        if not needs_cut.any():
            return Level(units, solution.values, solution.std_dev).without(units.sources < 0)
        if attempt == 0:  # one gauge that cannot be met throws all others off a little
            needs_cut &= misfit >= 0.1 * misfit.max()
    worst = listing(constraints.gauges.names[gauge] for gauge in np.argsort(-misfit)[:3])
    raise InputError(
        "No positive cells can honour the gauges {0}, whose outlines overlap without nesting. Leave one out.", worst
    )


def _own_shares(units: Units, constraints: Constraints) -> sparse.csr_matrix:
    """The m² of each unit (columns) in each gauge's own area (rows).

    A user's units may miss slivers of a gauge; what they do cover then stands for all of it.
    """
    shares = units.shares(constraints.gauges)
    return constraints.subtraction @ (sparse.diags(constraints.gauges.area_m2 / row_sums(shares)) @ shares)


def _without_gaps(units: Units, own_areas: Catchments) -> Units:
    """The user's units, and a hidden one, with a source below 0, for each large part of a gauge that they leave out."""
    if units.size_m:
        return units
    covered = unary_union(units.shapes)
    if covered.area < 0.98 * units.catchments.area_m2.sum():
        raise InputError("The map units overlap each other. Use sub-basins or other polygons that lie side by side.")
    left_out = [only_polygons(outline.difference(covered)) for outline in own_areas.geometries]
    has_gap = np.array([part.area for part in left_out]) > 0.02 * own_areas.area_m2
    if has_gap.any():
        monitor.warn(
            "The map units leave out parts of {0}; the balance there includes those parts.", own_areas.listed(has_gap)
        )
    gaps = [left_out[gauge] for gauge in np.flatnonzero(has_gap)]
    return Units(0.0, np.append(units.sources, -1 - np.arange(len(gaps))), units.shapes + gaps)
