"""What the release promised of `core`: its names, their arguments, and the numbers that stored models give."""

import importlib
import json

import numpy as np
import pytest
from core_interface import breaks_in_module
from riverkrige.core import Estimates, Variogram, choices, engine
from riverkrige.core._forwards import MOVED
from riverkrige.core.network import nesting
from stored_predictions import PREDICTORS, SAMPLES

INTERFACE = json.loads((SAMPLES / "v1-core.json").read_text("utf-8"))
PREDICTIONS = {
    sample: numbers
    for path in sorted(SAMPLES.glob("v*-predictions.json"), reverse=True)  # the oldest record of a sample holds
    for sample, numbers in json.loads(path.read_text("utf-8")).items()
}


@pytest.mark.parametrize("module", INTERFACE["modules"])
def test_every_released_name_is_there_and_takes_the_same_calls(module):
    assert breaks_in_module(module, INTERFACE["modules"][module]) == []


def test_choices_keep_their_order():
    for name, released in INTERFACE["choices"].items():
        assert list(getattr(choices, name))[: len(released)] == released


def same_predictions(sample):
    # Records are kept in single precision, so their last digits depend on the order of a sum.
    found, tolerance = PREDICTORS[sample](sample), 2e-5 if "series" in sample else 1e-7
    rounding = 1e-15  # of a semivariance that is 0, as the difference of two equal sums
    return all(np.allclose(found[name], stored, tolerance, rounding) for name, stored in PREDICTIONS[sample].items())


@pytest.mark.parametrize("sample", sorted(path.name for path in SAMPLES.glob("*.json") if "-model" in path.name))
def test_every_sample_model_has_its_numbers_held(sample):
    assert sample in PREDICTIONS


@pytest.mark.parametrize("sample", PREDICTIONS)
def test_a_stored_model_predicts_what_it_did(sample):
    assert same_predictions(sample)


def test_a_removed_name_or_attribute_is_noticed(monkeypatch):
    monkeypatch.delattr(engine, "thread_count")
    monkeypatch.delattr(Estimates, "std_dev")
    assert breaks_in_module("core.engine", INTERFACE["modules"]["core.engine"]) == ["core.engine.thread_count is gone"]
    assert breaks_in_module("core", INTERFACE["modules"]["core"]) == ["core.Estimates.std_dev is gone"]
    assert breaks_in_module("core.nothing", {}) == ["core.nothing is gone"]


@pytest.mark.parametrize(
    ("denest", "is_break"),
    [
        (lambda gauges, value_kind="specific", values=None: None, True),
        (lambda catchments, values=None, value_kind="specific": None, True),
        (lambda gauges, values=None, value_kind="total": None, True),
        (lambda gauges, values=None, *, value_kind="specific": None, True),
        (lambda gauges, values=None, value_kind="specific", *, more: None, True),
        (lambda gauges, values=None, value_kind="specific", more=1: None, False),
    ],
    ids=["reordered", "renamed", "other default", "only by name", "new and required", "new and optional"],
)
def test_changed_arguments_are_noticed(monkeypatch, denest, is_break):
    monkeypatch.setattr(nesting, "denest", denest)
    assert bool(breaks_in_module("core.network.nesting", INTERFACE["modules"]["core.network.nesting"])) == is_break


def test_a_slightly_changed_result_is_noticed(monkeypatch):
    exact = Variogram.__call__
    monkeypatch.setattr(Variogram, "__call__", lambda self, distance_m: exact(self, 1.0001 * distance_m))
    assert not same_predictions("v1-model.json") and not same_predictions("v1-written-by-hand.json")


@pytest.mark.parametrize("old", MOVED)
def test_a_moved_name_is_the_same_object_in_both_places(old):
    def found(place):
        module, _, name = place.partition(":")
        imported = importlib.import_module(f"riverkrige.core.{module}")
        return getattr(imported, name) if name else imported

    assert found(old) is found(MOVED[old])


def test_a_star_import_brings_moved_names_too():
    names = {}
    exec("from riverkrige.core.kriging.estimator import *", names)
    assert {"Observations", "Estimator"} <= set(names)
