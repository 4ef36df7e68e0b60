"""A number or a category for each catchment, from lists, arrays and pandas, without importing pandas."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Protocol

import numpy as np

from .arrays import Floats, Integers
from .errors import InputError
from .notation import id_text

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

#: For each catchment a number or NaN; or, as an array of objects, the text of its category or ''.
Covariate = np.ndarray
Covariates = Mapping[str, Covariate]


class Table(Protocol):
    """Columns by name: a dictionary, or a pandas frame."""

    def items(self) -> Iterable[tuple[Hashable, ArrayLike]]: ...


def labels_of(rows: object) -> tuple[str, ...] | None:
    """The index of a pandas series or frame, as texts; None for anything else."""
    index = getattr(rows, "index", None)
    return None if index is None or callable(index) else tuple(str(label) for label in index)


def as_floats(column: ArrayLike, title: str, labels: Sequence[str] | None = None) -> Floats:
    """`column` as an array, with NaN for pandas's missing values. `title` names it in a message.

    labels: the index of the frame that the catchments came from. A series with the same labels in
    another order is put in theirs. Anything else is taken by position.
    """
    own_labels = labels_of(column)
    try:
        if own_labels is not None and hasattr(column, "to_numpy"):
            values = np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
        else:
            values = np.asarray(column, float)
    except (TypeError, ValueError) as error:
        raise InputError("'{0}' must be numbers: {1}", title, error) from error
    return _in_order(values, title, own_labels, labels)


def is_text(covariate: Covariate) -> bool:
    """Whether it holds categories."""
    return bool(covariate.dtype == object)


def as_texts(column: ArrayLike) -> Covariate:
    """`column` as categories, with '' for none."""
    items = column.to_numpy(dtype=object, na_value=None) if hasattr(column, "to_numpy") else np.asarray(column, object)
    return np.array([id_text(item) for item in items.ravel()], object)


def as_covariate(column: ArrayLike, title: str, labels: Sequence[str] | None = None) -> Covariate:
    """`as_floats`, unless `column` has texts, or is a categorical series."""
    kind = getattr(column, "dtype", None)
    is_ours = isinstance(column, np.ndarray) and is_text(column) and all(isinstance(item, str) for item in column)
    if not is_ours and getattr(kind, "name", "") != "category":
        try:
            return as_floats(column, title, labels)
        except InputError as error:
            if error.__cause__ is None:
                raise
    return _in_order(as_texts(column), title, labels_of(column), labels)


def _in_order(
    values: np.ndarray, title: str, own_labels: tuple[str, ...] | None, labels: Sequence[str] | None
) -> np.ndarray:
    if labels is None or own_labels is None or own_labels == tuple(labels) or sorted(own_labels) != sorted(labels):
        return values
    position = {label: row for row, label in enumerate(own_labels)}
    if len(position) < len(own_labels):
        raise InputError("The index of '{0}' has repeats, and another order than the catchments'. Sort both.", title)
    return values[[position[label] for label in labels]]


def of_rows(covariates: Covariates, rows: Integers | slice) -> dict[str, Covariate]:
    """The covariates of some catchments."""
    return {name: column[rows] for name, column in covariates.items()}


def named_columns(
    table: Table | None, labels: Sequence[str] | None = None, only: Sequence[str] | None = None
) -> dict[str, Covariate]:
    """The columns of `table`, or `only` some of them, each as in `as_covariate`."""
    columns = {} if table is None else {str(name): column for name, column in table.items()}
    return {
        name: as_covariate(column, name, labels) for name, column in columns.items() if only is None or name in only
    }
