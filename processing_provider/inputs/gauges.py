"""Gauged catchments with one value each."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ...core import choices
from .. import parameters as p
from ..parameters import Definition

if TYPE_CHECKING:
    from qgis.core import QgsRasterLayer

    from ..layers import LayerInput
    from ..settings import Settings


def gauged_catchments() -> Definition:
    """GAUGES, as polygons."""
    return p.layer("GAUGES", "Gauged catchments", "Polygons of the whole area upstream of each gauge, in any CRS.")


def unit() -> Definition:
    """UNIT, of the values."""
    hint = "Such as mm/year or m³/s, for a field that does not carry one. Results carry it on. It converts nothing."
    return p.text("UNIT", "Unit of the value", hint)


@dataclass(frozen=True)
class GaugeInputs:
    """`exclude` is a QGIS expression. An empty text stands for none."""

    layer: LayerInput
    value_field: str
    value_kind: str
    unit: str = ""
    error_field: str = ""
    exclude: str = ""
    covariates: tuple[str, ...] = ()
    covariate_rasters: tuple[QgsRasterLayer, ...] = ()
    model_file: str = ""

    @staticmethod
    def declare(layer: Definition | None = None, value_is_optional: bool = False) -> list[Definition]:
        """`layer` is GAUGES, if that takes more than polygons."""
        return [
            layer or gauged_catchments(),
            p.field(
                "VALUE",
                "Value at the gauges",
                "Results come out in its unit. Gauges without a value are skipped.",
                optional=value_is_optional,
            ),
            p.choice(
                "VALUE_KIND",
                "Kind of value (specific: mm, l/s/km²; total: m³/s)",
                "'specific' is per area, such as mm or l/s/km². 'total' grows with the area, such as m³/s.",
                among=choices.VALUE_KINDS,
            ),
        ]

    @staticmethod
    def declare_details(with_covariates: bool = True) -> list[Definition]:
        """What is read at the gauges beside the value."""
        details = [
            p.field("ID", "Field that names the gauges", "Used in messages and reports. By default it is guessed."),
            unit(),
            p.field("ERROR", "Standard error of each value", "In the value's unit. Uncertain gauges get less weight."),
            p.expression("EXCLUDE", "Leave out gauges where", 'An expression, such as "years" < 10.'),
        ]
        if with_covariates:
            of_fields = "Properties of the whole catchment, as numbers or categories. Gauges and targets need them."
            of_rasters = "Such as rainfall or a DEM, in any CRS. Each catchment's mean of each band is a covariate."
            details.append(p.field("COVARIATES", "Covariates", of_fields, many=True))
            details.append(p.rasters("COVARIATE_RASTERS", "Covariates from rasters", of_rasters))
        return p.advanced(details)

    @classmethod
    def read_without_details(cls, settings: Settings) -> GaugeInputs:
        """For an algorithm that has only `declare`, and an ID of its own."""
        return cls(settings.layer("GAUGES", named_by="ID"), settings.text("VALUE"), settings.choice("VALUE_KIND"))

    @classmethod
    def read(cls, settings: Settings, with_covariates: bool = True, with_model: bool = False) -> GaugeInputs:
        """For one that has `declare_details` too. A saved model may bring the unit."""
        return replace(
            cls.read_without_details(settings),
            unit=settings.text("UNIT"),
            error_field=settings.text("ERROR"),
            exclude=settings.text("EXCLUDE"),
            covariates=settings.fields("COVARIATES") if with_covariates else (),
            covariate_rasters=settings.rasters("COVARIATE_RASTERS") if with_covariates else (),
            model_file=settings.text("MODEL") if with_model else "",
        )

    @property
    def label(self) -> str:
        """The value's field, with its unit if that is known, for axes and aliases."""
        return f"{self.value_field} ({self.unit})" if self.unit else self.value_field
