"""The four space-time point variograms, equations 9 to 12 of the paper, and their file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import require_choice
from ..files import PathLike
from ..model_files import VERSION, entry, number, read_model_file, write_json

FORMAT = "riverkrige-spacetime-model"
#: Each parameter's kind sets its bounds in a fit. Inside them every model is valid.
_FRACTAL = {"space_level": "variance", "space_power": "power", "time_level": "variance", "time_power": "power"}
PARAMETERS = {
    "exponential": {"sill": "variance", "speed_km_h": "speed", "range_km": "km", "shape": "share", **_FRACTAL},
    "cressie_huang": {"sill": "variance", "range_km": "km", "range_h": "hours", **_FRACTAL},
    "product_sum": {
        **{"space_sill": "variance", "range_km": "km", "space_shape": "power"},
        **{"time_sill": "variance", "range_h": "hours", "time_shape": "power", "coupling": "share"},
        **_FRACTAL,
    },
    "fractal": _FRACTAL,
}


@dataclass(frozen=True)
class SpaceTimeModel:
    """A point variogram, and the response time T = `response_h` · A^`response_exponent` of a catchment.

    Every model has the fractal terms space_level·s^space_power + time_level·t^time_power. To them,

    exponential    adds sill·(1 - exp(-((speed·t + s) / range)^shape));
    cressie_huang  adds sill·(1 - u^-1.5·exp(-(s / range)² / u)), with u = 1 + t / range_h;
    product_sum    adds γs + γt - k·γs·γt of two stable models, with k = coupling / the larger sill.
    """

    kind: str
    parameters: Mapping[str, float]
    response_h: float = 0.0
    response_exponent: float = 0.0

    def __call__(self, km: np.ndarray, hours: np.ndarray) -> np.ndarray:
        """The semivariance of two points and instants."""
        p = self.parameters
        result = p["space_level"] * km ** p["space_power"] + p["time_level"] * hours ** p["time_power"]
        if self.kind == "exponential":
            return result - p["sill"] * np.expm1(-(((p["speed_km_h"] * hours + km) / p["range_km"]) ** p["shape"]))
        if self.kind == "cressie_huang":
            u = 1 + hours / p["range_h"]
            return result + p["sill"] * (1 - u**-1.5 * np.exp(-((km / p["range_km"]) ** 2) / u))
        if self.kind == "product_sum":
            space = -p["space_sill"] * np.expm1(-((km / p["range_km"]) ** p["space_shape"]))
            time = -p["time_sill"] * np.expm1(-((hours / p["range_h"]) ** p["time_shape"]))
            return result + space + time - p["coupling"] / max(p["space_sill"], p["time_sill"]) * space * time
        return result

    def to_dict(self) -> dict[str, Any]:
        """The model's part of a file."""
        return {
            "model": self.kind,
            "parameters": dict(self.parameters),
            "response_h": self.response_h,
            "response_exponent": self.response_exponent,
        }

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> SpaceTimeModel:
        """The inverse of `to_dict`."""
        kind, given = entry(content, "model", str), entry(content, "parameters", dict)
        require_choice("The space-time model", kind, PARAMETERS)
        most = {"power": 2.0, "share": 1.0}
        parameters = {
            name: number(given, name, low=0 if "level" in name else 1e-60, high=most.get(role, 1e60))
            for name, role in PARAMETERS[kind].items()
        }
        return cls(
            kind,
            parameters,
            number(content, "response_h", 0.0, high=1e6),
            number(content, "response_exponent", 0.0, high=2),
        )

    def save(self, path: PathLike, about: Mapping[str, Any] | None = None) -> None:
        """Write the model as JSON."""
        write_json(path, {"format": FORMAT, "version": VERSION, **self.to_dict(), "about": dict(about or {})})

    @classmethod
    def load(cls, path: PathLike) -> SpaceTimeModel:
        """Read a model file. It is data only; nothing in it is run."""
        return read_model_file(path, FORMAT, cls.from_dict)
