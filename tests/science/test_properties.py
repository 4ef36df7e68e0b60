"""The size effect and covariates, on simulated fields."""

import json

import numpy as np
import pytest
from fields import box_means, nested_boxes, polygons
from riverkrige.core import Catchments, InputError, Model, Regression, TopKriging, simulate
from riverkrige.core.kriging.describing import Describer
from riverkrige.core.kriging.observations import Observations
from riverkrige.core.support.averages import Averaging
from riverkrige.core.validation.efficiency import nash_sutcliffe
from riverkrige.core.variogram.effects_likelihood import Likelihood
from riverkrige.core.variogram.effects_prior import Layout
from riverkrige.core.variogram.properties import covariate_property, size_property
from riverkrige.core.variogram.reml import likelihood_blocks
from riverkrige.core.variogram.search_space import SearchSpace
from shapely.geometry import box


class Region:
    """The first `count` of 170 catchments are gauged. `rain` is skewed, and varies over a shorter range."""

    def __init__(self, seed, count=70):
        self.rng = rng = np.random.default_rng(seed)
        boxes = nested_boxes(rng, 170)
        self.all = Catchments.of(polygons(boxes))
        self.gauged, self.ungauged = slice(count), slice(count, None)
        self.gauges, self.targets = self.all.take(self.gauged), self.all.take(self.ungauged)
        self.base = box_means(rng, boxes, convert=lambda field: np.exp(0.2 * field))[:, 0]
        self.rain = box_means(rng, boxes, 4.0, convert=np.exp)[:, 0]
        self.noise = 1 + 0.03 * rng.standard_normal(count)

    def fit(self, truth, covariates=(), **settings):
        at_gauges = {name: column[self.gauged] for name, column in dict(covariates).items()}
        return TopKriging(**settings).fit(self.gauges, truth[self.gauged] * self.noise, None, at_gauges)

    def predict(self, fitted, covariates=()):
        return fitted.predict(self.targets, {name: column[self.ungauged] for name, column in dict(covariates).items()})

    def scores(self, truth, covariates=(), **settings):
        estimates = self.predict(self.fit(truth, covariates, **settings), covariates)
        lower, upper = estimates.interval()
        wanted = truth[self.ungauged]
        return nash_sutcliffe(wanted, estimates.value), np.mean((lower <= wanted) & (wanted <= upper))


@pytest.mark.parametrize(("count", "exponent"), [(70, -0.3), (70, 0.2), (120, -0.3)])
def test_an_area_exponent_is_found_and_helps(count, exponent):
    region = Region(1, count)
    truth = region.base * region.all.area_km2**exponent
    size = region.fit(truth).influences[0]
    assert size.is_clear and size.exponent == pytest.approx(exponent, abs=0.04)
    assert region.scores(truth)[0] > region.scores(truth, size_effect="none")[0] + 0.05


def test_the_size_effect_fades_where_there_is_none():
    regions = [Region(seed) for seed in range(4)]
    costs = [region.scores(region.base, size_effect="none")[0] - region.scores(region.base)[0] for region in regions]
    assert np.mean(costs) < 0.01


def test_the_size_effect_is_held_level_beyond_the_gauges_but_the_doubt_grows():
    region = Region(1)
    fitted = region.fit(region.base * region.all.area_km2**-0.3)
    far_away = [box(1e6, 0, 1e6 + side, side) for side in (2000, 200)]
    assert region.gauges.area_km2.min() >= 4
    small, tiny = (fitted.traits_of(Catchments.of([outline]), None) for outline in far_away)
    assert small.x == pytest.approx(tiny.x)
    assert fitted.model.effects.doubt_variances(tiny) > fitted.model.effects.doubt_variances(small)


@pytest.mark.parametrize(
    "settings",
    [
        {"transform": "none"},
        {"size_effect": "none"},
        {"area_exponent": -0.3},
        {"area_trend": True},
        {"fitting": "cloud"},
    ],
    ids=str,
)
def test_what_the_user_gives_takes_the_place_of_the_size_effect(settings):
    region = Region(2, 30)
    assert not region.fit(region.base * region.all.area_km2**-0.3, **settings).model.has_size_effect


def test_without_a_transform_covariates_keep_the_water_balance():
    region = Region(3)
    truth = region.base + 0.5 * region.rain
    fitted = region.fit(truth, {"rain": region.rain}, transform="none")
    parts = [box(0, 0, 9000, 8000), box(9000, 0, 12000, 8000), box(0, 0, 12000, 8000)]
    west, east, whole = fitted.predict(parts, {"rain": [1.0, 25.0, 7.0]}).value
    assert 0.75 * west + 0.25 * east == pytest.approx(whole, rel=0.003)
    assert fitted.coefficients()[1].value == pytest.approx(0.5, abs=0.05)


def test_a_skewed_covariate_helps_among_copies_of_it_and_noise():
    region = Region(4)
    truth = region.base * region.rain**0.5
    others = {f"noise {number}": region.rng.standard_normal(170) for number in range(8)}
    others |= {"copy": 3 - 2 * region.rain, "constant": np.ones(170)}
    alone, among = (region.scores(truth, {"rain": region.rain, **more})[0] for more in ({}, others))
    assert alone > 0.9 > region.scores(truth)[0] + 0.1
    assert among > alone - 0.03
    influences = region.fit(truth, {"rain": region.rain, "noise": others["noise 0"]}).influences
    assert [influence.name for influence in influences if influence.is_clear] == ["rain"]
    assert influences[-1].exponent == pytest.approx(0.5, abs=0.06)


def test_ten_covariates_of_noise_cost_next_to_nothing():
    for region in (Region(seed, 40) for seed in range(4)):
        noise = {str(number): region.rng.standard_normal(170) for number in range(10)}
        assert region.scores(region.base, noise)[0] > region.scores(region.base)[0] - 0.02


def test_similarity_finds_what_no_straight_line_can():
    region = Region(5)
    height = region.rng.uniform(-1, 1, 170)
    truth, covariates = region.base * np.exp(height**2), {"height": height}
    assert (
        region.scores(truth, covariates)[0] > 0.75 > 0.3 > region.scores(truth, covariates, covariate_model="linear")[0]
    )


def test_texts_are_categories_and_ids_are_left_out(warnings_given):
    region = Region(6)
    rock = region.rng.choice(["granite", "karst", "clay"], 170).astype(object)
    truth = region.base * np.where(rock == "karst", 2.0, 1.0)
    covariates = {"rock": rock, "name": np.array([f"g{number}" for number in range(170)], object)}
    assert region.scores(truth, covariates)[0] > 0.85
    assert "'name'" in warnings_given[0]
    fitted = region.fit(truth, covariates)
    assert fitted.influences[1].high == "karst"
    known, unknown = (fitted.predict(region.targets.take([0]), {"rock": [text]}) for text in ("clay", "basalt"))
    assert unknown.scale > 1.5 * known.scale
    plain = Regression("log").fit(region.gauges, truth[:70], None, {"rock": list(rock[:70])})
    karst, clay = plain.predict(region.targets.take([0, 0]), {"rock": ["karst", "clay"]}).quantile(0.5)
    assert karst / clay == pytest.approx(2, rel=0.15)


def test_missing_covariates_are_filled_in_and_widen_the_intervals(warnings_given):
    gains, coverages = [], []
    for region in (Region(seed) for seed in range(4)):
        truth = region.base * region.rain**0.5
        gappy = {"rain": np.where(region.rng.random(170) < 0.25, np.nan, region.rain)}
        gains.append(region.scores(truth, gappy)[0] - region.scores(truth)[0])
        lower, upper = region.predict(region.fit(truth, gappy), {"rain": np.full(170, np.nan)}).interval()
        coverages.append(np.mean((lower <= truth[70:]) & (truth[70:] <= upper)))
    assert min(gains) > 0.05
    assert np.mean(coverages) == pytest.approx(0.9, abs=0.06)
    assert "lack the covariate 'rain'" in warnings_given[0]


def test_the_value_itself_is_refused_as_a_covariate():
    region = Region(1, 30)
    with pytest.raises(InputError, match="repeats the gauges' value"):
        TopKriging().fit(region.gauges, region.base[:30], None, {"same": 3 * region.base[:30]})


@pytest.mark.parametrize("neighbours", [0, 20])
def test_a_saved_model_with_covariates_gives_the_same_and_their_order_and_unit_do_not_matter(neighbours):
    region = Region(7, 50)
    rock = region.rng.choice(["a", "b"], 170).astype(object)
    truth, covariates = region.base * region.rain**0.5, {"rain": region.rain, "rock": rock}
    fitted = region.fit(truth, covariates, neighbours=neighbours)
    saved = Model.from_dict(json.loads(json.dumps(fitted.model.to_dict())))
    assert saved == fitted.model
    first = region.predict(fitted, covariates)
    for table, settings in ((covariates, {"model": saved}), ({"rock": rock, "rain": 365 * region.rain}, {})):
        again = region.predict(region.fit(truth, table, neighbours=neighbours, **settings), table)
        assert again.value == pytest.approx(first.value, rel=1e-5)
        assert again.std_dev == pytest.approx(first.std_dev, rel=1e-5)


def test_realisations_follow_the_covariates():
    region = Region(8, 50)
    covariates = {"rain": region.rain}
    fitted = region.fit(region.base * region.rain**0.5, covariates)
    apart = [box(5000 * number, 50000, 5000 * number + 4000, 54000) for number in range(3)]
    rain = {"rain": [0.5, 1.0, 2.0]}
    values = simulate(fitted, apart, 4000, covariates=rain)
    assert values.mean(axis=1) == pytest.approx(fitted.predict(apart, rain).value, rel=0.02)
    dry, _, wet = simulate(fitted, apart, 4000, conditional=False, covariates=rain).mean(axis=1)
    assert wet / dry == pytest.approx(2, rel=0.12)


def test_the_gradient_of_the_likelihood_is_that_of_finite_differences():
    region = Region(9, 30)
    covariates = {"rain": np.where(np.arange(30) < 4, np.nan, region.rain[:30]), "rock": ["a", "b", "c"] * 10}
    observations = Observations.of(region.gauges, region.base[:30], None, covariates)
    scales = [covariate_property(name, column, False) for name, column in observations.covariates.items()]
    traits = Describer([size_property(region.gauges.area_km2), *scales], observations).gauges
    layout = Layout(SearchSpace.of("stable", region.gauges), has_size=True, covariate_count=2, curved=True)
    likelihood = Likelihood(likelihood_blocks(region.gauges, np.ones((30, 1)), Averaging()), traits, layout)
    y, stated = region.rng.standard_normal(30), np.full(30, 0.1)
    vector = layout.mean + region.rng.standard_normal(len(layout.mean))
    steps = [
        [likelihood.at(vector + side * step, stated).deviance(y) for side in (1e-5, -1e-5)]
        for step in np.eye(len(vector))
    ]
    expected = (np.array(steps) @ [1, -1]) / 2e-5
    assert likelihood.at(vector, stated).derivatives(y).gradient == pytest.approx(expected, rel=1e-3, abs=1e-5)
