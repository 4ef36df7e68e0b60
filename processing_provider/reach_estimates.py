"""Sub-basins or river lines streamed through Top-kriging, of whose outlines only a few cells each are kept."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core import monitor
from ..core.arrays import Floats, Integers, Mask
from ..core.columns import Covariates, of_rows
from ..core.engine import map_ahead
from ..core.kriging.estimates import Estimates
from ..core.kriging.reaches import OwnAreas, ReachKriging
from ..core.kriging.topkriging import FittedTopKriging
from ..core.support.catchments import Catchments
from ..core.support.sketch import Sketch
from ..core.validation.target_checks import are_on_rivers_of
from .plane import Chunk
from .targets import SubBasinSource, Targets

_ROWS_AT_ONCE = 50_000


class Estimated(NamedTuple):
    """Some `rows` of the targets. `sites` have their area and centroid, and their shape unless `suspect` is known."""

    rows: Integers
    sites: Catchments
    covariates: Covariates
    estimates: Estimates
    sketch: Sketch
    suspect: Mask | None = None


def estimated_reaches(fitted: FittedTopKriging, targets: Targets, source: SubBasinSource) -> Iterator[Estimated]:
    """All that drain any area and are wanted, a part at a time."""
    kriging, names, tree = ReachKriging(fitted), targets.layer.names, source.tree
    raster_sums = np.zeros((len(tree), len(targets.covariates.rasters), 3))
    parts: list[OwnAreas] = []
    sketches: list[Sketch] = []

    def with_rasters(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        """GDAL and QGIS stay on this thread."""
        done = 0
        for chunk in chunks:
            raster_sums[chunk.rows] = targets.covariates.raster_sums(chunk.catchments)
            sketches.append(Sketch.of(chunk.catchments, among=len(tree)))
            done += len(chunk.rows)
            monitor.checkpoint(done / len(tree))
            yield chunk

    with monitor.span(0.0, 0.27, "read sub-basins"):
        parts += map_ahead(lambda chunk: kriging.own_areas(*chunk), with_rasters(source.chunks))
        rows, own = np.concatenate([part.rows for part in parts]), Sketch.joined(sketches)
    with monitor.span(0.27, 0.3, "join sub-basins"):
        reaches = kriging.reaches(tree, parts)
        targets.note_areas(rows, reaches.nodes, reaches.area_km2)
        covariates = targets.known_at(np.arange(len(tree))) | targets.covariates.from_sums(raster_sums, tree, names)
    with monitor.span(0.3, 0.96, "predict"):
        estimates = kriging.predict(reaches, names, covariates)

    wanted = np.arange(len(reaches.nodes)) if source.wanted is None else np.flatnonzero(source.wanted[reaches.nodes])
    suspects, gauges = np.flatnonzero(fitted.suspects), fitted.training.gauges
    own_of_node = np.full(len(tree), -1)
    own_of_node[rows] = np.arange(len(rows))
    for start in range(0, len(wanted), _ROWS_AT_ONCE):
        monitor.checkpoint(0.96 + 0.04 * start / len(wanted))
        some = wanted[start : start + _ROWS_AT_ONCE]
        nodes, sites = reaches.nodes[some], reaches.squares(some, names)
        common_km2 = reaches.overlaps.between(nodes, suspects)
        on_rivers = are_on_rivers_of(common_km2, sites.area_km2[:, None], gauges.area_km2[suspects])
        yield Estimated(
            rows=nodes,
            sites=sites,
            covariates=of_rows(covariates, nodes),
            estimates=estimates.take(some),
            sketch=_sketch(own, own_of_node[nodes], sites.centroids, has_shapes=not targets.layer.has_lines),
            suspect=on_rivers.sum(axis=1) > 0,
        )


def _sketch(own: Sketch, positions: Integers, centroids: Floats, has_shapes: bool) -> Sketch:
    """Each reach is drawn where its own sub-basin lies, which is at its entry of `positions`, or nowhere at -1."""
    is_drawn = own.outlines is not None and has_shapes and (positions >= 0).all()
    places = np.where(positions[:, None] >= 0, own.places[positions], centroids)
    return Sketch(places, own.outlines.take(positions) if own.outlines is not None and is_drawn else None)
