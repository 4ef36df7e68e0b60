"""Flows that were measured a few times at the targets."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ... import compat
from .. import parameters as p
from ..parameters import Definition

if TYPE_CHECKING:
    from ..layers import LayerInput
    from ..settings import Settings


@dataclass(frozen=True)
class GaugingInputs:
    """A `table` of site, date and flow. An empty field is guessed, and `error` is relative."""

    table: LayerInput
    site_field: str
    date_field: str
    flow_field: str
    unit: str
    error: float

    @staticmethod
    def declare() -> list[Definition]:
        """GAUGINGS and its details."""
        hint = "A table of site, date and flow. They correct that site's flows."
        guessed = "By default it is guessed."
        details = [
            p.field("GAUGING_SITE", "Gaugings: field with the site's id", guessed, of="GAUGINGS"),
            p.field("GAUGING_DATE", "Gaugings: field with the date", guessed, of="GAUGINGS"),
            p.field("GAUGING_FLOW", "Gaugings: field with the flow", guessed, of="GAUGINGS"),
            p.text("GAUGING_UNIT", "Gaugings: unit", "By default that in the field's name, or else the results'."),
            p.number("GAUGING_ERROR", "Gaugings: standard error (%)", default=5.0, high=100),
        ]
        return [
            p.layer("GAUGINGS", "Spot gaugings", hint, kinds=(compat.ANY_TABLE,), optional=True),
            *details,
        ]

    @classmethod
    def read(cls, settings: Settings) -> GaugingInputs | None:
        """None if there are no gaugings."""
        table = settings.optional_layer("GAUGINGS")
        if table is None:
            return None
        return cls(
            table=table,
            site_field=settings.text("GAUGING_SITE"),
            date_field=settings.text("GAUGING_DATE"),
            flow_field=settings.text("GAUGING_FLOW"),
            unit=settings.text("GAUGING_UNIT"),
            error=settings.number("GAUGING_ERROR") / 100,
        )
