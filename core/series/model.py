"""The model of a hydrograph run, and its file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field

from ..choices import ROUTINGS, VARIANTS
from ..errors import InputError, require_choice
from ..files import PathLike
from ..model_files import VERSION, Content, entry, known_keys, number, read_model_file, write_json
from ..spacetime.models import SpaceTimeModel
from ..translation import tr
from ..variogram.model import Model
from .routing import Routing
from .shapes import LongTerm

FORMAT = "riverkrige-series-model"
_LATEST_VERSION = 2


@dataclass(frozen=True)
class SeriesModel:
    """`spatial` holds the transform, and the variogram of one time step.

    The variants 'spacetime' and 'cokriging' use `spacetime` instead, with the steps `offsets` around
    each time, and `local_variance` as each gauge's error. With `residuals`, what is kriged is the
    difference to a simulation. With `long_term`, it is the shapes of the records, whose intervals are
    multiplied by `widening`.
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
    about: Content = field(default_factory=dict, compare=False)
    long_term: LongTerm | None = None
    widening: float = 1.0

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
        write_json(path, self.to_dict())

    def to_dict(self) -> Content:
        """The content of its file."""
        content = {
            "format": FORMAT,
            "version": VERSION if self.long_term is None else _LATEST_VERSION,
            "spatial": self.spatial.to_dict(),
            "step_s": self.step_s,
            "variant": self.variant,
            "routing": asdict(self.routing),
            "neighbours": self.neighbours,
            "weight_limit": self.weight_limit,
            "spacetime": None if self.spacetime is None else self.spacetime.to_dict(),
            "offsets": self.offsets,
            "local_variance": self.local_variance,
            "residuals": self.residuals,
            "about": dict(self.about),
            "long_term": None if self.long_term is None else self.long_term.to_dict(),
            "widening": None if self.long_term is None else self.widening,
        }
        return {key: value for key, value in content.items() if value is not None}

    @classmethod
    def load(cls, path: PathLike) -> SeriesModel:
        """Read a model file. It is data only; nothing in it is run."""
        return read_model_file(path, FORMAT, cls.from_dict, _LATEST_VERSION)

    @classmethod
    def from_dict(cls, content: Content) -> SeriesModel:
        """The inverse of `to_dict`."""
        known_keys(content, ("format", "version", *cls.__dataclass_fields__))
        variant = entry(content, "variant", str)
        require_choice("'variant'", variant, VARIANTS[1:])  # all but 'auto'
        offsets = entry(content, "offsets", list, [0])
        is_spatial = variant == "spatial"
        return cls(
            spatial=Model.from_dict(entry(content, "spatial", dict)),
            step_s=number(content, "step_s", low=1, high=1e9),
            variant=variant,
            routing=_read_routing(entry(content, "routing", dict)),
            neighbours=int(number(content, "neighbours", 20, low=1, high=200)),
            weight_limit=number(content, "weight_limit", 0.0, low=1) or None,
            spacetime=None if is_spatial else SpaceTimeModel.from_dict(entry(content, "spacetime", dict)),
            offsets=(0,) if is_spatial else checked_offsets(offsets),
            local_variance=number(content, "local_variance", 0.0),
            residuals=entry(content, "residuals", bool, False),
            about=entry(content, "about", dict, {}),
            long_term=LongTerm.from_dict(entry(content, "long_term", dict)) if "long_term" in content else None,
            widening=number(content, "widening", 1.0, low=1, high=100),
        )


def _read_routing(content: Content) -> Routing:
    kind = entry(content, "kind", str)
    require_choice("'kind'", kind, ROUTINGS[1:])  # all but 'auto'
    return Routing(
        kind=kind,
        velocity_m_s=number(content, "velocity_m_s", 0.0, high=1e12),
        lag_hours=number(content, "lag_hours", 0.0, high=1e4),
        lag_exponent=number(content, "lag_exponent", Routing.lag_exponent, high=2),
    )


def checked_offsets(offsets: Sequence[float]) -> tuple[int, ...]:
    """Distinct whole numbers of steps, 0 first."""
    are_whole = all(isinstance(step, (int, float)) and abs(step) <= 1000 and step == int(step) for step in offsets)
    if len(offsets) > 21 or not are_whole:
        raise InputError("The time offsets must be at most 21 whole numbers of steps, such as -5,-2,0,2,5.")
    return (0, *sorted({int(step) for step in offsets} - {0}))
