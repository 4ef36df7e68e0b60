"""The values of a raster layer, as QGIS shows them: with the user's no-data values, scale and offset."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterLayer, QgsRasterRange

from .. import compat
from ..core import monitor
from ..core.arrays import Floats, Mask
from ..core.errors import InputError
from ..core.notation import missing_codes
from ..core.terrain.grid import blocks
from .crs import corners, require_crs
from .gdal_scope import gdal_errors

_CELLS_AT_ONCE = 4_000_000
_SAMPLE_ROWS = 32


class Window(NamedTuple):
    """A rectangle of a raster's cells."""

    left: int
    top: int
    columns: int
    rows: int


class RasterBand:
    """The band of a layer with this `number`, or of it only every `step`-th row and column.

    `geo_transform` is GDAL's, and `whole` is the window of all cells.
    """

    def __init__(self, layer: QgsRasterLayer, step: int = 1, number: int = 1) -> None:
        self._layer = layer
        self.number = number
        self._dataset = None
        with gdal_errors():
            self._dataset = gdal.Open(layer.source())
        if self._dataset is None or not self._dataset.RasterCount:
            raise InputError("{0} is not a raster file that GDAL can open. Save it as GeoTIFF.", layer.name())
        require_crs(layer.crs(), layer.name(), corners(layer.extent()))
        if step > 1:
            self._full = full = self._dataset  # must live as long as the view of it
            columns, rows = max(1, full.RasterXSize // step), max(1, full.RasterYSize // step)
            with gdal_errors():
                self._dataset = gdal.Translate("", full, format="VRT", width=columns, height=rows)
        self._band = self._dataset.GetRasterBand(number)
        #: As the file states it, or ''.
        self.unit: str = self._band.GetUnitType() or self._band.GetMetadataItem("units") or ""
        self.geo_transform: tuple[float, ...] = self._dataset.GetGeoTransform()
        self.whole = Window(0, 0, self._dataset.RasterXSize, self._dataset.RasterYSize)

    @property
    def is_alpha(self) -> bool:
        """Whether it says only where the other bands have data."""
        return bool(self._band.GetColorInterpretation() == gdal.GCI_AlphaBand)

    @property
    def has_classes(self) -> bool:
        """Whether the file gives its values names or colours."""
        return bool(self._band.GetColorTable() or self._band.GetCategoryNames())

    def sample(self, window: Window) -> Floats:
        """The values of a few rows across the window."""
        tops = np.unique(np.linspace(window.top, window.top + window.rows - 1, _SAMPLE_ROWS).astype(int)).tolist()
        return np.hstack([self._block(Window(window.left, top, window.columns, 1))[0] for top in tops])

    def codes(self, window: Window, sample: Floats | None = None) -> Floats:
        """The window's values in single precision, with the file's scale and offset, and NaN for no data.

        sample: of a larger window, against which a code such as -9999 is told from a value.
        """
        values = np.empty((window.rows, window.columns), np.float32)
        for top, bottom in blocks(window.rows, max(1, _CELLS_AT_ONCE // window.columns)):
            values[top:bottom] = self._block(Window(window.left, window.top + top, window.columns, bottom - top))
        values[values == self._undeclared_code(values, sample)] = np.nan
        return values

    def quantities(self, window: Window, sample: Floats | None = None) -> Floats:
        """The same, with the scale and the offset of the layer's elevation properties."""
        values = self.codes(window, sample)
        scale, offset = compat.elevation_scale_and_offset(self._layer)
        if (scale, offset) != (1, 0):
            monitor.info(
                "As its elevation properties say, the raster '{0}' is multiplied by {1:g}, and {2:g} is added.",
                self._layer.name(),
                scale,
                offset,
            )
            values *= scale
            values += offset
        return values

    def _block(self, window: Window) -> Floats:
        band, provider = self._band, self._layer.dataProvider()
        with gdal_errors() as errors:
            stored = band.ReadRaster(*window, buf_type=gdal.GDT_Float64)
            has_data = band.GetMaskBand().ReadRaster(*window)
        if errors:
            raise InputError("The raster '{0}' is damaged: {1}", self._layer.name(), errors[0])
        values = np.frombuffer(stored, np.float64) * (band.GetScale() or 1.0) + (band.GetOffset() or 0.0)
        is_switched_off = band.GetMaskFlags() == gdal.GMF_NODATA and not provider.useSourceNoDataValue(self.number)
        is_missing = ~np.isfinite(values)
        if not is_switched_off:
            is_missing |= np.frombuffer(has_data, np.uint8) == 0
        for marked in provider.userNoDataValues(self.number):  # QGIS compares them with the scaled values
            is_missing |= _is_in(values, marked)
        return np.where(is_missing, np.nan, values).reshape(window.rows, window.columns)

    def _undeclared_code(self, values: Floats, sample: Floats | None) -> float:
        """A value such as -9999 that stands for no data although nothing says so; NaN if there is none."""
        with np.errstate(over="ignore"):
            sample = values.ravel()[:: 1 + values.size // 1_000_000] if sample is None else sample.astype(np.float32)
        sample = np.append(sample, [np.fmin.reduce(values, None), np.fmax.reduce(values, None)])
        codes = sample[missing_codes(sample)]
        if not len(codes):
            return np.nan
        monitor.warn("In the raster '{0}', {1:g} is read as 'no data'.", self._layer.name(), codes[0])
        return float(codes[0])


def _is_in(values: Floats, marked: QgsRasterRange) -> Mask:
    """Compares in single precision, in which the user's -99.9 equals the file's. An end that is NaN is open."""
    with np.errstate(over="ignore"):
        single, low, high = values.astype(np.float32), np.float32(marked.min()), np.float32(marked.max())
    includes_low, includes_high = compat.included_ends(marked)
    is_below = single < low if includes_low else single <= low
    is_above = single > high if includes_high else single >= high
    return ~(is_below | is_above)
