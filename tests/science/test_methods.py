import itertools

import monte_carlo
import numpy as np
import pytest
from riverkrige.core import (
    Catchments,
    Estimates,
    Mean,
    Nearest,
    Observations,
    Regression,
    TopKriging,
    TopREML,
    compare_methods,
    cross_validate,
)
from riverkrige.core.network.nesting import nesting_of
from riverkrige.core.validation.cross_validation import make_folds
from scipy import stats
from scipy.spatial.distance import cdist
from shapely.geometry import box


def test_the_reml_optimum_is_that_of_a_brute_force_search(basin):
    fitted = TopREML("none").fit(basin.gauges, basin.runoff_mm)
    weights, distances, y = fitted.mixed.weights.toarray(), fitted.mixed.distances_m, basin.runoff_mm

    def likelihood(range_m, ratio):
        covariance = ratio * weights @ np.exp(-distances / range_m) @ weights.T + np.eye(len(y))
        inverse = np.linalg.inv(covariance)
        rest = y - inverse.sum(axis=0) @ y / inverse.sum()
        return (
            -(np.linalg.slogdet(covariance)[1] + np.log(inverse.sum()) + (len(y) - 1) * np.log(rest @ inverse @ rest))
            / 2
        )

    grid = itertools.product(*(np.exp(np.linspace(*bounds, 50)) for bounds in fitted.mixed.bounds()))
    assert (
        likelihood(fitted.parameters.range_m, fitted.parameters.ratio)
        >= max(likelihood(*point) for point in grid) - 0.01
    )


def test_a_target_that_splits_an_isolated_area_gets_the_textbook_blup():
    edges = np.array([0, 4, 8, 14, 18, 24, 30]) * 1000.0
    values = np.array([10, 11, 12.5, 12.8, 14, 14.2])
    fitted = TopREML("none").fit([box(0, 0, x, 4000) for x in edges[1:]], values)
    fit, cuts = fitted.parameters, np.sort(np.append(edges, 10000))
    centres, weights = (cuts[1:] + cuts[:-1])[:, None] / 2, np.tril(np.tile(np.diff(cuts), (7, 1))) / cuts[1:, None]
    shared = fit.ratio * weights @ np.exp(-cdist(centres, centres) / fit.range_m) @ weights.T
    gauged = [0, 1, 3, 4, 5, 6]
    system = np.block([[shared[np.ix_(gauged, gauged)] + np.eye(6), np.ones((6, 1))], [np.ones((1, 6)), 0]])
    right = np.append(shared[2, gauged], 1)
    solution = np.linalg.solve(system, right)
    estimates = fitted.predict([box(0, 0, 10000, 4000)])
    assert estimates.value[0] == pytest.approx(solution[:6] @ values)
    assert fitted.lower_bound(estimates).scale[0] ** 2 == pytest.approx(
        fit.variance * (shared[2, 2] - solution @ right), rel=1e-5
    )
    assert estimates.scale[0] ** 2 == pytest.approx(fit.variance * (shared[2, 2] - solution @ right + 1))


@pytest.mark.parametrize("with_trend", [False, True])
def test_the_predicted_spread_is_the_observed_one_in_the_paper_s_experiment(with_trend):
    observed, predicted, *_ = monte_carlo.experiment(200, with_trend)
    assert predicted == pytest.approx(observed, rel=0.15)


@pytest.mark.parametrize(("signature", "scale", "top"), [("frequency", 4000, 1.0), ("recession", 5000, np.inf)])
def test_signatures_stay_in_their_range(basin, signature, scale, top):
    lower, upper = (
        TopREML(signature=signature).fit(basin.gauges, basin.runoff_mm / scale).predict(basin.targets).interval()
    )
    assert ((lower >= 0) & (lower < upper) & (upper < top)).all()


def test_separate_networks_tell_nothing_if_they_are_read_as_uncorrelated():
    gauges = [box(6000 * k, 0, 6000 * k + 5000, 5000) for k in range(8)]
    values, target = np.array([1.0, 2, 3, 4.5, 5, 6, 7.5, 8]), [box(0, 6000, 5000, 9000)]
    assert TopREML("none", unconnected="uncorrelated").fit(gauges, values).predict(target).value[0] == pytest.approx(
        values.mean()
    )
    assert TopREML("none").fit(gauges, values).predict(target).value[0] < 3


def test_the_baselines_are_what_their_names_say(basin):
    values, rain = basin.runoff_mm, basin.rain_mm[basin.gauged]
    assert cross_validate(Mean("none"), basin.gauges, values).estimate == pytest.approx((values.sum() - values) / 29)
    assert set(cross_validate(Nearest("none"), basin.gauges, values).estimate.round(6)) <= set(values.round(6))
    slope, line = (
        Regression("none").fit(basin.gauges, values, None, {"rain": rain}).coefficients()[1],
        stats.linregress(rain, values),
    )
    assert (slope.value, slope.std_error) == pytest.approx((line.slope, line.stderr))


def test_the_crps_of_a_normal_distribution_is_the_closed_form():
    z = np.array([0.0, 1.5])
    exact = 2 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    assert Estimates(np.zeros(2), np.full(2, 2.0)).crps(2 * z) == pytest.approx(exact, rel=0.01)


def test_a_river_system_is_left_out_whole(basin):
    gauges = Catchments.of([one for one in basin.gauges if one.area < 1e9])
    outlets, folds = nesting_of(gauges).outlets, make_folds(gauges, "systems")
    assert sorted(map(tuple, folds)) == sorted(tuple(np.flatnonzero(outlets == one)) for one in np.unique(outlets))
    assert len(folds) < len(gauges)


def test_a_refitted_estimate_does_not_know_the_gauge(basin):
    gauges, values = basin.gauges[:10], basin.runoff_mm[:10]
    one, other = (cross_validate(TopKriging(), gauges, np.append(first, values[1:])) for first in (values[0], 5000))
    assert (one.estimate[0], one.std_dev[0]) == pytest.approx((other.estimate[0], other.std_dev[0]))


def test_the_verdict_tells_a_real_lead_from_noise(basin):
    methods = ("topkriging", "mean")
    assert (
        "more than noise" in compare_methods(Observations.of(basin.gauges, basin.runoff_mm), methods=methods).verdict()
    )
    noise = Observations.of(basin.gauges, np.random.default_rng(1).normal(100, 5, 30))
    assert "No method is clearly better" in compare_methods(noise, methods=methods).verdict()
