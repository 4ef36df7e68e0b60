"""The flags of delineated catchments, and the messages that name their causes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from .. import monitor
from ..arrays import Floats, Integers, Mask, joined_names
from ..network.tree import Tree
from ..translation import listing, tr
from .flow import FlowNetwork
from .grid import STEPS

#: The share of a catchment that must come through deep depressions, or be lost in sinks beside it, for a flag.
_OWED_SHARE, _LOST_SHARE = 0.2, 0.02


def terrain_flags(network: FlowNetwork, outlets: Integers) -> dict[str, Mask]:
    """By flag, which of the cells `outlets` have a catchment that the network's `doubts` touch."""
    doubts = network.doubts
    nodes, node_of_outlet = np.unique(np.concatenate([outlets, doubts.spill]), return_inverse=True)
    node_of_outlet, node_of_cell = node_of_outlet[: len(outlets)], network.sub_basins(nodes)
    below = network.downstream[nodes]
    tree, area_km2 = Tree(np.where(below >= 0, node_of_cell[below], -1).astype(np.int64)), network.area_km2[nodes]

    def upstream_sum(at_nodes: Integers, amounts: Floats | None = None) -> Floats:
        return tree.accumulate(np.bincount(at_nodes + 1, amounts, len(nodes) + 1)[1:])

    # Where a river leaves over the edge, its last cell and those beside it lie on the edge too.
    mouths = outlets[network.downstream[outlets] < 0]
    edge = np.setdiff1d(doubts.edge, np.append(mouths, mouths[:, None] + STEPS @ (network.grid.columns, 1)))
    flags = {
        "edge": upstream_sum(node_of_cell[edge]) > 0,
        "void": upstream_sum(node_of_cell[doubts.void]) > 0,
        "depression": owed_km2(tree, area_km2, np.isin(nodes, doubts.spill)) >= _OWED_SHARE * area_km2,
        "sink": upstream_sum(*_beside_sinks(network, node_of_cell)) >= _LOST_SHARE * area_km2,
        "resampled": np.full(len(nodes), doubts.resampled),
    }
    return {flag: flagged[node_of_outlet] for flag, flagged in flags.items()}


def owed_km2(tree: Tree, area_km2: Floats, is_spill: Mask) -> Floats:
    """For each node, the part of its area that has passed a node that `is_spill`."""
    owed = np.zeros(len(tree) + 1)  # the last entry, at -1, is for the outlets
    for node in tree.sources_first if is_spill.any() else ():
        owed[tree.downstream[node]] += area_km2[node] if is_spill[node] else owed[node]
    return owed[:-1]


def _beside_sinks(network: FlowNetwork, node_of_cell: Integers) -> tuple[Integers, Floats]:
    """For each sink, the node of the neighbour that would most likely have taken its water, and the sink's area."""
    sinks = network.doubts.sink
    around = np.clip(sinks[:, None] + STEPS @ (network.grid.columns, 1), 0, len(node_of_cell) - 1)
    others = np.where(node_of_cell[around] != node_of_cell[sinks, None], node_of_cell[around], -1)
    return others.max(axis=1, initial=-1), network.area_km2[sinks]


def _causes() -> dict[str, str]:
    return {
        "edge": tr("reach the edge of the data, so they may be cut off. Use data that cover all of them"),
        "void": tr("touch a large void, in which the divide is a guess"),
        "depression": tr(
            "owe much of their area to a deep depression that was filled. If it is a closed basin, keep it closed "
            "(CLOSED_DEPTH); if it is a gorge that the DEM misses, give the streams (STREAMS)"
        ),
        "sink": tr("lie beside a sink of the flow directions, whose area they may lack"),
        "resampled": tr("rest on flow directions that seem resampled or reprojected"),
        "off": tr("have no catchment, because the point lies off the data. Check its place, and both layers' CRS"),
        "no_stream": tr("have no stream near their point. Move it, or widen the snapping radius"),
        "ambiguous": tr("have another river about as likely near their point. State its area, or move it"),
        "area": tr("differ from their stated area by more than 15 %"),
        "coarse": tr(
            "have their point well inside a sub-basin, and get all that drains to its outlet, or the sub-basin "
            "upstream that fits their stated area. That is wrong for a point on a tributary"
        ),
        "dangling": tr("drain to an id that is not in the layer"),
    }


#: All flags that describe a catchment's outline, and so hold for its estimate too.
FLAGS = frozenset(_causes())


def flag_texts(flags: Mapping[str, Mask], names: Sequence[str]) -> list[str]:
    """For each of the catchments `names`, its flags joined by commas. Each kind gets one warning."""
    for flag, flagged in flags.items():
        if flagged.any():
            listed = listing([names[row] for row in np.flatnonzero(flagged).tolist()], 10)
            monitor.warn("{0} catchment(s) {1} (flag '{2}'): {3}.", flagged.sum(), _causes()[flag], flag, listed)
    return joined_names(flags, len(names))
