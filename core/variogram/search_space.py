"""Where a fit looks for a point variogram. All scales come from the network itself."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..support.catchments import Catchments
from .point import PARAMETERS, Variogram


@dataclass(frozen=True)
class SearchSpace:
    """Vectors of a model's shape parameters, with the range as its logarithm."""

    model: str
    extent_m: float
    grain_m: float
    typical_km2: float

    @classmethod
    def of(cls, model: str, gauges: Catchments) -> SearchSpace:
        """`extent_m` is the typical distance of two gauges, `grain_m` the side of a typical catchment."""
        typical = float(np.exp(np.log(gauges.area_km2).mean()))
        extent = math.sqrt(2 * gauges.centroids.var(axis=0).sum() + gauges.area_m2.mean() / 3)
        return cls(model, extent, min(1000 * math.sqrt(typical), extent), typical)

    def axes(self) -> list[np.ndarray]:
        """The values of each parameter on the coarse grid."""
        choices = {
            "range_m": np.linspace(math.log(self.grain_m / 2), math.log(4 * self.extent_m), 7),
            "shape": np.array([0.25, 0.5, 1.25] if self.model == "matern" else [0.6, 1.0, 1.4]),
            "exponent": np.linspace(0.2, 1.6, 8) if self.model == "power" else np.array([0.05, 0.3]),
        }
        return [choices[name] for name in PARAMETERS[self.model]]

    def grid(self) -> np.ndarray:
        """All combinations of `axes`."""
        return np.array(list(itertools.product(*self.axes())))

    def bounds(self) -> list[tuple[float, float]]:
        """The limits for a continuous search, inside which every model is valid."""
        limits = {
            "range_m": (math.log(self.grain_m / 8), math.log(10 * self.extent_m)),
            "shape": {"matern": (0.1, 3.0), "stable": (0.2, 1.8)}.get(self.model, (0.1, 1.4)),
            "exponent": (0.05, 1.8) if self.model == "power" else (0.0, 0.59),
        }
        return [limits[name] for name in PARAMETERS[self.model]]

    def variogram(self, vector: Sequence[float] | np.ndarray, sill: float = 1.0, nugget: float = 0.0) -> Variogram:
        """The variogram at `vector`."""
        values = {"range_m": math.log(self.extent_m), **dict(zip(PARAMETERS[self.model], map(float, vector)))}
        return Variogram(self.model, float(sill), math.exp(values.pop("range_m")), float(nugget), **values)
