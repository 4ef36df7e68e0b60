"""The look that all figures share, and their way into a page."""

from __future__ import annotations

import io
import threading
import warnings
from typing import TYPE_CHECKING, Callable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#d55e00"
SKY = "#56b4e9"
PURPLE = "#cc79a7"
COLOURS = (BLUE, ORANGE, GREEN, RED, SKY, PURPLE)
GREY = "#808890"
Drawing = Callable[["Axes"], object]
#: Matplotlib is not safe across threads, and two algorithms may write their reports at once.
LOCK = threading.RLock()
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "riverkrige", "text.usetex": False, "font.size": 9}


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's text as a formula."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text).replace("$", r"\$")


def finish(axes: Axes, x_label: str, y_label: str, legend: bool = True) -> None:
    """Label the axes, and quieten the frame."""
    axes.set_xlabel(literal(x_label))
    axes.set_ylabel(literal(y_label))
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)
    axes.grid(color=GREY, alpha=0.2, linewidth=0.6)
    if legend and axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False, fontsize="small")


def as_svg(draw: Drawing, wide: bool = False, inches: tuple[float, float] | None = None) -> bytes:
    """One figure as an SVG file, which by default fills half of a page's width or, if `wide`, all of it."""
    import matplotlib
    from matplotlib.figure import Figure

    with LOCK, matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph|.*currently does not support")  # the browser has the fonts
        figure, file = Figure(inches or ((9.2, 2.9) if wide else (4.5, 3.5))), io.BytesIO()
        draw(figure.add_subplot())
        figure.tight_layout(pad=0.3 if inches else 1.08)
        figure.savefig(file, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return file.getvalue()
