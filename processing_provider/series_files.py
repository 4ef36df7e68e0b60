"""Series files that need GDAL: workbooks and databases in, NetCDF out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Callable

import numpy as np
from osgeo import gdal

from ..core.errors import SeriesFileError
from ..core.series.records import Series
from ..core.series.writing import csv_writer
from ..core.translation import listing, tr
from .gdal_scope import gdal_errors, gdal_options
from .job import Job

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_TABLES = (*_WORKBOOKS, ".gpkg", ".sqlite", ".dbf", ".shp", ".geojson", ".json", ".fgb", ".parquet", ".gml")
#: Cells are read as they stand, so that the one series reader finds the header and the types.
_AS_TEXT = {
    f"OGR_{kind}_{key}": value
    for kind in ("XLSX", "XLS", "ODS")
    for key, value in (("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING"))
}
Append = Callable[[np.ndarray], None]


def table_rows(path: Path, table: str = "") -> Iterator[list[str]] | None:
    """The rows of a file that is not plain text, or None if it is."""
    return _rows(path, table) if path.suffix.lower() in _TABLES else None


def _rows(path: Path, name: str) -> Iterator[list[str]]:
    dataset, tables = None, []
    with gdal_options(**_AS_TEXT), gdal_errors():
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        tables = [dataset.GetLayer(index) for index in range(dataset.GetLayerCount() if dataset else 0)]
        tables = [one for one in tables if one.GetFeatureCount() and name in ("", one.GetName())]
    if not tables:
        raise SeriesFileError("'{0}' cannot be opened, or has no table with rows. Save it as CSV.", path.name)
    if len(tables) > 1:
        names = [one.GetName() for one in tables]
        raise SeriesFileError(
            "'{0}' has several tables: {1}. Name one, as in {0}|layername={2}", path.name, listing(names), names[0]
        )
    fields = [field.name for field in tables[0].schema]
    if path.suffix.lower() not in _WORKBOOKS:
        yield fields
    for feature in tables[0]:
        yield [feature.GetFieldAsString(index) for index in range(len(fields))]


@contextmanager
def series_output(job: Job, name: str, axis: Series, names: Sequence[str], exact: bool = False) -> Iterator[Append]:
    """Yields what takes one record after another, for a CSV or NetCDF file, or for none if it is not wanted."""
    places = job.destinations
    if not places.wanted(name):
        yield lambda _: None
        return
    suffix = Path(places.place(name)).suffix.lower()
    if suffix not in (".nc", ".csv", ".txt"):
        raise places.failure(name, tr("series are written as .csv or .nc"))
    draft = places.draft(name)
    if suffix == ".nc":
        if gdal.GetDriverByName("netCDF") is None:
            raise places.failure(name, tr("this GDAL has no NetCDF driver"))
        with gdal_errors() as errors:
            writer = _NetCdfWriter(draft, axis, names, exact)
            try:
                yield writer.append
            finally:
                writer.close()
        if errors:
            raise places.failure(name, errors[0])
        return
    try:
        with csv_writer(draft, axis, names, exact) as columns:
            yield columns.append
    except OSError as error:
        raise places.failure(name, error.strerror) from error


def _describe(owner: Any, **attributes: str) -> None:
    for key, text in attributes.items():
        if text:
            owner.CreateAttribute(key, [], gdal.ExtendedDataType.CreateString()).WriteString(text)


class _NetCdfWriter:
    """The orthogonal multidimensional layout for time series of the CF conventions (appendix H.2.1)."""

    def __init__(self, path: Path, axis: Series, names: Sequence[str], exact: bool) -> None:
        self._dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path), options=["CONVENTIONS=CF-1.8"])
        root, double = self._dataset.GetRootGroup(), gdal.ExtendedDataType.Create(gdal.GDT_Float64)
        _describe(root, featureType="timeSeries", source="RiverKrige")
        station, time = (
            root.CreateDimension(key, None, None, size)
            for key, size in (("station", len(names)), ("time", len(axis.times)))
        )
        times = root.CreateMDArray("time", [time], double)
        clock = "" if axis.in_utc else "on the clock of the input records"
        _describe(
            times,
            standard_name="time",
            units="seconds since 1970-01-01 00:00:00",
            calendar="proleptic_gregorian",
            comment=clock,
        )
        times.Write(axis.times.astype(np.int64).astype(float).tobytes())
        ids = root.CreateMDArray("station_id", [station], gdal.ExtendedDataType.CreateString())
        _describe(ids, cf_role="timeseries_id")
        ids.Write(list(names))
        self._kind, self._row = np.float64 if exact else np.float32, 0
        self._values = root.CreateMDArray(
            "flow", [station, time], double if exact else gdal.ExtendedDataType.Create(gdal.GDT_Float32)
        )
        self._values.SetNoDataValueDouble(np.nan)
        _describe(
            self._values,
            long_name="flow",
            coordinates="station_id",
            units=axis.unit.replace("³", "3").replace("²", "2"),
        )

    def append(self, record: np.ndarray) -> None:
        self._values.Write(record.astype(self._kind).tobytes(), array_start_idx=[self._row, 0], count=[1, len(record)])
        self._row += 1

    def close(self) -> None:
        self._values = self._dataset = None
