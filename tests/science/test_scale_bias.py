import math

import numpy as np
import pytest
from riverkrige.core import InputError, Variogram
from riverkrige.core.scales.bias import ScaleTriplet, corrected, expected, network_remark
from riverkrige.core.scales.experiment import sampling_experiment


def test_the_thesis_s_example_of_a_support():
    """It gives about 40 m and 3.75, from ratios that it reads as 2.2 and 0.32."""
    assert corrected(ScaleTriplet(support=100), 88, 1.2) == pytest.approx((40, 3.75), rel=0.1)


def test_the_thesis_s_example_of_a_spacing_follows_its_equation_and_not_its_text():
    """Equation 2.30 turns an apparent 80 m into 71.5 m. The text's 55 m would appear as 67 m."""
    length = corrected(ScaleTriplet(spacing=100), 80)[0]
    fall = math.exp(-100 / length)
    assert length * fall + 50 * (1 + fall) == pytest.approx(80, rel=1e-3)
    assert expected(ScaleTriplet(spacing=100), 55).integral_scale == pytest.approx(67, abs=0.5)
    sampled = np.median(sampling_experiment(ScaleTriplet(100, 1000), 55, 1000)["integral_scale"])
    assert sampled == pytest.approx(67, abs=3)


def test_the_variance_on_a_line_has_its_closed_form():
    averaged = 2 * (3 - 1 + math.exp(-3)) / 9
    assert expected(ScaleTriplet(support=300, dimensions=1), 100).variance == pytest.approx(averaged, rel=2e-3)
    assert expected(ScaleTriplet(extent=300, dimensions=1), 100).variance == pytest.approx(1 - averaged, rel=2e-3)


@pytest.mark.parametrize(
    "triplet",
    [
        ScaleTriplet(50, 1000),
        ScaleTriplet(60, 900, 50, "random"),
        ScaleTriplet(40, 8000, 0, "grid", 1),
        ScaleTriplet(30, 6000, 60, "random", 1),
    ],
    ids=str,
)
def test_the_formulas_agree_with_a_monte_carlo_run(triplet):
    simulated, formula = sampling_experiment(triplet, 80, 600), expected(triplet, 80)
    assert simulated["variance"].mean() == pytest.approx(formula.variance, rel=0.04)
    assert simulated["mean"].std() == pytest.approx(formula.mean_std, rel=0.12)
    # The formula integrates the expected variogram. Single variograms give a long upper tail, so it tells their median.
    assert np.median(simulated["integral_scale"]) == pytest.approx(formula.integral_scale, rel=0.15)


@pytest.mark.parametrize(
    ("triplet", "apparent", "cause"),
    [(ScaleTriplet(100), 30, "pure noise"), (ScaleTriplet(extent=1000), 900, "endless")],
)
def test_an_impossible_apparent_range_is_explained(triplet, apparent, cause):
    with pytest.raises(InputError, match=cause):
        corrected(triplet, apparent)


def test_a_grid_is_measured_and_judged():
    triplet = ScaleTriplet.measured(5000.0 * np.indices((20, 20)).reshape(2, -1).T, np.full(400, 4.0))
    assert (triplet.spacing, triplet.extent, triplet.support, triplet.sampling) == (
        pytest.approx(5000, 0.01),
        pytest.approx(1e5, 0.01),
        2000,
        "grid",
    )
    for range_m, words in ((2000, "too sparse"), (10000, "can see"), (60000, "too small")):
        assert words in network_remark(triplet, Variogram("exponential", 1, range_m))
