"""Local intervals, and gauges that are grossly wrong."""

import numpy as np
import pytest
from fields import box_means, nested_boxes, polygons
from riverkrige.core import (
    Catchments,
    Estimates,
    InputError,
    TopKriging,
    TopREML,
    design_network,
    disaggregate,
    simulate,
)
from riverkrige.core.network.nesting import nesting_of
from riverkrige.core.variogram.transforms import Transform
from shapely.geometry import box


def lognormal(rng, boxes, spread=0.3):
    return box_means(rng, boxes, convert=lambda field: np.exp(spread * field))[:, 0]


def inside(estimates, truth):
    lower, upper = estimates.interval()
    return (lower <= truth) & (truth <= upper)


@pytest.fixture(scope="module")
def two_halves():
    """Squares of 2 km, half of them gauged. The east varies five times as much as the west."""
    rng = np.random.default_rng(1)
    boxes = [(x, y, x + 2, y + 2) for x in range(0, 40, 2) for y in range(0, 40, 2)]
    is_east = np.array(boxes)[:, 0] >= 20
    truth = np.exp(np.where(is_east, 0.25, 0.05) * box_means(rng, boxes)[:, 0])
    sites, gauged = Catchments.of(polygons(boxes)), rng.random(400) < 0.5
    return sites, truth, gauged, is_east, TopKriging().fit(sites.take(gauged), truth[gauged])


def test_intervals_hold_in_a_calm_and_in_a_rough_half(two_halves):
    sites, truth, gauged, is_east, fitted = two_halves
    constant = TopKriging(model=fitted.model, spread="constant").fit(sites.take(gauged), truth[gauged])
    local, same = (model.predict(sites) for model in (fitted, constant))
    for half in (is_east & ~gauged, ~is_east & ~gauged):
        assert 0.82 <= inside(local, truth)[half].mean() <= 0.975
        assert not 0.82 <= inside(same, truth)[half].mean() <= 0.975
    assert local.value == pytest.approx(same.value, rel=1e-3)


def test_a_gauge_s_own_value_reaches_neither_its_estimate_nor_its_interval(two_halves):
    sites, truth, gauged, *_ = two_halves
    logarithms = TopKriging("log").fit(sites.take(gauged), truth[gauged]).model
    values = truth[gauged].copy()
    before = TopKriging(model=logarithms).fit(sites.take(gauged), values).leave_one_out()
    values[7] *= 1.2
    after = TopKriging(model=logarithms).fit(sites.take(gauged), values).leave_one_out()
    assert (after.location[7], after.scale[7]) == pytest.approx((before.location[7], before.scale[7]), rel=1e-7)
    assert after.scale[8] > 1.05 * before.scale[8]


def test_the_local_spread_does_not_jump(two_halves):
    strip = Catchments.boxes(np.array([(x, 19000, x + 2000, 21000) for x in range(0, 38000, 10)], float))
    assert np.abs(np.diff(np.log(two_halves[-1].local_spread(strip)))).max() < 0.02


@pytest.mark.parametrize("factor", [5, 0.2, 0, -1, 1e6])
@pytest.mark.parametrize("bad", [0, 6, 11])
def test_a_bad_gauge_on_a_chain_is_named_and_reaches_nothing(bad, factor, warnings_given):
    gauges = Catchments.of([box(0, 0, 2000 * (number + 2), 5000) for number in range(12)], list("ABCDEFGHIJKL"))
    creeks = [box(x, 0, x + 1000, 2000) for x in range(0, 26000, 1000)]
    flows = 0.01 * gauges.area_km2 * (1 + 0.01 * np.random.default_rng(1).standard_normal(12))
    flows[bad] *= factor
    fitted = TopKriging(value_kind="total").fit(gauges, flows)
    assert np.flatnonzero(fitted.suspects).tolist() == [bad]
    assert f"set aside: '{gauges.names[bad]}'." in warnings_given[0]
    assert fitted.predict(creeks).value == pytest.approx(0.02, rel=0.1)
    again = TopKriging(value_kind="total", model=fitted.model).fit(gauges, flows)
    assert again.predict(creeks).value == pytest.approx(fitted.predict(creeks).value)
    assert not TopKriging(value_kind="total", outliers="keep").fit(gauges, flows).suspects.any()


def test_sound_gauges_are_not_set_aside():
    for seed in range(25):
        rng = np.random.default_rng(seed)
        boxes = nested_boxes(rng, 8 + seed)
        assert not TopKriging().fit(polygons(boxes), lognormal(rng, boxes, 0.7)).suspects.any()


def test_a_saved_model_of_logarithms_still_refuses_many_zeros():
    rng = np.random.default_rng(1)
    boxes = nested_boxes(rng, 20)
    values = lognormal(rng, boxes)
    model = TopKriging("log").fit(polygons(boxes), values).model
    with pytest.raises(InputError, match="cannot take"):
        TopKriging(model=model).fit(polygons(boxes), np.where(np.arange(20) < 8, 0, values))


def test_no_estimate_lies_above_its_upper_bound():
    estimates = Estimates(np.zeros(3), np.array([0.5, 4.0, 9.0]), transform=Transform(0.0))
    assert (estimates.value <= estimates.interval()[1]).all()
    assert estimates.value[0] == pytest.approx(np.exp(0.125))


def test_topreml_covers_targets_that_are_smaller_than_its_units():
    hits = []
    for seed in range(25):
        rng = np.random.default_rng(seed)
        boxes = nested_boxes(rng, 40)
        small = [(x, y, x + side, y + side) for side in (1, 2) for x, y in rng.integers(0, 38, (20, 2))]
        truth = lognormal(rng, boxes + small)
        fitted = TopREML().fit(polygons(boxes), truth[:40] * (1 + 0.02 * rng.standard_normal(40)))
        hits.extend(inside(fitted.predict(polygons(small)), truth[40:]))
    assert np.mean(hits) == pytest.approx(0.9, abs=0.04)


def test_the_cells_of_sauquet_s_procedure_are_covered():
    hits, cells = [], [(x, y, x + 4, y + 4) for x in range(0, 40, 4) for y in range(0, 40, 4)]
    for seed in range(8):
        rng = np.random.default_rng(seed)
        boxes = nested_boxes(rng, 30)
        truth = lognormal(rng, boxes + cells)
        level = disaggregate(polygons(boxes), truth[:30], [8, 4], procedure="sauquet").finest
        column, row = (level.units.catchments.centroids // 4000).astype(int).T
        hits.extend(np.abs(level.values - truth[30 + 10 * column + row]) < 1.645 * level.std_dev)
    assert np.mean(hits) == pytest.approx(0.91, abs=0.05)


def test_the_next_gauge_does_not_go_to_a_sliver():
    rng = np.random.default_rng(3)
    boxes = nested_boxes(rng, 90)
    values = lognormal(rng, boxes[:30]) * (1 + 0.1 * rng.standard_normal(30))
    slivers = [box(x, 20000, x + 100, 20100) for x in (5000, 15000, 25000)]
    design = design_network(TopKriging().fit(polygons(boxes[:30]), values), polygons(boxes[30:]) + slivers, 10)
    assert design.chosen.max() < 60


@pytest.mark.parametrize("conditional", [True, False])
@pytest.mark.parametrize("transform", ["auto", "none"])
def test_simulated_totals_do_not_fall_downstream(transform, conditional):
    rng = np.random.default_rng(4)
    boxes = nested_boxes(rng, 20)
    gauges = Catchments.of(polygons(boxes))
    fitted = TopKriging(transform, "total").fit(gauges, lognormal(rng, boxes, 0.8) * gauges.area_km2)
    river = Catchments.of([box(0, 41000, 100 * length, 44000) for length in range(20, 120, 2)] + polygons(boxes))
    values, tree = simulate(fitted, river, 300, conditional=conditional), nesting_of(river)
    assert min(tree.own(realisation).min() for realisation in values.T) >= 0
    if conditional:
        at_gauges = fitted.predict(gauges)
        assert (np.abs(values[50:].mean(axis=1) - at_gauges.value) < 0.5 * at_gauges.std_dev).all()


def test_a_river_that_loses_water_may_do_so_in_simulations(warnings_given):
    gauges = [box(0, 0, 4000 * length, 4000) for length in (1, 2, 3)] + [box(0, 5000, x, 9000) for x in (3000, 9000)]
    fitted = TopKriging("none", "total").fit(gauges, [16.0, 33.0, 20.0, 11.0, 30.0])
    first, second, third = simulate(fitted, gauges[:3], 400)
    assert (second >= first).all() and (third < second).mean() > 0.3
    assert "totals may fall" in warnings_given[-1]
