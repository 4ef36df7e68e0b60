"""Records as shapes: each over its own mean flow. A site's hydrograph is its kriged shape times its kriged mean.

Kriging the roots of the flows themselves loses water, since the root of a mean exceeds the mean of the roots, and
does so most between a wet and a dry river. Shapes differ far less, and what they still lose can be put back.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import monitor
from ..arrays import Floats, Integers
from ..errors import InputError
from ..kriging.neighbours import NeighbourSearch
from ..kriging.topkriging import FittedTopKriging, TopKriging
from ..model_files import Content, entry, known_keys, number
from ..notation import match_ids
from ..support.averages import Averaging
from ..support.catchments import Catchments
from ..variogram.model import Model
from ..variogram.regularisation import Regulariser
from .failures import usual_low
from .gauged import Records

_NEIGHBOURS = 6
_COLUMNS = ("means", "lows", "roughness")


@dataclass(frozen=True)
class LongTerm:
    """What whole records tell of the gauges `names`, kept so that a model can be applied to a single day.

    model: Top-kriging's, of the `means`, which are in the unit of the records.
    lows: each gauge's `usual_low` as a share of its mean.
    roughness: how many times as much its shape differs from its neighbours' as the variogram says.
    """

    model: Model
    names: tuple[str, ...]
    means: tuple[float, ...]
    lows: tuple[float, ...]
    roughness: tuple[float, ...]

    @classmethod
    def of(cls, records: Records, model: Model, means: Floats) -> LongTerm:
        """With a roughness of 1."""
        lows = tuple(usual_low(record / mean) for record, mean in zip(records.series.values, means))
        return cls(model, records.series.names, tuple(means.tolist()), lows, (1.0,) * len(means))

    def of_gauges(self, records: Records) -> LongTerm:
        """For the gauges of `records`, in their order. A new one's mean is its record's, set against the others'."""
        if self.names == records.series.names:
            return self
        rows = match_ids(records.series.names, self.names)
        stored = np.array([self.means, self.lows, self.roughness])[:, rows]
        if (rows < 0).any():
            monitor.warn(
                "The model knows no mean flow of these gauges, so it is taken from their records here: {0}.",
                records.sites.catchments.listed(rows < 0),
            )
            found = LongTerm.of(records, self.model, mean_flows(records, np.where(rows < 0, np.nan, stored[0])))
            stored = np.where(rows < 0, [found.means, found.lows, found.roughness], stored)
        means, lows, roughness = map(tuple, stored.tolist())
        return LongTerm(self.model, records.series.names, means, lows, roughness)

    def kriging(self, records: Records) -> FittedTopKriging:
        """Of the means at the gauges of `records`, which must be those of `names`."""
        with monitor.muted():  # a mean that is set aside was named when the model was fitted
            return TopKriging(value_kind=records.value_kind, model=self.model).fit(records.sites.catchments, self.means)

    def to_dict(self) -> dict[str, object]:
        """Its part of a model file."""
        columns = {name: list(getattr(self, name)) for name in ("names", *_COLUMNS)}
        return {"model": self.model.to_dict(), **columns}

    @classmethod
    def from_dict(cls, content: Content) -> LongTerm:
        """The inverse of `to_dict`."""
        known_keys(content, ("model", "names", *_COLUMNS))
        names = tuple(str(name) for name in entry(content, "names", list))
        means, lows, roughness = (
            tuple(number({key: item}, key, high=1e20) for item in entry(content, key, list)) for key in _COLUMNS
        )
        if {len(means), len(lows), len(roughness)} != {len(names)} or min(means, default=0.0) < 1e-20:
            raise InputError("Each gauge of 'long_term' needs a mean above 0, a low and a roughness.")
        return cls(Model.from_dict(entry(content, "model", dict)), names, means, lows, roughness)


def mean_flows(records: Records, known: Floats | None = None) -> Floats:
    """Each gauge's mean over the whole period, though its record may cover only a wet or a dry part of it.

    It is the record's mean, over that of its neighbours' shapes at the same steps. So these depend on each other,
    and are found by turns. A river that never flows gets a thousandth of the usual mean per area.

    known: the means that are given, and NaN for the others.
    """
    values, own = records.series.values, records.series.means
    least = 1e-3 * records.factors * (float(np.median(own / records.factors)) or float((own / records.factors).max()))
    is_known = np.zeros(len(own), bool) if known is None else np.isfinite(known)
    means = np.maximum(own if known is None else np.where(is_known, known, own), np.maximum(least, 1e-12))
    stride = 1 + values.shape[1] // 20_000
    sample = values[:, ::stride]
    free = np.flatnonzero(~is_known & (np.isnan(sample).any(axis=1) | is_known.any()))
    near = NeighbourSearch(records.sites.catchments).nearest_others(_NEIGHBOURS)
    for _ in range(3 if len(own) > 1 else 0):
        monitor.checkpoint()
        for gauge in free:
            around = sample[near[gauge]] / means[near[gauge], None]
            counts = np.isfinite(around).sum(axis=0)
            wetness = np.nansum(around, axis=0) / np.where(counts > 0, counts, np.nan)
            both = np.isfinite(sample[gauge]) & (counts > 0)
            if 2 * both.sum() > np.isfinite(sample[gauge]).sum() and wetness[both].mean() > 0:
                whole = 1.0 if is_known.any() else float(np.nanmean(wetness))
                means[gauge] = max(own[gauge] * whole / wetness[both].mean(), least[gauge], 1e-12)
    return means


def as_shapes(records: Records, means: Sequence[float] | Floats) -> Records:
    """The same gauges, with each record over its mean."""
    shapes = records.series.values / np.asarray(means)[:, None]
    return Records(records.sites, replace(records.series, values=shapes), "specific")


def roughness_of(gauges: Catchments, spatial: Model, semivariances: Floats) -> Floats:
    """For each gauge, the median over its nearest ones of their mean `semivariances` over what `spatial` expects."""
    near: Integers = NeighbourSearch(gauges).nearest_others(_NEIGHBOURS)
    each = np.repeat(np.arange(len(gauges)), near.shape[1])
    expected = Regulariser([spatial.variogram], Averaging()).pairs(gauges, gauges, each, near.ravel())[0]
    ratios = semivariances[each, near.ravel()] / np.maximum(expected + spatial.error_variance, 1e-300)
    return np.median(ratios.reshape(near.shape), axis=1)
