"""Parameters that mean the same in several algorithms."""

from __future__ import annotations

from .. import compat
from ..core import choices
from . import parameters as p
from .parameters import Definition

JSON = "JSON (*.json)"
SERIES_FORMATS = "CSV (*.csv);;NetCDF (*.nc)"


def gauges(points_too: bool = False) -> Definition:
    """GAUGES."""
    if points_too:
        return p.layer("GAUGES", "Gauges", "Catchment polygons, or points.", kinds=(compat.POLYGONS, compat.POINTS))
    return p.layer("GAUGES", "Gauged catchments", "Polygons of the whole area upstream of each gauge, in any CRS.")


def value(optional: bool = False) -> Definition:
    """VALUE."""
    hint = "Results come out in its unit. Gauges without a value are skipped."
    return p.field("VALUE", "Value at the gauges", hint, optional=optional)


def value_kind() -> Definition:
    """VALUE_KIND."""
    hint = "'specific' is per area, such as mm or l/s/km². 'total' grows with the area, such as m³/s."
    return p.choice("VALUE_KIND", "Kind of value (specific: mm, l/s/km²; total: m³/s)", hint, among=choices.VALUE_KINDS)


def gauge_id() -> Definition:
    """ID, where it only names gauges."""
    return p.field("ID", "Field that names the gauges", "Used in messages and reports. By default it is guessed.")


def targets() -> Definition:
    """TARGETS."""
    return p.layer("TARGETS", "Ungauged catchments", "Polygons of the whole area upstream of each site, in any CRS.")


def target_id() -> Definition:
    """TARGET_ID."""
    return p.field("TARGET_ID", "Field that names the ungauged catchments", "By default it is guessed.", of="TARGETS")


def next_down() -> Definition:
    """NEXT_DOWN."""
    return p.field(
        "NEXT_DOWN",
        "Downstream id, if the targets are sub-basins",
        "Each is then joined with all upstream of it.",
        of="TARGETS",
    )


def model() -> Definition:
    """MODEL."""
    return p.file("MODEL", "Saved model", "A JSON file from an earlier fit. Without one, a model is fitted.")


def level() -> Definition:
    """LEVEL."""
    return p.number("LEVEL", "Level of the interval (%)", default=90.0, low=1, high=99.99)


def unit() -> Definition:
    """UNIT."""
    return p.text("UNIT", "Unit, for legends and reports", "Such as mm/year. It converts nothing.")


def observations() -> list[Definition]:
    """What is read at the gauges beside the value."""
    return [
        gauge_id(),
        unit(),
        p.field("ERROR", "Standard error of each value", "In the value's unit. Uncertain gauges get less weight."),
        p.expression("EXCLUDE", "Leave out gauges where", 'An expression, such as "years" < 10.'),
    ]


def trend() -> list[Definition]:
    """The settings that all estimators share."""
    return [
        p.field("COVARIATES", "Covariates", "Fields for a linear trend. Gauges and targets both need them.", many=True),
        p.choice("TRANSFORM", "Transform", "'auto' picks a power from 0 to 1 by likelihood.", among=choices.TRANSFORMS),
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


def weight_limit() -> Definition:
    """WEIGHT_LIMIT."""
    return p.number("WEIGHT_LIMIT", "Largest absolute sum of the weights", "The thesis uses 1.5.", low=1, high=1000)


def kriging() -> list[Definition]:
    """All expert settings of Top-kriging."""
    fit_hint = "'reml' is restricted maximum likelihood; 'cloud' and 'binned' are the thesis's weighted least squares."
    return p.advanced(
        *observations(),
        *trend(),
        p.choice("VARIOGRAM", "Point variogram", "'fractal_weibull' is the thesis's model.", among=choices.VARIOGRAMS),
        p.choice("FIT", "Way of fitting", fit_hint, among=choices.FITS),
        p.number(
            "NEIGHBOURS",
            "Gauges per estimate (0: automatic)",
            "Automatic is all up to 1,000 gauges, and else 48.",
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
            "GHOSH", "Use Ghosh distances", "Reads the variogram at the mean distance of two catchments, a shortcut."
        ),
        level(),
    )


def streams() -> Definition:
    """STREAMS."""
    return p.layer(
        "STREAMS", "Streams", "Each reach gets the estimate of its catchment.", kinds=(compat.LINES,), optional=True
    )


def target_details() -> list[Definition]:
    """How targets are named, chained and matched to reaches."""
    return p.advanced(
        target_id(),
        next_down(),
        p.field(
            "STREAM_ID",
            "Field of the streams with their catchment's id",
            "Without it, reaches are matched by geometry.",
            of="STREAMS",
        ),
    )


def estimates() -> list[Definition]:
    """The outputs of an estimator."""
    return [
        p.sink(
            "OUTPUT", "Estimates", "The targets with estimate, std_dev, lower, upper, median, cv, drain_km2 and flag."
        ),
        p.sink(
            "OUTPUT_STREAMS",
            "Estimates on the streams",
            "Written if streams are given.",
            kind=compat.LINES,
            optional=True,
        ),
        p.report(),
    ]


def scores() -> list[Definition]:
    """The results of a cross-validation."""
    return [
        p.result("NSE", "Nash-Sutcliffe efficiency of left-out gauges"),
        p.result("MAE", "Mean absolute error"),
        p.result("COVERAGE", "Share of left-out gauges inside their interval, from 0 to 1"),
    ]


def seed() -> Definition:
    """SEED."""
    return p.number("SEED", "Seed", "The same seed gives the same result.", default=1)


def map_settings() -> list[Definition]:
    """The choices of disaggregation."""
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


def unconnected() -> Definition:
    """UNCONNECTED."""
    hint = "TopREML's equation 5 correlates all gauges; its prose leaves separate networks uncorrelated."
    return p.choice("UNCONNECTED", "Gauges on separate networks are", hint, among=choices.UNCONNECTED)


def signature() -> Definition:
    """SIGNATURE."""
    hint = "'linear' for flows; 'frequency' and 'recession' use the transforms of the TopREML paper."
    return p.choice("SIGNATURE", "How values add up along the river", hint, among=choices.SIGNATURES)


def folds() -> Definition:
    """FOLDS."""
    hint = "'systems' leaves out whole river systems, since a nested neighbour flatters the score."
    return p.choice("FOLDS", "Leave out", hint, among=choices.FOLDS)


def terrain() -> list[Definition]:
    """The source of a flow network."""
    return [
        p.raster("FLOW_DIRECTION", "Flow directions (D8)", "Give this or a DEM.", optional=True),
        p.choice(
            "ENCODING",
            "Codes of the flow directions",
            "HydroSHEDS and MERIT Hydro use 'esri'.",
            among=choices.ENCODINGS,
        ),
        p.raster("DEM", "Elevation model (DEM)", "Depressions and flats are resolved.", optional=True),
        *p.advanced(
            p.flag("ONE_BASIN", "The DEM is cut to one basin", "Water then leaves only at the lowest cell of its edge.")
        ),
    ]


def series() -> list[Definition]:
    """ID and SERIES, and what settles an ambiguous file."""
    return [
        p.field("ID", "Field with each gauge's id in the records", optional=False),
        p.file(
            "SERIES",
            "Records",
            "A table with a column per gauge, a long table of id, time and value, or a folder with a file per gauge.",
            optional=False,
        ),
        p.flag("WHOLE_FOLDER", "That is one gauge's file: read its whole folder"),
        *p.advanced(
            unit(),
            p.choice("DATE_ORDER", "Order of day and month", among=choices.DATE_ORDERS),
            p.choice("DECIMAL", "Decimal mark", among=choices.DECIMALS),
            p.text("TIME_ZONE", "Time zone of the records", "Such as Europe/Vienna, for clocks with daylight saving."),
            p.text("TEXT_ENCODING", "Text encoding", "Such as cp1251. By default it is detected."),
            p.text("VALUE_COLUMN", "Column with the values", "For files with several columns per gauge."),
            p.number(
                "MISSING_CODE", "Number that means 'no value'", "Usual codes, such as -9999, are known.", low=-1e15
            ),
        ),
    ]


def series_kind() -> Definition:
    """VALUE_KIND of records, which are discharges by default."""
    label = "Kind of records (total: m³/s, l/s; specific: mm)"
    return p.choice("VALUE_KIND", label, among=choices.VALUE_KINDS[::-1])


def hydrographs() -> list[Definition]:
    """The settings of a hydrograph model."""
    by_validation = "'auto' chooses by cross-validation."
    return [
        series_kind(),
        *p.advanced(
            p.file(
                "MODEL", "Saved hydrograph model", "It is applied as it is, so the settings of the fit are not used."
            ),
            p.choice("TRANSFORM", "Transform", by_validation, among=choices.TRANSFORMS),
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
        ),
    ]


def size_classes() -> Definition:
    """CLASSES."""
    return p.number(
        "CLASSES", "Size classes", "Each has equally many catchments, and at least 4.", default=3, low=1, high=8
    )


def hydrograph_targets() -> list[Definition]:
    """The targets of hydrographs."""
    return [targets(), target_id(), *p.advanced(next_down())]


def simulated() -> Definition:
    """SIMULATED."""
    return p.file(
        "SIMULATED", "Simulated series", "A model's flows at all gauges and targets, laid out like the records."
    )


def signed() -> Definition:
    """SIGNED."""
    return p.flag("SIGNED", "Values may be negative", "As temperatures may. A negative flow is read as missing.")
