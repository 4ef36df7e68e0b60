"""Sub-basins merged into whole catchments."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..core import monitor
from ..core.translation import tr
from ..processing_provider import parameters as p
from ..processing_provider.base import Algorithm
from ..processing_provider.inputs.links import LinkInputs
from ..ui import styles

if TYPE_CHECKING:
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class UpstreamCatchments(Algorithm):
    key = "upstreamcatchments"
    section = "catchments"
    title = "Merge sub-basins into catchments"
    description = (
        "Turns sub-basins into whole upstream catchments. They are linked by a downstream id, as in HydroBASINS, or "
        "by from- and to-nodes, as in NHDPlus. A downstream id of 0, or none, marks an outlet.\n\n"
        "Top-kriging does not need this step for its targets: give it the two id fields."
    )
    upfront = ("ID", "NEXT_DOWN")

    def declare(self) -> list[p.Definition]:
        return [
            p.layer("INPUT", "Sub-basins"),
            p.field("ID", "Id field", "By default it is guessed.", of="INPUT"),
            p.field(
                "NEXT_DOWN",
                "Downstream id field",
                "Give this or the nodes, unless they have their usual names.",
                of="INPUT",
            ),
            *LinkInputs.declare_nodes("INPUT"),
            p.sink("OUTPUT", "Whole catchments", "The sub-basins' fields, the whole area as drain_km2, and a flag."),
        ]

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        import numpy as np

        from ..core.network.sub_basins import merge_upstream
        from ..core.terrain.flags import flag_texts
        from ..processing_provider import sinks
        from ..processing_provider.columns import Column
        from ..processing_provider.plane import Plane, outlines_in_own_crs
        from ..processing_provider.sub_basins import are_cut_off, network_of, sub_basins_of

        layer = settings.layer("INPUT", named_by="ID").open()
        network, rows = network_of(layer, LinkInputs.read(settings)), np.arange(len(layer))
        basins = sub_basins_of(layer, Plane(layer), network.tree)

        with monitor.span(0.1, 0.8, "merge"):  # in the layer's CRS, where shared edges match exactly
            merged = sinks.Shapes(merge_upstream(outlines_in_own_crs(layer), network.tree), layer.crs)

        flags = {"edge": are_cut_off(layer, basins.drained_km2), "dangling": network.is_dangling}
        columns = [
            Column("drain_km2", basins.drained_km2, tr("Catchment area (km²)")),
            Column("flag", flag_texts(flags, layer.names), tr("Caution")),
        ]
        with monitor.span(0.8, 1.0, "write"):
            sinks.redraw(outputs["OUTPUT"], layer, rows, columns, merged, styles.graduated("drain_km2"))
