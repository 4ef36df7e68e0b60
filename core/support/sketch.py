"""Enough of some catchments to draw a small map of them, however many they are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .catchments import Catchments

_MOST_OUTLINES, _MOST_POINTS = 1500, 1_500_000


@dataclass(frozen=True, eq=False)
class Sketch:
    """A row of (x, y) for each catchment, and their `outlines` if those are few and light."""

    places: Floats
    outlines: Catchments | None = None

    @classmethod
    def of(cls, catchments: Catchments, among: int = 0) -> Sketch:
        """They may be a part of a larger number, `among`."""
        count = max(among, len(catchments))
        is_light = count <= _MOST_OUTLINES and catchments.point_counts.mean() * count <= _MOST_POINTS
        return cls(catchments.centroids, catchments if is_light else None)

    @classmethod
    def joined(cls, parts: Sequence[Sketch]) -> Sketch:
        """Several, end to end."""
        outlines = [part.outlines for part in parts if part.outlines is not None]
        places = np.vstack([part.places for part in parts])
        return cls(places, Catchments.joined(outlines) if len(outlines) == len(parts) else None)
