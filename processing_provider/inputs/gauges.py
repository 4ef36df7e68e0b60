"""Gauged catchments with one value each."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from ...core import choices
from .. import parameters as p
from ..parameters import Definition
from .covariates import CovariateInputs

if TYPE_CHECKING:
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
    covariates: CovariateInputs = field(default_factory=CovariateInputs)
    error_years_field: str = ""
    error_correlation: float | None = None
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
            p.field(
                "ERROR_YEARS",
                "Years behind each standard error",
                "Relative errors are then pooled between gauges. It is found by itself for floods of 'flowstatistics'.",
            ),
            p.number(
                "ERROR_CORRELATION",
                "Correlation of those errors between gauges",
                "What all gauges share does not average out. It is found by itself for such floods too.",
                high=0.99,
            ),
            p.expression("EXCLUDE", "Leave out gauges where", 'An expression, such as "years" < 10.'),
        ]
        return details + (CovariateInputs.declare() if with_covariates else [])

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
            covariates=CovariateInputs.read(settings) if with_covariates else CovariateInputs(),
            error_years_field=settings.text("ERROR_YEARS"),
            error_correlation=settings.optional_number("ERROR_CORRELATION"),
            model_file=settings.text("MODEL") if with_model else "",
        )

    @property
    def label(self) -> str:
        """The value's field, with its unit if that is known, for axes and aliases."""
        return f"{self.value_field} ({self.unit})" if self.unit else self.value_field
