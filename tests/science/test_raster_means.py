import numpy as np
import pytest
from riverkrige.core import Catchments
from riverkrige.core.support.raster_means import Rings, integrals, slopes_deg
from shapely.geometry import MultiPolygon, Point, Polygon, box

SHAPES = [
    Point(4300, 3100).buffer(2500).difference(Point(4000, 3000).buffer(700)),
    Polygon([(-3000, -2000), (-1000, 9500), (12500, 2000)]),  # clockwise, and beyond all sides
    MultiPolygon([box(100, 100, 300, 200), box(5000, 1000, 7000, 3000)]),
    box(20000, 0, 21000, 1000),
]


@pytest.mark.parametrize("upside_down", [False, True])
def test_integrals_equal_those_of_polygon_overlay(upside_down):
    values = np.random.default_rng(1).random((6, 9))
    cells = {
        (row, column): box(*(1000 * np.array([column, row, column + 1, row + 1]))) for row, column in np.ndindex(6, 9)
    }
    expected = [sum(values[at] * cell.intersection(shape).area / 1e6 for at, cell in cells.items()) for shape in SHAPES]
    rings = Rings.of(Catchments.of(SHAPES), longest_m=1700.0)
    places = rings.points / 1000 * ([1, -1] if upside_down else 1) + [0, 6 * upside_down]
    layers = (values[::-1] if upside_down else values)[None]
    edges = rings.edges(places)
    assert integrals(edges, layers, 4)[0] == pytest.approx(expected, abs=1e-10)
    in_strips = integrals(edges, layers[:, :2], 4) + integrals(edges.shifted(0, -2), layers[:, 2:], 4)
    assert in_strips[0] == pytest.approx(expected, abs=1e-10)


def test_the_slope_of_a_plane_is_right_beside_a_gap_too():
    rows, columns = np.indices((5, 6))
    heights_m = 0.3 * 10 * columns + 0.4 * 20 * rows
    heights_m[2, 3] = np.nan
    slopes = slopes_deg(heights_m, np.array(10.0), np.array(20.0))
    assert slopes[np.isfinite(heights_m)] == pytest.approx(np.degrees(np.arctan(0.5)))
