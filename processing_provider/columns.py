"""New fields with their values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core import monitor
from ..core.arrays import Bounded, Floats, Integers
from ..core.translation import tr
from .layers import Layer


@dataclass(frozen=True)
class Column:
    """A new field. NaN and None become NULL."""

    name: str
    values: Sequence[object] | np.ndarray
    alias: str = ""
    #: The type if all values are None.
    empty_kind: type = str

    @property
    def items(self) -> list[object]:
        """The values as Python's own."""
        if not isinstance(self.values, np.ndarray):
            return [_finite_or_none(value) if isinstance(value, float) else value for value in self.values]
        if self.values.dtype.kind == "f" and np.isfinite(self.values).all():
            return list(self.values.tolist())
        return replace(self, values=self.values.tolist()).items

    def items_at(self, rows: list[int]) -> list[object]:
        """Some of those."""
        values = self.values
        return replace(
            self, values=values[rows] if isinstance(values, np.ndarray) else [values[row] for row in rows]
        ).items

    @property
    def kind(self) -> type:
        """float, int or str."""
        if isinstance(self.values, np.ndarray) and self.values.dtype.kind in "fi":
            return float if self.values.dtype.kind == "f" else int
        kinds = {float if issubclass(kind, float) else kind for kind in set(map(type, self.values)) - {type(None)}}
        if not kinds:
            return self.empty_kind
        if kinds == {int}:
            return int
        return float if kinds <= {int, float} else str

    def picked(self, indices: Integers) -> Column:
        """The values at `indices`, and NULL at -1."""
        if self.kind is float:
            return Column(self.name, np.append(np.array(self.values, float), np.nan)[indices], self.alias)
        items = [*self.items, None]
        return Column(self.name, [items[index] for index in np.asarray(indices).tolist()], self.alias, self.kind)


def _finite_or_none(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def spread(columns: Sequence[Column], rows: Integers, size: int) -> list[Column]:
    """Columns whose values belong to `rows` of a layer of `size`, with NULL in the other rows."""
    if np.array_equal(rows, np.arange(size)):
        return list(columns)
    indices = np.full(size, -1)
    indices[rows] = np.arange(len(rows))
    return [column.picked(indices) for column in columns]


def downstream_columns(layer: Layer, rows: Integers, downstream: Integers) -> list[Column]:
    """`next_down` in terms of the layer's id field, or else of a new field `id` that numbers the features.

    downstream: for each of `rows`, the position in `rows` of the next one downstream, or -1.
    """
    ids = Column("id", layer.raw(layer.id_field) if layer.id_field else np.arange(1, len(layer) + 1)).picked(rows)
    monitor.info("'next_down' refers to the field '{0}'.", layer.id_field or "id")
    next_down = replace(ids.picked(downstream), name="next_down", alias=tr("Next downstream"))
    return [next_down] if layer.id_field else [ids, next_down]


def estimate_columns(label: str, estimate: Floats, std_dev: Floats) -> list[Column]:
    """The estimate of the value that is called `label`, and its standard deviation."""
    return [
        Column("estimate", estimate, tr("Estimate of {0}", label)),
        Column("std_dev", std_dev, tr("Standard deviation of {0}", label)),
    ]


def bound_columns(label: str, level: float, lower: Floats, upper: Floats) -> list[Column]:
    """The ends of its interval, whose `level` is from 0 to 1."""
    return [
        Column("lower", lower, tr("Lower {1:.4g} % bound of {0}", label, 100 * level)),
        Column("upper", upper, tr("Upper {1:.4g} % bound of {0}", label, 100 * level)),
    ]


def bounded_columns(name: str, label: str, level: float, bounded: Bounded) -> list[Column]:
    """A statistic's field, and those of its bounds, which end in '_lo' and '_up'."""
    lower, upper = bound_columns(label, level, bounded.lower, bounded.upper)
    return [Column(name, bounded.values, label), replace(lower, name=f"{name}_lo"), replace(upper, name=f"{name}_up")]


class Table(NamedTuple):
    """Columns as a report shows them."""

    header: list[str]
    rows: list[Sequence[object]]


def as_table(columns: Sequence[Column]) -> Table:
    """With the aliases as the header."""
    values = [column.items for column in columns]
    return Table([column.alias or column.name for column in columns], list(zip(*values)))
