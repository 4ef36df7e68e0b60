import numpy as np
import pytest
from fields import points_in
from hypothesis import given
from hypothesis import strategies as st
from riverkrige.core import Catchments, InputError, Variogram, using
from riverkrige.core.engine import numba_problem
from riverkrige.core.support.averages import Averaging
from riverkrige.core.support.cells import cell_shares
from riverkrige.core.support.overlap import overlaps_km2
from riverkrige.core.variogram.regularisation import Regulariser
from scipy.spatial.distance import cdist
from shapely.geometry import MultiPolygon, Point, Polygon, box

FIRST = np.array([0])


@st.composite
def stars(draw):
    radii = np.array(draw(st.lists(st.floats(1000, 9000), min_size=5, max_size=12)))
    angles = 2 * np.pi * np.arange(len(radii)) / len(radii) + draw(st.floats(0, 6))
    centre = draw(st.tuples(st.floats(-1e6, 5e6), st.floats(-1e6, 5e6)))
    star = Polygon(centre + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))
    return star.difference(Point(centre).buffer(400, 2)) if draw(st.booleans()) else star


@given(stars())
def test_area_and_centroid_are_those_of_geos(star):
    catchments = Catchments.of([star])
    assert catchments.area_m2[0] == pytest.approx(star.area)
    assert catchments.centroids[0] == pytest.approx(star.centroid.coords[0], abs=1e-3)
    assert catchments.geometry(0).symmetric_difference(star).area < 1e-6 * star.area


@given(stars(), st.sampled_from([1500.0, 4000.0]))
def test_cells_have_their_exact_share(star, size):
    column, row, share = cell_shares(Catchments.of([star]), 0, size)
    exact = [
        box(x * size, y * size, (x + 1) * size, (y + 1) * size).intersection(star).area / size**2
        for x, y in zip(column, row)
    ]
    assert share == pytest.approx(exact, abs=1e-7)
    assert share.sum() * size**2 == pytest.approx(star.area)


def test_mean_distance_in_a_square_and_a_disc_is_the_closed_form():
    shapes = Catchments.of([box(300, 700, 10300, 10700), Point(123, 456).buffer(5000, 64)])
    own = np.arange(2)
    square = (2 + 2**0.5 + 5 * np.log(1 + 2**0.5)) / 15
    assert Averaging().mean_distances(shapes, shapes, own, own) == pytest.approx(
        [1e4 * square, 5000 * 128 / (45 * np.pi)], rel=3e-3
    )


def test_semivariances_agree_with_a_brute_force_integral():
    rng, variogram = np.random.default_rng(1), Variogram("exponential", 1.0, 6000.0)
    shapes = [
        Polygon([(0, 0), (12000, 1000), (9000, 9000), (5000, 4000), (1000, 8000)]),
        box(7000, 2000, 9500, 4500),
        MultiPolygon([box(14000, 0, 16000, 9000), box(18000, 3000, 21000, 5000)]),
    ]
    clouds = [points_in(shape, rng, 3000) for shape in shapes]
    means = np.array([[variogram(cdist(a, b)).mean() for b in clouds] for a in clouds])
    expected = means - (np.diag(means)[:, None] + np.diag(means)) / 2
    assert Regulariser([variogram], Averaging()).among(Catchments.of(shapes))[0] == pytest.approx(expected, rel=0.04)


def test_the_nugget_is_that_of_white_noise():
    shapes = Catchments.of([box(0, 0, 4000, 5000), box(0, 0, 2000, 2000), box(9000, 0, 10000, 5000)])
    result = Regulariser([Variogram("exponential", 0.0, 1000.0, nugget=2.0)], Averaging()).among(shapes)[0]
    assert [result[0, 1], result[0, 2]] == pytest.approx([1 / 4 - 1 / 20, 1 / 20 + 1 / 5], rel=1e-3)


def test_overlap_of_outlines_that_do_not_nest():
    a, b = Point(0, 0).buffer(5000), box(-1000, -8000, 9000, 2000)
    assert overlaps_km2(Catchments.of([a]), Catchments.of([b]), FIRST, FIRST)[0] == pytest.approx(
        a.intersection(b).area / 1e6, rel=0.06
    )


def test_a_bow_tie_is_repaired_and_a_sliver_refused(warnings_given):
    assert Catchments.of([Polygon([(0, 0), (2000, 2000), (2000, 0), (0, 2000)])], ["Tie"]).area_km2[0] == pytest.approx(
        2
    )
    assert "'Tie'" in warnings_given[0]
    with pytest.raises(InputError, match="'Flat' has no area"):
        Catchments.of([Polygon([(0, 0), (1, 1), (2, 2)])], ["Flat"])


def test_both_engines_give_the_same_averages(basin):
    if numba_problem():
        pytest.skip(numba_problem())
    results = []
    for engine in ("numba", "numpy"):
        with using(engine):
            results.append(
                Regulariser([Variogram("stable", 1, 9000, 0.5, 1.3)], Averaging()).among(Catchments.of(basin.gauges))
            )
    assert results[0] == pytest.approx(results[1], rel=1e-5, abs=1e-8)
