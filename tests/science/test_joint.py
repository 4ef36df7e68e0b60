import numpy as np
import pytest
from riverkrige.core import Model, TopKriging, Variogram, design_network, simulate
from scipy.spatial.distance import cdist
from shapely.geometry import box

MODEL = Model(Variogram("exponential", 1.0, 8000.0), 0.01)
BOXES = [(0, 0, 4, 4), (10, 0, 14, 6), (2, 12, 8, 16), (14, 12, 20, 18), (5, 4, 9, 8), (5, 4, 10, 10), (16, 2, 20, 6)]
SHAPES = [box(*(1000 * side for side in one)) for one in BOXES]


def brute_force_covariance():
    clouds = [
        np.mgrid[west + 0.125 : east : 0.25, south + 0.125 : north : 0.25].reshape(2, -1).T
        for west, south, east, north in BOXES
    ]
    return np.array([[np.exp(-cdist(a, b) / 8).mean() for b in clouds] for a in clouds])


def test_realisations_match_the_estimates(basin):
    fitted, targets = TopKriging().fit(basin.gauges, basin.runoff_mm), basin.targets[::6]
    values, estimates = simulate(fitted, targets, 8000), fitted.predict(targets)
    assert (np.abs(values.mean(axis=1) - estimates.value) < 0.05 * estimates.std_dev).all()
    assert values.std(axis=1) == pytest.approx(estimates.std_dev, rel=0.06)
    assert (simulate(fitted, targets, 5, seed=2) == simulate(fitted, targets, 5, seed=2)).all()


@pytest.mark.parametrize("conditional", [True, False])
def test_nested_targets_are_correlated_as_the_model_says(conditional):
    full = brute_force_covariance() + np.diag([0.01] * 4 + [0] * 3)
    system = np.block([[full[:4, :4], np.ones((4, 1))], [np.ones((1, 4)), 0]])
    weights = (
        np.linalg.solve(system, np.vstack([full[:4, 4:], np.ones(3)]))[:4] if conditional else np.full((4, 3), 0.25)
    )
    errors = np.vstack([-weights, np.eye(3)])
    fitted = TopKriging(model=MODEL).fit(SHAPES[:4], [1, 2, 3, 2.5])
    assert np.cov(simulate(fitted, SHAPES[4:], 60000, conditional=conditional)) == pytest.approx(
        errors.T @ full @ errors, abs=0.012
    )


def test_weights_send_the_next_gauge_to_the_target_that_matters():
    fitted = TopKriging(model=MODEL).fit(SHAPES[:4], [1, 2, 3, 2.5])
    assert design_network(fitted, SHAPES[4:], 1).chosen[0] in (0, 1)
    assert design_network(fitted, SHAPES[4:], 1, weights=np.array([1, 1, 50])).chosen[0] == 2
