"""Covariates from fields and from rasters, read in the same way for gauges and for targets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core import monitor
from ..core.arrays import Floats, Integers
from ..core.columns import Covariate, of_rows
from ..core.errors import InputError
from ..core.network.sub_basins import SubBasins
from ..core.network.tree import Tree
from ..core.notation import MISSING_TEXTS, parse_number
from ..core.support.catchments import Catchments
from ..core.support.raster_means import RasterSums
from ..core.translation import listing
from .inputs.covariates import CovariateInputs
from .layers import Layer
from .plane import Plane
from .raster_attributes import RasterAttribute, attributes_of


@dataclass(frozen=True)
class CovariateReader:
    """`fields` says of each whether it holds categories. The default reads nothing."""

    fields: dict[str, bool] = field(default_factory=dict)
    rasters: Sequence[RasterAttribute] = ()

    @classmethod
    def of(cls, inputs: CovariateInputs, gauges: Layer, plane: Plane | None, value_field: str = "") -> CovariateReader:
        """The `gauges` decide what a field holds. There is no `plane` for a table."""
        names = [name for name in inputs.fields if name.lower() != value_field.lower()]
        if len(names) < len(inputs.fields):
            monitor.warn("'{0}' is the value itself, so it is not used as a covariate.", value_field)
        if plane is None and inputs.rasters:
            raise InputError("A table has no outlines to average rasters over. Give its covariates as fields.")
        rasters = [] if plane is None else attributes_of(inputs.rasters, plane, taken=names)
        return cls({name: _holds_categories(gauges, name) for name in names}, rasters)

    def from_fields(self, layer: Layer) -> dict[str, Covariate]:
        """For each row."""
        return {name: _texts(layer, name) if is_text else layer.numbers(name) for name, is_text in self.fields.items()}

    def from_rasters(self, catchments: Catchments) -> dict[str, Floats]:
        """For each of some whole catchments."""
        return {raster.name: _means(raster, raster.sums(catchments), catchments.names) for raster in self.rasters}

    def from_rasters_upstream(self, basins: SubBasins, names: Sequence[str]) -> dict[str, Floats]:
        """For the whole catchment of each node, which has one of `names`."""
        return {raster.name: _means(raster, raster.upstream_sums(basins), names) for raster in self.rasters}

    def raster_sums(self, sub_basins: Catchments) -> Floats:
        """By sub-basin, raster and field of `RasterSums`."""
        sums = np.array([raster.sums(sub_basins) for raster in self.rasters])
        return sums.reshape(-1, 3, len(sub_basins)).transpose(2, 0, 1)

    def from_sums(self, sums: Floats, tree: Tree, names: Sequence[str]) -> dict[str, Floats]:
        """For the whole catchment of each node, from the `raster_sums` of all nodes."""
        return {
            raster.name: _means(raster, RasterSums(*tree.accumulate(sums[:, number]).T), names)
            for number, raster in enumerate(self.rasters)
        }

    def at(self, layer: Layer, rows: Integers, catchments: Catchments) -> dict[str, Covariate]:
        """All, for some `rows` that are whole `catchments`."""
        return of_rows(self.from_fields(layer), rows) | self.from_rasters(catchments)

    def at_gauges(self, layer: Layer, rows: Integers, catchments: Catchments) -> dict[str, Covariate]:
        """The same, but a raster that misses them all is a mistake."""
        covariates = self.at(layer, rows, catchments)
        for raster in self.rasters:
            if np.isnan(covariates[raster.name]).all():
                raise InputError("The raster '{0}' covers no gauged catchment. Check its extent and CRS.", raster.name)
        return covariates


def _holds_categories(layer: Layer, name: str) -> bool:
    """Numbers stay numbers if they are stored as text. One slip among many is an error, and makes no categories."""
    distinct = set(_texts(layer, name).tolist()) - {""}
    words = [text for text in distinct if parse_number(text) is None and parse_number(text, ",") is None]
    return len(words) > 0.05 * len(distinct)


def _texts(layer: Layer, name: str) -> Covariate:
    """'none' is a category, such as of dams, and no missing value."""
    return np.array(["" if text.lower() in MISSING_TEXTS - {"none"} else text for text in layer.texts(name)], object)


def _means(raster: RasterAttribute, sums: RasterSums, names: Sequence[str]) -> Floats:
    lacking = sums.lack_data
    if lacking.any():
        monitor.warn(
            "The raster '{0}' has data on less than half of {1} catchment(s), so their mean counts as missing: {2}.",
            raster.name,
            lacking.sum(),
            listing(names[row] for row in np.flatnonzero(lacking).tolist()),
        )
    return np.where(lacking, np.nan, sums.means)
