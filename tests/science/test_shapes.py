"""Hydrographs that keep their water, gauges that fail, statistics with intervals, and spot gaugings."""

from dataclasses import replace

import numpy as np
import pytest
from riverkrige.core import (
    Catchments,
    InputError,
    Records,
    Series,
    SeriesKriging,
    SeriesSettings,
    Sites,
    fit_series_model,
    flow_statistics,
)
from riverkrige.core.series.measures import Measures
from riverkrige.core.series.shapes import mean_flows
from riverkrige.core.series.site_flows import SiteFlows
from riverkrige.core.series.spot_gaugings import Gaugings
from shapely.geometry import box

PLAIN = SeriesSettings(variant="spatial", routing="none")
DAYS = np.arange("2001-01-01", "2009-01-01", dtype="datetime64[D]").astype("datetime64[s]")
#: A river with two tributaries, and thirty neighbours.
OUTLINES = [box(0, 0, 20e3, 10e3), box(0, 0, 9e3, 10e3), box(9e3, 0, 18e3, 10e3)]
OUTLINES += [box(x, y, x + 8e3, y + 8e3) for x in range(0, 60000, 10000) for y in range(12000, 62000, 10000)]


@pytest.fixture(scope="module")
def region():
    """Lognormal flows, of which each river has a wetness, a flashiness and a weather of its own."""
    rng, gauges = np.random.default_rng(1), Catchments.of(OUTLINES)

    def weather(count):
        noise = rng.standard_normal((count, len(DAYS) + 59))
        return np.array([np.convolve(row, 0.44 * 0.9 ** np.arange(60), "valid") for row in noise])

    logarithms = rng.normal(0, 0.4, (33, 1)) + rng.uniform(0.4, 0.9, (33, 1)) * weather(1) + 0.3 * weather(33)
    flows = 0.02 * gauges.area_km2[:, None] * np.exp(logarithms)
    flows[0] = 1.1 * (flows[1] + flows[2])
    return Records(Sites(gauges), Series(DAYS, flows, gauges.names))


def with_values(records, values):
    return replace(records, series=replace(records.series, values=values))


def kriging_of(records, settings=PLAIN):
    return SeriesKriging(fit_series_model(records, settings), records)


@pytest.mark.parametrize("transform", ["sqrt", "log"])
def test_left_out_hydrographs_keep_their_volume(region, transform):
    kriging = kriging_of(region, replace(PLAIN, transform=transform))
    volumes = np.array([estimate.values.mean() for estimate in kriging.leave_out(np.arange(3, 33))])
    assert volumes == pytest.approx(kriging.model.long_term.kriging(region).leave_one_out().value[3:], rel=0.025)
    assert volumes.sum() == pytest.approx(region.series.means[3:].sum(), rel=0.04)


def test_a_site_at_a_gauge_gets_its_mean(region):
    estimates = kriging_of(region).predict(region.sites.take(slice(3, 9)))
    assert [estimate.values.mean() for estimate in estimates] == pytest.approx(region.series.means[3:9], rel=0.03)


def test_a_record_of_wet_years_alone_gets_the_mean_of_all_years(region):
    values = region.series.values.copy()
    values[:, 1000:2000] *= 3
    whole = values[5].mean()
    values[5, :1000] = values[5, 2000:] = np.nan
    assert np.nanmean(values[5]) > 1.5 * whole
    assert mean_flows(with_values(region, values))[5] == pytest.approx(whole, rel=0.05)


@pytest.mark.parametrize(("failing", "factor"), [(2, 0.0), (0, 0.0), (2, 30.0)])
def test_a_gauge_that_fails_in_a_flood_is_named_and_reaches_no_estimate(region, failing, factor, warnings_given):
    flood, others = int(np.argmax(region.series.values[0])), np.delete(np.arange(33), 1)
    values = region.series.values.copy()
    values[failing, flood - 1 : flood + 2] *= factor
    sound, spoiled = (kriging_of(records.take(others)) for records in (region, with_values(region, values)))
    assert not sound.failures.steps
    assert [steps.tolist() for steps in spoiled.failures.steps.values()] == [[flood - 1, flood, flood + 1]]
    assert f"{failing + 1} (3 step(s), from {str(DAYS[flood - 1])[:10]})" in warnings_given[-1]
    (estimate,) = spoiled.predict(region.sites.take([1]))
    assert 0.3 * values[1, flood] < estimate.values[flood] < region.series.values[0, flood]


def test_a_tributary_stays_below_the_gauge_downstream_if_a_sister_reads_too_little(region):
    values = region.series.values.copy()
    values[2] = np.minimum(values[2], np.median(values[2]))
    (estimate,) = kriging_of(with_values(region, values).take(np.delete(np.arange(33), 1))).predict(
        region.sites.take([1])
    )
    floods = values[0] > np.quantile(values[0], 0.99)
    assert (estimate.values[floods] <= values[0, floods] * 1.0001).all()


def test_a_river_that_dries_up_gradually_is_no_failure(region):
    values = region.series.values
    values = np.maximum(values - np.quantile(values, 0.12, axis=1, keepdims=True) * (np.arange(33) % 2)[:, None], 0)
    kriging = kriging_of(with_values(region, values))
    assert not kriging.failures.steps
    statistics = SiteFlows(kriging, region.sites.take([5])).statistics([50, 95], 0.9)
    assert statistics["q95"].lower[0] == statistics["q7_10"].lower[0] == 0 < statistics["q50"].lower[0]


def test_a_tiny_target_gets_the_bounds_of_a_small_one(region):
    small, tiny = kriging_of(region).predict(
        [box(33e3 - half, 35e3 - half, 33e3 + half, 35e3 + half) for half in (500, 10)], 0.9
    )
    assert tiny.upper / tiny.values == pytest.approx(small.upper / small.values)
    assert np.median(tiny.upper / tiny.values) < 8
    assert tiny.values == pytest.approx(small.values / 2500)


def test_measures_are_the_flow_statistics(region):
    measures, table = Measures(region.series, (95, 5)), flow_statistics(region.series.take([4]))
    found = dict(zip(measures.names, measures.of(region.series.values[4])))
    for name, value in found.items():
        assert value == pytest.approx(table[name][0], rel=0.15 if name in ("mam7", "q7_10") else 1e-9), name


def test_the_statistics_of_left_out_gauges_are_covered(region):
    inside, measures = [], Measures(region.series, (10, 50, 95))
    for ungauged in np.arange(3, 33).reshape(10, 3).T:
        kriging = kriging_of(region.take(np.setdiff1d(np.arange(33), ungauged)))
        statistics = SiteFlows(kriging, region.sites.take(ungauged)).statistics(measures.exceedances, 0.9)
        _, lower, upper = np.swapaxes(list(statistics.values()), 0, 1)
        observed = np.transpose([measures.of(record) for record in region.series.values[ungauged]])
        inside.append((lower <= observed) & (observed <= upper))
    assert np.mean(inside) == pytest.approx(0.9, abs=0.1)


def test_gaugings_correct_the_statistics_and_narrow_their_intervals(region):
    rng, names = np.random.default_rng(2), ("q_mean", "q10", "q95", "mam7", "q_jul")
    measures = Measures(region.series, (10, 50, 95))
    columns = [measures.names.index(name) for name in names]
    errors, widths, covered = np.zeros((3, 3, 3))  # a row per third of the gauges, and a column per count of gaugings
    for third in range(3):
        ungauged = np.arange(1 + third, 31, 3)
        kriging, sites = kriging_of(region.take(np.setdiff1d(np.arange(33), ungauged))), region.sites.take(ungauged)
        truth = region.series.values[ungauged]
        observed = np.array([measures.of(record) for record in truth])[:, columns].T
        for column, count in enumerate((0, 2, 10)):
            days = rng.choice(len(DAYS), count, replace=False)
            flows = SiteFlows(kriging, sites, {site: Gaugings(days, truth[site, days]) for site in range(10) if count})
            statistics = flows.statistics(measures.exceedances, 0.9)
            values, lower, upper = np.array([statistics[name] for name in names]).swapaxes(0, 1)
            assert (np.diff([statistics[name] for name in ("q10", "q50", "q95")], axis=0) <= 0).all()
            covered[third, column] = np.mean((lower <= observed) & (observed <= upper))
            errors[third, column] = np.abs(np.log(values / observed)).mean()
            widths[third, column] = np.log(upper / lower).mean()
    errors, widths = errors.mean(axis=0), widths.mean(axis=0)
    assert (covered.mean(axis=0) > 0.75).all()
    assert errors[2] < 0.5 * errors[0] and widths[2] < 0.7 * widths[1] < 0.6 * widths[0]
    corrected = next(flows.hydrographs(0.9))
    assert corrected.values[days] == pytest.approx(truth[0, days], rel=0.08)
    assert np.mean((corrected.lower <= truth[0]) & (truth[0] <= corrected.upper)) > 0.8


def test_gaugings_in_another_unit_are_refused_and_one_slip_is_named(region, warnings_given):
    kriging, days = kriging_of(region.take(np.arange(1, 33))), np.array([100, 900, 2000])

    def corrected(factors):
        gaugings = Gaugings(days, region.series.values[0, days] * factors)
        return next(SiteFlows(kriging, region.sites.take([0]), {0: gaugings}).hydrographs())

    with pytest.raises(InputError, match="Check their unit"):
        corrected(1000)
    assert corrected([1, 1000, 1]).values.mean() == pytest.approx(region.series.means[0], rel=0.1)
    assert "too far off to be used: '2003-06-20'" in warnings_given[-1]
