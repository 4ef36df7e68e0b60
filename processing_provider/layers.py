"""A vector input: its attributes as arrays, and its geometries one by one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from typing import Callable

import numpy as np
from qgis import core as q

from .. import compat
from ..core import monitor
from ..core.arrays import Floats, Integers, Mask
from ..core.errors import InputError
from ..core.notation import id_text, is_no_number, likely_id_field, missing_codes, numbers_of
from ..core.translation import listing
from .gdal_scope import gdal_options

#: The fields of a larger layer are read one by one, when they are asked for.
_VALUES_AT_ONCE = 6_000_000
_ROWS_AT_ONCE = 8192


@dataclass(frozen=True)
class LayerInput:
    """A layer as a parameter gives it, not yet opened. `id_field` is the one that the user named, or ''."""

    parameter: str
    id_field: str
    find_source: Callable[[], q.QgsProcessingFeatureSource]
    context: q.QgsProcessingContext

    def open(self) -> Layer:
        """Read its attributes."""
        return Layer(self)


class Layer:
    """Rows are numbered in the order in which QGIS first yields the features. `title` names the layer in messages."""

    def __init__(self, given: LayerInput) -> None:
        self.parameter = given.parameter
        self.source = given.find_source()
        self.title: str = self.source.sourceName() or given.parameter
        self.fields = self.source.fields()
        self.crs = self.source.sourceCrs()
        self.transform_context = given.context.transformContext()
        self._given = given
        is_light = max(self.source.featureCount(), 0) * len(self.fields) <= _VALUES_AT_ONCE
        self.fids, self._columns = self._read(range(len(self.fields)) if is_light else ())
        if not self.fids:
            raise InputError(
                "The layer '{0}' ({1}) has no features. Check its filter and its selection.", self.title, self.parameter
            )
        if given.id_field:
            self._index(given.id_field)  # raises if there is no such field

    def _read(self, indices: Sequence[int]) -> tuple[list[int], dict[int, list[object]]]:
        """The features' ids, and the values of some fields, with None for NULL."""
        request = q.QgsFeatureRequest().setFlags(compat.WITHOUT_GEOMETRY)
        if len(indices) < len(self.fields):
            request.setSubsetOfAttributes(list(indices))
        features, fids = self.source.getFeatures(request, compat.UNCHECKED), []
        columns: dict[int, list[object]] = {index: [] for index in indices}
        while some := list(islice(features, _ROWS_AT_ONCE)):
            monitor.checkpoint()
            fids += [feature.id() for feature in some]
            by_field = list(zip(*(feature.attributes() for feature in some))) if indices else []
            for index, column in columns.items():
                column += compat.all_plain(by_field[index])
        return fids, columns

    def _require_columns(self, indices: Sequence[int]) -> None:
        missing = [index for index in indices if index not in self._columns]
        if missing:
            fids, columns = self._read(missing)
            if sorted(fids) != sorted(self.fids):
                raise self._changed()
            order = np.argsort(fids)[np.argsort(np.argsort(self.fids))].tolist()  # a database may yield another
            self._columns |= {index: [column[row] for row in order] for index, column in columns.items()}

    def _changed(self) -> InputError:
        return InputError("The layer '{0}' changed during the run. Run again.", self.title)

    def __len__(self) -> int:
        return len(self.fids)

    @property
    def has_points(self) -> bool:
        """Whether its geometries are points."""
        return bool(q.QgsWkbTypes.geometryType(self.source.wkbType()) == compat.POINT)

    @property
    def has_lines(self) -> bool:
        """Whether they are lines."""
        return bool(q.QgsWkbTypes.geometryType(self.source.wkbType()) == compat.LINE)

    def has(self, field: str) -> bool:
        """Whether there is such a field, in any case of letters."""
        return bool(field) and self.fields.lookupField(field) >= 0

    def _index(self, field: str) -> int:
        if not self.has(field):
            raise InputError(
                "The layer '{0}' ({1}) has no field '{2}'. Its fields are {3}.",
                self.title,
                self.parameter,
                field,
                listing(self.fields.names(), 12),
            )
        return int(self.fields.lookupField(field))

    def attributes(self, row: int) -> list[object]:
        """All values of one feature."""
        self._require_columns(range(len(self.fields)))
        return [self._columns[index][row] for index in range(len(self.fields))]

    def raw(self, field: str) -> list[object]:
        """A field's values, with None for NULL."""
        index = self._index(field)
        self._require_columns([index])
        return list(self._columns[index])

    def texts(self, field: str) -> list[str]:
        """A field's values as ids."""
        values = self.raw(field)
        texts: list[str] = []
        for start in range(0, len(values), 8 * _ROWS_AT_ONCE):
            monitor.checkpoint()
            texts += map(id_text, values[start : start + 8 * _ROWS_AT_ONCE])
        return texts

    def numbers(self, field: str, tolerant: bool = False) -> Floats:
        """A field's values, with NaN for NULL and for codes such as -9999; if `tolerant`, for a few words too."""
        raw = self.raw(field)
        is_word = np.array([is_no_number(value) for value in raw]) if tolerant else np.zeros(len(raw), bool)
        if 0 < is_word.sum() < len(raw) / 2:
            monitor.warn("The field '{0}' has no number for {1}.", field, self.listed(is_word))
            raw = [None if skipped else value for value, skipped in zip(raw, is_word)]
        values = numbers_of(raw, self.names, field)
        coded = missing_codes(values)
        if coded.any():
            monitor.warn(
                "In the field '{0}', {1:g} is read as 'no value': {2}.", field, values[coded][0], self.listed(coded)
            )
        return np.where(coded, np.nan, values)

    @property
    def named_id_field(self) -> str:
        """The id field that the user named, or ''."""
        return self._given.id_field

    @cached_property
    def id_field(self) -> str:
        """That field, or else a likely one with unique values, or ''."""
        return self.named_id_field or likely_id_field(self.fields.names(), self.raw)

    @cached_property
    def names(self) -> list[str]:
        """What messages call each feature: its id, or else its number."""
        texts = self.texts(self.id_field) if self.id_field else [""] * len(self)
        return [text or str(row + 1) for row, text in enumerate(texts)]

    def mask(self, rows: Integers) -> Mask:
        """For each feature, whether it is among `rows`."""
        mask = np.zeros(len(self), bool)
        mask[rows] = True
        return mask

    def listed(self, chosen: Mask) -> str:
        """The names of the features in a mask, for a message."""
        return listing(self.names[row] for row in np.flatnonzero(chosen))

    def features(self) -> Iterator[tuple[int, q.QgsFeature]]:
        """Each row's number and its feature, valid or not."""
        fids = self.fids
        # At a Shapefile's first geometry, GDAL would search all known CRSs again, which takes longer than kriging.
        with gdal_options({"USE_OSR_FIND_MATCHES": "NO"}):
            features = self.source.getFeatures(q.QgsFeatureRequest(), compat.UNCHECKED)
            first = list(islice(features, 1))
        for number, feature in enumerate(chain(first, features)):
            if not number % 256:
                monitor.checkpoint()
            fid = feature.id()
            row = number if number < len(fids) and fids[number] == fid else self._row_of_fid.get(fid)
            if row is None:
                raise self._changed()
            yield row, feature

    @cached_property
    def _row_of_fid(self) -> dict[int, int]:
        return dict(zip(self.fids, range(len(self))))

    def matching(self, text: str) -> Mask:
        """The rows for which a QGIS expression is true."""
        expression, matches = q.QgsExpression(text), np.zeros(len(self), bool)
        context = q.QgsExpressionContext(self._given.context.expressionContext())
        context.setFields(self.fields)
        for row, feature in self.features():
            context.setFeature(feature)
            matches[row] = bool(compat.plain(expression.evaluate(context)))
            if expression.hasParserError() or expression.hasEvalError():
                reason = expression.parserErrorString() or expression.evalErrorString()
                raise InputError("The expression '{0}' fails on '{1}': {2}", text, self.names[row], reason.strip())
        return matches
