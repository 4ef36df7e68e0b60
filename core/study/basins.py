"""A study's terrain, as a raster's flow network or as sub-basins, and the catchments of points on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Callable, NamedTuple, Union

import numpy as np
from shapely import ops

from .. import monitor, ragged
from ..arrays import Floats, Integers, Mask
from ..network.sub_basins import SubBasins
from ..support.polygons import Geometry
from ..terrain.delineation import Delineation, delineate_reaches
from ..terrain.flags import terrain_flags
from ..terrain.flow import FlowNetwork
from ..terrain.snapping import snap_points, stream_km2
from ..terrain.sub_basin_snapping import snap_to_sub_basins
from ..terrain.windows import window_upstream

#: Takes rows of (x, y) from the terrain's CRS into the study's plane.
ToPlane = Callable[[Floats], Floats]
#: The rivers of a region start at this share of its area, and those on a site's map at this share of its catchment.
_REGIONAL_SHARE, _LOCAL_SHARE = 1 / 12_000, 1 / 80


class Rivers(NamedTuple):
    """`lines` are rows of (x, y) in the plane, and each drains `area_km2`, or NaN if that is not known."""

    lines: list[Floats]
    area_km2: Floats

    @property
    def points(self) -> Floats:
        """Those of all lines."""
        return np.vstack([np.empty((0, 2)), *self.lines])

    def projected(self, project: Callable[[Floats], Floats]) -> Rivers:
        """With all `points` taken through `project` at once."""
        return self._replace(lines=ragged.split(project(self.points), [len(line) for line in self.lines]))


class Traced(NamedTuple):
    """For each point: its cell or sub-basin, or -1; its outline and its outlet in the plane; and what is in doubt."""

    nodes: Integers
    outlines: list[Geometry | None]
    outlets: Floats
    moved_m: Floats
    flags: dict[str, Mask]


@dataclass(frozen=True, eq=False)
class RasterBasins:
    """A flow network, whose CRS need not be the plane."""

    network: FlowNetwork
    to_plane: ToPlane

    def trace(self, points: Floats, names: Sequence[str], stated_km2: Floats, radius_m: float = 0.0) -> Traced:
        """The arguments are as for `snap_points`."""
        snapped = snap_points(self.network, points, names, stated_km2, radius_m)
        placed = np.flatnonzero(snapped.cells >= 0)
        outlines: list[Geometry | None] = [None] * len(points)
        outlets, flags = np.full(points.shape, np.nan), dict(snapped.flags)
        if len(placed):
            network, cells = self.network, snapped.cells[placed]
            outlets[placed] = self.to_plane(network.grid.centres(cells))
            if len(cells) == 1:  # one click must not cost a pass over the whole raster
                network, cells = window_upstream(network, int(cells[0]))
            for row, outline in zip(placed.tolist(), Delineation(network, cells).outlines()):
                outlines[row] = ops.transform(lambda x, y: self.to_plane(np.column_stack([x, y])).T, outline)
            for flag, flagged in terrain_flags(network, cells).items():
                flags[flag] = np.isin(np.arange(len(points)), placed[flagged])
        return Traced(snapped.cells, outlines, outlets, snapped.moved_m, flags)

    def rivers(self) -> Rivers:
        """Those of the whole terrain."""
        area_km2 = self.network.area_km2
        least_km2 = max(stream_km2(self.network, 0.0), _REGIONAL_SHARE * area_km2[self.network.downstream < 0].sum())
        return self._rivers(self.network, min(least_km2, area_km2.max() / 2))

    def rivers_above(self, node: int) -> Rivers:
        """Those in the catchment of one cell, in more detail."""
        window, outlet = window_upstream(self.network, node)
        inside = window.sub_basins(outlet) == 0
        downstream = np.where(inside & inside[window.downstream], window.downstream, -1).astype(np.int32)
        area_km2 = float(self.network.area_km2[node])
        least_km2 = max(_LOCAL_SHARE * area_km2, stream_km2(window, 0.0) / 5)
        return self._rivers(FlowNetwork(window.grid, downstream, inside), min(least_km2, area_km2 / 2))

    def _rivers(self, network: FlowNetwork, least_km2: float) -> Rivers:
        reaches = delineate_reaches(network, least_km2)
        lines = [np.array(line.coords) for line in reaches.streams(least_km2)]
        return Rivers(lines, reaches.area_km2).projected(self.to_plane)


@dataclass(frozen=True, eq=False)
class PolygonBasins:
    """Sub-basins in the plane. Those that are `cut_off` lack some of the area upstream."""

    basins: SubBasins
    cut_off: Mask

    @cached_property
    def _outlines(self) -> list[Geometry | None]:
        of_node = dict(zip(self.basins.rows.tolist(), self.basins.outlines.geometries))
        return [of_node.get(node) for node in range(len(self.basins.tree))]

    def trace(self, points: Floats, names: Sequence[str], stated_km2: Floats, radius_m: float = 0.0) -> Traced:
        """Each point gets all that drains through the outlet of its sub-basin."""
        with monitor.span(0.0, 0.3):
            snapped = snap_to_sub_basins(self.basins, points, names, stated_km2, radius_m)
        nodes, is_placed = snapped.nodes, snapped.nodes >= 0
        flags = snapped.flags | {"edge": self.cut_off[nodes] & is_placed}
        with monitor.span(0.3, 1.0):
            dissolved = iter(self.basins.dissolved(self._outlines, nodes[is_placed]) if is_placed.any() else ())
        outlines = [next(dissolved) if has_one else None for has_one in is_placed]
        return Traced(nodes, outlines, np.where(is_placed[:, None], points, np.nan), snapped.moved_m, flags)

    def rivers(self) -> Rivers:
        """A sketch: a straight line from the middle of each sub-basin to that of the next."""
        basins = self.basins
        below = basins.next_with_outline[basins.rows]
        has_next, middles = below >= 0, basins.outlines.centroids
        ends = np.stack([middles[has_next], middles[np.searchsorted(basins.rows, below[has_next])]], axis=1)
        return Rivers(list(ends), basins.drained_km2[basins.rows[has_next]])

    def rivers_above(self, node: int) -> Rivers:
        """None, since sub-basins know no more than `rivers` shows."""
        return Rivers([], np.empty(0))


Basins = Union[RasterBasins, PolygonBasins]
