"""The raster that a flow network comes from, and the outlets on it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from qgis.core import QgsCoordinateTransformContext, QgsRasterLayer

from ... import compat
from ...core import choices
from ...core.errors import InputError
from .. import parameters as p
from ..parameters import Definition
from .links import LinkInputs

if TYPE_CHECKING:
    from ..layers import LayerInput
    from ..settings import Settings


def area_unit() -> Definition:
    """AREA_UNIT."""
    return p.choice("AREA_UNIT", "Unit of the stated areas", among=choices.AREA_UNITS)


def snap_radius() -> Definition:
    """SNAP_RADIUS."""
    return p.number("SNAP_RADIUS", "Snapping radius (m)", "By default 3 cells, and at least 300 m.", high=1e5)


@dataclass(frozen=True)
class TerrainInputs:
    """A `raster` of heights if `is_dem`, which may be cut to `one_basin`, or else of directions in an `encoding`.

    The others are as for `Conditioning`.
    """

    raster: QgsRasterLayer
    is_dem: bool
    one_basin: bool
    encoding: str
    transform_context: QgsCoordinateTransformContext
    streams: LayerInput | None
    closed_depth_m: float
    sea_at_zero: bool
    breach: bool
    find_one_basin: bool

    @staticmethod
    def declare() -> list[Definition]:
        one_basin = p.flag(
            "ONE_BASIN", "The DEM is cut to one basin", "Water then leaves only at the lowest cell of its edge."
        )
        details = [
            one_basin,
            p.flag("FIND_ONE_BASIN", "Notice a DEM that is cut to one basin, and leaks over the cut", default=True),
            p.number(
                "CLOSED_DEPTH",
                "Keep depressions closed from this depth (m)",
                "For basins without an outflow. By default all are filled.",
                high=1e4,
            ),
            p.flag("SEA_AT_ZERO", "A sheet at 0 m that reaches the DEM's edge is the sea", default=True),
            p.flag("BREACH", "Cut roads and dams across valleys", "Otherwise they are filled behind.", default=True),
        ]
        return [
            p.raster("FLOW_DIRECTION", "Flow directions (D8)", "Give this or a DEM.", optional=True),
            p.choice(
                "ENCODING",
                "Codes of the flow directions",
                "HydroSHEDS and MERIT Hydro use 'esri'.",
                among=choices.ENCODINGS,
            ),
            p.raster("DEM", "Elevation model (DEM)", "Voids, depressions and flats are resolved.", optional=True),
            p.layer(
                "STREAMS",
                "Mapped streams",
                "They are burnt into the DEM, so that water follows them.",
                kinds=(compat.LINES,),
                optional=True,
            ),
            *details,
        ]

    @classmethod
    def read(cls, settings: Settings) -> TerrainInputs:
        is_dem = settings.given("DEM")
        if settings.given("FLOW_DIRECTION") == is_dem:
            raise InputError("Give either flow directions (FLOW_DIRECTION) or an elevation model (DEM).")
        if settings.given("STREAMS") and not is_dem:
            raise InputError("Streams (STREAMS) can be burnt only into a DEM, and not into flow directions.")
        return cls(
            raster=settings.raster("DEM" if is_dem else "FLOW_DIRECTION"),
            is_dem=is_dem,
            one_basin=settings.flag("ONE_BASIN"),
            encoding=settings.choice("ENCODING"),
            transform_context=settings.transform_context,
            streams=settings.optional_layer("STREAMS"),
            closed_depth_m=settings.number("CLOSED_DEPTH"),
            sea_at_zero=settings.flag("SEA_AT_ZERO"),
            breach=settings.flag("BREACH"),
            find_one_basin=settings.flag("FIND_ONE_BASIN"),
        )


@dataclass(frozen=True)
class SubBasinInputs:
    """A network of polygons, in place of a raster."""

    layer: LayerInput
    links: LinkInputs

    @staticmethod
    def declare() -> list[Definition]:
        hint = "In place of a raster. The fields of HydroBASINS, MERIT Basins and NHDPlus are found by themselves."
        fields = [
            p.field("SUB_BASIN_ID", "Id field of the sub-basins", of="SUB_BASINS"),
            p.field("NEXT_DOWN", "Downstream id of the sub-basins", of="SUB_BASINS"),
        ]
        return [
            p.layer("SUB_BASINS", "Sub-basins", hint, optional=True),
            *fields,
            *LinkInputs.declare_nodes("SUB_BASINS"),
        ]

    @classmethod
    def read(cls, settings: Settings) -> SubBasinInputs | None:
        """None if a raster is to be used."""
        layer = settings.optional_layer("SUB_BASINS", named_by="SUB_BASIN_ID")
        if layer is not None and any(map(settings.given, ("DEM", "FLOW_DIRECTION", "STREAMS"))):
            raise InputError("Give either sub-basins (SUB_BASINS), or a raster and its streams.")
        return None if layer is None else cls(layer, LinkInputs.read(settings))


@dataclass(frozen=True)
class OutletInputs:
    """Where catchments are wanted: at `points`, or else for every reach of a stream. 0 stands for the default."""

    points: LayerInput | None
    area_field: str
    area_unit: str
    min_area_km2: float
    snap_radius_m: float

    @staticmethod
    def declare() -> list[Definition]:
        details = [
            p.field(
                "ID", "Id field of the outlets", "'next_down' refers to it. By default it is guessed.", of="OUTLETS"
            ),
            snap_radius(),
        ]
        return [
            p.layer(
                "OUTLETS",
                "Outlets, such as gauges",
                "Give these or a minimum area.",
                kinds=(compat.POINTS,),
                optional=True,
            ),
            p.field(
                "AREA_FIELD",
                "Stated area of each outlet",
                "It guides the snapping, and is checked.",
                of="OUTLETS",
            ),
            area_unit(),
            p.number(
                "MIN_AREA", "Minimum area of a stream (km²)", "With outlets, they move only to streams of this size."
            ),
            *details,
        ]

    @classmethod
    def read(cls, settings: Settings) -> OutletInputs:
        if not (settings.given("OUTLETS") or settings.number("MIN_AREA")):
            raise InputError("Give outlet points (OUTLETS), or a minimum area above 0 (MIN_AREA).")
        return cls(
            points=settings.optional_layer("OUTLETS", named_by="ID"),
            area_field=settings.text("AREA_FIELD"),
            area_unit=settings.choice("AREA_UNIT"),
            min_area_km2=settings.number("MIN_AREA"),
            snap_radius_m=settings.number("SNAP_RADIUS"),
        )
