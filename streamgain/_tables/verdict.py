"""Whether streamgain beat another model: the RMSE saved, with its interval.

The saving over the control tells whether borrowing helped.

This is Diebold and Mariano's comparison of paired errors. All series' differences on one date are
added up first, since series share their weather, and that sum's long-run variance allows for
autocorrelation.
"""

import collections
import math
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import fft, special

from .._core import evidence
from .._core.jit import Array
from .metrics import PAIRED
from .scores import OVERALL, SPANS, Tally, by_date, spans_in, typical

CONFIDENCE = 0.95
MIN_DATES = 7
MAX_PERSISTENCE = 0.9  # Nearer 1, its sampling error alone would make the interval endless.
_WHEN = dict(zip(SPANS, ("in the first month", "overall"), strict=True))


class Saving(NamedTuple):
    """The share of another model's RMSE that streamgain saved. NaN if the data is too little."""

    estimate: float
    low: float
    high: float

    @property
    def finding(self) -> str | None:
        return "helped" if self.low > 0 else "hurt" if self.high < 0 else None

    def __str__(self) -> str:
        if math.isnan(self.estimate):
            return "unknown"
        if math.isnan(self.low):
            return f"{self.estimate:.1%} (too few days for an interval)"
        return f"{self.estimate:.1%} ({CONFIDENCE:.0%} interval {self.low:.1%} to {self.high:.1%})"


def margin_of_sum(values: Array) -> float:
    """Half the width of the interval for the sum of an autocorrelated series.

    The series is prewhitened by an AR(1). The rest's long-run variance is the mean square of its
    first ν = T^(2/3) cosine transforms, and the quantile is Student's with ν degrees of freedom.
    A normal quantile would reject too often on as few days as a month's.
    """
    count = len(values)
    if count < MIN_DATES:
        return math.nan
    values = values - values.mean()
    lag_one = values[1:] @ values[:-1] / (values @ values or 1.0)
    # The sample autocorrelation is too low by about (1 + 3r)/T.
    persistence = min(max(lag_one + (1 + 3 * lag_one) / count, 0.0), MAX_PERSISTENCE)
    dof = round(count ** (2 / 3))
    cosines = fft.dct(values[1:] - persistence * values[:-1], norm="ortho")[1 : dof + 1]
    variance = np.mean(cosines**2) / (1 - persistence) ** 2
    return float(special.stdtrit(dof, (1 + CONFIDENCE) / 2) * np.sqrt(count * variance))


def saving_over(sums: Tally, other: str, span: str = OVERALL) -> Saving:
    """On the steps that both have. The estimate is that of the table of errors."""
    errors = typical(sums)[span]
    ours = errors.get(PAIRED + other, errors["forecast"])
    ratio = float(ours) / (float(errors[other]) or math.nan)
    series = sums[f"{span} rmse count {other}"] or math.nan
    margin = min(margin_of_sum(by_date(sums, span, other)) / series, 100)
    return Saving(*(1 - ratio * math.exp(m) for m in (0, margin, -margin)))


def savings(sums: Tally) -> dict[str, Saving]:
    """Over the control, in each span that has rows."""
    return {_WHEN[span]: saving_over(sums, "control", span) for span in spans_in(sums)}


def headline(found: dict[str, Saving]) -> str:
    """Claims only what an interval shows."""
    shown = {when: saving.finding for when, saving in found.items() if saving.finding}
    if not shown:
        return "The data cannot tell whether borrowing helps"
    if len(shown) == len(found) and len(set(shown.values())) == 1:
        comma = "," if len(shown) > 1 else ""
        return f"Borrowing {next(iter(shown.values()))}{comma} {' and '.join(shown)}"
    said = ", but ".join(f"{finding} {when}" for when, finding in shown.items())
    unsure = "".join(f"; {when}, the data cannot tell" for when in found if when not in shown)
    return f"Borrowing {said}{unsure}"


def figures(found: dict[str, Saving]) -> list[str]:
    return [f"RMSE saved over the control {when}: {saving}." for when, saving in found.items()]


def text(sums: Tally) -> str:
    found = savings(sums)
    return "\n".join([f"{headline(found)}.", *figures(found)])


def evidence_by_series(rows: pd.DataFrame) -> pd.DataFrame:
    """What `LoadForecaster.evidence` gives, from each series' scored rows."""
    errors = rows[["forecast", "control"]].sub(rows["load"], axis=0).div(rows["size"], axis=0)
    days = (errors**2).groupby([rows["series"], rows["date"]], sort=False).mean().dropna()
    sums: dict[str, Any] = collections.defaultdict(
        lambda: SimpleNamespace(**dict.fromkeys(evidence.Evidence.__annotations__, 0.0))
    )
    for (name, _), ours, control in days.itertuples():
        evidence.add_day(sums[name], ours, control)
    found = [evidence.summary(each) for each in sums.values()]
    return pd.DataFrame(found, list(sums), ["saving", "low", "high", "verdict"])


def of_each_series(found: pd.DataFrame) -> str:
    """A sentence on what `evidence_by_series` found."""
    if len(found) == 1:
        saving, low, high, verdict = found.iloc[0]
        bounds = f", between {low:.1%} and {high:.1%}" if math.isfinite(low) else ""
        return (
            f'By a bound that may be read every day, the verdict is "{verdict}": the saving is '
            f"{saving:.1%}{bounds}."
        )
    helps, hurts = ((found["verdict"] == word).sum() for word in (evidence.HELPS, evidence.HURTS))
    return (
        f"By a bound that may be read every day, borrowing helps {helps:,} of the {len(found):,} "
        f"series and hurts {hurts:,}. For {len(found) - helps - hurts:,} it cannot tell."
    )


def cumulative(days: pd.DataFrame, points: int = 150) -> pd.DataFrame:
    """The squared error saved up to each age, as a mean over series, with its margin.

    The unit is the control's mean squared error on a day, so 10 is ten days' worth of error.
    """
    squares = days[["forecast", "control"]].sub(days["load"], axis=0) ** 2
    days = squares.groupby([days["series"], days["date"], days["day"]]).mean().reset_index()
    ours, control = days["forecast"], days["control"]
    unit = control.groupby(days["series"]).transform("mean")
    saved = ((control - ours) / unit)[unit > 0]
    days = days[unit > 0]
    if days.empty:
        return pd.DataFrame(columns=["age", "saved", "margin"])
    order = np.argsort(days["day"].to_numpy(), kind="stable")
    dates, distinct = pd.factorize(days["date"], sort=True)
    ages, dates = days["day"].to_numpy()[order], dates[order]
    shares = saved.to_numpy()[order] / days["series"].nunique()
    sums, counts, done, rows = np.zeros(len(distinct)), np.zeros(len(distinct)), 0, []
    for age in np.unique(np.geomspace(ages[0], ages[-1], points).round()):
        new = slice(done, done := int(np.searchsorted(ages, age, "right")))
        np.add.at(sums, dates[new], shares[new])
        np.add.at(counts, dates[new], 1)
        deviations = (sums - counts * sums.sum() / done)[counts > 0]
        rows.append((age, sums.sum(), margin_of_sum(deviations)))
    return pd.DataFrame(rows, columns=["age", "saved", "margin"])
