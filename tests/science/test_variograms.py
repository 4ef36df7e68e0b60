import json
import math

import numpy as np
import pytest
from checkout import ROOT
from riverkrige.core import InputError, Model, SeriesModel, SpaceTimeModel, Variogram
from riverkrige.core.errors import ModelFileError
from scipy.spatial.distance import cdist

SAMPLES = ROOT / "tests" / "samples"
AT_THE_RANGE = {
    "exponential": ({}, 1 - 1 / math.e),
    "gaussian": ({}, 1 - 1 / math.e),
    "stable": ({"shape": 1.5}, 1 - 1 / math.e),
    "spherical": ({}, 1.0),
    "matern": ({"shape": 1.5}, 1 - 2 / math.e),
    "power": ({"exponent": 1.2}, 1.0),
    "fractal_weibull": ({"shape": 1.2, "exponent": 0.8}, 1 - 1 / math.e),
}


@pytest.mark.parametrize("name", AT_THE_RANGE)
def test_each_model_has_its_closed_form_and_is_valid_in_the_plane(name):
    settings, expected = AT_THE_RANGE[name]
    variogram = Variogram(name, 3.0, 500.0, **settings)
    assert variogram(np.array([0.0, 500.0])) == pytest.approx([0, 3 * expected], abs=1e-9)
    points, centring = np.random.default_rng(1).uniform(0, 2000, (150, 2)), np.eye(150) - 1 / 150
    assert np.linalg.eigvalsh(-centring @ variogram(cdist(points, points)) @ centring).min() > -1e-8


def test_the_thesis_model_is_refused_where_it_is_not_valid():
    with pytest.raises(InputError, match="only valid"):
        Variogram("fractal_weibull", 1, 1000, shape=1.8, exponent=0.9)


def test_the_smallest_whole_model_file_opens():
    assert Model.load(SAMPLES / "v1-written-by-hand.json") == Model(Variogram("exponential", 25, 20000), 0.25)


@pytest.mark.parametrize(
    ("kind", "name"), [(Model, "v1-model"), (SeriesModel, "v1-series-model"), (SpaceTimeModel, "v1-spacetime-model")]
)
def test_stored_models_open_whole(kind, name, tmp_path, warnings_given):
    stored = json.loads((SAMPLES / f"{name}.json").read_text("utf-8"))
    kind.load(SAMPLES / f"{name}.json").save(tmp_path / "again.json", *[stored["about"]] * (kind is SpaceTimeModel))
    assert json.loads((tmp_path / "again.json").read_text("utf-8")) == stored
    assert not warnings_given


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 3', "later RiverKrige"),
        ("}}", "}", "damaged"),
        ('"sill": 25', '"sill": "__import__(1)"', "'sill' must be a number"),
        ('"sill": 25', '"sill": NaN', "'sill' must be a number"),
        ('"sill": 25', '"sill": 25, "sill": 2', "twice"),
        ("range_m", "range", "'range_m'"),
        ("exponential", "cubic", "Choose one of"),
        ("riverkrige-model", "riverkrige-series-model", "not the kind of model"),
    ],
)
def test_a_faulty_model_file_is_explained(old, new, message, tmp_path):
    (tmp_path / "model.json").write_text((SAMPLES / "v1-written-by-hand.json").read_text().replace(old, new))
    with pytest.raises(ModelFileError, match=message):
        Model.load(tmp_path / "model.json")


def test_an_edit_by_hand_wins_over_the_alternatives(warnings_given):
    content = json.loads((SAMPLES / "v1-model.json").read_text("utf-8"))
    content["variogram"]["sill"] = 7.0
    assert [member.variogram.sill for member in Model.from_dict(content).members] == [7.0]
    assert "edited" in warnings_given[0]
