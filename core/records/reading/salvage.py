"""Reading the records of many gauges such that a bad one costs only itself."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ... import monitor
from ...errors import InputError, LimitError, MixedRecordsError
from ...translation import tr
from ...units import known_unit
from ..series import DAY_S, Series, duration_text
from .options import ReadOptions
from .sources import read_series


def read_usable_series(path: Path, ids: Sequence[str], options: ReadOptions) -> tuple[Series, dict[str, str]]:
    """As `read_series`, and by id why a gauge's record was passed over. A fault of the whole source is raised.

    One monthly record would bring all others to months, so a record must also be of the same kind as most.
    """
    try:
        with monitor.held() as messages:
            series = read_series(path, ids, options)
        if series.step_s <= DAY_S:
            messages.release()
            return series, {}
    except LimitError:
        raise
    except MixedRecordsError:
        monitor.warn("The records have both flows and annual maxima. The flows are used; maxima go into PEAKS.")
        return read_usable_series(path, ids, replace(options, record_type="flows"))
    except InputError:
        pass
    reasons: dict[str, str] = {}
    with monitor.muted():
        parts = _readable_parts(path, list(ids), replace(options, on_files=None), reasons)
    kinds = Counter(_kind(part) for part in parts for _ in part.names)
    for part in parts:
        if _kind(part) != kinds.most_common(1)[0][0]:
            reasons |= dict.fromkeys(part.names, tr("Its record is unlike most others': {0}.", _kind(part)))
    return read_series(path, [name for name in ids if name not in reasons] if parts else ids, options), reasons


def _kind(series: Series) -> str:
    """Records of one kind can be joined without loss."""
    step = tr("a step of a day or less") if series.step_s <= DAY_S else tr("a step of {0}", _rough_step(series))
    unit = tr("a known unit") if known_unit(series.unit) else tr("no known unit")
    return f"{tr('annual maxima') if series.holds else step}, {unit}"


def _rough_step(series: Series) -> str:
    return tr("a month") if series.is_monthly else duration_text(series.step_s)


def _readable_parts(path: Path, ids: list[str], options: ReadOptions, reasons: dict[str, str]) -> list[Series]:
    """Halve the gauges until each part reads, and is daily or one gauge's. Two halves that fail alike stop there."""
    parts, waiting = [], [ids]
    while waiting:
        some = waiting.pop()
        halves = [half for half in (some[: len(some) // 2], some[len(some) // 2 :]) if half]
        outcomes = [_attempt(path, half, options) for half in halves]
        fail_alike = len(halves) == 2 and isinstance(outcomes[0], str) and outcomes[0] == outcomes[1]
        for half, outcome in zip(halves, outcomes):
            if isinstance(outcome, Series) and (outcome.step_s <= DAY_S or len(outcome.names) == 1):
                parts.append(outcome)
            elif len(half) == 1 or fail_alike:
                reasons |= dict.fromkeys(half, tr("Its record cannot be read. {0}", outcome))
            else:
                waiting.append(half)
    return parts


def _attempt(path: Path, ids: list[str], options: ReadOptions) -> Series | str:
    """The id that is added belongs to no gauge. Without it, a lone gauge would be given any lone record."""
    monitor.checkpoint()
    try:
        return read_series(path, [*ids, "?"], options)
    except LimitError:
        raise
    except InputError as error:
        return str(error)
