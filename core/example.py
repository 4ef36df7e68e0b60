"""A simulated river basin with known truth, for trying the plugin and for tests."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import signal

from .errors import InputError
from .network.tree import Tree
from .support.polygons import Geometry
from .terrain.delineation import Delineation, delineate_reaches
from .terrain.flow import SECONDS_A_YEAR, FlowNetwork
from .terrain.grid import Grid

EPSG = 3035
_CELL_M, _ROWS, _COLUMNS = 400.0, 190, 260
_STREAM_KM2 = 10.0
_FIRST_DAY, _DAYS = np.datetime64("2001-01-01", "s"), 7305


def _field(rng: np.random.Generator, range_m: float, slope: float = 1.5) -> np.ndarray:
    """A Gaussian field of unit variance. A spectral `slope` of 1.5 gives an exponential covariance."""
    along, across = np.fft.fftfreq(2 * _ROWS, _CELL_M)[:, None], np.fft.rfftfreq(2 * _COLUMNS, _CELL_M)
    amplitude = (1 + (2 * np.pi * range_m) ** 2 * (along**2 + across**2)) ** (-slope / 2)
    noise = np.fft.irfft2(np.fft.rfft2(rng.standard_normal((2 * _ROWS, 2 * _COLUMNS))) * amplitude)[:_ROWS, :_COLUMNS]
    return (noise - noise.mean()) / noise.std()


@dataclass(frozen=True, eq=False)
class ExampleBasin:
    """One target per reach, of which `gauged` have a gauge. Runoff is in mm a year.

    `runoff_mm` is the gauges' truth with 3 % noise. `rain_mm` is a covariate for all targets.
    """

    seed: int
    heights: np.ndarray
    reaches: Delineation
    targets: list[Geometry]
    streams: list[Geometry]
    truth_mm: np.ndarray
    rain_mm: np.ndarray
    gauged: np.ndarray
    runoff_mm: np.ndarray

    @property
    def gauges(self) -> list[Geometry]:
        """The gauged catchments."""
        return [self.targets[index] for index in self.gauged]

    @property
    def gauge_ids(self) -> list[str]:
        """The gauges' names in the records."""
        return [f"G{number + 1:02d}" for number in range(len(self.gauged))]

    @property
    def outlets(self) -> np.ndarray:
        """The coordinates of each target's outlet."""
        return self.reaches.network.grid.centres(self.reaches.outlets)

    @property
    def days(self) -> np.ndarray:
        """The times of `discharge`."""
        return _FIRST_DAY + np.arange(_DAYS) * np.timedelta64(86400, "s")

    @cached_property
    def discharge(self) -> np.ndarray:
        """Twenty years of daily flow at the gauges (rows) in m³/s: storms through a fast and a slow store."""
        rng, network = np.random.default_rng([self.seed, 1]), self.reaches.network
        outlets, area = self.reaches.outlets[self.gauged], self.reaches.area_km2[self.gauged]
        cell_km2 = _CELL_M**2 / 1e6
        patterns = np.array([network.accumulate(_field(rng, 30e3) * cell_km2)[outlets] / area for _ in range(24)]).T
        season = 1 + 0.6 * np.cos(2 * np.pi * (np.arange(_DAYS) - 60) / 365.25)
        storms = (rng.random(_DAYS) < 0.22 * season) * rng.gamma(0.8, 1.0, _DAYS)
        rain = storms * np.exp(0.5 * patterns @ rng.standard_normal((24, _DAYS)) / np.sqrt(24))
        flows = np.empty(rain.shape)
        for row, (size, wetness) in enumerate(zip(area, patterns[:, 0])):
            fast, slow = np.exp(-1 / (0.7 * size**0.2)), np.exp(-1 / 60)
            base = 0.45 + 0.1 * np.tanh(wetness)
            stores = [signal.lfilter([1 - k], [1, -k], rain[row], zi=[k * rain[row].mean()])[0] for k in (fast, slow)]
            flows[row] = (1 - base) * stores[0] + base * stores[1]
        return flows / flows.mean(axis=1, keepdims=True) * (self.runoff_mm * area * 1000 / SECONDS_A_YEAR)[:, None]


def _gauged(reaches: Delineation, count: int, rng: np.random.Generator) -> np.ndarray:
    """The mouth and a random choice. As in real networks, a gauge rarely stands just below another."""
    area, above = reaches.area_km2, Tree(reaches.downstream).upstream_matrix()
    chance = np.minimum(area, 120)
    queue = rng.choice(len(area), len(area), replace=False, p=chance / chance.sum()).tolist()
    chosen = [int(np.argmax(area))]
    for reach in queue:
        trial = [*chosen, reach]
        if len(chosen) < count and reach not in chosen:
            own_km2 = np.linalg.solve(above[np.ix_(trial, trial)].astype(float), area[trial])
            chosen = trial if (own_km2 > 0.2 * area[trial]).all() else chosen
    return np.sort([*chosen, *(reach for reach in queue if reach not in chosen)][:count])


def example_basin(seed: int = 1, gauges: int = 45) -> ExampleBasin:
    """A basin of about 5,000 km², the same for the same `seed`.

    >>> basin = example_basin(gauges=12)
    >>> len(basin.gauges), bool(basin.truth_mm.min() > 0)
    (12, True)
    """
    rng = np.random.default_rng([seed, 0])
    grid = Grid.metric(4_270_000.0, 3_250_000.0, _CELL_M, _ROWS, _COLUMNS)
    north, east = np.meshgrid(np.linspace(1, -1, _ROWS), np.linspace(-1, 1, _COLUMNS), indexing="ij")
    rim = np.hypot(east, north) + 0.07 * _field(rng, 15e3, 2.0)
    valley = np.abs(north - 0.15 * np.sin(3 * east + rng.uniform(0, 6)))
    heights = 500 + 170 * (1 - east) + 300 * valley + 130 * _field(rng, 5e3, 1.7) * (0.4 + valley)
    # A ridge around the basin, open only at its mouth in the east, makes it one river.
    gap = (east > 0) * np.exp(-((valley / 0.1) ** 2))
    heights += (1 - gap) * 900 * np.exp(-(((rim - 0.9) / 0.12) ** 2)) - gap * 420 * np.clip(east, 0, 1) ** 2
    heights = heights.astype(np.float32).astype(float)  # as in the DEM's file
    whole = FlowNetwork.from_heights(grid, heights, np.ones(heights.shape, bool))
    cells = np.flatnonzero(rim < 0.9)
    basin = whole.sub_basins(cells[[np.argmax(whole.area_km2[cells])]]) == 0
    below = np.where(basin & basin[whole.downstream], whole.downstream, -1).astype(np.int32)
    network = FlowNetwork(grid, below, basin)
    reaches = delineate_reaches(network, _STREAM_KM2)
    if not 3 <= gauges <= len(reaches.outlets):
        raise InputError("This basin takes from 3 to {0} gauges.", len(reaches.outlets))
    rain = 1100 * np.exp(0.16 * _field(rng, 30e3, 1.8) + 0.18 * (heights - 900) / 500)
    runoff = 0.55 * rain * (rain / 1100) ** 0.6 * np.exp(0.16 * _field(rng, 12e3))
    truth_mm, rain_mm = (
        network.accumulate(f * _CELL_M**2 / 1e6)[reaches.outlets] / reaches.area_km2 for f in (runoff, rain)
    )
    gauged = _gauged(reaches, gauges, rng)
    return ExampleBasin(
        seed,
        heights,
        reaches,
        list(reaches.outlines()),
        list(reaches.streams(_STREAM_KM2)),
        truth_mm,
        rain_mm,
        gauged,
        truth_mm[gauged] * (1 + 0.03 * rng.standard_normal(gauges)),
    )
