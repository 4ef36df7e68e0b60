"""Signs that a record is in another unit than it is taken for, from its catchment's area and from its neighbours."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from .. import monitor
from ..arrays import Floats
from ..translation import listing
from ..units import MM_A_YEAR, Unit, known_unit
from .series import Series

#: The wettest gauged catchments yield about 10,000 mm a year.
MOST_RUNOFF_MM = 12_000.0
_LEAST_RUNOFF_MM = 0.1
_NEIGHBOURS = 5
#: Nature makes neighbours differ several times over, so only units this far apart can be told.
_LEAST_FACTOR = 20.0
_CONFUSED = {"total": ("m³/s", "ft³/s", "l/s", "ML/day"), "specific": ("mm/day", "mm/month", "mm/year", "l/s/km²")}


def check_runoff(series: Series, area_km2: Floats, centres_m: Floats | None = None, value_kind: str = "total") -> None:
    """Warn of records that no river has, or that their neighbours give the lie to.

    area_km2, centres_m: of each record's catchment, with NaN where that is not known.
    value_kind: of records whose unit is not known.
    """
    unit, names = known_unit(series.unit), np.array(series.names, object)
    is_total = (unit.kind if unit else value_kind) == "total"
    with np.errstate(divide="ignore", invalid="ignore"):
        specific = series.means / np.where(area_km2 > 0, area_km2, np.nan) if is_total else series.means
    if unit is not None and series.holds:
        is_beyond = specific * unit.size * area_km2 > _beyond_any_flood(area_km2)
        if is_beyond.any():
            monitor.warn(
                "The floods of {0} are far beyond any for such an area. Check their unit and the area.",
                listing(names[is_beyond]),
            )
    elif unit is not None:
        runoff_mm = specific * unit.size / MM_A_YEAR.size
        is_beyond = (runoff_mm > MOST_RUNOFF_MM) | ((runoff_mm > 0) & (runoff_mm < _LEAST_RUNOFF_MM))
        if is_beyond.any():
            monitor.warn(
                "The records of {0} amount to a runoff that hardly any river has ({1:,.4g} mm a year for the first). "
                "Check that they are in {2}, and the catchment's area.",
                listing(names[is_beyond]),
                runoff_mm[is_beyond][0],
                unit.name,
            )
    _check_against_neighbours(names, specific, centres_m, _mistakes(unit, "total" if is_total else "specific"))


def _beyond_any_flood(area_km2: Floats) -> Floats:
    """A generous bound in m³/s, the less of 150·A^0.8 and 700·√A: 540 mm an hour from 1 km², and 25 from 10,000."""
    return np.minimum(150 * area_km2**0.8, 700 * np.sqrt(area_km2))


def _mistakes(unit: Unit | None, kind: str) -> dict[tuple[str, str], float]:
    """By a true unit and the one that it is taken for, how many times too high the values are."""
    units = [known for known in map(known_unit, _CONFUSED[kind]) if known is not None]
    factors = {
        (true.name, taken.name): taken.size / true.size for true in units for taken in ([unit] if unit else units)
    }
    return {pair: factor for pair, factor in factors.items() if abs(np.log(factor)) > np.log(_LEAST_FACTOR)}


def _check_against_neighbours(
    names: np.ndarray, specific: Floats, centres_m: Floats | None, factors: dict[tuple[str, str], float]
) -> None:
    """A record is suspect if most neighbours agree within a factor of 2, and it is off by the ratio of two units."""
    usable = np.flatnonzero((specific > 0) & (True if centres_m is None else np.isfinite(centres_m).all(axis=1)))
    if len(usable) < 3:
        return
    logs, count = np.log(specific[usable]), min(_NEIGHBOURS, len(usable) - 1)
    nearest = None if centres_m is None else cKDTree(centres_m[usable]).query(centres_m[usable], count + 1)[1]
    for row, record in enumerate(usable):
        others = np.delete(logs, row) if nearest is None else logs[nearest[row][nearest[row] != row][:count]]
        typical = np.median(others)
        ratio = float(np.exp(logs[row] - typical))
        if np.mean(np.abs(others - typical) < np.log(2)) < 0.6:
            continue
        like = [pair for pair, factor in factors.items() if abs(np.log(ratio / factor)) < np.log(1.7)]
        if like:
            true, taken = min(like, key=lambda pair: ("m³/s" not in pair, abs(np.log(ratio / factors[pair]))))
            monitor.warn(
                "'{0}' has {1:.3g} times the runoff of its neighbours, as if {2} were taken for {3}. Check its unit.",
                names[record],
                ratio,
                true,
                taken,
            )
