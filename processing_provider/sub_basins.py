"""A layer of sub-basins or reaches with links, as HydroSHEDS, MERIT, NHDPlus and national agencies publish them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..core import monitor
from ..core.arrays import Floats, Integers, Mask
from ..core.errors import InputError
from ..core.network import links
from ..core.network.nesting import nesting_of
from ..core.network.sub_basins import SubBasins
from ..core.network.tree import Tree
from .inputs.links import LinkInputs
from .layers import Layer
from .plane import Chunk, Plane

#: The usual fields of a downstream link, each with those of the id that it refers to.
_NEXT_DOWN_FIELDS = {
    "NEXT_DOWN": ("HYRIV_ID", "HYBAS_ID", "id"),
    "NextDownID": ("COMID", "HydroID"),
    "toCOMID": ("COMID", "FEATUREID"),
    "DnHydroseq": ("Hydroseq",),
    "DSLINKNO": ("LINKNO",),
    "toid": ("id",),
}
_NODE_FIELDS = (("FromNode", "ToNode"), ("FROM_NODE", "TO_NODE"), ("FNODE", "TNODE"))
#: The usual fields of the whole upstream area in km². NHDPlus's first is routed down the main branch alone.
_AREA_FIELDS = ("UPLAND_SKM", "UP_AREA", "uparea", "DivDASqKM", "TotDASqKM", "drain_km2")
#: HydroBASINS' ENDO of a sink, and NHDPlus's Divergence of a minor branch.
_SINK, _MINOR_BRANCH = 2, 2


@dataclass(frozen=True)
class Network:
    """The `tree` of a layer's rows, and those whose link `is_dangling`."""

    tree: Tree
    is_dangling: Mask


def usual_links(layer: Layer) -> LinkInputs:
    """The fields of a known publisher, if the layer has them."""
    for from_node, to_node in _NODE_FIELDS:
        if layer.has(from_node) and layer.has(to_node):
            return LinkInputs(from_node_field=from_node, to_node_field=to_node)
    return LinkInputs(next(filter(layer.has, _NEXT_DOWN_FIELDS), ""))


def usual_area_field(layer: Layer) -> str:
    """The same for the upstream area, or ''."""
    return next(filter(layer.has, _AREA_FIELDS), "")


def network_of(layer: Layer, inputs: LinkInputs) -> Network:
    """By the fields that are given, or else by the usual ones."""
    if not inputs.are_given:
        inputs = replace(usual_links(layer), main_branch_field=inputs.main_branch_field)
    if inputs.next_down_field and not (inputs.from_node_field or inputs.to_node_field):
        ids, found = _by_id(layer, inputs.next_down_field)
    elif inputs.from_node_field and inputs.to_node_field and not inputs.next_down_field:
        ids = [f"{name} (row {row + 1})" for row, name in enumerate(layer.names)]
        from_nodes, to_nodes = layer.texts(inputs.from_node_field), layer.texts(inputs.to_node_field)
        found = links.links_by_nodes(layer.names, from_nodes, to_nodes, _merit(layer, inputs.main_branch_field))
        if len(layer) > 1 and (found.downstream < 0).all():
            raise _no_links(inputs.to_node_field, inputs.from_node_field)
    else:
        raise InputError(
            "Say how the features of '{0}' are linked: either by a downstream id (NEXT_DOWN), or by FROM_NODE and "
            "TO_NODE.",
            layer.title,
        )
    downstream = found.downstream
    if layer.has("ENDO"):
        is_virtual = (layer.numbers("ENDO") == _SINK) & (downstream >= 0)
        downstream = np.where(is_virtual, -1, downstream)
        if is_virtual.any():
            monitor.info("The virtual links out of {0} sink(s) (ENDO = 2) are not followed.", is_virtual.sum())
    return Network(Tree.checked(downstream, ids), found.is_dangling)


def _by_id(layer: Layer, next_down_field: str) -> tuple[list[str], links.Links]:
    usual = [ids for field, ids in _NEXT_DOWN_FIELDS.items() if field.lower() == next_down_field.lower()]
    id_field = layer.named_id_field or next(filter(layer.has, usual[0] if usual else ()), layer.id_field)
    if not id_field:
        raise InputError("With a downstream id, also give the id field of '{0}', such as TARGET_ID.", layer.title)
    ids, next_down = layer.texts(id_field), layer.texts(next_down_field)
    found = links.links_by_id(ids, next_down)
    if len(layer) > 1 and (found.downstream < 0).all():
        raise _no_links(next_down_field, id_field)
    links.warn_of_dangling(ids, next_down, found.is_dangling)
    return ids, found


def _no_links(field: str, other_field: str) -> InputError:
    return InputError("No value of '{0}' is the '{1}' of another feature. Check the two fields.", field, other_field)


def _merit(layer: Layer, main_branch_field: str) -> Floats:
    """What is highest on the main branch of a divergence."""
    if not main_branch_field and layer.has("Divergence"):
        main_branch_field = "Divergence"
    if main_branch_field.lower() == "divergence":
        return np.where(layer.numbers(main_branch_field) == _MINOR_BRANCH, 0.0, 1.0)
    field = main_branch_field or usual_area_field(layer)
    return layer.numbers(field) if field else np.zeros(len(layer))


def sub_basins_of(layer: Layer, plane: Plane, tree: Tree) -> SubBasins:
    """A row without a polygon is a link that passes water on."""
    placed = Chunk.joined(list(own_outlines(layer, plane))).in_order()
    warn_of_links(layer, placed.rows)
    return SubBasins(tree, placed.rows, placed.catchments)


def own_outlines(layer: Layer, plane: Plane) -> Iterator[Chunk]:
    """Those of sub-basins, chunk by chunk. The first chunk is checked for whole catchments."""
    for number, chunk in enumerate(plane.chunks(layer)):
        if not number and (nesting_of(chunk.catchments).downstream >= 0).mean() > 0.2:
            raise InputError(
                "The polygons of '{0}' lie inside each other, so they are whole catchments already. Give no downstream "
                "id.",
                layer.title,
            )
        yield chunk


def warn_of_links(layer: Layer, with_outline: Integers) -> None:
    """Name the other rows."""
    without = ~layer.mask(with_outline)
    if without.any():
        monitor.warn(
            "{0} feature(s) of '{1}' have no polygon, and only pass water on: {2}.",
            without.sum(),
            layer.title,
            layer.listed(without),
        )


def are_cut_off(layer: Layer, drained_km2: Floats) -> Mask:
    """The rows that state a tenth more upstream area than the layer holds for them."""
    field = usual_area_field(layer)
    return drained_km2 < 0.9 * layer.numbers(field) if field else np.zeros(len(layer), bool)
