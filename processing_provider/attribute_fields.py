"""The means of rasters over a layer's catchments, as fields."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from itertools import count

import numpy as np

from ..core import monitor
from ..core.arrays import Integers
from ..core.errors import InputError
from ..core.support.raster_means import RasterSums
from ..core.translation import listing, tr
from .columns import Column
from .inputs.links import LinkInputs
from .layers import Layer
from .plane import Plane, warn_of_empty
from .raster_attributes import RasterAttribute
from .sub_basins import network_of, sub_basins_of

_LONGEST_NAME = 10


def sums_by_row(
    attributes: Sequence[RasterAttribute], layer: Layer, plane: Plane, links: LinkInputs
) -> tuple[Integers, list[RasterSums]]:
    """The rows that have a catchment, and each attribute's sums over it. With `links`, the rows are sub-basins."""
    if links.are_given:
        basins = sub_basins_of(layer, plane, network_of(layer, links).tree)
        return np.arange(len(layer)), [attribute.upstream_sums(basins) for attribute in attributes]
    rows: list[Integers] = []
    parts: list[list[RasterSums]] = []
    for chunk in plane.chunks(layer):
        done = sum(map(len, rows))
        with monitor.span(done / len(layer), (done + len(chunk.rows)) / len(layer)):
            parts.append([attribute.sums(chunk.catchments) for attribute in attributes])
        rows.append(chunk.rows)
    warn_of_empty(layer, np.concatenate(rows))
    return np.concatenate(rows), [RasterSums(*np.hstack(by_chunk)) for by_chunk in zip(*parts)]


def attribute_columns(
    attributes: Sequence[RasterAttribute], all_sums: Sequence[RasterSums], names: Sequence[str]
) -> list[Column]:
    """A mean and a share of data for each attribute. `names` are those of the catchments."""
    columns, taken = [], {"fid"}
    for attribute, sums in zip(attributes, all_sums):
        if not (sums.coverage > 0).any():
            raise InputError("The raster '{0}' covers no catchment. Check its extent and CRS.", attribute.layer.name())
        if (sums.coverage < 0.9).any():
            lacking = listing(names[row] for row in np.flatnonzero(sums.coverage < 0.9).tolist())
            monitor.warn("'{0}' has no data on over a tenth of these catchments: {1}.", attribute.name, lacking)
        mean = _free_name(attribute.name, attribute.ending, taken)
        share = _free_name(mean.removesuffix("_m").removesuffix("_deg"), "_pct", taken)
        monitor.info("'{0}' is written as '{1}', and its share of data as '{2}'.", attribute.name, mean, share)
        columns += [
            Column(mean, sums.means, tr("Mean of {0}", attribute.name)),
            Column(share, 100 * sums.coverage, tr("Area with data of {0} (%)", attribute.name)),
        ]
    return columns


def _free_name(title: str, ending: str, taken: set[str]) -> str:
    """A name that every format can hold, with this `ending`. It is added to those `taken`."""
    plain = unicodedata.normalize("NFKD", title.removesuffix(ending)).encode("ascii", "ignore").decode()
    stem = re.sub(r"\W+", "_", plain).strip("_")
    stem = stem if stem[:1].isalpha() else f"r{stem}"
    endings = (ending if number == 1 else f"_{number}{ending}" for number in count(1))
    names = (stem[: _LONGEST_NAME - len(end)].rstrip("_") + end for end in endings)
    name = next(name for name in names if name.lower() not in taken)
    taken.add(name.lower())
    return name
