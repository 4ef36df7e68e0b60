from dataclasses import replace

import numpy as np
import pytest
from riverkrige.core import (
    Catchments,
    InputError,
    Model,
    Records,
    Routing,
    Series,
    SeriesKriging,
    SeriesModel,
    SeriesSettings,
    Sites,
    TopKriging,
    Variogram,
    fill_gaps,
    fit_series_model,
)
from riverkrige.core.series.scores import hydrograph_scores
from riverkrige.core.series.validation import leave_each_out
from shapely.geometry import box


@pytest.fixture(scope="module")
def records(basin):
    sites = Sites(Catchments.of(basin.gauges[:14], basin.gauge_ids[:14]))
    return Records(sites, Series(basin.days[:1500], basin.discharge[:14, :1500], tuple(basin.gauge_ids[:14])))


@pytest.fixture(scope="module")
def model(records):
    return fit_series_model(records)


def with_values(records, values):
    return replace(records, series=replace(records.series, values=values))


def median_nse(records, estimates):
    return np.median(
        [hydrograph_scores(seen, one.values)["nse"] for seen, one in zip(records.series.values, estimates)]
    )


@pytest.mark.parametrize("variant", ["spatial", "spacetime", "cokriging"])
def test_each_variant_finds_left_out_hydrographs(records, variant):
    model = fit_series_model(records, SeriesSettings("sqrt", variant, "none"))
    assert median_nse(records, leave_each_out(model, records, refit=False)) > 0.8


def test_a_left_out_record_neither_enters_nor_scales_its_estimate(records, model):
    spoiled = records.series.values.copy()
    spoiled[0] = 50 * spoiled[0, ::-1]
    one, other = (next(leave_each_out(model, each)).values for each in (records, with_values(records, spoiled)))
    assert one == pytest.approx(other, rel=1e-3)


def test_each_step_is_top_kriging_with_the_gauges_present(records, basin):
    spatial, values = Model(Variogram("exponential", 1e-4, 20000), 1e-6), records.series.values[:, :6].copy()
    values[np.random.default_rng(1).random(values.shape) < 0.3] = np.nan
    short = replace(records, series=Series(basin.days[:6], values, records.series.names))
    (result,) = SeriesKriging(SeriesModel(spatial, 86400), short).predict(Sites(Catchments.of(basin.targets[40:41])))
    for step, present in enumerate(np.isfinite(values).T):
        fitted = TopKriging(value_kind="total", model=spatial).fit(
            records.sites.catchments.take(present), values[present, step]
        )
        assert result.values[step] == pytest.approx(fitted.predict(basin.targets[40:41]).value[0], rel=1e-3)


def test_dry_rivers_stay_at_zero_or_above_and_inside_their_bounds(records, basin):
    dry = with_values(
        records, np.maximum(records.series.values - np.median(records.series.values, axis=1, keepdims=True), 0)
    )
    for one in SeriesKriging(fit_series_model(dry), dry).predict(Sites(Catchments.of(basin.targets[:5])), 0.9):
        assert ((one.lower >= 0) & (one.lower <= one.values) & (one.values <= one.upper)).all()
        assert np.median(one.values[(dry.series.values == 0).all(axis=0)]) == 0


def test_routing_recovers_a_known_travel_time():
    hours, ends = np.arange(3000.0), np.array([10, 22, 37, 49, 66]) * 1000.0
    rng = np.random.default_rng(1)
    peaks, sizes = rng.uniform(0, 3000, 120), rng.gamma(1, 1, 120)
    flows = np.array(
        [end * (0.1 + np.exp(-(((hours[:, None] - end / (0.8 * 3600) - peaks) / 5) ** 2)) @ sizes) for end in ends]
    )
    sites = Sites(Catchments.of([box(0, 0, end, 5000) for end in ends]), np.column_stack([ends, np.full(5, 2500)]))
    records = Records(sites, Series((3600 * hours).astype("datetime64[s]"), flows, tuple("abcde")))
    model = fit_series_model(records, SeriesSettings(variant="spatial"))
    assert model.routing.kind != "none" and model.routing.velocity_m_s == pytest.approx(0.8, rel=0.05)
    assert median_nse(records, leave_each_out(model, records)) > 0.98
    assert median_nse(records, leave_each_out(replace(model, routing=Routing()), records)) < 0.9


def test_filling_keeps_what_was_observed_and_beats_the_ungauged_estimate(records, model):
    truth, values = records.series.values, records.series.values.copy()
    for row in range(14):
        values[row, 100 * row : 100 * row + 200] = np.nan
    gappy, gaps = with_values(records, values), np.isnan(values)
    filled, ungauged = (
        np.array(list(fill_gaps(model, gappy))),
        np.array([one.values for one in leave_each_out(model, gappy, False)]),
    )
    assert (filled[~gaps] == truth[~gaps]).all()
    assert np.abs(np.log(filled / truth))[gaps].mean() < 0.8 * np.abs(np.log(ungauged / truth))[gaps].mean()


def test_kriged_residuals_correct_a_simulation(records):
    simulated = records.series.values * (1.5 + 0.3 * np.sin(np.arange(1500) / 9))
    corrected = replace(records, simulated=simulated * np.random.default_rng(1).normal(1, 0.01, simulated.shape))
    assert median_nse(records, leave_each_out(fit_series_model(corrected), corrected)) > 0.99


def test_a_saved_model_applies_to_one_new_day(records, model, tmp_path):
    model = replace(model, routing=Routing(), variant="spatial", spacetime=None, offsets=(0,))
    model.save(tmp_path / "model.json")
    day = replace(records, series=records.series.on(records.series.times[700:701]))
    (whole,), (one,) = (
        SeriesKriging(m, r).predict(records.sites.take(slice(1)))
        for m, r in ((model, records), (SeriesModel.load(tmp_path / "model.json"), day))
    )
    assert one.values[0] == pytest.approx(whole.values[700], rel=1e-5)


def test_records_that_never_overlap_are_refused(records):
    values = np.where(np.arange(1500) // 100 == np.arange(14)[:, None], records.series.values, np.nan)
    with pytest.raises(InputError, match="never overlap"):
        fit_series_model(with_values(records, values))
