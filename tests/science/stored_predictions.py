"""What each stored sample model predicts for one fixed set of gauges, which comes from formulas and no generator."""

import numpy as np
from checkout import ROOT
from riverkrige import core
from shapely.geometry import box

SAMPLES = ROOT / "tests" / "samples"
#: West, south, east and north in km. The first three gauges nest; the targets lie in, around and beside gauges.
GAUGES_KM = [(0, 0, 6, 5), (0, 0, 14, 9), (0, 0, 25, 18), (27, 2, 35, 12), (4, 21, 15, 30), (19, 20, 33, 27)]
TARGETS_KM = [(1, 1, 2.5, 2), (0, 0, 19, 13), (36, 14, 44, 25), (0, 0, 36, 31)]
RUNOFF_MM = np.array([1310.0, 1120.0, 905.0, 640.0, 1040.0, 760.0])
#: Of the gauges, and then of the targets.
COVARIATES = {
    "rain": [1900.0, 1650.0, 1400.0, np.nan, 1500.0, 1200.0, 2600.0, 1500.0, np.nan, 1350.0],
    "rock": ["karst", "karst", "clay", "clay", "karst", "clay", "basalt", "karst", "clay", ""],
}


def outlines(corners_km):
    return [box(*(1000 * np.array(corners) + [4.3e6, 3.2e6, 4.3e6, 3.2e6])) for corners in corners_km]


def top_kriging(name):
    model = core.Model.load(SAMPLES / name)
    known, wanted = ({key: COVARIATES[key][rows] for key in model.covariates} for rows in (slice(6), slice(6, None)))
    fitted = core.TopKriging(model=model).fit(outlines(GAUGES_KM), RUNOFF_MM, None, known)
    estimates = fitted.predict(outlines(TARGETS_KM), wanted)
    lower, upper = estimates.interval(0.9)
    return {
        "value": estimates.value,
        "std_dev": estimates.std_dev,
        "lower": lower,
        "upper": upper,
        "left_out": fitted.leave_one_out().value,
    }


def hydrographs(name):
    gauges, days = core.Catchments.of(outlines(GAUGES_KM)), np.arange(12)
    waves = np.exp(np.sin(0.9 * days + 0.3 * np.arange(len(gauges))[:, None]))
    flows = waves * (RUNOFF_MM * gauges.area_km2 / 31557.6)[:, None]
    flows[1, 4:6] = np.nan
    times = np.datetime64("2001-01-01", "s") + days * np.timedelta64(86400, "s")
    records = core.Records(core.Sites(gauges), core.Series(times, flows, gauges.names))
    kriging = core.SeriesKriging(core.SeriesModel.load(SAMPLES / name), records)
    estimates = list(kriging.predict(core.Sites(core.Catchments.of(outlines(TARGETS_KM))), 0.9))
    return {part: np.array([getattr(target, part) for target in estimates]) for part in ("values", "lower", "upper")}


def semivariances(name):
    from riverkrige.core.spacetime.regularisation import PairRegulariser

    model, km, hours = core.SpaceTimeModel.load(SAMPLES / name), np.array([0, 3.0, 40.0]), np.array([0, 24.0, 240.0])
    return {"points": model(km[:, None], hours), "catchments": PairRegulariser.of_squares(50.0, km, hours, 24.0)(model)}


PREDICTORS = {
    "v1-model.json": top_kriging,
    "v2-model.json": top_kriging,
    "v1-written-by-hand.json": top_kriging,
    "v1-series-model.json": hydrographs,
    "v2-series-model.json": hydrographs,
    "v1-spacetime-model.json": semivariances,
}
