"""The model of a hydrograph run, and its file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from ..choices import ROUTINGS, VARIANTS
from ..errors import InputError, require_choice
from ..files import PathLike
from ..model_files import VERSION, entry, known_keys, number, read_model_file, write_json
from ..spacetime.models import SpaceTimeModel
from ..translation import tr
from ..variogram.model import Model
from .routing import Routing

FORMAT = "riverkrige-series-model"


@dataclass(frozen=True)
class SeriesModel:
    """`spatial` holds the transform, and the variogram of one time step.

    The variants 'spacetime' and 'cokriging' use `spacetime` instead, with the steps `offsets` around
    each time, and `local_variance` as each gauge's error. With `residuals`, what is kriged is the
    difference to a simulation.
    """

    spatial: Model
    step_s: float
    variant: str = "spatial"
    routing: Routing = field(default_factory=Routing)
    neighbours: int = 20
    weight_limit: float | None = None
    spacetime: SpaceTimeModel | None = None
    offsets: tuple[int, ...] = (0,)
    local_variance: float = 0.0
    residuals: bool = False
    about: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def summary(self) -> str:
        """The choices, in a line."""
        text = tr(
            "transform '{0}', variant '{1}', routing '{2}'",
            self.spatial.transform.name,
            self.variant,
            self.routing.kind,
        )
        if self.routing.kind != "none" and self.routing.velocity_m_s:
            text += tr(" at {0:.2g} m/s", self.routing.velocity_m_s)
        return text

    def save(self, path: PathLike) -> None:
        """Write the model as JSON."""
        content = {name: getattr(self, name) for name in self.__dataclass_fields__}
        content.update(spatial=self.spatial.to_dict(), routing=asdict(self.routing), about=dict(self.about))
        content.update(spacetime=self.spacetime and self.spacetime.to_dict())
        write_json(
            path,
            {
                "format": FORMAT,
                "version": VERSION,
                **{key: value for key, value in content.items() if value is not None},
            },
        )

    @classmethod
    def load(cls, path: PathLike) -> SeriesModel:
        """Read a model file. It is data only; nothing in it is run."""
        return read_model_file(path, FORMAT, cls._from_dict)

    @classmethod
    def _from_dict(cls, content: Mapping[str, Any]) -> SeriesModel:
        known_keys(content, ("format", "version", *cls.__dataclass_fields__))
        variant, routing, offsets = (
            entry(content, "variant", str),
            entry(content, "routing", dict),
            entry(content, "offsets", list, [0]),
        )
        require_choice("'variant'", variant, VARIANTS[1:])
        require_choice("'kind'", entry(routing, "kind", str), ROUTINGS[1:])
        spatial = Model.from_dict(entry(content, "spatial", dict))
        return cls(
            spatial,
            number(content, "step_s", low=1, high=1e9),
            variant,
            Routing(
                routing["kind"],
                number(routing, "velocity_m_s", 0.0, high=1e12),
                number(routing, "lag_hours", 0.0, high=1e4),
                number(routing, "lag_exponent", 0.35, high=2),
            ),
            int(number(content, "neighbours", 20, low=1, high=200)),
            number(content, "weight_limit", 0.0, low=1) or None,
            None if variant == "spatial" else SpaceTimeModel.from_dict(entry(content, "spacetime", dict)),
            checked_offsets(offsets) if variant != "spatial" else (0,),
            number(content, "local_variance", 0.0),
            entry(content, "residuals", bool, False),
            entry(content, "about", dict, {}),
        )


def checked_offsets(offsets: Any) -> tuple[int, ...]:
    """Distinct whole numbers of steps, 0 first."""
    if len(offsets) > 21 or not all(
        isinstance(one, (int, float)) and abs(one) <= 1000 and one == int(one) for one in offsets
    ):
        raise InputError("The time offsets must be at most 21 whole numbers of steps, such as -5,-2,0,2,5.")
    return (0, *sorted({int(one) for one in offsets} - {0}))
