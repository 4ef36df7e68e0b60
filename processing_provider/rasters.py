"""Rasters through GDAL: flow networks and runoff in, GeoTIFF out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterFileWriter

from .. import compat
from ..core import geodesy, limits, monitor
from ..core.errors import InputError
from ..core.notation import missing_codes
from ..core.terrain.flow import FlowNetwork
from ..core.terrain.grid import Grid
from ..core.translation import tr
from .destinations import Styler
from .gdal_scope import gdal_errors
from .job import Job
from .plane import corners, ground_steps, require_crs

NO_DATA = -9999.0
_CELLS_AT_ONCE = 4_000_000


def _open(job: Job, name: str) -> tuple[Any, Any]:
    layer = job.algorithm.parameterAsRasterLayer(job.parameters, name, job.context)
    dataset = None
    with gdal_errors():
        dataset = gdal.Open(layer.source()) if layer is not None and layer.providerType() == "gdal" else None
    if dataset is None or not dataset.RasterCount:
        raise InputError("{0} is not a raster file that GDAL can open. Save it as GeoTIFF.", name)
    require_crs(layer.crs(), layer.name(), corners(layer.extent()))
    return layer, dataset


def _values(dataset: Any, title: str, band_of: Any = None) -> np.ndarray:
    """Band 1 in single precision, with NaN for no data. `band_of` has its scale and offset."""
    band, columns, rows = dataset.GetRasterBand(1), dataset.RasterXSize, dataset.RasterYSize
    result, step = np.empty((rows, columns), np.float32), max(1, _CELLS_AT_ONCE // columns)
    for top in range(0, rows, step):
        monitor.checkpoint()
        window, block = (0, top, columns, min(step, rows - top)), result[top : top + step]
        with gdal_errors() as errors:
            values, mask = band.ReadRaster(*window, buf_type=gdal.GDT_Float32), band.GetMaskBand().ReadRaster(*window)
        if errors:
            raise InputError("The raster '{0}' is damaged: {1}", title, errors[0])
        block[:] = np.where(np.frombuffer(mask, np.uint8), np.frombuffer(values, np.float32), np.nan).reshape(
            block.shape
        )
    stored = (band_of or dataset).GetRasterBand(1)
    result *= stored.GetScale() or 1.0
    result += stored.GetOffset() or 0.0
    return result


def _undeclared_code(values: np.ndarray, title: str) -> float | None:
    """A value such as -9999 that stands for no data although the file does not say so."""
    sample = values.ravel()[:: 1 + values.size // 1_000_000]
    sample = np.append(sample, [np.fmin.reduce(values, None), np.fmax.reduce(values, None)])
    for code in sample[missing_codes(sample)][:1]:
        monitor.warn("In the raster '{0}', {1:g} is read as 'no data'.", title, code)
        return float(code)
    return None


def _grid(layer: Any, dataset: Any, context: Any) -> Grid:
    west, cell_x, turn_x, north, turn_y, cell_y = dataset.GetGeoTransform()
    rows, columns = dataset.RasterYSize, dataset.RasterXSize
    limits.require_within(
        rows * columns, limits.RASTER_CELLS, "raster cells", "Clip the raster to the basin, or use larger cells."
    )
    if turn_x or turn_y or cell_x <= 0 or cell_y >= 0:
        raise InputError("The raster '{0}' is rotated or upside down. Warp it to a north-up grid.", layer.name())
    some = np.unique(np.linspace(0, rows - 1, 200).round())
    points = np.column_stack([np.full(len(some), west + cell_x * columns / 2), north + cell_y * (some + 0.5)])
    steps, nominal = ground_steps(points, (cell_x, -cell_y), layer.crs(), context), np.diag([cell_x, -cell_y])
    placed = np.isfinite(steps).all()
    if layer.crs().mapUnits() == compat.METRES and (not placed or geodesy.true_to_scale(steps / [cell_x, -cell_y])):
        steps = np.tile(nominal, (len(some), 1, 1))
    elif not placed:
        raise InputError("The layer '{0}' cannot be placed on the globe. Check its CRS.", layer.name())
    sizes = (*np.linalg.norm(steps, axis=1).T, np.abs(np.linalg.det(steps)))
    width_m, height_m, area_m2 = (np.interp(np.arange(rows), some, size) for size in sizes)
    return Grid(west, north, cell_x, -cell_y, rows, columns, width_m, height_m, area_m2)


@dataclass(frozen=True)
class Terrain:
    """A flow network and its CRS."""

    network: FlowNetwork
    crs: Any


def read_terrain(job: Job) -> Terrain:
    """From FLOW_DIRECTION or DEM."""
    if job.given("FLOW_DIRECTION") == job.given("DEM"):
        raise InputError("Give either flow directions (FLOW_DIRECTION) or an elevation model (DEM).")
    with monitor.span(0.0, 0.4, "flow network"):
        layer, dataset = _open(job, "DEM" if job.given("DEM") else "FLOW_DIRECTION")
        grid = _grid(layer, dataset, job.context.transformContext())
        values = _values(dataset, layer.name())
        valid = np.isfinite(values) & (values != _undeclared_code(values, layer.name()))
        if not valid.any():
            raise InputError("The raster '{0}' has no data.", layer.name())
        if job.given("DEM"):
            return Terrain(FlowNetwork.from_heights(grid, values, valid, job.flag("ONE_BASIN")), layer.crs())
        return Terrain(FlowNetwork.from_codes(grid, values, valid, job.choice("ENCODING")), layer.crs())


def read_onto(job: Job, name: str, terrain: Terrain) -> np.ndarray:
    """Band 1 of a raster, averaged onto the terrain's cells."""
    (layer, dataset), grid = _open(job, name), terrain.network.grid
    shape = [min(size, 2000) for size in (dataset.RasterXSize, dataset.RasterYSize)]
    with gdal_errors() as errors:
        first = gdal.Translate("", dataset, format="VRT", bandList=[1])
        glimpse = gdal.Translate("", first, format="VRT", width=shape[0], height=shape[1])
        warped = gdal.Warp(
            "",
            first,
            format="VRT",
            srcSRS=layer.crs().toWkt(),
            dstSRS=terrain.crs.toWkt(),
            outputBounds=(
                grid.west,
                grid.north - grid.rows * grid.cell_y,
                grid.west + grid.columns * grid.cell_x,
                grid.north,
            ),
            width=grid.columns,
            height=grid.rows,
            resampleAlg="average",
            srcNodata=_undeclared_code(_values(glimpse, layer.name()), layer.name()),
            dstNodata=np.nan,
            outputType=gdal.GDT_Float32,
        )
        if warped is not None:
            return _values(warped, layer.name(), dataset)
    raise InputError("The raster '{0}' cannot be brought onto the flow network: {1}", layer.name(), errors[0])


def write_raster(
    job: Job, name: str, grid: Grid, crs: Any, bands: Sequence[tuple[str, np.ndarray]], styler: Styler | None = None
) -> None:
    """Write named bands in single precision."""
    places = job.destinations
    if not places.wanted(name):
        return
    if QgsRasterFileWriter.driverForExtension(Path(places.place(name)).suffix) != "GTiff":
        raise places.failure(name, tr("rasters are written as GeoTIFF, so the name must end in .tif"))
    draft, options = places.draft(name), ["COMPRESS=DEFLATE", "BIGTIFF=IF_SAFER", "INTERLEAVE=BAND"]
    with gdal_errors() as errors:
        dataset = gdal.GetDriverByName("GTiff").Create(
            str(draft), grid.columns, grid.rows, len(bands), gdal.GDT_Float32, options
        )
        try:
            dataset.SetGeoTransform((grid.west, grid.cell_x, 0, grid.north, 0, -grid.cell_y))
            dataset.SetProjection(crs.toWkt())
            for number, (title, values) in enumerate(bands, 1):
                _write_band(dataset.GetRasterBand(number), title, values)
        finally:
            dataset = None  # closes the file
    if errors:
        raise places.failure(name, errors[0])
    places.show(name, styler)


def _write_band(band: Any, title: str, values: np.ndarray) -> None:
    band.SetDescription(title)
    band.SetNoDataValue(NO_DATA)
    step = max(1, _CELLS_AT_ONCE // values.shape[1])
    for top in range(0, len(values), step):
        monitor.checkpoint()
        block = np.nan_to_num(values[top : top + step], nan=NO_DATA).astype(np.float32)
        band.WriteRaster(0, top, block.shape[1], len(block), block.tobytes())
        band.FlushCache()


def quantile_stops(values: np.ndarray) -> list[float]:
    """Values for a colour ramp that give each colour a like share of the cells."""
    return [float(stop) for stop in np.nanpercentile(values, np.linspace(1, 99, 6))]
