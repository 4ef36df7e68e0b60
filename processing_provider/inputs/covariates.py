"""What is known of the catchments beside their outlines."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from .. import parameters as p
from ..parameters import Definition

if TYPE_CHECKING:
    from qgis.core import QgsRasterLayer

    from ..settings import Settings


def covariate_rasters() -> Definition:
    """COVARIATE_RASTERS."""
    hint = "Such as rainfall or a DEM, in any CRS. Each catchment's mean of each band is a covariate."
    return p.rasters("COVARIATE_RASTERS", "Covariates from rasters", hint)


@dataclass(frozen=True)
class CovariateInputs:
    """`fields` of gauges and targets, and `rasters` to average over them."""

    fields: tuple[str, ...] = ()
    rasters: tuple[QgsRasterLayer, ...] = ()

    @staticmethod
    def declare() -> list[Definition]:
        hint = "Properties of the whole catchment, as numbers or categories. Gauges and targets need them."
        return [p.field("COVARIATES", "Covariates", hint, many=True), covariate_rasters()]

    @classmethod
    def read(cls, settings: Settings) -> CovariateInputs:
        return cls(settings.fields("COVARIATES"), settings.rasters("COVARIATE_RASTERS"))
