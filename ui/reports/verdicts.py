"""The plain words with which a report opens."""

from __future__ import annotations

import math

import numpy as np

from ...core.study.skill import LEAST_NSE, LEVEL, Skill
from ...core.translation import tr
from ...core.validation.cross_validation import CrossValidation

#: The NSE from which estimates are called good, and fair.
_GOOD, _FAIR = 0.7, 0.4


def grade(nse: float) -> str:
    """For the NSE of left-out gauges.

    >>> grade(0.02)
    'The estimates are no better than the mean of the gauges.'
    """
    if math.isnan(nse):
        return tr("The gauges hardly differ, so the estimates cannot be judged.")
    if nse < LEAST_NSE:
        return tr("The estimates are no better than the mean of the gauges.")
    if nse < _FAIR:
        return tr("The estimates are weak, and only somewhat better than the mean of the gauges.")
    return tr("The estimates are good.") if nse >= _GOOD else tr("The estimates are fair.")


def misses(median_error: float) -> str:
    """For the median relative error, or '' if there is none."""
    return (
        tr("A left-out gauge is typically missed by {0:.0f} %.", 100 * median_error)
        if math.isfinite(median_error)
        else ""
    )


def honesty(coverage: float, level: float, count: int) -> str:
    """Intervals are too narrow or too wide only beyond what chance allows `count` gauges: 2·√(p·(1 − p) / n)."""
    chance = max(2 * math.sqrt(level * (1 - level) / count), 0.04)
    if coverage < level - chance:
        return tr(
            "The {0:.4g} % intervals are too narrow: they hold only {1:.0f} % of the gauges.",
            100 * level,
            100 * coverage,
        )
    if coverage > level + chance:
        return tr(
            "The {0:.4g} % intervals are on the wide side: they hold {1:.0f} % of the gauges.",
            100 * level,
            100 * coverage,
        )
    return tr("The {0:.4g} % intervals hold {1:.0f} % of the gauges, as they should.", 100 * level, 100 * coverage)


def of_validation(result: CrossValidation | None) -> str:
    """Totals are judged per unit area, since size alone would make any of them look good."""
    if result is None:
        return tr("There are too few gauges to check the estimates. Treat them as rough.")
    errors = np.abs(result.relative_deviation[np.isfinite(result.relative_deviation)]) / 100
    return " ".join(
        [
            grade(result.nse_specific if result.is_of_totals else result.nse),
            misses(float(np.median(errors)) if len(errors) and result.observed.min() >= 0 else math.nan),
            honesty(result.coverage, result.level, len(result.observed)),
        ]
    )


def of_skill(label: str, skill: Skill, level: float = LEVEL) -> str:
    """For one statistic, which is called `label`."""
    return f"{label}: {grade(skill.nse)} {misses(skill.median_error)} {honesty(skill.coverage, level, skill.gauges)}"


def of_hydrographs(median_nse: float) -> str:
    """For the median gauge's NSE in time."""
    if math.isnan(median_nse):
        return tr("These hydrographs have not been checked. 'Cross-validate hydrographs' does that.")
    if median_nse < LEAST_NSE:
        quality = tr("The hydrographs are no better than each river's mean flow.")
    elif median_nse < _FAIR:
        quality = tr("The hydrographs are weak.")
    else:
        quality = tr("The hydrographs are good.") if median_nse >= _GOOD else tr("The hydrographs are fair.")
    return quality + " " + tr("The median left-out gauge has an NSE of {0:.2f}, where 1 is perfect.", median_nse)
