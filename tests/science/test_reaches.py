"""Kriging down a network's tree, against kriging of the same catchments' whole outlines."""

from dataclasses import replace

import numpy as np
import pytest
from riverkrige.core import Catchments, TopKriging, using
from riverkrige.core.kriging import dual, reaches
from riverkrige.core.kriging.reaches import ReachKriging
from riverkrige.core.network.sub_basins import SubBasins
from riverkrige.core.network.tree import Tree
from riverkrige.core.support.averages import Averaging
from riverkrige.core.support.cells import pyramids_of
from riverkrige.core.support.far_field import FarField
from riverkrige.core.support.integrals import Integrator, with_areas
from riverkrige.core.support.plain_outlines import mark_simple_rings
from riverkrige.core.variogram import effect_sums
from riverkrige.core.variogram.effects import Effects, Traits
from shapely.geometry import Polygon

SIDE = 40


class Network:
    """Squares of 4 km that drain at random to the row below, some of which are links without an outline."""

    def __init__(self, gauge_count):
        generator, count = np.random.default_rng(5), SIDE**2
        row, column = np.divmod(np.arange(count), SIDE)
        below = (row + 1) * SIDE + np.clip(column + generator.integers(-1, 2, count), 0, SIDE - 1)
        self.tree, self.names = Tree(np.where(row + 1 < SIDE, below, -1)), [str(node) for node in range(count)]
        corners = 4e6 + 4000.0 * np.column_stack([column, -row, column + 1, 1 - row])
        self.rows = np.flatnonzero(generator.random(count) > 0.03)
        self.basins = SubBasins(self.tree, self.rows, Catchments.boxes(corners[self.rows]))
        ((self.nodes, self.whole),) = self.basins.whole(self.names)
        x, y = self.basins.outlines.centroids.T / 30e3
        drained_km2 = np.maximum(self.basins.drained_km2, 1)
        rain = np.sin(1.7 * x + y) + 0.3 * generator.standard_normal(len(x))
        runoff = np.exp(0.3 * np.sin(x) * np.cos(y) + 0.2 * rain + 0.1 * generator.standard_normal(len(x)))
        self.rain, truth = (self.basins.accumulated(16 * own) / drained_km2 for own in (rain, runoff))
        gauged = generator.choice(np.flatnonzero(self.whole.area_km2 > 40), gauge_count, replace=False)
        self.gauges, self.gauged = self.whole.take(gauged), self.nodes[gauged]
        noise = np.exp(0.03 * generator.standard_normal(gauge_count))
        self.values = truth[self.gauged] * self.gauges.area_km2**-0.08 * noise

    def down_the_tree(self, fitted, covariates=None, kept=None):
        """With the nodes `kept` alone, if given, in their order."""
        kept = np.arange(len(self.tree)) if kept is None else kept
        position = np.full(len(self.tree) + 1, -1)
        position[kept] = np.arange(len(kept))
        kriging, has_outline = ReachKriging(fitted), np.flatnonzero(position[self.rows] >= 0)
        parts = [
            kriging.own_areas(position[self.rows[some]], self.basins.outlines.take(some))
            for some in np.array_split(has_outline, 3)
        ]
        found = kriging.reaches(Tree(position[self.tree.downstream[kept]]), parts)
        of_kept = {name: column[kept] for name, column in (covariates or {}).items()}
        return kept[found.nodes], kriging.predict(found, self.names, of_kept)


@pytest.fixture(scope="module")
def many():
    network = Network(310)
    return network, TopKriging().fit(network.gauges, network.values)


def shifts_and_ratios(found, exact):
    return np.abs(found.value - exact.value) / exact.std_dev, found.std_dev / exact.std_dev


@pytest.mark.parametrize(
    "settings",
    [{}, {"transform": "none", "area_trend": True}, {"covariate_model": "linear", "value_kind": "total"}],
    ids=str,
)
def test_with_few_gauges_both_routes_agree(settings):
    network = Network(45)
    values = network.values * (network.gauges.area_km2 if "value_kind" in settings else 1)
    fitted = TopKriging(**settings).fit(network.gauges, values, covariates={"rain": network.rain[network.gauged]})
    nodes, found = network.down_the_tree(fitted, {"rain": network.rain})
    some = np.arange(0, len(nodes), 5)
    shifts, ratios = shifts_and_ratios(
        found.take(some), fitted.predict(network.whole.take(some), {"rain": network.rain[nodes[some]]})
    )
    assert np.array_equal(nodes, network.nodes) and shifts.max() < 0.1 and ratios == pytest.approx(1, abs=0.04)


def test_with_many_gauges_estimates_are_those_of_a_converged_run_with_all(many, monkeypatch):
    network, fitted = many
    monkeypatch.setattr(dual, "_PANEL", 64)
    converged = TopKriging(model=fitted.model, resolution=128).fit(network.gauges, network.values)
    shifts, ratios = shifts_and_ratios(network.down_the_tree(fitted)[1], converged.predict(network.whole))
    assert shifts.max() < 0.2 and np.median(ratios) == pytest.approx(1, abs=0.02)
    assert ratios == pytest.approx(1, abs=0.25)


def test_no_estimate_changes_with_the_gauges_of_its_patch(many, monkeypatch):
    network, fitted = many
    plain = TopKriging(model=replace(fitted.model, mean_preserving=False), spread="constant").fit(
        network.gauges, network.values
    )
    usual = network.down_the_tree(plain)[1]
    monkeypatch.setattr(reaches, "_FEWEST_GAUGES", 5)
    narrow = network.down_the_tree(plain)[1]
    assert narrow.location == pytest.approx(usual.location, abs=1e-3) and not np.allclose(narrow.scale, usual.scale)


def test_parts_in_any_order_equal_the_whole_on_either_engine(many):
    network, fitted = many
    nodes, whole = network.down_the_tree(fitted)
    for number, engine in enumerate(("auto", "numpy")):
        kept = np.random.default_rng(0).permutation(np.flatnonzero(network.tree.outlets % 4 == number))
        with using(engine):
            some, part = network.down_the_tree(fitted, kept=kept)
        expected = whole.take(np.searchsorted(nodes, some))
        assert part.value == pytest.approx(expected.value, rel=1e-7)
        assert part.std_dev == pytest.approx(expected.std_dev, rel=1e-6)


def test_supports_have_each_catchments_area_and_mean_inner_distance(many):
    network, fitted = many
    kriging = ReachKriging(fitted)
    found = kriging.reaches(network.tree, [kriging.own_areas(network.rows, network.basins.outlines)])
    assert found.area_km2 == pytest.approx(network.whole.area_km2)
    assert found.centroids == pytest.approx(network.whole.centroids)
    squares = found.supports.within(Integrator([np.square], Averaging()))[0, found.nodes] / found.area_km2**2
    assert squares == pytest.approx(2 * found.radii_m**2, rel=1e-3)  # E|x − y|² is twice the variance
    alone = np.isclose(found.area_km2, 16)
    assert found.radii_m[alone] == pytest.approx(4000 / np.sqrt(6))


def test_the_far_field_is_the_sum_over_all_sources(many):
    network, _ = many
    gauges, outlines = network.gauges, network.basins.outlines.take(slice(0, None, 7))
    sources, receivers = (with_areas(pyramids_of(one, 24), one.area_km2) for one in (gauges, outlines))
    integrator = Integrator([np.sqrt, lambda distance_m: np.exp(-distance_m / 2e4)], Averaging())
    weights = np.random.default_rng(1).standard_normal((2, len(gauges))) / gauges.area_km2
    expected = np.einsum("frs,fs->fr", integrator.between(receivers, sources), weights)
    found = FarField(integrator, sources, gauges.bounds, weights).over(receivers)
    assert (np.abs(found - expected).max(axis=1) < 0.005 * expected.std(axis=1)).all()


def test_sums_of_effects_follow_their_formula(monkeypatch):
    generator, effects = np.random.default_rng(2), Effects((0.1,), (0.3,), 80e3, 0.5, (1.5,))
    sites, gauges = (
        Traits(
            generator.normal(size=(count, 1)),
            np.zeros((count, 1)),
            generator.uniform(0, 6e5, (count, 2)),
            np.zeros(1, int),
        )
        for count in (300, 200)
    )
    weights = generator.standard_normal(200)
    expected = effects.curved_terms(sites, gauges).total @ weights
    assert effect_sums.curved_sums(effects, sites, gauges, weights) == pytest.approx(expected, abs=1e-9)
    monkeypatch.setattr(effect_sums, "_FEW_GAUGES", 10)
    assert effect_sums.curved_sums(effects, sites, gauges, weights) == pytest.approx(expected, abs=1e-3)


def test_a_ring_is_called_simple_only_if_it_is_valid():
    generator, found, valid = np.random.default_rng(3), [], []
    for corners in generator.integers(3, 8, 1500):
        ring = generator.integers(0, 5, (corners, 2)).astype(float)[[*range(corners), 0]]
        is_simple = np.zeros(1, bool)
        mark_simple_rings.loop(ring, np.array([0]), np.array([len(ring)]), is_simple)
        found.append(is_simple[0] and Polygon(ring).area > 0)
        valid.append(Polygon(ring).is_valid)
    assert not (np.array(found) & ~np.array(valid)).any() and sum(found) > 0.8 * sum(valid)
