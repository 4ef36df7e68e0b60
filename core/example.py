"""A simulated river basin with known truth, for trying the plugin and for tests."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import signal

from .arrays import Floats, Integers, Mask, Times
from .errors import InputError
from .network.tree import Tree
from .support.polygons import Geometry
from .terrain.delineation import Delineation, delineate_reaches
from .terrain.flow import SECONDS_A_YEAR, FlowNetwork
from .terrain.grid import Grid

EPSG = 3035
_CELL_M = 400.0
_ROWS, _COLUMNS = 190, 260
_STREAM_KM2 = 10.0
_DEEPEST_HOLLOW_M = 9.0
_FIRST_DAY = np.datetime64("2001-01-01", "s")
_DAYS = 7305
_RAIN_PATTERNS = 24


def _gaussian_field(generator: np.random.Generator, range_m: float, slope: float = 1.5) -> Floats:
    """A field of mean 0 and variance 1 on the grid: white noise filtered to the spectrum (1 + (2π·range·f)²)^−slope.

    A `slope` of 1.5 gives an exponential covariance. The noise has twice the grid's size, so that it does not wrap.
    """
    along = np.fft.fftfreq(2 * _ROWS, _CELL_M)[:, None]
    across = np.fft.rfftfreq(2 * _COLUMNS, _CELL_M)
    amplitude = (1 + (2 * np.pi * range_m) ** 2 * (along**2 + across**2)) ** (-slope / 2)
    white = generator.standard_normal((2 * _ROWS, 2 * _COLUMNS))
    field = np.fft.irfft2(np.fft.rfft2(white) * amplitude)[:_ROWS, :_COLUMNS]
    return (field - field.mean()) / field.std()


@dataclass(frozen=True, eq=False)
class ExampleBasin:
    """One target and one stream per reach, of which `gauged` have a gauge. Runoff and rain are in mm a year.

    `runoff_mm` is the gauges' truth with 3 % noise. `rain_mm` is a covariate for all targets.
    """

    seed: int
    heights: Floats
    reaches: Delineation
    targets: list[Geometry]
    streams: list[Geometry]
    truth_mm: Floats
    rain_mm: Floats
    gauged: Integers
    runoff_mm: Floats

    @property
    def gauges(self) -> list[Geometry]:
        """The gauged catchments."""
        return [self.targets[index] for index in self.gauged]

    @property
    def gauge_ids(self) -> list[str]:
        """The gauges' names in the records."""
        return [f"G{number + 1:02d}" for number in range(len(self.gauged))]

    @property
    def outlets(self) -> Floats:
        """The coordinates of each target's outlet."""
        return self.reaches.network.grid.centres(self.reaches.outlets)

    @property
    def dem(self) -> Floats:
        """The `heights`, with their hollows silted up so far that none looks like a closed basin."""
        downstream, heights = self.reaches.network.downstream, self.heights.ravel()
        brim, below = heights, np.where(downstream < 0, np.arange(len(heights)), downstream)
        while (below[below] != below).any():  # the highest point on the way down, in steps that double
            brim, below = np.maximum(brim, brim[below]), below[below]
        depth = np.maximum(brim, brim[below]) - heights
        return (heights + depth**2 / (depth + _DEEPEST_HOLLOW_M)).reshape(self.heights.shape)

    @property
    def sites(self) -> Integers:
        """Three reaches to ask about, of about 250, 80 and 25 km², and without a gauge where that can be."""
        has_gauge = np.isin(np.arange(len(self.targets)), self.gauged)
        misfits = np.abs(np.log(self.reaches.area_km2 / np.array([[250], [80], [25]]))) + has_gauge
        return misfits.argmin(axis=1)

    @property
    def days(self) -> Times:
        """The times of `discharge`."""
        return _FIRST_DAY + np.arange(_DAYS) * np.timedelta64(86400, "s")

    @cached_property
    def discharge(self) -> Floats:
        """Twenty years of daily flow at the gauges (rows) in m³/s, with `runoff_mm` as their mean.

        Storms come more often in spring, each with a random mix of spatial patterns. They run through a
        fast store, which is slower in a larger catchment, and through a store of 60 days.
        """
        generator, network = np.random.default_rng([self.seed, 1]), self.reaches.network
        outlets, area_km2 = self.reaches.outlets[self.gauged], self.reaches.area_km2[self.gauged]
        fields = (_gaussian_field(generator, 30e3) for _ in range(_RAIN_PATTERNS))
        patterns = np.array([network.accumulate(field * (_CELL_M**2 / 1e6))[outlets] / area_km2 for field in fields]).T
        season = 1 + 0.6 * np.cos(2 * np.pi * (np.arange(_DAYS) - 60) / 365.25)
        storms = (generator.random(_DAYS) < 0.22 * season) * generator.gamma(0.8, 1.0, _DAYS)
        mixes = generator.standard_normal((_RAIN_PATTERNS, _DAYS))
        rain = storms * np.exp(0.5 * patterns @ mixes / np.sqrt(_RAIN_PATTERNS))
        flows = np.empty(rain.shape)
        for gauge in range(len(outlets)):
            slow_share = 0.45 + 0.1 * np.tanh(patterns[gauge, 0])
            fast = _through_store(rain[gauge], residence_days=0.7 * area_km2[gauge] ** 0.2)
            flows[gauge] = (1 - slow_share) * fast + slow_share * _through_store(rain[gauge], residence_days=60)
        mean_m3_s = self.runoff_mm * area_km2 * 1000 / SECONDS_A_YEAR
        return flows / flows.mean(axis=1, keepdims=True) * mean_m3_s[:, None]


def _through_store(rain: Floats, residence_days: float) -> Floats:
    """A linear store that starts at the mean: qₜ = k·qₜ₋₁ + (1 − k)·rainₜ, with k = exp(−1 / residence time)."""
    k = np.exp(-1 / residence_days)
    return signal.lfilter([1 - k], [1, -k], rain, zi=[k * rain.mean()])[0]


def _terrain(generator: np.random.Generator) -> tuple[Floats, Mask]:
    """Heights in metres, and the cells inside the ridge that makes them one basin.

    A winding valley falls to the east, through rough hills. The ridge is open only at its mouth.
    """
    north, east = np.meshgrid(np.linspace(1, -1, _ROWS), np.linspace(-1, 1, _COLUMNS), indexing="ij")
    from_centre = np.hypot(east, north) + 0.07 * _gaussian_field(generator, 15e3, 2.0)
    from_valley = np.abs(north - 0.15 * np.sin(3 * east + generator.uniform(0, 6)))
    hills = 130 * _gaussian_field(generator, 5e3, 1.7) * (0.4 + from_valley)
    heights = 500 + 170 * (1 - east) + 300 * from_valley + hills
    mouth = (east > 0) * np.exp(-((from_valley / 0.1) ** 2))
    ridge = (1 - mouth) * 900 * np.exp(-(((from_centre - 0.9) / 0.12) ** 2))
    heights += ridge - mouth * 420 * np.clip(east, 0, 1) ** 2
    return heights.astype(np.float32).astype(float), from_centre < 0.9  # rounded as in the DEM's file


def _largest_river(heights: Floats, inside_ridge: Mask) -> FlowNetwork:
    """The network of the cell inside the ridge that drains most."""
    grid = Grid.metric(4_270_000.0, 3_250_000.0, _CELL_M, _ROWS, _COLUMNS)
    whole = FlowNetwork.from_heights(grid, heights, np.ones(heights.shape, bool))
    cells = np.flatnonzero(inside_ridge)
    in_basin = whole.sub_basins(cells[[np.argmax(whole.area_km2[cells])]]) == 0
    downstream = np.where(in_basin & in_basin[whole.downstream], whole.downstream, -1).astype(np.int32)
    return FlowNetwork(grid, downstream, in_basin)


def _gauged_reaches(reaches: Delineation, count: int, generator: np.random.Generator) -> Integers:
    """The mouth and a random choice. As in real networks, each keeps a fifth of its area to itself, if it can."""
    area_km2, upstream = reaches.area_km2, Tree(reaches.downstream).upstream_matrix()
    chance = np.minimum(area_km2, 120)
    queue = generator.choice(len(area_km2), len(area_km2), replace=False, p=chance / chance.sum()).tolist()
    chosen = [int(np.argmax(area_km2))]
    for reach in queue:
        if len(chosen) < count and reach not in chosen:
            trial = [*chosen, reach]
            own_km2 = np.linalg.solve(upstream[np.ix_(trial, trial)].astype(float), area_km2[trial])
            if (own_km2 > 0.2 * area_km2[trial]).all():
                chosen = trial
    passed_over = [reach for reach in queue if reach not in chosen]
    return np.sort((chosen + passed_over)[:count])


def example_basin(seed: int = 1, gauges: int = 45) -> ExampleBasin:
    """A basin of about 5,000 km², the same for the same `seed`. Rain rises with height, and runoff with rain.

    >>> basin = example_basin(gauges=12)
    >>> len(basin.gauges), bool(basin.truth_mm.min() > 0)
    (12, True)
    """
    generator = np.random.default_rng([seed, 0])
    heights, inside_ridge = _terrain(generator)
    reaches = delineate_reaches(_largest_river(heights, inside_ridge), _STREAM_KM2)
    if not 3 <= gauges <= len(reaches.outlets):
        raise InputError("This basin takes from 3 to {0} gauges.", len(reaches.outlets))
    rain_mm = 1100 * np.exp(0.16 * _gaussian_field(generator, 30e3, 1.8) + 0.18 * (heights - 900) / 500)
    runoff_mm = 0.55 * rain_mm * (rain_mm / 1100) ** 0.6 * np.exp(0.16 * _gaussian_field(generator, 12e3))

    def catchment_means(field: Floats) -> Floats:
        return reaches.network.accumulate(field * _CELL_M**2 / 1e6)[reaches.outlets] / reaches.area_km2

    truth_mm = catchment_means(runoff_mm)
    gauged = _gauged_reaches(reaches, gauges, generator)
    return ExampleBasin(
        seed=seed,
        heights=heights,
        reaches=reaches,
        targets=list(reaches.outlines()),
        streams=list(reaches.streams(_STREAM_KM2)),
        truth_mm=truth_mm,
        rain_mm=catchment_means(rain_mm),
        gauged=gauged,
        runoff_mm=truth_mm[gauged] * (1 + 0.03 * generator.standard_normal(gauges)),
    )
