"""Simulated networks of many sub-basins, with gauges and a known truth."""

from __future__ import annotations

import struct
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import ogr, osr
from scipy import ndimage, sparse
from shapely.geometry import Polygon
from shapely.ops import unary_union

SIDE_M = 4000.0
_CENTRE = np.array([4_321_000.0, 3_210_000.0])
_RANGE_M, _POINTS_ALONG = 60_000.0, 2


@dataclass(frozen=True)
class Continent:
    """A square of `side` by `side` sub-basins, numbered row by row, each of which drains to `downstream` or to -1.

    `order` has the sources first. With `wiggles`, each side has that many points, and the whole map is warped.
    """

    side: int
    downstream: np.ndarray
    order: np.ndarray
    wiggles: int

    @classmethod
    def of_squares(cls, count: int) -> Continent:
        """Each drains at random to one of the three below it (Scheidegger 1967)."""
        side, generator = round(count**0.5), np.random.default_rng(1)
        row, column = np.divmod(np.arange(side**2), side)
        below = (row + 1) * side + np.clip(column + generator.integers(-1, 2, side**2), 0, side - 1)
        return cls(side, np.where(row + 1 < side, below, -1), np.arange(side**2), wiggles=1)

    @classmethod
    def of_rivers(cls, count: int) -> Continent:
        """Each takes the cheapest way to one of three mouths, over ground of random cost. Outlines have 64 points."""
        side, generator = round(count**0.5), np.random.default_rng(2)
        cells = np.arange(side**2).reshape(side, side)
        first = np.append(cells[:, :-1], cells[:-1])
        second = np.append(cells[:, 1:], cells[1:])
        graph = sparse.coo_matrix((generator.lognormal(0, 1.5, len(first)), (first, second)), (side**2,) * 2)
        mouths = cells[[-1, -1, side // 3], [side // 5, -side // 4, -1]]
        cost, below, _ = sparse.csgraph.dijkstra(graph, False, mouths, return_predecessors=True, min_only=True)
        return cls(side, np.maximum(below, -1).astype(np.int64), np.argsort(-cost), wiggles=16)

    def accumulated(self, values: np.ndarray) -> np.ndarray:
        """Each sub-basin's value plus all upstream of it."""
        totals = [*values.tolist(), 0]
        for node, below in zip(self.order.tolist(), self.downstream[self.order].tolist()):
            totals[below] += totals[node]
        return np.array(totals[:-1])

    def on_map(self, places: np.ndarray) -> np.ndarray:
        """From (column, row) to metres. A warp that never folds keeps neighbours' edges the same."""
        x, y = (places[..., 0] - self.side / 2), (self.side / 2 - places[..., 1])
        for wavelength in (0.37, 1.1, 3.3, 13.0) if self.wiggles > 1 else ():
            x = x + 0.11 * wavelength * np.sin(2 * np.pi * y / wavelength + 0.3 * x)
            y = y + 0.11 * wavelength * np.sin(2 * np.pi * x / wavelength / 1.13 + 0.3 * y)
        return _CENTRE + SIDE_M * np.stack([x, y], axis=-1)

    def rings(self, nodes: np.ndarray) -> np.ndarray:
        """Sub-basins by points by (x, y)."""
        steps = np.arange(self.wiggles) / self.wiggles
        around = np.column_stack(
            [np.r_[steps, 1 + 0 * steps, 1 - steps, 0 * steps, 0], np.r_[0 * steps, steps, 1 + 0 * steps, 1 - steps, 0]]
        )
        return self.on_map(np.column_stack(np.divmod(nodes, self.side)[::-1])[:, None] + around)

    def runoff_mm(self, nodes: np.ndarray) -> np.ndarray:
        """Each one's mean of a log-normal field with an exponential covariance, over a few points in it."""
        size, generator = _POINTS_ALONG * (self.side + 64), np.random.default_rng(3)
        cell_m = SIDE_M / _POINTS_ALONG
        frequencies = np.hypot(np.fft.fftfreq(size, cell_m)[:, None], np.fft.rfftfreq(size, cell_m))
        white = np.fft.rfft2(generator.standard_normal((size, size)))
        field = np.fft.irfft2(white * (1 + (2 * np.pi * _RANGE_M * frequencies) ** 2) ** -0.75, (size, size))
        inside = (np.indices((_POINTS_ALONG,) * 2).reshape(2, -1).T + 0.5) / _POINTS_ALONG
        points = self.on_map(np.column_stack(np.divmod(nodes, self.side)[::-1])[:, None] + inside)
        cells = np.moveaxis((points - _CENTRE) / cell_m + size / 2 - 0.5, -1, 0)
        return 600 * np.exp(0.35 * ndimage.map_coordinates(field / field.std(), cells, order=1)).mean(axis=1)

    def write(self, folder: Path, gauge_count: int) -> dict[str, Any]:
        """The job for `topkriging`. Gauges drain 3 to 1,500 sub-basins, with 3 % noise; targets have `truth_mm`."""
        nodes, generator = np.arange(self.side**2), np.random.default_rng(4)
        parts = np.array_split(nodes, 1 + len(nodes) // 20_000)
        area_m2 = np.concatenate([_areas(self.rings(part)) for part in parts])
        truth_mm = self.accumulated(self.runoff_mm(nodes) * area_m2) / self.accumulated(area_m2)
        outlines = (_polygon(ring) for part in parts for ring in self.rings(part))
        fields = {"id": nodes + 1, "down": self.downstream + 1, "truth_mm": truth_mm}
        targets = _write_layer(folder / f"sub-basins-{len(nodes)}-{self.wiggles}.gpkg", outlines, fields)

        sizes = self.accumulated(np.ones(len(nodes)))
        gauged = generator.choice(np.flatnonzero((sizes >= 3) & (sizes <= 1500)), gauge_count, replace=False)
        flows = self.downstream >= 0
        inflows = sparse.csr_matrix((flows[flows], (self.downstream[flows], nodes[flows])), (len(nodes),) * 2)
        fields = {"id": gauged + 1, "runoff_mm": truth_mm[gauged] * (1 + 0.03 * generator.standard_normal(gauge_count))}
        outlines = (self._whole(node, inflows).wkb for node in gauged)
        gauges = _write_layer(folder / f"gauges-{len(nodes)}-{self.wiggles}.gpkg", outlines, fields)
        return {"GAUGES": gauges, "VALUE": "runoff_mm", "TARGETS": targets, "TARGET_ID": "id", "NEXT_DOWN": "down"}

    def _whole(self, node: int, inflows: sparse.csr_matrix) -> Polygon:
        members = [node]
        for member in members:  # the list grows as it is walked
            members.extend(inflows.indices[inflows.indptr[member] : inflows.indptr[member + 1]].tolist())
        return unary_union([Polygon(ring) for ring in self.rings(np.array(members))])


def _areas(rings: np.ndarray) -> np.ndarray:
    x, y = np.moveaxis(rings - rings[:, :1], -1, 0)
    return np.abs((x[:, :-1] * y[:, 1:] - x[:, 1:] * y[:, :-1]).sum(axis=1)) / 2


def _polygon(ring: np.ndarray) -> bytes:
    return struct.pack("<BIII", 1, 3, 1, len(ring)) + ring.astype("<f8").tobytes()


def _write_layer(path: Path, outlines: Iterable[bytes], fields: dict[str, np.ndarray]) -> Path:
    dataset, crs = ogr.GetDriverByName("GPKG").CreateDataSource(str(path)), osr.SpatialReference()
    crs.ImportFromEPSG(3035)
    layer = dataset.CreateLayer(path.stem, crs, ogr.wkbMultiPolygon)
    for name, values in fields.items():
        layer.CreateField(ogr.FieldDefn(name, ogr.OFTReal if values.dtype.kind == "f" else ogr.OFTInteger))
    layer.StartTransaction()
    for outline, *values in zip(outlines, *(values.tolist() for values in fields.values())):
        feature = ogr.Feature(layer.GetLayerDefn())
        for index, value in enumerate(values):
            feature.SetField(index, value)
        feature.SetGeometry(ogr.ForceToMultiPolygon(ogr.CreateGeometryFromWkb(outline)))
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return path
