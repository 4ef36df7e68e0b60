"""Targets as whole catchments: from polygons, sub-basins or river lines, or from a plain table."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core import limits
from ..core.arrays import Floats, Integers, Mask
from ..core.columns import Covariate, of_rows
from ..core.errors import InputError
from ..core.network.sub_basins import SubBasins
from ..core.network.tables import catchments_from_table
from ..core.network.tree import Tree
from ..core.support.sketch import Sketch
from ..core.terrain.flags import flag_texts
from ..core.validation.target_checks import check_whole_catchments
from .covariates import CovariateReader
from .inputs.targets import StreamInputs, TableInputs, TargetInputs
from .layers import Layer
from .line_targets import line_area_field, line_sub_basins
from .plane import CHUNK_FEATURES, Chunk, Plane, warn_of_empty
from .streams import Streams
from .sub_basins import are_cut_off, network_of, own_outlines, sub_basins_of, warn_of_links


class SubBasinSource(NamedTuple):
    """The `tree` of a layer's rows, their own outlines in `chunks`, and the rows that are `wanted`, or None for all."""

    tree: Tree
    chunks: Iterator[Chunk]
    wanted: Mask | None = None

    @classmethod
    def of(cls, basins: SubBasins, wanted: Mask | None = None) -> SubBasinSource:
        """From outlines that are in memory already."""
        parts = (slice(start, start + CHUNK_FEATURES) for start in range(0, len(basins.rows), CHUNK_FEATURES))
        return cls(basins.tree, (Chunk(basins.rows[part], basins.outlines.take(part)) for part in parts), wanted)


class Targets(ABC):
    """The rows of a `layer`, with their `covariates`, and the `streams` that belong to them, if any."""

    def __init__(self, layer: Layer, covariates: CovariateReader, streams: Streams | None) -> None:
        self.layer = layer
        self.streams = streams
        #: The flags of each row's outline, which are known once `chunks` has been called.
        self.flags = [""] * len(layer)
        self.covariates = covariates
        self._known = covariates.from_fields(layer)

    @abstractmethod
    def chunks(self) -> Iterator[Chunk]:
        """Rows and their whole catchments, a few at a time, so that memory does not grow with their number."""

    def sub_basins(self) -> SubBasinSource | None:
        """In place of `chunks`, if they are a network. Whoever takes it then calls `note_areas`."""
        return None

    def note_areas(self, with_outline: Integers, rows: Integers, drained_km2: Floats) -> None:  # noqa: B027
        """Hear which rows had an outline, and what `rows` drain."""

    def whole(self) -> Chunk:
        """All chunks as one."""
        return Chunk.joined(self.chunks())

    def for_joint_use(self) -> Chunk:
        """The same, unless they are too many for a matrix of their covariances."""
        limits.require_joint_targets(len(self.layer))
        return self.whole()

    def sketch_of(self, chunk: Chunk) -> Sketch:
        """For the report's map."""
        return Sketch.of(chunk.catchments, among=len(self.layer))

    def covariates_of(self, chunk: Chunk) -> dict[str, Covariate]:
        """All covariates of one of the `chunks`."""
        known = self.known_at(chunk.rows)
        has_rasters = all(raster.name in known for raster in self.covariates.rasters)
        return known if has_rasters else known | self.covariates.from_rasters(chunk.catchments)

    def known_at(self, rows: Integers) -> dict[str, Covariate]:
        """Those of the fields, and for sub-basins those of the rasters too."""
        return of_rows(self._known, rows)

    def _whole_catchments(self, basins: SubBasins, wanted: Mask | None = None) -> Iterator[Chunk]:
        """Rasters are read once for each sub-basin, and summed down the river."""
        self._known |= self.covariates.from_rasters_upstream(basins, self.layer.names)
        return (Chunk(rows, catchments) for rows, catchments in basins.whole(self.layer.names, wanted))


class PolygonTargets(Targets):
    """Whole catchments, sub-basins or river lines, in the gauges' `plane`."""

    def __init__(
        self,
        inputs: TargetInputs,
        plane: Plane,
        covariates: CovariateReader | None = None,
        streams: StreamInputs | None = None,
    ) -> None:
        layer = inputs.layer.open()
        on_streams = None if streams is None else Streams(streams, layer, plane)
        super().__init__(layer, covariates or CovariateReader(), on_streams)
        self._inputs = inputs
        self._plane = plane

    def chunks(self) -> Iterator[Chunk]:
        layer, links = self.layer, self._inputs.links
        if layer.has_lines:
            basins = line_sub_basins(layer, self._plane, links, line_area_field(layer, self._inputs.area_field))
        elif links.are_given:
            basins = sub_basins_of(layer, self._plane, network_of(layer, links).tree)
            self.flags = flag_texts({"edge": are_cut_off(layer, basins.drained_km2)}, layer.names)
        else:
            return self._as_they_are()
        self._offered_to_streams(Chunk(basins.rows, basins.outlines))
        return self._whole_catchments(basins)

    def sub_basins(self) -> SubBasinSource | None:
        layer, links = self.layer, self._inputs.links
        if layer.has_lines:
            basins = line_sub_basins(layer, self._plane, links, line_area_field(layer, self._inputs.area_field))
            source = SubBasinSource.of(basins)
        elif links.are_given:
            source = SubBasinSource(network_of(layer, links).tree, own_outlines(layer, self._plane))
        else:
            return None
        return source._replace(chunks=map(self._offered_to_streams, source.chunks))

    def note_areas(self, with_outline: Integers, rows: Integers, drained_km2: Floats) -> None:
        if not self.layer.has_lines:
            warn_of_links(self.layer, with_outline)
            is_cut_off = are_cut_off(self.layer, np.bincount(rows, drained_km2, len(self.layer)))
            self.flags = flag_texts({"edge": is_cut_off}, self.layer.names)

    def _as_they_are(self) -> Iterator[Chunk]:
        placed: list[Integers] = []
        for chunk in self._plane.chunks(self.layer):
            if not placed:
                check_whole_catchments(chunk.catchments)
            placed.append(chunk.rows)
            yield self._offered_to_streams(chunk)
        warn_of_empty(self.layer, np.concatenate(placed))

    def _offered_to_streams(self, chunk: Chunk) -> Chunk:
        if self.streams is not None:
            self.streams.offer(*chunk)
        return chunk


class ReachTargets(Targets):
    """The `wanted` reaches of the streams, with the fields of the `targets` that they lie in."""

    def __init__(self, streams: Streams, basins: SubBasins, wanted: Mask, targets: Targets) -> None:
        super().__init__(streams.layer, CovariateReader(rasters=targets.covariates.rasters), None)
        self._known = targets.known_at(streams.target_of_reach)
        self._basins = basins
        self._wanted = wanted

    def chunks(self) -> Iterator[Chunk]:
        return self._whole_catchments(self._basins, self._wanted)

    def sub_basins(self) -> SubBasinSource:
        return SubBasinSource.of(self._basins, self._wanted)


class TableTargets(Targets):
    """Every row of a plain table of sub-basins, whose whole `catchments` have no real outlines."""

    def __init__(
        self, layer: Layer, table: TableInputs, covariates: CovariateReader, streams: StreamInputs | None
    ) -> None:
        has_fields = all([layer.id_field, table.area_field, table.x_field, table.y_field])
        if not has_fields or (streams is not None and not streams.target_id_field):
            raise misused_table()
        super().__init__(layer, covariates, None if streams is None else Streams(streams, layer, plane=None))
        self.catchments = catchments_from_table(
            network_of(layer, table.links).tree,
            layer.names,
            area_km2=layer.numbers(table.area_field),
            centroids_m=np.column_stack([layer.numbers(table.x_field), layer.numbers(table.y_field)]),
            whole=table.whole,
        )

    def chunks(self) -> Iterator[Chunk]:
        yield Chunk(np.arange(len(self.layer)), self.catchments)

    def sketch_of(self, chunk: Chunk) -> Sketch:
        return Sketch(chunk.catchments.centroids)


def misused_table() -> InputError:
    """The error for settings that do not go with a table."""
    return InputError(
        "A table needs ID, TABLE_AREA, TABLE_X and TABLE_Y, takes no TARGETS, and matches streams only by STREAM_ID."
    )
