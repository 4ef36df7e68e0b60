"""All of RiverKrige's science: shapely geometries in metres and arrays in, frozen dataclasses out.

The main names are offered here, and imported on first use so that QGIS starts without NumPy.

>>> from shapely.geometry import box
>>> from riverkrige.core import TopKriging
>>> gauges = [box(x, 0, x + 4000, 4000) for x in range(0, 30000, 5000)]
>>> estimates = TopKriging().fit(gauges, [10, 12, 15, 16, 19, 21]).predict([box(12000, 0, 17000, 4000)])
>>> lower, upper = estimates.interval(0.9)
>>> bool(lower[0] < estimates.value[0] < upper[0])
True
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .engine import using as using
    from .errors import InputError as InputError
    from .errors import RiverKrigeError as RiverKrigeError
    from .example import example_basin as example_basin
    from .kriging.baselines import Mean as Mean
    from .kriging.baselines import Nearest as Nearest
    from .kriging.baselines import PointKriging as PointKriging
    from .kriging.baselines import Regression as Regression
    from .kriging.estimates import Estimates as Estimates
    from .kriging.estimator import Observations as Observations
    from .kriging.joint import simulate as simulate
    from .kriging.network_design import design_network as design_network
    from .kriging.topkriging import TopKriging as TopKriging
    from .kriging.topreml import TopREML as TopREML
    from .maps.disaggregation import disaggregate as disaggregate
    from .maps.estimator import Disaggregation as Disaggregation
    from .network.nesting import denest as denest
    from .network.tree import Tree as Tree
    from .series.fitting import SeriesSettings as SeriesSettings
    from .series.fitting import fit_series_model as fit_series_model
    from .series.gaps import fill_gaps as fill_gaps
    from .series.hydrographs import Records as Records
    from .series.hydrographs import SeriesKriging as SeriesKriging
    from .series.model import SeriesModel as SeriesModel
    from .series.reading import ReadOptions as ReadOptions
    from .series.reading import read_series as read_series
    from .series.records import Series as Series
    from .series.routing import Routing as Routing
    from .series.routing import Sites as Sites
    from .series.statistics import StatisticsOptions as StatisticsOptions
    from .series.statistics import flow_statistics as flow_statistics
    from .spacetime.analysis import analyse_spacetime as analyse_spacetime
    from .spacetime.models import SpaceTimeModel as SpaceTimeModel
    from .support.catchments import Catchments as Catchments
    from .terrain.delineation import delineate_points as delineate_points
    from .terrain.delineation import delineate_reaches as delineate_reaches
    from .terrain.flow import FlowNetwork as FlowNetwork
    from .validation.comparison import compare_methods as compare_methods
    from .validation.cross_validation import cross_validate as cross_validate
    from .validation.cross_validation import leave_one_out as leave_one_out
    from .variogram.model import Model as Model
    from .variogram.point import Variogram as Variogram

_EXPORTS = {
    "engine": ("using",),
    "errors": ("RiverKrigeError", "InputError"),
    "example": ("example_basin",),
    "kriging.baselines": ("Mean", "Nearest", "PointKriging", "Regression"),
    "kriging.estimates": ("Estimates",),
    "kriging.estimator": ("Observations",),
    "kriging.joint": ("simulate",),
    "kriging.network_design": ("design_network",),
    "kriging.topkriging": ("TopKriging",),
    "kriging.topreml": ("TopREML",),
    "maps.disaggregation": ("disaggregate",),
    "maps.estimator": ("Disaggregation",),
    "network.nesting": ("denest",),
    "network.tree": ("Tree",),
    "series.fitting": ("SeriesSettings", "fit_series_model"),
    "series.gaps": ("fill_gaps",),
    "series.hydrographs": ("Records", "SeriesKriging"),
    "series.model": ("SeriesModel",),
    "series.reading": ("ReadOptions", "read_series"),
    "series.records": ("Series",),
    "series.routing": ("Routing", "Sites"),
    "series.statistics": ("StatisticsOptions", "flow_statistics"),
    "spacetime.analysis": ("analyse_spacetime",),
    "spacetime.models": ("SpaceTimeModel",),
    "support.catchments": ("Catchments",),
    "terrain.delineation": ("delineate_points", "delineate_reaches"),
    "terrain.flow": ("FlowNetwork",),
    "validation.comparison": ("compare_methods",),
    "validation.cross_validation": ("cross_validate", "leave_one_out"),
    "variogram.model": ("Model",),
    "variogram.point": ("Variogram",),
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
