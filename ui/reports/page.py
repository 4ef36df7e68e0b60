"""The one design of all reports. Every text is escaped here, and nothing is fetched."""

from __future__ import annotations

import base64
import datetime
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from html import escape
from numbers import Real

from ... import __version__
from ...core import monitor
from ...core.translation import tr
from ..figures.canvas import Drawing, as_svg

Rows = Iterable[Sequence[object]]
MOST_ROWS = 700
STYLE = """
body{font:15px/1.5 system-ui,sans-serif;color:#1d2730;background:#fff;max-width:960px;margin:0 auto;padding:20px 24px}
h1{font-size:1.7em;margin:.2em 0 0;color:#14537f}h2{font-size:1.2em;margin-top:1.6em;border-bottom:1px solid #d5dde3}
.quiet,figcaption,footer{color:#56626c;font-size:.9em}footer{margin-top:3em}a{color:#14537f}
.verdict{font-size:1.1em;border-left:4px solid #14537f;background:#eef4f7;padding:6px 12px;margin:6px 0}
*{print-color-adjust:exact;-webkit-print-color-adjust:exact}h1,p,figcaption{overflow-wrap:anywhere}
h2{break-after:avoid}tr,figure,.warning{break-inside:avoid}
.tiles{display:flex;flex-wrap:wrap;gap:10px}
.tiles div{flex:1 1 110px;background:#eef4f7;border-radius:6px;padding:8px 12px}
.tiles b{display:block;font-size:1.5em}.warning{border-left:4px solid #e69f00;background:#fff6e0;padding:6px 12px}
figure{display:inline-block;vertical-align:top;width:48%;min-width:300px;margin:12px 1.5% 6px 0}figure.wide{width:100%}
img{max-width:100%}figure img{width:100%}table{border-collapse:collapse;margin:12px 0;display:block;overflow-x:auto}
th,td{padding:3px 12px 3px 0;border-bottom:1px solid #e3e9ed;text-align:left;vertical-align:top}
.number{text-align:right;font-variant-numeric:tabular-nums}code,pre{background:#eef4f7;font-size:.92em}pre{padding:10px;overflow-x:auto}
"""


def figure_text(value: object, digits: int = 4) -> str:
    """A number with a sensible count of digits; anything else as it is.

    >>> figure_text(12345.678), figure_text(0.012345678), figure_text(float("nan"))
    ('12,346', '0.01235', '-')
    """
    if not isinstance(value, Real):
        return "-" if value is None else str(value)
    number = float(value)
    if not math.isfinite(number):
        return "-"
    return f"{number:,.0f}" if 10 ** (digits - 1) <= abs(number) < 1e9 else f"{number:.{digits}g}"


def bounded_text(value: float, lower: float, upper: float) -> str:
    """An estimate with its interval.

    >>> bounded_text(12.345, 8.0, 19.99)
    '12.3 (8 to 20)'
    """
    texts = [figure_text(number, 3) for number in (value, lower, upper)]
    return tr("{0} ({1} to {2})", *texts) if math.isfinite(lower + upper) else texts[0]


def today() -> str:
    """As 2024-05-31."""
    return datetime.date.today().isoformat()


class Page:
    """A report, built from top to bottom."""

    def __init__(self, title: str, subject: str) -> None:
        self._title, self._subject = title, subject
        self._verdicts: list[str] = []
        self._parts: list[str] = []

    def verdict(self, *texts: str) -> None:
        """What the page opens with, even before the warnings."""
        self._verdicts += texts

    @contextmanager
    def block(self, kind: str) -> Iterator[None]:
        """Keep the enclosed parts together, in the style of this `kind`."""
        self._parts.append(f"<div class={kind}>")
        yield
        self._parts.append("</div>\n")

    def title(self, text: str) -> None:
        """Start a sheet that stands alone."""
        self._parts.append(f"<h1>{escape(text)}</h1>")

    def warning(self, text: str) -> None:
        """One that belongs here, and not at the top."""
        self._parts.append(_warning(text))

    def heading(self, text: str) -> None:
        """Start a section."""
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, *sentences: str, quiet: bool = False) -> None:
        """Add text; `quiet` text explains and reports no result."""
        self._parts.append(f"<p class={'quiet' if quiet else 'text'}>{escape(' '.join(sentences))}</p>")

    def tiles(self, *tiles: tuple[str, object]) -> None:
        """Headline figures with their names."""
        cells = "".join(f"<div><b>{escape(figure_text(value, 3))}</b>{escape(name)}</div>" for name, value in tiles)
        self._parts.append(f"<div class=tiles>{cells}</div>")

    def table(self, header: Sequence[str], rows: Rows, numbers_from: int | None = None) -> None:
        """Add a table. A long one is cut, and says so.

        Columns of numbers are aligned to the right, as are all from the column `numbers_from`.
        """
        all_rows = list(rows)
        has_numbers = [any(isinstance(row[column], Real) for row in all_rows) for column in range(len(header))]
        if numbers_from is not None:
            has_numbers[numbers_from:] = [True] * (len(header) - numbers_from)
        classes = [" class=number" if is_number else "" for is_number in has_numbers]

        def line(tag: str, cells: Sequence[object]) -> str:
            texts = [escape(figure_text(cell)) for cell in cells]
            return "<tr>" + "".join(f"<{tag}{kind}>{text}</{tag}>" for kind, text in zip(classes, texts)) + "</tr>\n"

        body = "".join(line("td", row) for row in all_rows[:MOST_ROWS])
        self._parts.append(f"<table>{line('th', header)}{body}</table>")
        if len(all_rows) > MOST_ROWS:
            self.paragraph(tr("The first {0} of {1} rows are shown.", MOST_ROWS, len(all_rows)), quiet=True)

    def table_of_columns(self, columns: Mapping[str, Iterable[object]], order: Iterable[int]) -> None:
        """The same from columns under their headings, with the rows `order` of them."""
        values = [list(column) for column in columns.values()]
        self.table(list(columns), ([column[row] for column in values] for row in order))

    def figure(
        self, draw: Drawing, caption: str, wide: bool = False, inches: tuple[float, float] | None = None
    ) -> None:
        """Add a figure. One that cannot be drawn costs no result."""
        monitor.checkpoint()
        try:
            source = base64.b64encode(as_svg(draw, wide, inches)).decode()
        except Exception as error:  # matplotlib may be missing, or refuse degenerate data in many ways
            monitor.warn("A figure of the report could not be drawn: {0}", error)
            return
        image = f'<img alt="{escape(caption)}" src="data:image/svg+xml;base64,{source}">'
        self._parts.append(
            f"<figure class={'wide' if wide else 'half'}>{image}<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def html(self, warnings: Sequence[str]) -> bytes:
        """The whole page, with the verdict and the `warnings` first."""
        verdicts = "".join(f"<p class=verdict>{escape(text)}</p>\n" for text in self._verdicts)
        return self._document(
            f"<h1>{escape(self._title)}</h1><p class=quiet>{escape(self._subject)} · {today()}</p>\n"
            f"{verdicts}{''.join(map(_warning, warnings))}{''.join(self._parts)}"
            f"<footer>RiverKrige {__version__}</footer>"
        )

    def _document(self, body: str, more_style: str = "") -> bytes:
        return (
            "<!DOCTYPE html>\n<html><head><meta charset=utf-8><meta name=viewport content='width=device-width'>"
            f"<title>{escape(self._title)}</title><style>{STYLE}{more_style}</style></head><body>\n"
            f"{body}</body></html>\n"
        ).encode("utf-8", "replace")


def _warning(text: str) -> str:
    return f"<p class=warning><b>{escape(tr('Warning:'))}</b> {escape(text)}</p>\n"
