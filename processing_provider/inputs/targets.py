"""Where estimates are wanted: catchments, their streams, or the rows of a table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ... import compat
from .. import parameters as p
from ..parameters import Definition
from .links import LinkInputs

if TYPE_CHECKING:
    from ..layers import LayerInput
    from ..settings import Settings

_USUAL_FIELDS = "Those of HydroRIVERS, MERIT and NHDPlus are found by themselves."


@dataclass(frozen=True)
class TargetInputs:
    """Whole catchments; sub-basins, if `links` are given; or river lines, with their upstream area."""

    layer: LayerInput
    links: LinkInputs
    area_field: str

    @staticmethod
    def declare() -> list[Definition]:
        """TARGETS."""
        hint = "Polygons of the whole area upstream of each site, sub-basins, or river lines such as HydroRIVERS."
        return [p.layer("TARGETS", "Ungauged catchments", hint, kinds=(compat.POLYGONS, compat.LINES))]

    @staticmethod
    def declare_details() -> list[Definition]:
        """Their id, and their links."""
        target_id = p.field(
            "TARGET_ID", "Field that names the ungauged catchments", "By default it is guessed.", of="TARGETS"
        )
        next_down = p.field(
            "NEXT_DOWN",
            "Downstream id, if the targets are sub-basins",
            "Each is then joined with all upstream of it.",
            of="TARGETS",
        )
        area = p.field("TARGET_AREA", "Upstream area (km²), if the targets are lines", _USUAL_FIELDS, of="TARGETS")
        return [target_id, next_down, area, *LinkInputs.declare_nodes("TARGETS")]

    @classmethod
    def read(cls, settings: Settings) -> TargetInputs:
        return cls(
            settings.layer("TARGETS", named_by="TARGET_ID"), LinkInputs.read(settings), settings.text("TARGET_AREA")
        )


@dataclass(frozen=True)
class StreamInputs:
    """Reaches are matched to targets by the `target_id_field` or, without one, by their geometry."""

    layer: LayerInput
    target_id_field: str
    area_field: str

    @staticmethod
    def declare() -> list[Definition]:
        """STREAMS."""
        hint = "Each reach gets the estimate of its target. A total is for its own drainage area, or is left empty."
        return [p.layer("STREAMS", "Streams", hint, kinds=(compat.LINES,), optional=True)]

    @staticmethod
    def declare_details() -> list[Definition]:
        """STREAM_ID and STREAM_AREA."""
        stream_id = p.field(
            "STREAM_ID",
            "Field of the streams with their catchment's id",
            "Without it, reaches are matched by geometry.",
            of="STREAMS",
        )
        area = p.field("STREAM_AREA", "Upstream area of each reach (km²)", _USUAL_FIELDS, of="STREAMS")
        return [stream_id, area]

    @classmethod
    def read(cls, settings: Settings) -> StreamInputs | None:
        """None if no streams are given."""
        layer = settings.optional_layer("STREAMS")
        return None if layer is None else cls(layer, settings.text("STREAM_ID"), settings.text("STREAM_AREA"))


@dataclass(frozen=True)
class TableInputs:
    """The fields of GAUGES as a plain table of sub-basins. Areas and centroids may be of `whole` catchments."""

    links: LinkInputs
    area_field: str
    x_field: str
    y_field: str
    whole: bool

    @staticmethod
    def declare() -> list[Definition]:
        """The settings that start with TABLE_."""
        return [
            p.field("TABLE_NEXT_DOWN", "Table: downstream id", "It refers to the field that names the gauges."),
            *LinkInputs.declare_nodes("GAUGES", "TABLE_"),
            p.field("TABLE_AREA", "Table: area (km²)"),
            p.choice(
                "TABLE_EXTENT",
                "Table: area and centroid are of",
                "Its own sub-basin, or its whole catchment.",
                among=("own", "whole"),
            ),
            p.field("TABLE_X", "Table: x of the centroid (m)", "In a metric plane."),
            p.field("TABLE_Y", "Table: y of the centroid (m)"),
        ]

    @classmethod
    def read(cls, settings: Settings) -> TableInputs | None:
        """None unless the gauges are such a table."""
        links = LinkInputs.read(settings, "TABLE_")
        if not links.are_given:
            return None
        return cls(
            links=links,
            area_field=settings.text("TABLE_AREA"),
            x_field=settings.text("TABLE_X"),
            y_field=settings.text("TABLE_Y"),
            whole=settings.choice("TABLE_EXTENT") == "whole",
        )
