"""Points on sub-basins, with the flags that `snapping` gives those on a raster."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..network.locating import locate
from ..network.sub_basins import SubBasins
from .stated_areas import common_factor, disagreeing


class OnSubBasins(NamedTuple):
    """For each point: its node or -1, its distance from that sub-basin, the area that drains there, and its doubts."""

    nodes: Integers
    moved_m: Floats
    area_km2: Floats
    flags: dict[str, Mask]


def snap_to_sub_basins(
    basins: SubBasins, points_m: Floats, names: Sequence[str], stated_km2: Floats, radius_m: float = 0.0
) -> OnSubBasins:
    """As in `locate`. A first try without the stated areas shows whether those are in another unit."""

    def traced_km2(nodes: Integers) -> Floats:
        return np.where(nodes >= 0, basins.drained_km2[nodes], np.nan)

    located = locate(basins, points_m, np.full(len(points_m), np.nan), radius_m)
    factor = common_factor(traced_km2(located.nodes), stated_km2)
    if np.isfinite(stated_km2).any():
        located = locate(basins, points_m, factor * stated_km2, radius_m)
    area_km2 = traced_km2(located.nodes)
    flags = {
        "off": located.nodes < 0,
        "area": disagreeing(area_km2, stated_km2, factor, names),
        "coarse": np.where(np.isnan(stated_km2), located.is_inside, located.is_beyond_radius),
    }
    return OnSubBasins(located.nodes, located.moved_m, area_km2, flags)
