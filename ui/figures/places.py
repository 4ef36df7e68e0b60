"""Maps in the plane of the computation: outlines, rivers, gauges and a scale."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Floats
from ...core.study.basins import Rivers
from ...core.support.catchments import Catchments
from ...core.support.polygons import Geometry, rings_of_geometry
from ...core.support.sketch import Sketch
from ...core.translation import tr
from .canvas import BLUE, GREY, RED, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Text

INK = "#1d2730"
#: Lines are thinned to this share of the map's width, which no printer shows.
_FINEST = 1 / 700
_MOST_RIVERS, _MOST_DOTS = 1200, 40_000


def frame(axes: Axes, points: Floats, margin: float = 0.08) -> None:
    """Show all rows of (x, y), at one scale along both axes, with a scale bar and north. Call it first."""
    axes.set(xticks=[], yticks=[])
    axes.figure.tight_layout(pad=0.3)  # type: ignore[union-attr]
    box = axes.get_window_extent()
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    metres_a_dot = (1 + 2 * margin) * max((high - low)[0] / box.width, (high - low)[1] / box.height, 1e-3)
    (x, y), width_m, height_m = (low + high) / 2, metres_a_dot * box.width, metres_a_dot * box.height
    axes.set(xlim=(x - width_m / 2, x + width_m / 2), ylim=(y - height_m / 2, y + height_m / 2), aspect="equal")
    for spine in axes.spines.values():
        spine.set(color=GREY, linewidth=0.5)

    power = 10.0 ** math.floor(math.log10(width_m / 4))
    bar_m = max(step * power for step in (1, 2, 5) if step * power <= width_m / 4)
    on_top = {"transform": axes.transAxes, "zorder": 9, "color": INK}
    axes.plot([0.03, 0.03 + bar_m / width_m], [0.035, 0.035], linewidth=2, solid_capstyle="butt", **on_top)  # type: ignore[arg-type]
    _haloed(axes.text(0.03, 0.055, f"{bar_m / 1000:g} km", fontsize="small", **on_top))  # type: ignore[arg-type]
    _haloed(axes.text(0.975, 0.97, "↑ " + tr("N"), ha="right", va="top", fontsize="small", **on_top))  # type: ignore[arg-type]


def _haloed(text: Text) -> None:
    text.set_bbox({"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.6})


def _thinned(axes: Axes, points: Floats) -> Floats:
    """The ends, and a point for each dot of the map that the line passes."""
    dots = np.round(points / (_FINEST * np.ptp(axes.get_xlim())))
    kept = np.append((np.diff(dots, axis=0) != 0).any(axis=1), True)
    kept[0] = True
    return points[kept]


def outlines(
    axes: Axes, geometries: Iterable[Geometry], fills: Iterable[object], edge: str, width: float, zorder: int = 1
) -> None:
    """Each with its fill, which may be 'none', and later ones on top."""
    from matplotlib.collections import PathCollection
    from matplotlib.path import Path

    paths = []
    for geometry in geometries:
        rings = [_thinned(axes, ring.coordinates.reshape(-1, 2)) for ring in rings_of_geometry(geometry)]
        paths.append(Path.make_compound_path(*(Path(ring, closed=True) for ring in rings)))
    shapes = PathCollection(paths, facecolors=list(fills), edgecolors=edge, linewidths=width, zorder=zorder)
    axes.add_collection(shapes, autolim=False)


def rivers(axes: Axes, shown: Rivers, largest_km2: float) -> None:
    """The larger of those in view. They widen up to `largest_km2`."""
    from matplotlib.collections import LineCollection

    if not shown.lines:
        return
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    points, starts = shown.points, np.cumsum([0, *(len(line) for line in shown.lines[:-1])])
    in_view = (np.maximum.reduceat(points, starts) > low) & (np.minimum.reduceat(points, starts) < high)
    rows = np.flatnonzero(in_view.all(axis=1))
    if np.isfinite(shown.area_km2).all():
        rows = rows[np.argsort(-shown.area_km2[rows], kind="stable")[:_MOST_RIVERS]]
    widths = 0.25 + 1.1 * np.sqrt(np.minimum(np.nan_to_num(shown.area_km2[rows] / largest_km2, nan=0.05), 1))
    lines = [_thinned(axes, shown.lines[row]) for row in rows]
    axes.add_collection(
        LineCollection(lines, linewidths=widths, colors=BLUE, zorder=3, capstyle="round"), autolim=False
    )


def marks(axes: Axes, points: Floats, marker: str, size: float, colour: str, label: str = "") -> None:
    """Gauges or sites, above the rivers."""
    if len(points):
        axes.scatter(*points.T, size, colour, marker=marker, edgecolors="white", linewidths=0.5, zorder=5, label=label)  # type: ignore[misc, arg-type]


def names(axes: Axes, points: Floats, texts: Sequence[str]) -> None:
    """Each beside its point, on the side that faces away from the nearest other point."""
    for point, text in zip(points, texts):
        others = points[(points != point).any(axis=1)]
        away = point - others[np.argmin(np.hypot(*(others - point).T))] if len(others) else np.ones(2)
        offset = 8 * away / np.hypot(*away)
        placed = {"textcoords": "offset points", "ha": "center", "va": "center", "zorder": 6}
        _haloed(axes.annotate(literal(text), tuple(point), tuple(offset), color=INK, weight="bold", **placed))  # type: ignore[arg-type]


def legend(axes: Axes) -> None:
    """Of the marks that have a label."""
    axes.legend(
        loc="lower right", fontsize="small", framealpha=0.85, edgecolor="none", handletextpad=0.1, borderpad=0.2
    )


def value_map(axes: Axes, targets: Sketch, area_km2: Floats, gauges: Catchments, values: Floats, label: str) -> None:
    """The `targets` in the colours of their `values`, which are logarithmic if they span much, and the `gauges`."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LogNorm, Normalize

    low, high = np.nanpercentile(values, [1, 99])
    colours = ScalarMappable(LogNorm(low, high) if 0 < 20 * low < high else Normalize(low, high), "YlGnBu")
    colours.set_array(values)
    axes.figure.colorbar(colours, ax=axes, label=literal(label), fraction=0.04, pad=0.02)
    reach = targets.places if targets.outlines is None else targets.outlines.bounds.reshape(-1, 2)
    distances = np.hypot(*(gauges.centroids - reach.mean(axis=0)).T)
    frame(axes, np.vstack([reach, gauges.centroids[np.argsort(distances)[:5]]]), margin=0.04)
    order = np.argsort(-area_km2, kind="stable")
    if targets.outlines is None:
        order = order[:: 1 + len(order) // _MOST_DOTS]
        size = float(np.clip(60_000 / len(order), 2, 40))
        x, y = targets.places[order].T
        axes.scatter(x, y, size, colours.to_rgba(values[order]), linewidths=0, rasterized=True)
    else:
        outlines(axes, [targets.outlines.geometries[row] for row in order], colours.to_rgba(values[order]), GREY, 0.2)
    marks(axes, gauges.centroids, "^", 34 if len(gauges) < 200 else 12, RED, tr("Gauge"))
    legend(axes)
