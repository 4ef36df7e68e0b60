"""What a study is built from, and the sites that it is asked about."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ... import compat
from ...core import choices
from ...core.errors import InputError
from .. import parameters as p
from ..parameters import Definition
from .covariates import covariate_rasters
from .floods import distribution
from .records import RecordInputs, record_type, water_year
from .terrain import SubBasinInputs, TerrainInputs, area_unit, snap_radius

if TYPE_CHECKING:
    from qgis.core import QgsRasterLayer

    from ..layers import LayerInput
    from ..settings import Settings


@dataclass(frozen=True)
class StudyInputs:
    """The stations are the gauges of the `records`. `polygons` replace traced catchments, and `rivers` traced lines.

    peaks: a file or a folder of annual peaks, or ''.
    """

    records: RecordInputs
    name_field: str
    area_unit: str
    terrain: TerrainInputs | SubBasinInputs
    snap_radius_m: float
    polygons: LayerInput | None
    rivers: LayerInput | None
    covariate_rasters: tuple[QgsRasterLayer, ...]
    peaks: str
    distribution: str
    first_month: int
    missing_share: float

    @staticmethod
    def declare() -> list[Definition]:
        stations = p.layer("STATIONS", "Stations", "The gauging stations, as points.", kinds=(compat.POINTS,))
        area = p.field(
            "AREA_FIELD", "Stated area of each station", "It finds the right river, and is checked.", of="STATIONS"
        )
        return [
            *RecordInputs.declare(stations, area),
            area_unit(),
            p.field("NAME_FIELD", "Field with each station's name", "By default it is guessed.", of="STATIONS"),
            *TerrainInputs.declare(),
            *SubBasinInputs.declare(),
            snap_radius(),
            p.layer(
                "CATCHMENTS",
                "Catchments that you already have",
                "Whole catchments of some or all stations. They are used in place of the traced ones.",
                optional=True,
            ),
            p.field("CATCHMENT_ID", "Their field with the station's id", "By default it is guessed.", of="CATCHMENTS"),
            p.layer(
                "RIVERS", "Rivers for the maps", "By default they are traced.", kinds=(compat.LINES,), optional=True
            ),
            covariate_rasters(),
            p.file(
                "PEAKS",
                "Annual peaks",
                "Instantaneous peaks, as a file or a folder. Without them, floods are the records' annual maxima.",
            ),
            record_type(),
            distribution(),
            *water_year(),
        ]

    @classmethod
    def read(cls, settings: Settings) -> StudyInputs:
        if not any(map(settings.given, ("FLOW_DIRECTION", "DEM", "SUB_BASINS"))):
            raise InputError("A study needs terrain. Give a DEM, FLOW_DIRECTION or SUB_BASINS.")
        return cls(
            records=RecordInputs.read(settings, record_type=settings.choice("RECORD_TYPE"), gauges="STATIONS"),
            name_field=settings.text("NAME_FIELD"),
            area_unit=settings.choice("AREA_UNIT"),
            terrain=SubBasinInputs.read(settings) or TerrainInputs.read(settings),
            snap_radius_m=settings.number("SNAP_RADIUS"),
            polygons=settings.optional_layer("CATCHMENTS", named_by="CATCHMENT_ID"),
            rivers=settings.optional_layer("RIVERS"),
            covariate_rasters=settings.rasters("COVARIATE_RASTERS"),
            peaks=settings.text("PEAKS"),
            distribution=settings.choice("DISTRIBUTION"),
            first_month=settings.integer("FIRST_MONTH"),
            missing_share=settings.number("MISSING_PERCENT") / 100,
        )


@dataclass(frozen=True)
class SiteInputs:
    """The path of a `study`, and `points` in its region. `date_order` is that of spot gaugings."""

    study: str
    points: LayerInput
    area_field: str
    area_unit: str
    snap_radius_m: float
    date_order: str

    @staticmethod
    def declare() -> list[Definition]:
        return [
            p.file("STUDY", "Study", "The GeoPackage from 'Build a study'.", optional=False),
            p.layer("SITES", "Sites", "Points on rivers.", kinds=(compat.POINTS,)),
            p.field("SITE_ID", "Field with each site's name", "By default it is guessed.", of="SITES"),
            p.field("AREA_FIELD", "Stated area of each site", "It finds the right river, and is checked.", of="SITES"),
            area_unit(),
            snap_radius(),
            p.choice("DATE_ORDER", "Gaugings: order of day and month", among=choices.DATE_ORDERS),
        ]

    @classmethod
    def read(cls, settings: Settings) -> SiteInputs:
        return cls(
            study=settings.text("STUDY"),
            points=settings.layer("SITES", named_by="SITE_ID"),
            area_field=settings.text("AREA_FIELD"),
            area_unit=settings.choice("AREA_UNIT"),
            snap_radius_m=settings.number("SNAP_RADIUS"),
            date_order=settings.choice("DATE_ORDER"),
        )
