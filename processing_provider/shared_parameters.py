"""Single parameters and results that mean the same in several algorithms. The groups are in `inputs`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import compat
from ..core import choices
from . import parameters as p
from .parameters import Definition

if TYPE_CHECKING:
    from .settings import Settings

JSON = "JSON (*.json)"
SERIES_FORMATS = "CSV (*.csv);;NetCDF (*.nc)"


def level() -> Definition:
    """LEVEL."""
    return p.number("LEVEL", "Level of the interval (%)", default=90.0, low=1, high=99.99)


def read_level(settings: Settings) -> float:
    """LEVEL, from 0 to 1."""
    return (settings.number("LEVEL") or 90.0) / 100


def seed() -> Definition:
    """SEED."""
    return p.number("SEED", "Seed", "The same seed gives the same result.", default=1)


def folds() -> Definition:
    """FOLDS."""
    hint = "'systems' leaves out whole river systems, since a nested neighbour flatters the score."
    return p.choice("FOLDS", "Leave out", hint, among=choices.FOLDS)


def estimates() -> list[Definition]:
    """The outputs of an estimator."""
    return [
        p.sink(
            "OUTPUT", "Estimates", "The targets with estimate, std_dev, lower, upper, median, cv, drain_km2 and flag."
        ),
        p.sink(
            "OUTPUT_STREAMS",
            "Estimates on the streams",
            "Written if streams are given.",
            kind=compat.LINES,
            optional=True,
        ),
        p.sink("OUTPUT_GAUGES", "Gauges", "With observed, and left_out: the estimate from the others.", optional=True),
        p.report(),
    ]


def scores() -> list[Definition]:
    """The results of a cross-validation."""
    return [
        p.result("NSE", "Nash-Sutcliffe efficiency of left-out gauges"),
        p.result("MAE", "Mean absolute error"),
        p.result("COVERAGE", "Share of left-out gauges inside their interval, from 0 to 1"),
    ]
