"""The gauges that a map must honour."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .. import monitor
from ..choices import NEGATIVE_SHARES
from ..errors import InputError, require_choice
from ..network.nesting import DUPLICATE_SHARE, denest, own_outlines
from ..network.tree import Tree
from ..support.catchments import Catchments
from ..translation import listing
from ..validation.checks import check_own_shares


@dataclass(frozen=True, eq=False)
class Constraints:
    """The gauges `kept` of all, each with an own share above zero. `status` is for all gauges."""

    gauges: Catchments
    values: np.ndarray
    tree: Tree
    kept: np.ndarray
    status: list[str]

    @cached_property
    def subtraction(self) -> sparse.csr_matrix:
        """The matrix that takes from each gauge those directly upstream."""
        inner, count = np.flatnonzero(self.tree.downstream >= 0), len(self.values)
        return sparse.identity(count, format="csr") - sparse.csr_matrix(
            (np.ones(len(inner)), (self.tree.downstream[inner], inner)), (count, count)
        )

    @property
    def own_m2(self) -> np.ndarray:
        """Each gauge's own area."""
        return self.tree.own(self.gauges.area_m2)

    @property
    def own_values(self) -> np.ndarray:
        """The mean over each own area."""
        return self.tree.own(self.values * self.gauges.area_m2) / self.own_m2

    @cached_property
    def own(self) -> Catchments:
        """The own areas as supports."""
        outlines = [
            own if own.area > 0 else whole
            for own, whole in zip(own_outlines(self.gauges, self.tree), self.gauges.geometries)
        ]
        return Catchments.of(outlines, self.gauges.names, repair=False)


def constraints_of(gauges: Catchments, values: np.ndarray, negative: str = "merge") -> Constraints:
    """Give up gauges until every own share is above zero, working downstream.

    'drop' gives up the gauge with the negative share. 'merge' keeps it, and joins its area with
    that of the wettest gauge directly upstream, so that outlets stay balanced.
    """
    require_choice("The treatment of negative shares", negative, NEGATIVE_SHARES)
    for index in np.flatnonzero(values < 0)[:1]:
        raise InputError(
            "Gauge '{0}' has a negative value, which a runoff map cannot honour. Leave it out.", gauges.names[index]
        )
    denested = denest(gauges, values)
    tree, area, flow = denested.tree, gauges.area_m2, gauges.area_m2 * values
    check_own_shares(gauges, denested)
    downstream, status = tree.downstream.copy(), ["honoured"] * len(values)

    def give_up(gauge: int, why: str) -> None:
        downstream[downstream == gauge] = downstream[gauge]
        downstream[gauge], status[gauge] = -2, why

    for gauge in np.argsort(-tree.depth, kind="stable"):
        while status[gauge] == "honoured":
            above = np.flatnonzero(downstream == gauge)
            if area[gauge] - area[above].sum() < DUPLICATE_SHARE * area[gauge]:
                give_up(gauge, "duplicate")
            elif flow[gauge] - flow[above].sum() > 1e-9 * flow[gauge]:
                break
            elif negative == "merge" and flow[gauge] > 0:
                give_up(above[np.argmax(flow[above])], "merged")
            else:
                give_up(gauge, "dropped")
    kept = np.flatnonzero(downstream > -2)
    for why in ("merged", "dropped", "duplicate"):
        if why in status:
            monitor.warn(
                "The map does not honour these gauges ({0}): {1}.",
                why,
                listing((n for n, s in zip(gauges.names, status) if s == why), 20),
            )
    if len(kept) < 2:
        raise InputError("Fewer than 2 gauges have an own share above zero, so no map can be made.")
    renumbered = np.where(downstream[kept] >= 0, np.searchsorted(kept, downstream[kept]), -1)
    return Constraints(gauges.take(kept), values[kept], Tree(renumbered), kept, status)
