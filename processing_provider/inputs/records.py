"""The gauges' records in time, and how hydrographs are modelled from them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ... import compat, core
from ...core import choices
from .. import parameters as p
from ..parameters import Definition
from .model import weight_limit

if TYPE_CHECKING:
    from ..layers import LayerInput
    from ..settings import Settings


def record_kind() -> Definition:
    """VALUE_KIND of records, which are discharges by default."""
    return p.choice("VALUE_KIND", "Kind of records (total: m³/s, l/s; specific: mm)", among=choices.VALUE_KINDS[::-1])


def record_type() -> Definition:
    """RECORD_TYPE."""
    hint = "For a download with both flows and annual maxima, and for maxima that do not say their kind."
    return p.choice("RECORD_TYPE", "Type of the records", hint, among=choices.RECORD_TYPES)


def water_year() -> list[Definition]:
    """FIRST_MONTH and MISSING_PERCENT."""
    return [
        p.number("FIRST_MONTH", "First month of the hydrological year", default=1, low=1, high=12),
        p.number("MISSING_PERCENT", "Share of a year that may be missing (%)", default=10.0, high=100),
    ]


@dataclass(frozen=True)
class RecordInputs:
    """The `gauges`, the file or folder of their records, and the `options` that settle an ambiguous file."""

    gauges: LayerInput
    source: str
    whole_folder: bool
    unit: str
    options: core.ReadOptions
    area_field: str = ""

    @staticmethod
    def declare(gauges: Definition, area_field: Definition | None = None) -> list[Definition]:
        """`gauges` is their layer, with the geometries that the algorithm takes. `area_field` replaces the usual."""
        main = [
            gauges,
            p.field("ID", "Field with each gauge's id in the records", of=gauges.name(), optional=False),
            p.file(
                "SERIES",
                "Records",
                "An agency's download, a table with a column per gauge, a long table of id, time and value, or a "
                "folder or ZIP of such files.",
                optional=False,
            ),
            p.flag("WHOLE_FOLDER", "That is one gauge's file: read its whole folder"),
        ]
        details = [
            p.text("UNIT", "Unit of records that state none", "Such as m³/s, l/s, ft³/s, ML/day or mm/day."),
            area_field
            or p.field(
                "AREA_FIELD",
                "Catchment area of each gauge (km²)",
                "To check the records, and to convert mm. By default it is that of the outline.",
            ),
            p.choice("DATE_ORDER", "Order of day and month", among=choices.DATE_ORDERS),
            p.choice("DECIMAL", "Decimal mark", among=choices.DECIMALS),
            p.text("TIME_ZONE", "Time zone of the records", "Such as Europe/Vienna, for clocks with daylight saving."),
            p.text("TEXT_ENCODING", "Text encoding", "Such as cp1251. By default it is detected."),
            p.text(
                "VALUE_COLUMN",
                "Column with the values",
                "Its name or number, for files with several columns per gauge.",
            ),
            p.number(
                "MISSING_CODE", "Number that means 'no value'", "Usual codes, such as -9999, are known.", low=-1e15
            ),
        ]
        return main + details

    @classmethod
    def read(
        cls,
        settings: Settings,
        signed: bool = False,
        any_quantity: bool = False,
        record_type: str = "flows",
        gauges: str = "GAUGES",
    ) -> RecordInputs:
        """`gauges` names their parameter. The other arguments are as for `ReadOptions`."""
        options = core.ReadOptions(
            date_order=settings.choice("DATE_ORDER"),
            decimal=settings.choice("DECIMAL"),
            time_zone=settings.text("TIME_ZONE"),
            encoding=settings.text("TEXT_ENCODING"),
            value_column=settings.text("VALUE_COLUMN"),
            missing_code=settings.optional_number("MISSING_CODE"),
            signed=signed,
            any_quantity=any_quantity,
            record_type=record_type,
        )
        return cls(
            gauges=settings.layer(gauges, named_by="ID"),
            source=settings.text("SERIES"),
            whole_folder=settings.flag("WHOLE_FOLDER"),
            unit=settings.text("UNIT"),
            options=options,
            area_field=settings.text("AREA_FIELD"),
        )


@dataclass(frozen=True)
class SiteRecordInputs:
    """Records of any quantity, at catchments or at points, for an analysis in size `classes`."""

    records: RecordInputs
    value_kind: str
    classes: int

    @staticmethod
    def declare() -> list[Definition]:
        sites = p.layer("GAUGES", "Gauges", "Catchment polygons, or points.", kinds=(compat.POLYGONS, compat.POINTS))
        return [*RecordInputs.declare(sites), record_kind()]

    @staticmethod
    def declare_details() -> list[Definition]:
        classes = p.number(
            "CLASSES", "Size classes", "Each has equally many catchments, and at least 4.", default=3, low=1, high=8
        )
        signed = p.flag("SIGNED", "Values may be negative", "As temperatures may. A negative flow is read as missing.")
        return [classes, signed]

    @classmethod
    def read(cls, settings: Settings) -> SiteRecordInputs:
        records = RecordInputs.read(settings, signed=settings.flag("SIGNED"), any_quantity=True)
        return cls(records, settings.choice("VALUE_KIND"), settings.integer("CLASSES"))


@dataclass(frozen=True)
class HydrographInputs:
    """The model of hydrographs: a saved one, or the settings of a `fit`.

    outlet_x_field, outlet_y_field: the outlets, in the gauges' layer and perhaps in the targets'.
    simulated: the file of a model's flows, whose errors are then what is kriged.
    """

    value_kind: str
    model_file: str
    spacetime_file: str
    fit: core.SeriesSettings
    outlet_x_field: str
    outlet_y_field: str
    simulated: str

    @staticmethod
    def declare(with_simulated: bool = False) -> list[Definition]:
        by_validation = "'auto' chooses by cross-validation."
        details = [
            p.file(
                "MODEL", "Saved hydrograph model", "It is applied as it is, so the settings of the fit are not used."
            ),
            p.flag(
                "BY_SHAPE",
                "Krige the shape and the mean flow apart",
                "That keeps volume and peaks. The transform 'none' and simulated series go without.",
                default=True,
            ),
            p.choice(
                "TRANSFORM",
                "Transform",
                "'auto' takes the square root of shapes, and else chooses by cross-validation.",
                among=choices.TRANSFORMS,
            ),
            p.choice("VARIANT", "Variant of kriging", by_validation, among=choices.VARIANTS),
            p.choice(
                "ROUTING",
                "Routing",
                "Time lags between nested catchments, or all. 'auto' chooses.",
                among=choices.ROUTINGS,
            ),
            p.number("VELOCITY", "Flow velocity (m/s)", "By default it is estimated.", low=0.001, high=100),
            p.number("LAG_HOURS", "Lag of a catchment of 1 km² (h)", "By default it is estimated.", high=1000),
            p.number(
                "LAG_EXPONENT",
                "Growth of the lag with area",
                "The lag goes as area to this power.",
                default=0.35,
                high=2,
            ),
            p.field(
                "OUTLET_X",
                "Field with the outlet's x",
                "In the layer's CRS. Without it, river lengths come from the areas.",
            ),
            p.field("OUTLET_Y", "Field with the outlet's y"),
            p.number("NEIGHBOURS", "Gauges per estimate (0: automatic)", default=0, high=200),
            weight_limit(),
            p.text("OFFSETS", "Time steps around each estimate", "For the space-time variants, such as -5,-2,0,2,5."),
            p.number(
                "LOCAL_UNCERTAINTY", "Local variance (% of the variance in time)", "By default it is fitted.", high=100
            ),
            p.file(
                "SPACETIME_MODEL",
                "Space-time variogram",
                "A file from 'spacetimevariogram', for the space-time variants.",
            ),
        ]
        if with_simulated:
            hint = "A model's flows at all gauges and targets, laid out like the records."
            details.append(p.file("SIMULATED", "Simulated series", hint))
        return [record_kind(), *details]

    @classmethod
    def read(cls, settings: Settings, with_simulated: bool = False) -> HydrographInputs:
        known_routing = core.Routing(
            velocity_m_s=settings.number("VELOCITY"),
            lag_hours=settings.number("LAG_HOURS"),
            lag_exponent=settings.number("LAG_EXPONENT"),
        )
        fit = core.SeriesSettings(
            transform=settings.choice("TRANSFORM"),
            variant=settings.choice("VARIANT"),
            routing=settings.choice("ROUTING"),
            given=known_routing,
            neighbours=settings.integer("NEIGHBOURS"),
            weight_limit=settings.number("WEIGHT_LIMIT") or None,
            offsets=settings.numbers("OFFSETS"),
            local_share=settings.number("LOCAL_UNCERTAINTY") / 100,
            by_shape=settings.flag("BY_SHAPE"),
        )
        return cls(
            value_kind=settings.choice("VALUE_KIND"),
            model_file=settings.text("MODEL"),
            spacetime_file=settings.text("SPACETIME_MODEL"),
            fit=fit,
            outlet_x_field=settings.text("OUTLET_X"),
            outlet_y_field=settings.text("OUTLET_Y"),
            simulated=settings.text("SIMULATED") if with_simulated else "",
        )
