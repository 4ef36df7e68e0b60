"""Readable names for fields whose names follow a pattern."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from ..core.records.statistics import MONTHLY
from ..core.translation import tr

if TYPE_CHECKING:
    from ..core.study.study import Study


def statistic_alias(name: str, unit: str, flood_kind: str = "") -> str:
    """For a field of `flow_statistics`, whose flows are in `unit`.

    >>> statistic_alias("q97_5_se", "l/s")
    'Standard error: Flow exceeded 97.5 % of the time (l/s)'
    """
    if name.endswith("_se"):
        statistic = "q_season" if name == "q_seas_se" else name.removesuffix("_se")
        return tr("Standard error: {0}", statistic_alias(statistic, unit, flood_kind))
    no_flows = {
        "n_years": tr("Complete years"),
        "freq": tr("Runoff frequency (share of days)"),
        "recess": tr("Recession constant (1/day)"),
    }
    if name in no_flows:
        return no_flows[name]
    is_flood = name == "maf" or name.startswith("hq")
    alias = f"{_flow_alias(name)}, {flood_kind}" if is_flood and flood_kind else _flow_alias(name)
    return f"{alias} ({unit})" if unit else alias


def study_alias(name: str, study: Study) -> str:
    """For a statistic of a study."""
    return statistic_alias(name, study.unit, "" if study.floods is None else study.floods.kind)


def _flow_alias(name: str) -> str:
    means = {
        "q_mean": tr("Mean flow"),
        "q_season": tr("Mean flow of the season"),
        "mam7": tr("Mean annual 7-day minimum"),
        "q7_10": tr("7-day 10-year low flow"),
        "maf": tr("Mean annual flood"),
    }
    if name in MONTHLY:
        return tr("Mean flow of month {0}", MONTHLY.index(name) + 1)
    if name in means:
        return means[name]
    number = re.sub("^h?q", "", name).replace("_", ".")
    return tr("{0}-year flood", number) if name.startswith("hq") else tr("Flow exceeded {0} % of the time", number)


def score_alias(name: str) -> str:
    """For a field of `gauge_scores`.

    >>> score_alias("bias_d")
    'Bias (%), of daily means'
    """
    if name.endswith("_d"):
        return tr("{0}, of daily means", score_alias(name.removesuffix("_d")))
    aliases = {
        "nse": tr("NSE"),
        "log_nse": tr("Log NSE"),
        "kge": tr("KGE"),
        "bias": tr("Bias (%)"),
        "volume": tr("Volume, estimated over observed"),
        "peak": tr("Annual peak, estimated over observed"),
        "coverage": tr("Coverage"),
    }
    return aliases[name]
