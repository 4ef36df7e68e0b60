from dataclasses import replace

import numpy as np
import pytest
from fields import box_means, nested_boxes, polygons
from hypothesis import given, settings
from hypothesis import strategies as st
from riverkrige.core import InputError, Model, TopKriging, Variogram, choices, cross_validate, using
from riverkrige.core.validation.efficiency import nash_sutcliffe
from shapely import affinity
from shapely.geometry import box

KNOWN = Model(Variogram("exponential", 1.0, 8000.0))


def case(seed, gauges=25, targets=10):
    rng = np.random.default_rng(seed)
    boxes = nested_boxes(rng, gauges + targets)
    truth = 10 + box_means(rng, boxes)[:, 0]
    return (
        polygons(boxes[:gauges]),
        truth[:gauges] + 0.05 * rng.standard_normal(gauges),
        polygons(boxes[gauges:]),
        truth[gauges:],
    )


def inside(estimates, truth, level):
    lower, upper = estimates.interval(level)
    return (lower <= truth) & (truth <= upper)


@pytest.mark.parametrize("model", [replace(KNOWN, error_variance=0.05**2), None], ids=["known", "fitted"])
def test_intervals_cover_as_stated(model):
    hits = {0.5: [], 0.9: []}
    for seed in range(60):
        gauges, values, targets, truth = case(seed, 30, 20)
        estimates = TopKriging(model=model).fit(gauges, values).predict(targets)
        for level, found in hits.items():
            found.extend(inside(estimates, truth, level))
    assert np.mean(hits[0.9]) == pytest.approx(0.9, abs=0.035)
    assert np.mean(hits[0.5]) == pytest.approx(0.5, abs=0.06)


def test_intervals_cover_a_lognormal_field():
    hits = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        boxes = nested_boxes(rng, 55)
        truth = box_means(rng, boxes, convert=lambda field: np.exp(0.7 * field))[:, 0]
        fitted = TopKriging().fit(polygons(boxes[:35]), truth[:35] * (1 + 0.03 * rng.standard_normal(35)))
        hits.extend(inside(fitted.predict(polygons(boxes[35:])), truth[35:], 0.9))
    assert np.mean(hits) == pytest.approx(0.9, abs=0.04)


def test_a_target_that_is_a_gauge_gets_its_value(basin):
    estimates = TopKriging(model=KNOWN).fit(basin.gauges, basin.runoff_mm).predict(basin.gauges)
    assert estimates.value == pytest.approx(basin.runoff_mm, rel=1e-4)
    assert estimates.std_dev.max() < 0.01


def test_the_parts_of_a_catchment_average_to_the_whole():
    gauges = [box(0, 0, 12000, 8000), box(0, 0, 5000, 3000), box(13000, 0, 19000, 9000), box(2000, 9000, 9000, 15000)]
    parts = [box(0, 0, 7000, 8000), box(7000, 0, 12000, 3000), box(7000, 3000, 12000, 8000)]
    fitted = TopKriging(model=Model(Variogram("exponential", 1, 8000, nugget=2))).fit(gauges, [10, 14, 7, 12])
    assert np.average(fitted.predict(parts).value, weights=[part.area for part in parts]) == pytest.approx(10, abs=0.02)


@settings(max_examples=8)
@given(st.integers(0, 999), st.floats(-3e6, 3e6), st.floats(0, 360), st.sampled_from([1e-4, 1.0, 3e4]))
def test_place_direction_order_and_unit_do_not_matter(seed, shift, angle, unit):
    gauges, values, targets, _ = case(seed)
    order = np.random.default_rng(seed).permutation(len(gauges))

    def moved(shapes):
        return [affinity.translate(affinity.rotate(one, angle, (0, 0)), shift, -shift / 3) for one in shapes]

    one = TopKriging("none").fit(gauges, values).predict(targets)
    other = TopKriging("none").fit(moved([gauges[i] for i in order]), unit * values[order]).predict(moved(targets))
    assert (np.abs(other.value / unit - one.value) < 0.05 * one.std_dev).all()
    assert other.std_dev / unit == pytest.approx(one.std_dev, rel=0.03)


def test_order_and_unit_alone_change_nothing_at_all():
    gauges, values, targets, _ = case(3)
    one = TopKriging().fit(gauges, values).predict(targets)
    assert TopKriging().fit(gauges[::-1], 1000 * values[::-1]).predict(targets).value == pytest.approx(
        1000 * one.value, rel=1e-6
    )


def test_totals_are_specific_values_times_the_area():
    gauges, values, targets, _ = case(4)
    areas = [np.array([one.area / 1e6 for one in shapes]) for shapes in (gauges, targets)]
    total = TopKriging(value_kind="total").fit(gauges, values * areas[0]).predict(targets)
    assert total.value == pytest.approx(TopKriging().fit(gauges, values).predict(targets).value * areas[1])


@pytest.mark.parametrize("neighbours", [0, 8])
def test_threads_and_chunks_do_not_change_a_saved_model_s_result(basin, neighbours):
    saved = Model.from_dict(TopKriging().fit(basin.gauges, basin.runoff_mm).model.to_dict())

    def estimate(threads, parts):
        with using(threads=threads):
            fitted = TopKriging(model=saved, neighbours=neighbours).fit(basin.gauges, basin.runoff_mm)
            return np.concatenate([fitted.predict(part).value for part in parts])

    targets = basin.targets[:90]
    assert estimate(1, [targets]) == pytest.approx(estimate(3, [targets[:1], targets[1:40], targets[40:]]), rel=1e-9)


def test_leaving_out_by_the_inverse_equals_kriging_without_the_gauge():
    gauges, values, _, _ = case(5, 12)
    estimator = TopKriging(model=replace(KNOWN, error_variance=0.04))
    quick = cross_validate(estimator, gauges, values)
    slow = [estimator.fit(gauges[:i] + gauges[i + 1 :], np.delete(values, i)).predict([gauges[i]]) for i in range(12)]
    assert quick.estimate == pytest.approx([one.value[0] for one in slow])
    assert quick.std_dev**2 == pytest.approx([one.std_dev[0] ** 2 + 0.04 for one in slow], rel=1e-4)


def test_weights_sum_to_one_and_keep_to_their_limit_and_their_neighbours(basin):
    def weights(**settings):
        return TopKriging(model=KNOWN, **settings).fit(basin.gauges, basin.runoff_mm).weights(basin.targets[:60])

    free, limited, local = weights(), weights(weight_limit=1.5), weights(neighbours=5)
    assert np.vstack([free, limited, local]).sum(axis=1) == pytest.approx(1)
    assert np.abs(limited).sum(axis=1).max() < 1.55 < np.abs(free).sum(axis=1).max()  # the thesis stops within 0.05
    assert ((local != 0).sum(axis=1) <= 5).all()


def test_a_gauge_with_a_huge_error_counts_for_nothing():
    gauges, values, targets, _ = case(6)
    errors, spoiled = np.append(1e4, np.zeros(24)), np.append(50, values[1:])
    without = TopKriging(model=KNOWN).fit(gauges[1:], values[1:]).predict(targets)
    assert TopKriging(model=KNOWN).fit(gauges, spoiled, errors).predict(targets).value == pytest.approx(
        without.value, abs=0.01
    )


def test_a_trend_and_an_area_exponent_are_recovered():
    gauges, values, _, _ = case(7, 60)
    rain, area = np.random.default_rng(1).normal(0, 1, 60), np.array([one.area / 1e6 for one in gauges])
    (_, slope) = TopKriging("none").fit(gauges, values + 2 * rain, None, {"rain": rain}).coefficients()
    assert abs(slope.value - 2) < 3 * slope.std_error < 0.2
    floods = TopKriging("log", "total", None).fit(gauges, values * area**0.7)
    assert floods.model.area_exponent == pytest.approx(-0.3, abs=0.02)


@pytest.mark.parametrize(
    "settings",
    [
        *({"variogram": name} for name in choices.VARIOGRAMS),
        {"fitting": "cloud"},
        {"fitting": "binned"},
        {"ghosh": True},
    ],
    ids=str,
)
def test_every_model_and_fit_finds_the_example_s_truth(basin, settings):
    estimates = TopKriging(**settings).fit(basin.gauges, basin.runoff_mm).predict(basin.targets)
    assert nash_sutcliffe(basin.truth_mm, estimates.value) > 0.6


def test_the_fit_of_a_large_network_is_nearly_as_good_as_the_true_model():
    rng = np.random.default_rng(2)
    boxes = nested_boxes(rng, 190)
    truth = 10 + box_means(rng, boxes)[:, 0]
    fitted = TopKriging("none", variogram="exponential").fit(
        polygons(boxes[:130]), truth[:130] + 0.05 * rng.standard_normal(130)
    )
    ideal = TopKriging(model=replace(KNOWN, error_variance=0.05**2)).fit_to(fitted.training.observations)
    found, best = (one.predict(polygons(boxes[130:])) for one in (fitted, ideal))
    assert np.std((found.value - best.value) / best.std_dev) < 0.25
    assert inside(fitted.predict(polygons(boxes[130:])), truth[130:], 0.9).mean() > 0.8


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        ({"a": np.ones(25)}, "'a' is the same at all gauges"),
        ({"a": np.arange(25.0), "b": 3 - 2 * np.arange(25.0)}, "'b' is collinear with 'a'"),
        ({str(k): np.random.default_rng(k).random(25) for k in range(23)}, "too few for a trend"),
    ],
)
def test_a_trend_that_cannot_be_determined_is_named(covariates, message):
    gauges, values, _, _ = case(1)
    with pytest.raises(InputError, match=message):
        TopKriging(covariate_model="linear").fit(gauges, values, None, covariates)
