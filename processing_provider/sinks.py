"""Writing vector layers and tables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, islice
from typing import NamedTuple

import numpy as np
from qgis import core as q

from .. import compat
from ..core import monitor
from ..core.arrays import Integers
from ..core.support.polygons import Geometry
from ..core.translation import listing, tr
from .columns import Column, spread
from .destinations import Destination, Styler
from .layers import Layer
from .outline_flags import outline_flags
from .postgres import TableDraft
from .sources import postgres_uri
from .vector_files import MAPINFO, SPREADSHEETS, Schema, inert, write_layer

_FEATURES_AT_ONCE = 2000


@dataclass(frozen=True)
class Shapes:
    """For an output: shapely geometries, well-known binary or None, in `crs`, and perhaps `shown_in` another."""

    geometries: Iterable[Geometry | bytes | None]
    crs: q.QgsCoordinateReferenceSystem
    wkb_type: compat.WkbType = compat.WKB_POLYGONS
    shown_in: q.QgsCoordinateReferenceSystem | None = None

    @property
    def output_crs(self) -> q.QgsCoordinateReferenceSystem:
        """The CRS of the layer that is written."""
        return self.crs if self.shown_in is None else self.shown_in

    def converted(self, context: q.QgsCoordinateTransformContext) -> Iterator[q.QgsGeometry]:
        """Each as QGIS's own geometry, in the output's CRS."""
        stays = self.output_crs is self.crs or self.output_crs == self.crs
        transform = None if stays else q.QgsCoordinateTransform(self.crs, self.output_crs, context)
        is_multi = q.QgsWkbTypes.isMultiType(self.wkb_type)
        for shape in self.geometries:
            geometry = q.QgsGeometry()
            if isinstance(shape, bytes) or (shape is not None and not shape.is_empty):
                geometry.fromWkb(shape if isinstance(shape, bytes) else shape.wkb)
                if is_multi:
                    geometry.convertToMultiType()
                if transform is not None:
                    geometry.transform(transform)
            yield geometry


class _Feature(NamedTuple):
    """A feature to write: its row in the new columns, the attributes that it keeps, and what has its geometry."""

    row: int
    attributes: Sequence[object]
    shaped: q.QgsFeature


class _Content(NamedTuple):
    """An output's `features`, which keep the fields of `layer`, if there is one, and gain `columns`."""

    layer: Layer | None
    columns: Sequence[Column]
    features: Iterator[_Feature]
    wkb_type: compat.WkbType
    crs: q.QgsCoordinateReferenceSystem
    #: The number of a field of the layer that is not kept, or -1.
    dropped: int = -1


def extend(destination: Destination, layer: Layer, rows: Integers, columns: Sequence[Column], styler: Styler) -> None:
    """Write the layer's features as they are, and add `columns`, whose values belong to `rows`. The rest get NULL."""
    if destination.wanted:
        features = (_Feature(row, feature.attributes(), feature) for row, feature in layer.features())
        for_all = spread(columns, rows, len(layer))
        _write(destination, _Content(layer, for_all, features, layer.source.wkbType(), layer.crs), styler)


def reshape(
    destination: Destination, layer: Layer, rows: Integers, columns: Sequence[Column], shapes: Shapes, styler: Styler
) -> None:
    """Write a feature for each of `rows`, which may repeat, with its attributes, `columns` and its new shape."""
    geometries = shapes.converted(destination.transform_context)
    features = (
        _Feature(number, layer.attributes(row), _with(geometry))
        for number, (row, geometry) in enumerate(zip(rows, geometries))
    )
    _write(destination, _Content(layer, columns, features, shapes.wkb_type, shapes.output_crs), styler)


def redraw(
    destination: Destination, layer: Layer, rows: Integers, columns: Sequence[Column], shapes: Shapes, styler: Styler
) -> None:
    """Write all features. The `rows`, which must rise, get `columns` and new shapes; the rest get neither."""
    geometries = iter(shapes.geometries)
    for_all = replace(shapes, geometries=(next(geometries) if has_shape else None for has_shape in layer.mask(rows)))
    reshape(destination, layer, np.arange(len(layer)), spread(columns, rows, len(layer)), for_all, styler)


def create_layer(destination: Destination, columns: Sequence[Column], shapes: Shapes, styler: Styler | None) -> None:
    """Write a new layer."""
    geometries = shapes.converted(destination.transform_context)
    features = (_Feature(row, (), _with(geometry)) for row, geometry in enumerate(geometries))
    _write(destination, _Content(None, columns, features, shapes.wkb_type, shapes.output_crs), styler)


def _with(geometry: q.QgsGeometry) -> q.QgsFeature:
    feature = q.QgsFeature()
    feature.setGeometry(geometry)
    return feature


def create_table(destination: Destination, columns: Sequence[Column]) -> None:
    """Write a new table, without geometries."""
    nothing = Shapes([None] * len(columns[0].values), q.QgsCoordinateReferenceSystem(), compat.WKB_NONE)
    create_layer(destination, columns, nothing, styler=None)


def _write(destination: Destination, content: _Content, styler: Styler | None) -> None:
    if not destination.wanted:
        return
    suffix = destination.suffix if destination.is_file else ""
    content = _with_earlier_flags(content)
    fields = _fields(content, is_geopackage=".gpkg" in destination.place.lower())
    for index, name in enumerate(fields.names()):
        fields.rename(index, inert(name, suffix))
    schema, batches = Schema(fields, content.wkb_type, content.crs), _batches(content, fields, suffix)
    aliases = {column.name: column.alias for column in content.columns}

    def finish(loaded: q.QgsVectorLayer) -> None:
        for name, alias in aliases.items():
            loaded.setFieldAlias(loaded.fields().lookupField(name), alias)
        if styler is not None:
            styler(loaded)

    uri = None if destination.is_appended else postgres_uri(destination.place)
    if destination.is_file:
        _raise_if(write_layer(destination.draft(), schema, batches, destination.transform_context), destination)
        if suffix == MAPINFO:
            _warn_of_zeros(content.columns)
    elif uri is not None:
        _draft_table(destination, uri, schema, batches)
    else:  # there is no draft, so the sink is opened only when nothing else is left to fail
        destination.pending.on_success(partial(_fill_sink, destination, schema, list(batches), finish))
        return
    destination.show(finish)


def _with_earlier_flags(content: _Content) -> _Content:
    """The flags of a delineated catchment hold for its estimate too, so they join the new ones in one field."""
    layer, columns = content.layer, list(content.columns)
    position = next((number for number, column in enumerate(columns) if column.name == "flag"), None)
    if layer is None or position is None or len(columns[position].values) != len(layer):
        return content
    earlier = outline_flags(layer)
    if earlier is None:
        return content
    joined = [
        ",".join(dict.fromkeys(filter(None, [*old, *str(new or "").split(",")]))) or new
        for old, new in zip(earlier, columns[position].items)
    ]
    columns[position] = replace(columns[position], values=joined)
    index = layer.fields.lookupField("flag")
    features = (
        feature._replace(attributes=[*feature.attributes[:index], *feature.attributes[index + 1 :]])
        for feature in content.features
    )
    return content._replace(columns=columns, features=features, dropped=index)


def _raise_if(problem: str, destination: Destination) -> None:
    if problem:
        raise destination.failure(problem)


def _warn_of_zeros(columns: Sequence[Column]) -> None:
    with_gaps = [column.name for column in columns if column.kind is not str and None in column.items]
    if with_gaps:
        monitor.warn(
            "MapInfo files have no empty numbers, so 0 stands for 'no value' in {0}. A GeoPackage keeps them apart.",
            listing(with_gaps),
        )


def _draft_table(
    destination: Destination, uri: q.QgsDataSourceUri, schema: Schema, batches: Iterator[list[q.QgsFeature]]
) -> None:
    draft = TableDraft(uri)
    destination.pending.callback(draft.drop)
    _raise_if(draft.write(schema, batches), destination)
    destination.pending.on_success(lambda: _raise_if(draft.move_in(), destination))
    destination.written = f"postgres://{uri.uri(False)}" if "://" not in destination.place else destination.place


def _fill_sink(destination: Destination, schema: Schema, batches: list[list[q.QgsFeature]], styler: Styler) -> None:
    """For a layer in memory, one to append to, or a table in a GeoPackage or another database."""
    sink = destination.open_sink(schema.fields, schema.wkb_type, schema.crs)
    if sink is None or not (all(map(sink.addFeatures, batches)) and sink.flushBuffer()):
        raise destination.failure((sink and sink.lastError()) or tr("the table is incomplete"))
    del sink  # QGIS may hold the last features back until now, and then tells nobody if they fail
    if not (destination.is_appended or destination.place.startswith("memory:")):
        layer = destination.written_layer()
        if layer is not None and len(layer.allFeatureIds()) < sum(map(len, batches)):
            raise destination.failure(tr("the table is incomplete"))
    destination.show(styler)


def _fields(content: _Content, is_geopackage: bool) -> q.QgsFields:
    """The input's fields, then ours. An input field that would clash keeps its values under another name."""
    fields, layer = q.QgsFields(), content.layer
    if layer is not None:
        reserved = {column.name.lower() for column in content.columns}
        if is_geopackage and layer.has("fid") and not _can_be_keys(layer, len(content.columns[0].values)):
            reserved.add("fid")
        taken = reserved | {name.lower() for name in layer.fields.names()}
        for field in (q.QgsField(field) for index, field in enumerate(layer.fields) if index != content.dropped):
            name = field.name()
            if name.lower() in reserved:
                field.setName(_free_name(name, taken))
                taken.add(field.name().lower())
                monitor.warn(
                    "The layer '{0}' already has a field '{1}', which is kept as '{2}'.",
                    layer.title,
                    name,
                    field.name(),
                )
            fields.append(field)
    for column in content.columns:
        fields.append(compat.new_field(column.name, column.kind))
    return fields


def _can_be_keys(layer: Layer, feature_count: int) -> bool:
    """A GeoPackage sorts its features by the field 'fid', and refuses repeats."""
    keys = [key for key in layer.raw("fid") if isinstance(key, int) and key >= 0]
    return len(keys) == len(layer) == feature_count and bool((np.diff(keys) > 0).all())


def _free_name(name: str, taken: set[str]) -> str:
    """`name` with a number, in at most 10 characters."""
    numbered = (f"{name[: 9 - len(str(number))]}_{number}" for number in count(1))
    return next(candidate for candidate in numbered if candidate.lower() not in taken)


def _batches(content: _Content, fields: q.QgsFields, suffix: str) -> Iterator[list[q.QgsFeature]]:
    count, is_spreadsheet = len(content.columns[0].values) if content.columns else 0, suffix in SPREADSHEETS
    for done in range(0, count, _FEATURES_AT_ONCE):
        monitor.checkpoint(done / count)
        some, batch = list(islice(content.features, _FEATURES_AT_ONCE)), []
        rows = [feature.row for feature in some]
        for (_, attributes, feature), *added in zip(some, *(column.items_at(rows) for column in content.columns)):
            values = [*attributes, *added]
            if is_spreadsheet:
                values = [inert(value, suffix) if isinstance(value, str) else value for value in values]
            feature.setFields(fields, False)
            feature.setAttributes(values)
            batch.append(feature)
        yield batch
