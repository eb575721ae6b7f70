"""The RMSE that borrowing has saved over the control, with a confidence sequence.

Each day, or each row of a regressor, gives δ: the control's mean squared error less our own. The
bound on the sum of δ's expectations is the one-sided one of Waudby-Smith, Arbour, Sinha, Kennedy
and Ramdas, "Time-uniform central limit theory and asymptotic confidence sequences"
(arXiv 2103.06476). Its variance is the sum of δ's squared distances from its mean.

Two things are added. A day's errors are divided by the recent days' size, or by their own if that
is larger, since one wild day would otherwise keep the bound wide for months. And the variance is
multiplied by (1 + r) / (1 − r), for δ's autocorrelation r, so that a lucky spell is not taken for
skill.
"""

import math
from typing import Any

from .jit import Record, kernel

HELPS, HURTS, CANNOT_TELL = "helps", "hurts", "cannot tell"
# Where the loan saves nothing, this share of series may ever be said to be helped, and as many to
# be hurt. It is below the 5% that the manual states, because the bound holds only in the limit.
LEVEL = 0.04
# The bound's prior counts as so many days, which makes it tightest after one to three months.
PRIOR_DAYS = 8.0
# No bound is given before so many days, since the variance is not known until then.
LEAST_DAYS = 7
# The weight of one day in the errors' recent size.
SIZE_RATE = 0.2
# The autocorrelation is taken to be so many standard errors above its estimate. Without that, a
# series whose errors last for a week was said to be helped by chance in one case of eight.
PERSISTENCE_DOUBT = 0.7
# Nearer 1, the sampling error of an autocorrelation would alone make the bound endless.
MOST_PERSISTENCE = 0.9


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
    if ours + control > 0:
        unit = _next_unit(evidence, ours + control)
        usual = (evidence.control - evidence.ours) / max(evidence.days, 1.0)
        _add(evidence, ours / unit, control / unit, control / unit - ours / unit - usual)


@kernel
def add_row(evidence: Evidence, ours: float, control: float) -> None:
    """Take a row's two errors.

    A source saves most in the first rows, so δ's distance from its mean would mostly be that trend.
    What is random in δ is twice the forecasts' gap, times the noise. The error of the model that
    leads so far stands for the noise.
    """
    if ours**2 + control**2 > 0:
        unit = _next_unit(evidence, ours**2 + control**2)
        noise = ours if evidence.ours <= evidence.control else control
        _add(evidence, ours**2 / unit, control**2 / unit, 2 * (control - ours) * noise / unit)


@kernel
def _next_unit(evidence: Evidence, both: float) -> float:
    recent = evidence.recent if evidence.days else both
    evidence.recent = recent + SIZE_RATE * (both - recent)
    return max(recent, both / 2)


@kernel
def _add(evidence: Evidence, ours: float, control: float, distance: float) -> None:
    evidence.days += 1
    evidence.ours, evidence.control = evidence.ours + ours, evidence.control + control
    evidence.squares += distance**2
    evidence.products += distance * evidence.last
    evidence.last = distance


def summary(evidence: Evidence) -> dict[str, Any]:
    """What a model's `evidence` gives."""
    if not evidence.control > 0:
        return {"saving": 0.0, "low": -math.inf, "high": 1.0, "verdict": CANNOT_TELL}
    margin = _margin(evidence) if evidence.days >= LEAST_DAYS else math.inf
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
    kept = lag_one + (1 + 3 * lag_one) / days + PERSISTENCE_DOUBT / math.sqrt(days)
    kept = min(max(kept, 0.0), MOST_PERSISTENCE)
    variance = evidence.squares * (1 + kept) / (1 - kept) * (1 + PRIOR_DAYS / days)
    odds = 1 + math.sqrt(1 + days / PRIOR_DAYS) / (2 * LEVEL)
    return math.sqrt(2 * variance * math.log(odds))
