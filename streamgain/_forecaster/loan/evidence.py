"""The RMSE that borrowing has saved over the control, with a confidence sequence.

Each day gives δ, the control's mean squared error less the forecaster's. The bound on the sum of
δ's expectations is the asymptotic one of Choe and Ramdas, "Comparing Sequential Forecasters"
(Operations Research, 2024). Its variance is the sum of δ's squared distances from its running mean.

Two things are added. A day's errors are divided by the recent days' size, or by their own if that
is larger, since one wild day would otherwise keep the bound wide for months. And the variance is
multiplied by (1 + r) / (1 − r), for δ's autocorrelation r, so that a lucky spell is not taken for
skill.
"""

import math
from typing import Any

from ..._core.jit import Record, kernel
from . import tuning

HELPS, HURTS, CANNOT_TELL = "helps", "hurts", "cannot tell"


class Evidence(Record):
    days: float
    ours: float
    control: float
    recent: float  # The moving average of the two errors' sum.
    last: float  # These three are of δ's distances.
    squares: float
    products: float


@kernel
def add_day(evidence: Evidence, ours: float, control: float) -> None:
    """Take a day's two mean squared errors."""
    both = ours + control
    if not both > 0:
        return
    recent = evidence.recent if evidence.days else both
    evidence.recent = recent + tuning.SIZE_RATE * (both - recent)
    ours, control = ours / max(recent, both / 2), control / max(recent, both / 2)
    distance = control - ours - (evidence.control - evidence.ours) / max(evidence.days, 1.0)
    evidence.days += 1
    evidence.ours, evidence.control = evidence.ours + ours, evidence.control + control
    evidence.squares += distance**2
    evidence.products += distance * evidence.last
    evidence.last = distance


def summary(evidence: Evidence) -> dict[str, Any]:
    """What `LoadForecaster.evidence` gives."""
    if not evidence.control > 0:
        return {"saving": 0.0, "low": -math.inf, "high": 1.0, "verdict": CANNOT_TELL}
    margin = _margin(evidence) if evidence.days >= tuning.LEAST_DAYS else math.inf
    saving, low, high = (
        1 - math.sqrt(max(evidence.ours + moved, 0.0) / evidence.control)
        for moved in (0, margin, -margin)
    )
    verdict = HELPS if low > 0 else HURTS if high < 0 else CANNOT_TELL
    return {"saving": saving, "low": low, "high": high, "verdict": verdict}


def _margin(evidence: Evidence) -> float:
    """The one-sided normal mixture boundary on the sum of δ."""
    days, lag_one = evidence.days, evidence.products / (evidence.squares or 1.0)
    # The sample autocorrelation is too low by about (1 + 3r) / days.
    kept = lag_one + (1 + 3 * lag_one) / days + tuning.PERSISTENCE_DOUBT / math.sqrt(days)
    kept = min(max(kept, 0.0), tuning.MOST_PERSISTENCE)
    variance = evidence.squares * (1 + kept) / (1 - kept) * (1 + tuning.PRIOR_DAYS / days)
    odds = 1 + math.sqrt(1 + days / tuning.PRIOR_DAYS) / (2 * tuning.LEVEL)
    return math.sqrt(2 * variance * math.log(odds))
