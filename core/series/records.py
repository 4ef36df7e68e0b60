"""Records of several sites on one regular time axis."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..translation import tr

DAY_S = 86400


@dataclass(frozen=True, eq=False)
class Series:
    """`values` has a row per site and a column per time, with NaN in gaps.

    `times` are datetime64[s], evenly spaced or one per month. They are UTC if `in_utc`, and else
    on the clock of the file.
    """

    times: np.ndarray
    values: np.ndarray
    names: tuple[str, ...]
    unit: str = ""
    in_utc: bool = False

    def __post_init__(self) -> None:
        if self.values.shape != (len(self.names), len(self.times)) or len(self.times) < 1:
            raise InputError("A series needs one row of values per name, and one column per time.")

    @property
    def step_s(self) -> float:
        """The time step. A single time counts as a day."""
        if len(self.times) < 2:
            return float(DAY_S)
        return float((self.times[-1] - self.times[0]) / np.timedelta64(1, "s")) / (len(self.times) - 1)

    @property
    def day_of_year(self) -> np.ndarray:
        """From 0 to 364; a leap year's last day counts as the one before."""
        return np.minimum(
            (self.times.astype("datetime64[D]") - self.times.astype("datetime64[Y]")).astype(np.int64), 364
        )

    def take(self, rows: Any) -> Series:
        """Some of the sites."""
        chosen = np.arange(len(self.names))[rows]
        return replace(self, values=self.values[chosen], names=tuple(self.names[row] for row in chosen))

    def on(self, times: np.ndarray) -> Series:
        """The same records on another axis, with gaps where they do not reach."""
        values = np.full((len(self.names), len(times)), np.nan, self.values.dtype)
        _, mine, theirs = np.intersect1d(self.times, times, assume_unique=True, return_indices=True)
        values[:, theirs] = self.values[:, mine]
        return replace(self, times=times, values=values)

    def averaged(self, step_s: int = DAY_S) -> Series:
        """Means over longer steps, where at least nine tenths of a step is there."""
        if self.step_s >= step_s:
            return self
        slots = self.times.astype(np.int64) // step_s
        starts = np.flatnonzero(np.append(True, np.diff(slots) > 0))
        values = np.empty((len(self.names), len(starts)))
        for row, record in enumerate(self.values):
            counts = np.add.reduceat(np.isfinite(record), starts, dtype=np.int64)
            values[row] = np.add.reduceat(np.nan_to_num(record), starts, dtype=float) / np.where(
                counts >= 0.9 * step_s / self.step_s, counts, np.nan
            )
        return replace(self, times=(slots[starts] * step_s).astype("datetime64[s]"), values=values)

    def time_texts(self, part: slice = slice(None)) -> np.ndarray:
        """ISO 8601: dates alone for steps of a day or more."""
        if self.step_s >= DAY_S and self.times[0].astype(np.int64) % DAY_S == 0:
            return np.datetime_as_string(self.times[part], unit="D")
        return np.datetime_as_string(self.times[part], unit="s", timezone="UTC" if self.in_utc else "naive")

    def summary(self) -> str:
        """What was understood, in a sentence."""
        gaps = sum(int(np.isnan(record).sum()) for record in self.values) / max(self.values.size, 1)
        return tr(
            "Read {0} series from {1} to {2}, with a step of {3}; {4:.1%} of the values are missing. Unit: {5}.",
            *(len(self.names), self.time_texts(slice(1))[0], self.time_texts(slice(-1, None))[0]),
            *(duration_text(self.step_s), gaps, self.unit or tr("not stated")),
        )


def duration_text(seconds: float) -> str:
    """
    >>> duration_text(900), duration_text(86400)
    ('15 min', '1 d')
    """
    size, unit = next(
        pair for pair in ((DAY_S, "d"), (3600, "h"), (60, "min"), (1, "s")) if seconds >= pair[0] or pair[0] == 1
    )
    return f"{seconds / size:.3g} {unit}"
