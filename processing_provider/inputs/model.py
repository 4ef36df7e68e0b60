"""How one value per gauge is modelled: the settings of each estimator."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ... import core
from ...core import choices, monitor
from ...core.errors import InputError
from .. import parameters as p
from ..parameters import Definition

if TYPE_CHECKING:
    from ..settings import Settings
    from .gauges import GaugeInputs


def weight_limit() -> Definition:
    """WEIGHT_LIMIT, of values or of hydrographs."""
    return p.number("WEIGHT_LIMIT", "Largest absolute sum of the weights", "The thesis uses 1.5.", low=1, high=1000)


def size_effect() -> Definition:
    """SIZE_EFFECT."""
    hint = "'auto' lets the gauges say how the value per area depends on size, unless an exponent or trend is given."
    return p.choice("SIZE_EFFECT", "Effect of the catchment's size", hint, among=choices.SIZE_EFFECTS)


def outliers() -> Definition:
    """OUTLIERS."""
    hint = "'auto' names them and sets them aside."
    return p.choice("OUTLIERS", "Gauges that grossly contradict the others", hint, among=choices.OUTLIERS)


@dataclass(frozen=True)
class ScalingInputs:
    """What every estimator takes. An `area_exponent` of None is estimated."""

    transform: str
    area_exponent: float | None
    area_trend: bool

    @staticmethod
    def declare() -> list[Definition]:
        return [
            p.choice(
                "TRANSFORM",
                "Transform",
                "'auto' picks a power from 0 to 1 by likelihood. 'none' is classical kriging, which keeps "
                "the water balance.",
                among=choices.TRANSFORMS,
            ),
            p.number(
                "AREA_EXPONENT",
                "Area exponent",
                "The value per area goes as area to this power; the thesis uses -0.33 for floods.",
                default=0.0,
                low=-3,
                high=3,
            ),
            p.flag("ESTIMATE_EXPONENT", "Estimate the area exponent from the gauges"),
            p.flag(
                "AREA_TREND",
                "Add a trend on the logarithm of the area",
                "It extrapolates badly, and breaks the water balance.",
            ),
        ]

    @classmethod
    def read(cls, settings: Settings) -> ScalingInputs:
        exponent, is_estimated = settings.number("AREA_EXPONENT"), settings.flag("ESTIMATE_EXPONENT")
        if is_estimated and exponent:
            raise InputError("Give an area exponent or have it estimated, not both.")
        return cls(settings.choice("TRANSFORM"), None if is_estimated else exponent, settings.flag("AREA_TREND"))


@dataclass(frozen=True)
class KrigingInputs:
    """Top-kriging's settings. With a `model_file`, nothing is fitted."""

    scaling: ScalingInputs
    variogram: str
    fitting: str
    neighbours: int
    weight_limit: float | None
    resolution: int
    ghosh: bool
    model_file: str
    size_effect: str
    covariate_model: str
    outliers: str
    spread: str

    @staticmethod
    def declare_saved_model() -> list[Definition]:
        """MODEL."""
        hint = "A JSON file from an earlier fit. Without one, a model is fitted."
        return [p.file("MODEL", "Saved model", hint)]

    @staticmethod
    def declare() -> list[Definition]:
        """All but MODEL, and with those of `ScalingInputs`."""
        own = [
            size_effect(),
            p.choice(
                "COVARIATE_MODEL",
                "Use of covariates",
                "'auto' shrinks them and uses the similarity of catchments; 'linear' is a plain trend.",
                among=choices.COVARIATE_MODELS,
            ),
            outliers(),
            p.choice(
                "SPREAD",
                "Width of the intervals",
                "'local' follows the errors at the gauges nearby, if there are over 40 gauges.",
                among=choices.SPREADS,
            ),
            p.choice(
                "VARIOGRAM", "Point variogram", "'fractal_weibull' is the thesis's model.", among=choices.VARIOGRAMS
            ),
            p.choice(
                "FIT",
                "Way of fitting",
                "'reml' is restricted maximum likelihood; "
                "'cloud' and 'binned' are the thesis's weighted least squares.",
                among=choices.FITS,
            ),
            p.number(
                "NEIGHBOURS",
                "Gauges per estimate (0: automatic)",
                "Automatic is all; but 48 for whole catchments among over 1,000 gauges.",
                default=0,
            ),
            weight_limit(),
            p.number(
                "RESOLUTION",
                "Cells per catchment",
                "More is slower and more exact.",
                default=choices.DEFAULT_RESOLUTION,
                low=4,
                high=1024,
            ),
            p.flag(
                "GHOSH",
                "Use Ghosh distances",
                "Reads the variogram at the mean distance of two catchments, a shortcut.",
            ),
        ]
        return ScalingInputs.declare() + own

    @classmethod
    def read(cls, settings: Settings, with_saved_model: bool = True) -> KrigingInputs:
        return cls(
            scaling=ScalingInputs.read(settings),
            variogram=settings.choice("VARIOGRAM"),
            fitting=settings.choice("FIT"),
            neighbours=settings.integer("NEIGHBOURS"),
            weight_limit=settings.number("WEIGHT_LIMIT") or None,
            resolution=settings.integer("RESOLUTION"),
            ghosh=settings.flag("GHOSH"),
            model_file=settings.text("MODEL") if with_saved_model else "",
            size_effect=settings.choice("SIZE_EFFECT"),
            covariate_model=settings.choice("COVARIATE_MODEL"),
            outliers=settings.choice("OUTLIERS"),
            spread=settings.choice("SPREAD"),
        )

    def estimator(self, gauges: GaugeInputs) -> core.TopKriging:
        """For the values of `gauges`."""
        model = core.Model.load(self.model_file) if self.model_file else None
        fitted_to = gauges.value_field if model is None else model.about.get("field", gauges.value_field)
        if fitted_to != gauges.value_field:
            monitor.warn(
                "The model was fitted to the field '{0}', not to '{1}'. Its intervals may not suit.",
                fitted_to,
                gauges.value_field,
            )
        return core.TopKriging(
            transform=self.scaling.transform,
            value_kind=gauges.value_kind,
            area_exponent=self.scaling.area_exponent,
            area_trend=self.scaling.area_trend,
            variogram=self.variogram,
            fitting=self.fitting,
            model=model,
            neighbours=self.neighbours,
            weight_limit=self.weight_limit,
            resolution=self.resolution,
            ghosh=self.ghosh,
            size_effect=self.size_effect,
            covariate_model=self.covariate_model,
            outliers=self.outliers,
            spread=self.spread,
        )


@dataclass(frozen=True)
class TopRemlInputs:
    """TopREML's settings, beside `ScalingInputs`."""

    signature: str
    unconnected: str

    @staticmethod
    def declare() -> list[Definition]:
        return [
            p.choice(
                "SIGNATURE",
                "How values add up along the river",
                "'linear' for flows; 'frequency' and 'recession' use the transforms of the TopREML paper.",
                among=choices.SIGNATURES,
            ),
            p.choice(
                "UNCONNECTED",
                "Gauges on separate networks are",
                "TopREML's equation 5 correlates all gauges; its prose leaves separate networks uncorrelated.",
                among=choices.UNCONNECTED,
            ),
        ]

    @classmethod
    def read(cls, settings: Settings) -> TopRemlInputs:
        return cls(settings.choice("SIGNATURE"), settings.choice("UNCONNECTED"))

    def estimator(self, scaling: ScalingInputs, value_kind: str) -> core.TopREML:
        return core.TopREML(
            transform=scaling.transform,
            value_kind=value_kind,
            area_exponent=scaling.area_exponent,
            area_trend=scaling.area_trend,
            signature=self.signature,
            unconnected=self.unconnected,
        )


@dataclass(frozen=True)
class MapInputs:
    """The choices of disaggregation."""

    negative: str
    procedure: str

    @staticmethod
    def declare() -> list[Definition]:
        return [
            p.choice(
                "NEGATIVE",
                "Gauges with a negative own share",
                "'merge' joins the gauge's own area with the gauges upstream; 'drop' leaves the gauge out.",
                among=choices.NEGATIVE_SHARES,
            ),
            p.choice(
                "PROCEDURE",
                "Procedure",
                "'balanced' honours every gauge with positive cells; 'sauquet' is the procedure of the Sicily paper.",
                among=choices.PROCEDURES,
            ),
        ]

    @classmethod
    def read(cls, settings: Settings) -> MapInputs:
        return cls(settings.choice("NEGATIVE"), settings.choice("PROCEDURE"))

    def estimator(self, scaling: ScalingInputs, value_kind: str, cell_km: float) -> core.Disaggregation:
        """For cross-validation."""
        return core.Disaggregation(
            transform=scaling.transform,
            value_kind=value_kind,
            area_exponent=scaling.area_exponent,
            area_trend=scaling.area_trend,
            cell_km=cell_km,
            procedure=self.procedure,
            negative=self.negative,
        )


@dataclass(frozen=True)
class MethodInputs:
    """The method with this `name`, among the settings of all. `cell_km` is that of disaggregation."""

    name: str
    kriging: KrigingInputs
    topreml: TopRemlInputs
    map: MapInputs
    cell_km: float

    @staticmethod
    def declare() -> list[Definition]:
        """METHOD."""
        return [p.choice("METHOD", "Method", among=choices.METHODS)]

    @staticmethod
    def declare_details() -> list[Definition]:
        """The settings of all methods but Top-kriging."""
        cell_size = p.number("CELL_SIZE", "Cell size for disaggregation (km; 0: automatic)", default=0.0, high=1e4)
        return [*TopRemlInputs.declare(), cell_size, *MapInputs.declare()]

    @classmethod
    def read(cls, settings: Settings) -> MethodInputs:
        name, kriging = settings.choice("METHOD"), KrigingInputs.read(settings)
        if name != "topkriging" and kriging.model_file:
            raise InputError("A saved model is for 'topkriging', not for '{0}'. Leave it out.", name)
        return cls(name, kriging, TopRemlInputs.read(settings), MapInputs.read(settings), settings.number("CELL_SIZE"))

    def estimator(self, gauges: GaugeInputs) -> core.Estimator[core.Fitted]:
        """For the values of `gauges`."""
        from ...core.validation.comparison import estimator_for

        if self.name == "topreml":
            return self.topreml.estimator(self.kriging.scaling, gauges.value_kind)
        if self.name == "disaggregation":
            return self.map.estimator(self.kriging.scaling, gauges.value_kind, self.cell_km)
        return estimator_for(self.name, self.kriging.estimator(gauges))
