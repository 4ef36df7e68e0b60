"""Flow networks from direction codes or from heights."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from .. import monitor
from ..errors import InputError, require_choice
from .flow_kernels import accumulate_down, flood, label_upstream
from .grid import Grid

SECONDS_A_YEAR = 365.25 * 86400
#: Steps in (row, column), clockwise from east.
_STEPS = np.array([(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1)])
#: Per encoding, the codes of `_STEPS`, and the codes of a cell that drains nowhere.
CODES = {
    "esri": ((1, 2, 4, 8, 16, 32, 64, 128), (0, 255, -1)),
    "grass": ((8, 7, 6, 5, 4, 3, 2, 1), (0, -1, -2, -3, -4, -5, -6, -7, -8)),
    "saga": ((2, 3, 4, 5, 6, 7, 0, 1), (-1, 255)),
    "pcraster": ((6, 3, 2, 1, 4, 7, 8, 9), (5,)),
    "taudem": ((1, 8, 7, 6, 5, 4, 3, 2), (0,)),
    "whitebox": ((2, 4, 8, 16, 32, 64, 128, 1), (0,)),
}
#: MERIT Hydro and pyflwdir mark the outside so, often without declaring it.
_ESRI_OUTSIDE = 247
_BLOCK = 1 << 20


def _blocks(count: int, size: int = _BLOCK) -> Iterator[tuple[int, int]]:
    for start in range(0, count, size):
        monitor.checkpoint()
        yield start, min(start + size, count)


@dataclass(frozen=True, eq=False)
class FlowNetwork:
    """For each cell, row by row, its downstream cell or -1, and whether it has data."""

    grid: Grid
    downstream: np.ndarray
    valid: np.ndarray

    @classmethod
    def from_codes(cls, grid: Grid, codes: np.ndarray, valid: np.ndarray, encoding: str = "esri") -> FlowNetwork:
        """From a raster of D8 directions. Refuses unknown codes, loops, and a plainly wrong `encoding`."""
        require_choice("The encoding", encoding, CODES)
        valid = valid & (codes != _ESRI_OUTSIDE) if encoding in ("esri", "whitebox") else valid
        network = cls._decoded(grid, codes, valid, encoding)
        better = _better_encoding(codes, valid, encoding)
        if better:
            raise InputError(
                "These directions form rivers when read as '{0}', but not as '{1}'. Change the encoding.",
                better,
                encoding,
            )
        _ = network.area_km2  # finds loops
        return network

    @classmethod
    def _decoded(cls, grid: Grid, codes: np.ndarray, valid: np.ndarray, encoding: str) -> FlowNetwork:
        moves, sinks = CODES[encoding]
        flat, has_data = codes.ravel(), valid.ravel()
        downstream = np.full(flat.size, -1, np.int32)
        for start, stop in _blocks(flat.size):
            block = flat[start:stop].astype(float)
            for cell in start + np.flatnonzero(has_data[start:stop] & ~np.isin(block, moves + sinks))[:1]:
                raise InputError(
                    "The cell in row {0}, column {1} has the code {2:g}, which '{3}' directions do not use. "
                    "Choose the raster's encoding, or declare the code as no data.",
                    *(cell // grid.columns + 1, cell % grid.columns + 1, flat[cell], encoding),
                )
            for code, (down, across) in zip(moves, _STEPS):
                cells = start + np.flatnonzero((block == code) & has_data[start:stop])
                row, column = cells // grid.columns + down, cells % grid.columns + across
                cells = cells[(row >= 0) & (row < grid.rows) & (column >= 0) & (column < grid.columns)]
                below = cells + down * grid.columns + across
                downstream[cells] = np.where(has_data[below], below, -1)
        return cls(grid, downstream, has_data)

    @classmethod
    def from_heights(cls, grid: Grid, heights: np.ndarray, valid: np.ndarray, one_basin: bool = False) -> FlowNetwork:
        """Steepest descent. Depressions and flats drain along the lowest way to their spill point.

        Water leaves anywhere at the edge of the data or, with `one_basin`, at its lowest cell alone.
        """
        height = np.where(valid, heights, np.nan).astype(np.float32).ravel()
        seeds = np.flatnonzero(valid & ~ndimage.binary_erosion(valid, np.ones((3, 3), bool)))
        seeds = seeds[np.argsort(height[seeds], kind="stable")]  # sorted, they form a heap
        if one_basin:  # each island keeps one way out
            islands = ndimage.label(valid, np.ones((3, 3), bool))[0].ravel()[seeds]
            seeds = seeds[np.sort(np.unique(islands, return_index=True)[1])]
        source = np.where(valid.ravel(), np.int32(-2), np.int32(-1))
        source[seeds] = -1
        keys, cells = np.empty(height.size + 1, np.int64), np.empty(height.size + 1, np.int32)
        bits = height[seeds].view(np.int32).astype(np.int64)
        keys[: len(seeds)] = (np.where(bits >= 0, bits, -(bits & 0x7FFFFFFF)) << 32) + np.arange(len(seeds))
        cells[: len(seeds)] = seeds
        level, state = height.copy(), np.array([len(seeds), len(seeds)], np.int64)
        while state[0]:
            monitor.checkpoint(state[1] / height.size)
            flood(height, int(grid.columns), level, source, keys, cells, state, _BLOCK)
        surface, downstream = np.pad(level.reshape(valid.shape), 1, constant_values=np.nan), source.reshape(valid.shape)
        for top, bottom in _blocks(grid.rows, max(1, _BLOCK // grid.columns)):
            own = np.arange(top * grid.columns, bottom * grid.columns).reshape(-1, grid.columns)
            steepest = np.zeros(own.shape)
            for down, across in _STEPS:
                other = surface[1 + top + down : 1 + bottom + down, 1 + across : 1 + across + grid.columns]
                run = np.hypot(down * grid.height_m[top:bottom], across * grid.width_m[top:bottom])[:, None]
                slope = (surface[1 + top : 1 + bottom, 1:-1] - other) / run
                np.copyto(downstream[top:bottom], own + down * grid.columns + across, "unsafe", slope > steepest)
                steepest = np.fmax(steepest, slope)
        return cls(grid, source, valid.ravel())

    def inflows(self, among: np.ndarray | None = None) -> np.ndarray:
        """How many cells, or how many of the cells `among`, drain directly into each."""
        counts = np.zeros(len(self.downstream), np.int8)
        for start, stop in _blocks(len(counts)):
            below = self.downstream[start:stop] if among is None else self.downstream[start:stop][among[start:stop]]
            below = below[below >= 0]
            if len(below):
                counts[below.min() : below.max() + 1] += np.bincount(below - below.min()).astype(np.int8)
        return counts

    def accumulate(self, values: np.ndarray) -> np.ndarray:
        """Each cell's value plus that of all cells upstream, as a flat array."""
        totals, waiting = np.where(self.valid, values.ravel(), 0.0).astype(float, copy=False), self.inflows()
        for start, stop in _blocks(len(totals)):
            accumulate_down(self.downstream, waiting, totals, start, stop)
        for cell in np.flatnonzero(waiting > 0)[:1]:
            raise InputError(
                "The flow directions run in a loop at row {0}, column {1}. Check the encoding, or mend the raster.",
                *(cell // self.grid.columns + 1, cell % self.grid.columns + 1),
            )
        return totals

    @cached_property
    def area_km2(self) -> np.ndarray:
        """The area that each cell drains."""
        return self.accumulate(np.repeat(self.grid.area_m2 / 1e6, self.grid.columns))

    def discharge(self, runoff_mm: np.ndarray) -> np.ndarray:
        """Runoff in mm a year, summed to m³/s. It is NaN where over 1 % of the area has no runoff.

        Smaller gaps are filled with the mean of the rest of the catchment.
        """
        known, areas = np.isfinite(runoff_mm), self.grid.area_m2[:, None]
        if not (known.ravel() & self.valid).any():
            raise InputError("The runoff raster has no value on the flow network. Check both layers' extent and CRS.")
        volume = self.accumulate(np.where(known, runoff_mm, 0) * areas / 1000 / SECONDS_A_YEAR)
        with np.errstate(invalid="ignore", divide="ignore"):
            covered = self.accumulate(known * areas / 1e6) / self.area_km2
            result = np.where(covered >= 0.99, volume / covered, np.nan)
        lost = np.count_nonzero(np.isnan(result) & self.valid)
        if lost:
            monitor.warn(
                "{0:,} cells get no discharge, because runoff is missing on over 1 % of their catchment.", lost
            )
        return result.reshape(runoff_mm.shape)

    def sub_basins(self, outlets: np.ndarray) -> np.ndarray:
        """For each cell, the index of the first of `outlets` that it drains through, or -1."""
        labels = np.full(len(self.downstream), -2, np.int32)
        labels[outlets] = np.arange(len(outlets))
        for start, stop in _blocks(len(labels)):
            label_upstream(self.downstream, labels, start, stop)
        return labels


def _better_encoding(codes: np.ndarray, valid: np.ndarray, encoding: str) -> str:
    """Several encodings use the same codes. Read wrongly, flow paths cross each other all over."""
    rows, columns = np.flatnonzero(valid.any(axis=1)), np.flatnonzero(valid.any(axis=0))
    if not len(rows):
        return ""
    top, left = max(int(np.median(rows)) - 500, 0), max(int(np.median(columns)) - 500, 0)
    part = (slice(top, top + 1000), slice(left, left + 1000))
    window = np.where(valid[part], codes[part].astype(float), 999)
    present = set(np.unique(window).tolist()) - {999}

    def clashes(name: str) -> int:
        east, south_east, south, south_west, west, north_west, north, north_east = (
            window == code for code in CODES[name][0]
        )
        falling, rising = south_east[:-1, :-1] | north_west[1:, 1:], south_west[:-1, 1:] | north_east[1:, :-1]
        head_on = (east[:, :-1] & west[:, 1:]).sum() + (south[:-1] & north[1:]).sum()
        head_on += (south_east[:-1, :-1] & north_west[1:, 1:]).sum() + (south_west[:-1, 1:] & north_east[1:, :-1]).sum()
        return int((falling & rising).sum() + head_on)

    scores = {name: clashes(name) for name, (moves, sinks) in CODES.items() if present <= set(moves + sinks)}
    best = min(scores, key=scores.__getitem__)
    return best if scores[encoding] > 50 + 5 * scores[best] else ""
