"""Writing vector layers and tables."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from osgeo import ogr
from qgis import core as q

from .. import compat
from ..core import monitor
from ..core.files import spreadsheet_text
from ..core.translation import tr
from .destinations import Styler
from .gdal_scope import gdal_errors
from .layers import Layer

if TYPE_CHECKING:
    from .job import Job


@dataclass(frozen=True)
class Column:
    """A new field. NaN and None become NULL."""

    name: str
    values: Any
    alias: str = ""
    #: The type if all values are None.
    empty_kind: type = str

    @property
    def items(self) -> list[Any]:
        """The values as Python's own."""
        values = self.values.tolist() if isinstance(self.values, np.ndarray) else self.values
        return [(float(one) if math.isfinite(one) else None) if isinstance(one, float) else one for one in values]

    @property
    def kind(self) -> type:
        """float, int or str."""
        if isinstance(self.values, np.ndarray) and self.values.dtype.kind in "fi":
            return float if self.values.dtype.kind == "f" else int
        kinds = {float if isinstance(value, float) else type(value) for value in self.values if value is not None}
        if not kinds:
            return self.empty_kind
        return int if kinds == {int} else float if kinds <= {int, float} else str

    def picked(self, indices: np.ndarray) -> Column:
        """The values at `indices`, and NULL at -1."""
        if self.kind is float:
            return Column(self.name, np.append(np.array(self.values, float), np.nan)[indices], self.alias)
        items = [*self.items, None]
        return Column(self.name, [items[index] for index in indices], self.alias, self.kind)


def spread(columns: Sequence[Column], rows: np.ndarray, size: int) -> list[Column]:
    """Columns whose values belong to `rows` of a layer of `size`, with NULL in the other rows."""
    indices = np.full(size, -1)
    indices[rows] = np.arange(len(rows))
    return [column.picked(indices) for column in columns]


def downstream_columns(layer: Layer, rows: np.ndarray, downstream: np.ndarray) -> list[Column]:
    """`next_down` in terms of the layer's id field, or else of a new field `id` that numbers the features."""
    ids = Column("id", layer.raw(layer.id_field) if layer.id_field else np.arange(1, len(layer) + 1)).picked(rows)
    monitor.info("'next_down' refers to the field '{0}'.", layer.id_field or "id")
    below = replace(ids.picked(downstream), name="next_down", alias=tr("Next downstream"))
    return [below] if layer.id_field else [ids, below]


def extend(job: Job, name: str, layer: Layer, columns: Sequence[Column], styler: Styler | None = None) -> None:
    """Write the layer's features as they are, with `columns` added."""
    features = ((row, feature.attributes(), feature.geometry()) for row, feature in layer.features())
    _write(job, name, layer, columns, features, layer.source.wkbType(), layer.crs, styler)


def reshape(
    job: Job,
    name: str,
    layer: Layer,
    columns: Sequence[Column],
    shapes: Iterable[Any],
    crs: Any,
    shown_in: Any,
    styler: Styler | None = None,
    kind: Any = compat.WKB_POLYGONS,
    rows: Iterable[int] | None = None,
) -> None:
    """Write the attributes of `rows`, by default all, with `columns` and new geometries as in `create`."""
    onward, pairs = _onward(job, crs, shown_in), zip(range(len(layer)) if rows is None else rows, shapes)
    features = (
        (index, layer.attributes(row), _geometry(shape, kind, onward)) for index, (row, shape) in enumerate(pairs)
    )
    _write(job, name, layer, columns, features, kind, shown_in, styler)


def create(
    job: Job,
    name: str,
    columns: Sequence[Column],
    shapes: Iterable[Any] | None = None,
    kind: Any = compat.WKB_NONE,
    crs: Any = None,
    styler: Styler | None = None,
    shown_in: Any = None,
) -> None:
    """Write a table, or a layer of shapely geometries that are in `crs` and are to be `shown_in` another."""
    shapes = [None] * len(columns[0].values) if shapes is None else shapes
    onward = _onward(job, crs, shown_in or crs)
    features = ((row, [], _geometry(shape, kind, onward)) for row, shape in enumerate(shapes))  # type: ignore[var-annotated]
    _write(job, name, None, columns, features, kind, shown_in or crs or q.QgsCoordinateReferenceSystem(), styler)


def as_table(columns: Sequence[Column]) -> tuple[list[str], list[tuple[Any, ...]]]:
    """A header and rows, for a report."""
    return [column.alias or column.name for column in columns], list(zip(*(column.items for column in columns)))


def _onward(job: Job, crs: Any, shown_in: Any) -> Any:
    return (
        None
        if crs is shown_in or crs == shown_in
        else q.QgsCoordinateTransform(crs, shown_in, job.context.transformContext())
    )


def _geometry(shape: Any, kind: Any, transform: Any = None) -> Any:
    geometry = q.QgsGeometry()
    if shape is not None and not shape.is_empty:
        geometry.fromWkb(shape.wkb)
        if q.QgsWkbTypes.isMultiType(kind):
            geometry.convertToMultiType()
        if transform is not None:
            geometry.transform(transform)
    return geometry


def _fields(layer: Layer | None, columns: Sequence[Column], place: str) -> Any:
    """The input's fields, then ours. An input field that would clash keeps its values under another name."""
    fields, ours = q.QgsFields(), {column.name.lower() for column in columns}
    if layer is not None:
        if ".gpkg" in place.lower() and layer.has("fid"):
            keys = layer.raw("fid")  # a GeoPackage sorts by them, and refuses repeats
            rising = all(isinstance(key, int) and key >= 0 for key in keys) and (np.diff(keys) > 0).all()
            if not rising or len(columns[0].values) != len(layer):
                ours.add("fid")
        taken = ours | {name.lower() for name in layer.fields.names()}
        for field in map(q.QgsField, layer.fields):
            old = field.name()
            if old.lower() in ours:
                field.setName(
                    next(new for n in count(1) if (new := f"{old[: 9 - len(str(n))]}_{n}").lower() not in taken)
                )
                taken.add(field.name().lower())
                monitor.warn(
                    "The layer '{0}' already has a field '{1}', which is kept as '{2}'.", layer.title, old, field.name()
                )
            fields.append(field)
    for column in columns:
        fields.append(compat.new_field(column.name, column.kind))
    return fields


def _write(
    job: Job,
    name: str,
    layer: Layer | None,
    columns: Sequence[Column],
    features: Iterator[tuple[int, list[Any], Any]],
    kind: Any,
    crs: Any,
    styler: Styler | None,
) -> None:
    places = job.destinations
    if not places.wanted(name):
        return
    fields, added = _fields(layer, columns, places.place(name)), list(zip(*(column.items for column in columns)))
    is_csv, size = places.place(name).lower().endswith(".csv"), len(added)
    for index, field in enumerate(fields.names() if is_csv else ()):
        fields.rename(index, spreadsheet_text(field))

    def batches() -> Iterator[list[Any]]:
        for done in range(0, size, 500):
            monitor.checkpoint(done / size)
            batch = []
            for row, attributes, geometry in islice(features, 500):
                feature, values = q.QgsFeature(fields), [*attributes, *added[row]]
                feature.setAttributes(
                    [spreadsheet_text(v) if isinstance(v, str) else v for v in values] if is_csv else values
                )
                feature.setGeometry(geometry)
                batch.append(feature)
            yield batch

    if places.is_file(name):
        _to_file(job, name, fields, kind, crs, batches(), size)
    else:
        ready = list(batches())  # a database has no draft, so nothing is left to fail or cancel once it is opened
        sink, places.written[name] = job.algorithm.parameterAsSink(job.parameters, name, job.context, fields, kind, crs)
        if sink is None or not all(sink.addFeatures(batch) for batch in ready):
            raise places.failure(name, sink.lastError() if sink else "-")

    def finish(result: Any) -> None:
        for column in columns:
            result.setFieldAlias(result.fields().lookupField(column.name), column.alias)
        if styler is not None:
            styler(result)

    places.show(name, finish)


def _to_file(job: Job, name: str, fields: Any, kind: Any, crs: Any, batches: Iterator[list[Any]], size: int) -> None:
    draft, options = job.destinations.draft(name), q.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = q.QgsVectorFileWriter.driverForExtension(draft.suffix), "UTF-8"
    if not options.driverName:
        raise job.destinations.failure(name, tr("QGIS writes no layers as '{0}'", draft.suffix))
    if options.driverName == "FlatGeobuf":
        options.layerOptions = ["SPATIAL_INDEX=NO"]  # the index would reorder the features
    writer = q.QgsVectorFileWriter.create(str(draft), fields, kind, crs, job.context.transformContext(), options)
    try:
        if writer.errorMessage() or not all(writer.addFeatures(batch) for batch in batches):
            raise job.destinations.failure(name, writer.errorMessage() or writer.lastError())
    finally:
        with gdal_errors() as errors:
            del writer  # closes the file
    if errors or not _is_whole(draft, size):
        raise job.destinations.failure(name, tr("the file is incomplete"))


def _is_whole(path: Path, size: int) -> bool:
    """QGIS does not report an error while closing a file, as on a full disk."""
    try:
        if path.suffix.lower() == ".csv":
            with path.open("rb") as file:
                file.seek(-1, os.SEEK_END)
                if file.read() != b"\n":
                    return False
        dataset = ogr.Open(str(path if path.exists() else path.with_suffix(".dbf")))
        table = dataset.GetLayer(0) if dataset else None
        if table is None or table.GetFeatureCount() < size:
            return False
        table.SetNextByIndex(size - 1)
        return table.GetNextFeature() is not None
    except (RuntimeError, OSError):
        return False
