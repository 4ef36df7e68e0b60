"""L-moments, distributions, annual maxima and regional flood frequency."""

from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from flood_regions import FloodRegion
from riverkrige.core import FloodFrequency, InputError, Series, StatisticsOptions, annual_maxima, flow_statistics
from riverkrige.core.floods.region import critical_discordancy, discordancies
from riverkrige.core.floods.years import Years
from riverkrige.core.records.annual_maxima import Concurrence
from riverkrige.core.records.distributions import DISTRIBUTIONS
from riverkrige.core.records.floods import l_moment_flood, low_flow
from riverkrige.core.records.l_moments import l_moments
from scipy import stats

PERIODS = [1.1, 2, 10, 100, 1000, 10000]


def test_l_moments_are_the_means_of_order_statistics_that_define_them():
    values = np.random.default_rng(1).lognormal(0, 1, 9)
    weights = {2: [-1, 1], 3: [1, -2, 1], 4: [-1, 3, -3, 1]}
    l2, l3, l4 = (np.mean(np.sort(list(combinations(values, r))) @ weights[r]) / r for r in weights)
    assert l_moments(np.append(values, np.nan)) == pytest.approx((values.mean(), l2, l3 / l2, l4 / l2))


def population_l_moments(law):
    return l_moments(law.ppf((np.arange(400_000) + 0.5) / 400_000))


def mirrored(law):
    """The law of −x. SciPy 1.5 gives Pearson III's quantiles in reverse where the skew is negative."""
    return SimpleNamespace(ppf=lambda probabilities: -law.ppf(1 - probabilities))


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("gumbel", stats.gumbel_r(10, 3)),
        ("gev", stats.genextreme(-0.15, 10, 3)),
        ("gev", stats.genextreme(0.2, 10, 3)),
        ("glo", stats.fisk(5, 2, 10)),
        ("glo", stats.logistic(10, 2)),
        ("lp3", stats.pearson3(0.8, 3, 0.5)),
        ("lp3", mirrored(stats.pearson3(0.6, -3, 0.5))),
    ],
)
def test_a_distribution_s_l_moments_give_back_its_quantiles_and_its_kurtosis(name, law):
    mean, scale, skewness, kurtosis = population_l_moments(law)
    distribution, probabilities = DISTRIBUTIONS[name], np.array([0.1, 0.5, 0.9, 0.99, 0.999])
    assert mean + scale * distribution.standard(skewness, probabilities) == pytest.approx(
        law.ppf(probabilities), rel=2e-3
    )
    from_table = distribution.at_scores(skewness, stats.norm.ppf(probabilities))
    assert mean + scale * from_table == pytest.approx(law.ppf(probabilities), rel=3e-3)
    assert distribution.kurtosis(skewness) == pytest.approx(kurtosis, abs=1e-3)


@pytest.mark.parametrize(
    ("skew", "factors"),
    [(2.0, (1.30259, 3.60517)), (1.0, (1.34039, 3.02256)), (0.0, (1.28155, 2.32635)), (-1.0, (1.12762, 1.58838))],
)
def test_pearson_s_frequency_factors_are_those_of_bulletin_17b(skew, factors):
    """Its appendix 3, for 10 and 100 years, in standard deviations."""
    _, scale, skewness, _ = population_l_moments(stats.pearson3(skew))
    assert scale * DISTRIBUTIONS["lp3"].standard(skewness, np.array([0.9, 0.99])) == pytest.approx(factors, abs=4e-3)


@pytest.mark.parametrize(
    ("name", "coefficients"),
    [
        ("gev", (0.10701, 0.11090, 0.84838, -0.06669, 0.00567, -0.04208, 0.03763)),
        ("glo", (0.16667, 0, 0.83333)),
        ("lp3", (0.12240, 0, 0.30115, 0, 0.95812, 0, -0.57488, 0, 0.19383)),
    ],
)
def test_the_curves_of_the_l_moment_diagram_are_those_of_hosking_and_wallis(name, coefficients):
    """Their table A.3."""
    skewnesses = np.linspace(-0.2, 0.5, 8)
    assert DISTRIBUTIONS[name].kurtosis(skewnesses) == pytest.approx(
        np.polyval(coefficients[::-1], skewnesses), abs=1e-3
    )


def test_dry_years_lower_floods_and_low_flows_by_conditional_probability():
    law = stats.lognorm(0.4, scale=10)
    wet = law.ppf((np.arange(400) + 0.5) / 400)
    assert l_moment_flood(np.append(wet, np.zeros(400)), 20, DISTRIBUTIONS["lp3"]).value == pytest.approx(
        law.ppf(0.9), rel=0.01
    )
    assert low_flow(np.append(wet, np.zeros(21)), 10).value == pytest.approx(
        law.ppf((0.1 - 21 / 421) / (400 / 421)), rel=0.01
    )
    assert low_flow(np.append(wet, np.zeros(50)), 10).value == 0


def test_monthly_means_and_the_ten_year_low_flow_of_a_record():
    days = np.arange("1981-01-01", "2021-01-01", dtype="datetime64[D]")
    years, months = days.astype("datetime64[Y]").astype(int) - 11, days.astype("datetime64[M]").astype(int) % 12 + 1
    law = stats.lognorm(0.3)
    minima = np.random.default_rng(1).permutation(law.ppf((np.arange(40) + 0.5) / 40))
    flows = np.where(months == 9, minima[years], 10.0 + months)
    table = flow_statistics(
        Series(days.astype("datetime64[s]"), flows[None], ("Puig",)), StatisticsOptions(distribution="glo")
    )
    assert (table["q_feb"][0], table["q_sep"][0]) == pytest.approx((12, minima.mean()))
    assert table["q7_10"][0] == pytest.approx(law.ppf(0.1), rel=0.02)
    assert table["q7_10_se"][0] == pytest.approx(0.3 * law.ppf(0.1) * np.sqrt((1 + 1.28**2 / 2) / 40), rel=0.25)


def test_which_incomplete_years_count():
    days = np.arange("2001-01-01", "2013-01-01", dtype="datetime64[D]")
    year, day = days.astype("datetime64[Y]").astype(int) - 31, (days - days.astype("datetime64[Y]")).astype(int)
    flows = np.where(day == 180, 10.0 + year % 4, 1.0)
    flows[(year == 1) & (day < 90)] = np.nan  # far from the flood season
    flows[(year == 2) & (day > 150)] = np.nan  # in it
    flows[(year == 3) & (day > 180)] = np.nan  # washed away by its largest flood
    flows[(year == 3) & (day == 180)] = 50
    series = Series(days.astype("datetime64[s]"), flows[None], ("Puig",))
    assert annual_maxima(series).values[0, :5] == pytest.approx([10, 11, np.nan, 50, 10], nan_ok=True)
    flows[(year == 6) & (day == 364)] = flows[(year == 7) & (day == 0)] = 30
    assert [np.sum(annual_maxima(series, month).values == 30) for month in (1, 10)] == [2, 1]


def test_the_correlation_of_short_records_is_not_understated():
    rng = np.random.default_rng(1)
    found = [
        Concurrence.of(np.exp(0.6 * rng.standard_normal(10) + 0.8 * rng.standard_normal((20, 10)))).mean
        for _ in range(300)
    ]
    assert np.mean(found) == pytest.approx(0.36, abs=0.025)


def test_a_short_record_is_moved_to_the_common_period_as_by_regression():
    present = np.array([[True] * 20, [True] * 8 + [False] * 12])
    long = np.random.default_rng(1).standard_normal(20)
    anomalies = np.array([[long - long.mean(), np.zeros(20)]])
    shifts = Years(present, np.array([[1, 0.7], [0.7, 1]])).shifts_to_common_period(anomalies)
    assert shifts[0] == pytest.approx([0, 0.7 * (long.mean() - long[:8].mean())])


@pytest.fixture(scope="module")
def region():
    return FloodRegion.drawn(1, gauges=20, years=30)


def test_intervals_hold_on_regions_with_correlated_years():
    """All gauges of a region err together, so this many tell the coverage to about 3 points. The benchmark has more."""
    regions = [FloodRegion.drawn(seed, gauges=12, years=12) for seed in range(72)]
    truth = np.array([[region.truth(10), region.truth(100)] for region in regions])
    _, lower, upper = np.swapaxes([region.regional([10, 100]) for region in regions], 0, 1)
    assert np.mean((lower <= truth) & (truth <= upper)) == pytest.approx(0.9, abs=0.05)
    assert np.mean(truth > upper) < 0.08


@pytest.mark.parametrize("distribution", ["gev", "glo", "lp3", "gumbel"])
def test_floods_and_bounds_rise_and_a_gauge_is_surer_than_a_target(region, distribution):
    maxima = region.maxima * (np.random.default_rng(2).random(region.maxima.shape) > 0.15)
    values, lower, upper = floods = (
        FloodFrequency(distribution).fit(region.gauges, maxima).predict(region.sites).floods(PERIODS)
    )
    assert (np.diff(floods, axis=1) >= 0).all() and (np.diff(values[1:], axis=0) > 0).all()
    assert ((lower >= 0) & (lower <= values) & (values <= upper)).all()
    assert np.median(values[0]) == 0
    assert np.median(values[2] / region.law.isf(0.1 / 0.85)) == pytest.approx(1, abs=0.12)
    widths = (upper / values.clip(1e-9))[2]
    assert np.median(widths[:20]) < np.median(widths[20:])


def test_the_order_of_the_gauges_and_the_unit_do_not_matter(region):
    backwards = np.arange(20)[::-1]
    one = region.regional([100])
    other = FloodFrequency().fit(region.gauges.take(backwards), 1000 * region.maxima[backwards]).predict(region.sites)
    assert np.array(other.floods([100])) == pytest.approx(1000 * np.array(one), rel=1e-4)


def test_a_heavy_tail_chooses_the_logistic_and_rejects_gumbel(region, warnings_given):
    maxima = region.gauges.area_km2[:, None] * stats.fisk(4).rvs((20, 120), random_state=1)
    assert FloodFrequency().fit(region.gauges, maxima).distribution.name == "glo"
    FloodFrequency("gumbel").fit(region.gauges, maxima)
    assert "Gumbel distribution fits these gauges badly" in warnings_given[-1]


def test_an_unlike_gauge_is_discordant_makes_the_region_heterogeneous_and_keeps_its_own_curve(region):
    maxima = stats.gumbel_r(10, 1.5).rvs((20, 60), random_state=2) * region.gauges.area_km2[:, None] ** 0.8
    assert abs(FloodFrequency().fit(region.gauges, maxima).region.heterogeneity()) < 2
    maxima[3] = maxima[3].mean() * stats.lognorm(0.6).rvs(60, random_state=3)
    fitted = FloodFrequency("gev").fit(region.gauges, maxima)
    assert fitted.rows[discordancies(fitted.region.sample) > critical_discordancy(20)].tolist() == [3]
    assert fitted.region.heterogeneity() > 2
    own = l_moment_flood(maxima[3], 100, DISTRIBUTIONS["gev"]).value
    assert fitted.predict(region.gauges.take([3])).floods([100]).values[0, 0] == pytest.approx(own, rel=0.3)


def test_short_and_flat_records_are_named_and_too_few_are_refused(region, warnings_given):
    maxima = region.maxima.copy()
    maxima[0, 4:], maxima[1], maxima[2] = np.nan, 7.0, 0.0
    assert set(FloodFrequency().fit(region.gauges, maxima).rows) == set(range(3, 20))
    assert "fewer than 5 years" in warnings_given[0] and "same flood in every year" in warnings_given[1]
    with pytest.raises(InputError, match="at least 3 gauges"):
        FloodFrequency().fit(region.gauges, region.maxima[:, :4])
