"""Markdown tables, printed row by row."""

from __future__ import annotations


def table(title: str, *columns: str) -> None:
    """Start a table."""
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)


def row(*cells: object) -> None:
    """Add a row. Floats get three digits."""
    print(
        "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )
