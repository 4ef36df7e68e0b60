"""Readable names for fields whose names follow a pattern."""

from __future__ import annotations

import re

from ..core.translation import tr


def statistic_alias(name: str, unit: str) -> str:
    """
    >>> statistic_alias("q97_5_se", "l/s")
    'Standard error: Flow exceeded 97.5 % of the time (l/s)'
    """
    if name.endswith("_se"):
        return tr("Standard error: {0}", statistic_alias(name[:-3].replace("q_seas", "q_season"), unit))
    without_flow = {
        "n_years": tr("Complete years"),
        "freq": tr("Runoff frequency (share of days)"),
        "recess": tr("Recession constant (1/day)"),
    }
    flows = {
        "q_mean": tr("Mean flow"),
        "q_season": tr("Mean flow of the season"),
        "mam7": tr("Mean annual 7-day minimum"),
        "maf": tr("Mean annual flood"),
    }
    number = re.sub("^h?q", "", name).replace("_", ".")
    title = flows.get(name) or (
        tr("{0}-year flood", number) if name.startswith("hq") else tr("Flow exceeded {0} % of the time", number)
    )
    return without_flow.get(name) or (f"{title} ({unit})" if unit else title)


def score_alias(name: str) -> str:
    """
    >>> score_alias("bias_d")
    'Bias (%), of daily means'
    """
    if name.endswith("_d"):
        return tr("{0}, of daily means", score_alias(name[:-2]))
    return {
        "nse": tr("NSE"),
        "log_nse": tr("Log NSE"),
        "kge": tr("KGE"),
        "bias": tr("Bias (%)"),
        "coverage": tr("Coverage"),
    }[name]
