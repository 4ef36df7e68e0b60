"""What each flag of a catchment or a site means, in words for a client."""

from __future__ import annotations

from ..translation import tr


def terrain_caution(flag: str) -> str:
    """For a flag of snapping or of the terrain."""
    return {
        "off": tr("This point lies outside the study's terrain, so it has no catchment and no flows."),
        "edge": tr("The catchment reaches the edge of the terrain data, and may be cut off. Its flows may be higher."),
        "void": tr("The catchment touches a large hole in the terrain data, where its divide is a guess."),
        "depression": tr("Much of the catchment drains through a deep hollow, which may in truth have no outflow."),
        "sink": tr("The catchment lies beside a sink in the flow directions, and may lack that area."),
        "resampled": tr("The flow directions seem to have been resampled, so the catchment may be wrong."),
        "no_stream": tr("No river is near this point. The catchment is that of a hillside."),
        "ambiguous": tr("Another river is about as near to this point. Check on the map that the right one was taken."),
        "coarse": tr(
            "The point lies inside a sub-basin, and the catchment is that of a sub-basin's outlet. That is wrong for a "
            "point on a side stream."
        ),
    }[flag]


def likeness_caution(flag: str) -> str:
    """For a flag of a site that is unlike the gauges."""
    return {
        "small": tr(
            "The catchment is far smaller than any gauged one. Its floods may be higher, and its low flows lower, than "
            "even the intervals say."
        ),
        "large": tr("The catchment is far larger than any gauged one, so the figures are an extrapolation."),
        "far": tr("The site lies far outside the gauged region. Do not rely on these figures."),
        "beyond": tr(
            "Much of the catchment lies outside the gauged region, whose gauges may not tell how it behaves. The true "
            "flows may lie outside the intervals."
        ),
        "covariate": tr("In a property such as height or rainfall, the catchment is unlike any gauged one."),
        "filled": tr("A property of the catchment is not known here, and is taken from the gauges around."),
    }[flag]
