"""Sub-basins merged into whole catchments."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..core import monitor
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider.base import Algorithm
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.job import Job


class UpstreamCatchments(Algorithm):
    key, section = "upstreamcatchments", "catchments"
    title = "Merge sub-basins into catchments"
    description = (
        "Turns sub-basins with a downstream id, as in HydroBASINS, into whole upstream catchments. A downstream id "
        "that names no feature, such as 0, marks an outlet.\n\n"
        "Top-kriging does not need this step for its targets: give it the two id fields."
    )

    def declare(self) -> Sequence[Any]:
        return [
            p.layer("INPUT", "Sub-basins"),
            p.field("ID", "Id field", of="INPUT", optional=False),
            p.field("NEXT_DOWN", "Downstream id field", of="INPUT", optional=False),
            p.sink("OUTPUT", "Whole catchments", "The sub-basins' fields, and the whole area as drain_km2."),
        ]

    def execute(self, job: Job) -> None:
        from ..core.network.sub_basins import merge_upstream
        from ..processing_provider import sinks
        from ..processing_provider.plane import Plane
        from ..processing_provider.targets import sub_basins_of, tree_of

        layer = job.layer("INPUT", "ID")
        tree, plane = tree_of(layer, job.text("ID"), job.text("NEXT_DOWN")), Plane(layer, job.context)
        parts = sub_basins_of(layer, plane)
        with monitor.span(0.1, 0.8, "merge"):
            merged = merge_upstream(
                plane.own_outlines(layer), tree
            )  # in the layer's CRS, where shared edges match exactly
        area = sinks.Column("drain_km2", tree.accumulate(parts.area_km2), tr("Catchment area (km²)"))
        with monitor.span(0.8, 1.0, "write"):
            sinks.reshape(job, "OUTPUT", layer, [area], merged, layer.crs, layer.crs, styles.graduated("drain_km2"))
