"""What regional flood frequency takes beside its targets."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ... import core
from ...core import choices
from .. import parameters as p
from ..parameters import Definition
from .covariates import CovariateInputs
from .gauges import gauged_catchments
from .model import outliers, size_effect
from .records import RecordInputs, record_kind, record_type, water_year

if TYPE_CHECKING:
    from ..settings import Settings


def distribution() -> Definition:
    """DISTRIBUTION."""
    return p.choice(
        "DISTRIBUTION",
        "Flood distribution",
        "'auto' takes the GEV unless the gauges reject it. 'glo' is the generalised logistic, and 'lp3' "
        "log-Pearson III.",
        among=choices.REGIONAL_DISTRIBUTIONS,
    )


@dataclass(frozen=True)
class FloodInputs:
    """`value_kind` is that of records without a unit. `method` fits the curves."""

    records: RecordInputs
    value_kind: str
    first_month: int
    missing_share: float
    covariates: CovariateInputs
    method: core.FloodFrequency

    @staticmethod
    def declare_gauges() -> list[Definition]:
        return RecordInputs.declare(gauged_catchments())

    @staticmethod
    def declare() -> list[Definition]:
        """All but the gauges and their records."""
        details = [record_kind(), record_type(), *water_year(), *CovariateInputs.declare(), size_effect(), outliers()]
        return [distribution(), *details]

    @classmethod
    def read(cls, settings: Settings) -> FloodInputs:
        kriging = core.TopKriging(size_effect=settings.choice("SIZE_EFFECT"), outliers=settings.choice("OUTLIERS"))
        return cls(
            records=RecordInputs.read(settings, record_type=settings.choice("RECORD_TYPE")),
            value_kind=settings.choice("VALUE_KIND"),
            first_month=settings.integer("FIRST_MONTH"),
            missing_share=settings.number("MISSING_PERCENT") / 100,
            covariates=CovariateInputs.read(settings),
            method=core.FloodFrequency(settings.choice("DISTRIBUTION"), kriging),
        )
