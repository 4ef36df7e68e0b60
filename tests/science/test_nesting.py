import numpy as np
import pytest
from fields import nested_boxes, polygons
from hypothesis import given
from hypothesis import strategies as st
from riverkrige.core import Catchments, InputError, Tree, denest
from riverkrige.core.network.sub_basins import merge_upstream, whole_catchments
from shapely import affinity
from shapely.geometry import box


@given(st.integers(0, 10**6), st.integers(2, 25), st.booleans())
def test_each_catchment_drains_into_the_smallest_that_covers_it(seed, count, rough):
    rng = np.random.default_rng(seed)
    exact = polygons(nested_boxes(rng, count))
    holders = [[j for j, outer in enumerate(exact) if j != i and outer.covers(inner)] for i, inner in enumerate(exact)]
    expected = [min(some, key=lambda j: exact[j].area, default=-1) for some in holders]
    drawn = [affinity.translate(one, *rng.uniform(-150, 150, 2)) for one in exact] if rough else exact
    assert denest(drawn).tree.downstream.tolist() == expected


@given(st.integers(0, 10**6))
def test_own_shares_add_up_to_the_outermost_gauges(seed):
    rng = np.random.default_rng(seed)
    gauges, values = polygons(nested_boxes(rng, 12)), rng.uniform(1, 5, 12)
    result, areas = denest(gauges, values), np.array([one.area / 1e6 for one in gauges])
    assert result.tree.accumulate(result.own_km2) == pytest.approx(areas)
    if not result.duplicate.any():
        assert result.tree.accumulate(result.own_km2 * result.own_value) == pytest.approx(areas * values)


def test_negative_shares_and_twins_are_flagged():
    gauges = [box(0, 0, 1000, 3000), box(0, 0, 1000, 4000), box(0, 0, 1000, 4000)]
    assert denest(gauges, [10.0, 5.0, 5.0]).flags == ["", "negative", "duplicate"]
    assert denest(gauges[:2], [3.0, 5.0], "total").own_value.tolist() == [3.0, 2.0]


def test_a_loop_of_ids_is_named():
    with pytest.raises(InputError, match=r"loop through '[bc]'"):
        Tree.from_ids(["a", "b", "c"], ["b", "c", "b"])


def test_sub_basins_make_the_same_catchments_merged_or_not():
    parts = [box(1000 * x, 0, 1000 * x + 1000, 1000 + 500 * x) for x in range(5)]
    tree = Tree(np.array([1, 2, -1, 2, 3]))
    ((_, listed),) = whole_catchments(Catchments.of(parts), tree)
    merged = Catchments.of(merge_upstream(parts, tree))
    assert listed.area_km2.tolist() == merged.area_km2.tolist() == [1.0, 2.5, 10.0, 5.5, 3.0]
    assert listed.centroids == pytest.approx(merged.centroids)
