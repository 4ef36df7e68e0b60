"""A vector input: its attributes as arrays, and its geometries chunk by chunk."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, islice
from typing import Any

import numpy as np
from qgis.core import QgsExpression, QgsFeatureRequest, QgsWkbTypes

from .. import compat
from ..core import monitor
from ..core.errors import InputError
from ..core.notation import id_text, missing_codes, numbers_of
from ..core.translation import listing
from .gdal_scope import gdal_options

_ID_FIELD = re.compile(r"(gauge|station|hybas|catchment|site)?_?(id|no|cod|code)", re.IGNORECASE)
_NAME_FIELD = re.compile(r"(gauge|station|site)?_?name|station", re.IGNORECASE)


class Layer:
    """Rows are numbered in the order in which QGIS first yields the features."""

    def __init__(self, source: Any, title: str, parameter: str, id_field: str = "") -> None:
        self.source, self.title, self.parameter, self._id_field = source, title, parameter, id_field
        self.fields, self.crs = source.fields(), source.sourceCrs()
        self.fids: list[int] = []
        self._rows: list[list[Any]] = []
        for feature in source.getFeatures(QgsFeatureRequest().setFlags(compat.WITHOUT_GEOMETRY), compat.UNCHECKED):
            if not len(self.fids) % 4096:
                monitor.checkpoint()
            self.fids.append(feature.id())
            self._rows.append(feature.attributes())
        if not self.fids:
            raise InputError(
                "The layer '{0}' ({1}) has no features. Check its filter and its selection.", title, parameter
            )
        if id_field:
            self._index(id_field)

    def __len__(self) -> int:
        return len(self.fids)

    @property
    def shape(self) -> Any:
        """Whether the layer has points, lines, polygons or none of them."""
        return QgsWkbTypes.geometryType(self.source.wkbType())

    def has(self, field: str) -> bool:
        """Whether there is such a field, in any case of letters."""
        return bool(field) and self.fields.lookupField(field) >= 0

    def _index(self, field: str) -> int:
        if not self.has(field):
            known = listing(self.fields.names(), 12)
            raise InputError(
                "The layer '{0}' ({1}) has no field '{2}'. Its fields are {3}.",
                self.title,
                self.parameter,
                field,
                known,
            )
        return int(self.fields.lookupField(field))

    def attributes(self, row: int) -> list[Any]:
        """All values of one feature."""
        return self._rows[row]

    def raw(self, field: str) -> list[Any]:
        """A field's values, with None for NULL."""
        index = self._index(field)
        return [compat.plain(row[index]) for row in self._rows]

    def texts(self, field: str) -> list[str]:
        """A field's values as ids."""
        return [id_text(value) for value in self.raw(field)]

    def numbers(self, field: str) -> np.ndarray:
        """A field's values, with NaN for NULL and for codes such as -9999."""
        values = numbers_of(self.raw(field), self.names, field)
        coded = missing_codes(values)
        if coded.any():
            monitor.warn(
                "In the field '{0}', {1:g} is read as 'no value': {2}.", field, values[coded][0], self.listed(coded)
            )
        return np.where(coded, np.nan, values)

    def _unique_field(self, pattern: re.Pattern[str]) -> str:
        for field in filter(pattern.fullmatch, self.fields.names()):
            texts = self.texts(field)
            if all(texts) and len(set(texts)) == len(texts):
                return str(field)
        return ""

    @cached_property
    def id_field(self) -> str:
        """The field that was named, or else a likely one with unique values, or ''."""
        return self._id_field or self._unique_field(_ID_FIELD) or self._unique_field(_NAME_FIELD)

    @cached_property
    def names(self) -> list[str]:
        """What messages call each feature: its id, or else its number."""
        texts = self.texts(self.id_field) if self.id_field else [""] * len(self)
        return [text or str(row + 1) for row, text in enumerate(texts)]

    def mask(self, rows: np.ndarray) -> np.ndarray:
        """For each feature, whether it is among `rows`."""
        return np.isin(np.arange(len(self)), rows)

    def listed(self, chosen: np.ndarray) -> str:
        """The names of the features in a mask, for a message."""
        return listing(self.names[row] for row in np.flatnonzero(chosen))

    def features(self) -> Iterator[tuple[int, Any]]:
        """Each row's number and its feature, valid or not."""
        rows = {fid: row for row, fid in enumerate(self.fids)}
        # At a Shapefile's first geometry, GDAL would search all known CRSs again, which takes longer than kriging.
        with gdal_options(USE_OSR_FIND_MATCHES="NO"):
            features = self.source.getFeatures(QgsFeatureRequest(), compat.UNCHECKED)
            first = list(islice(features, 1))
        for count, feature in enumerate(chain(first, features)):
            if not count % 64:
                monitor.checkpoint()
            if rows.get(feature.id()) is None:
                raise InputError("The layer '{0}' changed during the run. Run again.", self.title)
            yield rows[feature.id()], feature

    def matching(self, text: str, context: Any) -> np.ndarray:
        """The rows for which a QGIS expression is true."""
        expression, result = QgsExpression(text), np.zeros(len(self), bool)
        context.setFields(self.fields)
        for row, feature in self.features():
            context.setFeature(feature)
            result[row] = bool(compat.plain(expression.evaluate(context)))
            if expression.hasParserError() or expression.hasEvalError():
                reason = expression.parserErrorString() or expression.evalErrorString()
                raise InputError("The expression '{0}' fails on '{1}': {2}", text, self.names[row], reason.strip())
        return result
