"""Rasters as properties of catchments: the mean of each band, and the slope of a DEM."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterLayer

from ..core import monitor
from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.network.sub_basins import SubBasins
from ..core.support.catchments import Catchments
from ..core.support.raster_means import Edges, RasterSums, Rings, integrals, slopes_deg
from ..core.terrain.grid import blocks
from .crs import is_in_degrees
from .plane import Plane
from .raster_values import RasterBand, Window

_CELLS_AT_ONCE = 2_000_000
#: The size of cells on the ground is measured at so many places along each side of a strip, and interpolated.
_PLACES = 17
_METRES_PER_FOOT = 0.3048


@dataclass(frozen=True, eq=False)
class RasterAttribute:
    """One band of a `layer` times `factor`, or the slope of that in degrees, for catchments in the `plane`.

    ending: of the `name`, if that tells the band from others.
    """

    name: str
    layer: QgsRasterLayer
    band: RasterBand
    plane: Plane
    ending: str = ""
    factor: float = 1.0
    is_slope: bool = False

    def sums(self, catchments: Catchments) -> RasterSums:
        """Over each of `catchments`."""
        totals = np.zeros((2, len(catchments)))
        for edges in self._edges(catchments):
            window = self._window_of(edges)
            if window is None:
                continue
            sample = self.band.sample(window)
            for first, end in blocks(window.rows, max(1, _CELLS_AT_ONCE // window.columns)):
                strip = Window(window.left, window.top + first, window.columns, end - first)
                in_strip = edges.shifted(-strip.left, -strip.top)
                totals += integrals(in_strip, self._layers(strip, sample), len(catchments))
        return RasterSums(totals[0], totals[1], catchments.area_m2)

    def upstream_sums(self, basins: SubBasins) -> RasterSums:
        """Over the whole catchment of each node."""
        return RasterSums(*(basins.accumulated(own) for own in self.sums(basins.outlines)))

    def _edges(self, catchments: Catchments) -> list[Edges]:
        """In the raster's cells. Longitudes may be counted from another meridian, so they are also tried 360° on."""
        rings, to_cells = Rings.of(catchments), gdal.InvGeoTransform(self.band.geo_transform)
        if to_cells is None:
            raise InputError("The raster '{0}' has cells without a size.", self.layer.name())
        cells = _affine(to_cells, self.plane.points_to(rings.points, self.layer.crs()))
        period = 360 * abs(to_cells[1]) if is_in_degrees(self.layer.crs()) else 0.0
        edges = rings.edges(cells, period)
        return [edges.shifted(turns * period, 0) for turns in ((0, -1, 1) if period else (0,))]

    def _window_of(self, edges: Edges) -> Window | None:
        """The rows and columns that the edges reach, if any."""
        size = (self.band.whole.columns, self.band.whole.rows)
        first = np.clip(np.floor(edges.starts.min(axis=0, initial=np.inf)), 0, size).astype(int)
        end = np.clip(np.ceil(edges.starts.max(axis=0, initial=-np.inf)), 0, size).astype(int)
        return Window(*first.tolist(), *(end - first).tolist()) if (end > first).all() else None

    def _layers(self, strip: Window, sample: Floats) -> Floats:
        """For each cell, its value times its m², and those m² if it has a value. A slope needs the cells around."""
        left, top = max(strip.left - 1, 0), max(strip.top - 1, 0)
        right = min(strip.left + strip.columns + 1, self.band.whole.columns)
        around = Window(left, top, right - left, min(strip.top + strip.rows + 1, self.band.whole.rows) - top)
        along_row_m, along_column_m, area_m2 = self._cell_sizes(around)
        values = self.band.quantities(around, sample) * self.factor
        if self.is_slope:
            values = slopes_deg(values, along_row_m, along_column_m)
        layers = np.array([np.nan_to_num(values), np.isfinite(values)]) * area_m2
        return layers[:, strip.top - top :, strip.left - left :][:, : strip.rows, : strip.columns]

    def _cell_sizes(self, window: Window) -> list[Floats]:
        """For each cell, in the plane: its length along the row and along the column, and its area."""
        columns, rows = (np.linspace(0, size - 1, min(size, _PLACES)) for size in (window.columns, window.rows))
        centres = np.stack(np.meshgrid(window.left + columns + 0.5, window.top + rows + 0.5), axis=-1).reshape(-1, 2)

        def step_m(direction: Floats) -> Floats:
            ends = (_affine(self.band.geo_transform, centres + side * direction) for side in (-0.25, 0.25))
            start, end = (self.plane.points_from(points, self.layer.crs()) for points in ends)
            return 2 * (end - start)

        right, down = (step_m(direction) for direction in np.eye(2))
        sizes = [np.hypot(*right.T), np.hypot(*down.T), np.abs(right[:, 0] * down[:, 1] - right[:, 1] * down[:, 0])]
        if np.isnan(sizes[2]).all():
            raise InputError("The raster '{0}' cannot be brought into the catchments' CRS.", self.layer.name())
        to_rows, to_columns = _interpolation(rows, window.rows), _interpolation(columns, window.columns)
        known = [np.nan_to_num(size, nan=float(np.nanmedian(size))) for size in sizes]
        return [to_rows @ size.reshape(len(rows), len(columns)) @ to_columns.T for size in known]


def _affine(transform: Sequence[float], points: Floats) -> Floats:
    """GDAL's six numbers, applied to rows of (x, y)."""
    matrix = np.reshape(transform, (2, 3))
    return matrix[:, 0] + points @ matrix[:, 1:].T


def _interpolation(places: Floats, size: int) -> Floats:
    """The matrix that interpolates values at `places` linearly to 0, 1, …, `size` − 1."""
    return np.column_stack([np.interp(np.arange(size), places, unit) for unit in np.eye(len(places))])


def attributes_of(layers: Sequence[QgsRasterLayer], plane: Plane, taken: Sequence[str] = ()) -> list[RasterAttribute]:
    """Every band but an alpha band, named after its layer. No name repeats another, or one that is `taken`."""
    attributes, names = [], {name.lower() for name in taken}
    for layer in layers:
        bands = [RasterBand(layer, number=number + 1) for number in range(max(layer.bandCount(), 1))]
        bands = [band for band in bands if not band.is_alpha]
        if any(band.has_classes for band in bands):
            monitor.warn(
                "The raster '{0}' seems to hold classes, whose mean has no meaning. Make a raster of 0 and 1 for "
                "each class.",
                layer.name(),
            )
        for band in bands:
            ending = f"_{band.number}" if len(bands) > 1 else ""
            numbered = (layer.name() + (f"_{copy}" if copy > 1 else "") + ending for copy in count(1))
            name = next(name for name in numbered if name.lower() not in names)
            names.add(name.lower())
            attributes.append(RasterAttribute(name, layer, band, plane, ending))
    return attributes


def terrain_attributes(dem: QgsRasterLayer, plane: Plane) -> list[RasterAttribute]:
    """Elevation and slope. Heights are in metres, unless the file says that they are in feet."""
    band, factor = RasterBand(dem), 1.0
    if re.search(r"\b(ft|feet|foot)", band.unit, re.IGNORECASE):
        monitor.info("The heights of '{0}' are converted from feet.", dem.name())
        factor = _METRES_PER_FOOT
    return [
        RasterAttribute("elev_m", dem, band, plane, factor=factor),
        RasterAttribute("slope_deg", dem, band, plane, factor=factor, is_slope=True),
    ]
