"""What `backtest` and `score` print: how good the forecasts were, and if borrowing helped."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._sites.sites import Site
from .._tables import findings, scores, verdict
from .._tables.replay import Backtest
from .._text import printable
from . import output

WILD = 3  # The ratio of errors from which the target model's looks like a fault.


def summarise(result: Backtest, tally: scores.Tally, totals: pd.DataFrame) -> None:
    """The meters' figures all come from the tally, since on Spark the result has no forecasts."""
    if not tally["steps"]:
        _print(result.description, "No forecast came after a reading, so none can be scored.")
        return
    several = ", geometric mean over series" if tally["series"] > 1 else ""
    ahead = "a day" if result.horizon == 1 else f"{result.horizon} days"
    if result.description:
        _print(result.description, "")
    if of_total := findings.of_total(result, totals) if "model:control" not in tally else []:
        _print(f"{of_total[0]}.", *of_total[1:], "")
    _print(
        f"{(findings.of_meters if of_total else findings.headline)(result, tally)}.",
        *findings.all_of(result, tally),
        "",
        f"RMSE of {tally['steps']:,.0f} forecasts {ahead} ahead, in % of mean load{several}:",
    )
    output.show(scores.for_people(findings.errors(result, tally), of_borrowing=False).reset_index())
    if "model:control" in tally:
        _of_borrowing(result, tally)
    if len(totals):
        _print("", "The figures above are of the meters. These are of their totals, in %:")
        output.show(scores.overview(totals).reset_index())


def _of_borrowing(result: Backtest, tally: scores.Tally) -> None:
    errors, borrowed = scores.typical(tally), tally["borrowed"] / tally["steps"]
    _print("streamgain switches between two models, and its control borrows nothing:")
    output.show(scores.for_people(findings.errors(result, tally), of_borrowing=True).reset_index())
    if (errors.loc["target"] > WILD * errors.loc["forecast"]).any():
        _print("The target model is least squares on the series alone, so its first days are wild.")
    _print(
        f"Chosen: the fine-tuned model on {borrowed:.1%} of {findings.steps_of(result)}, "
        f"the target model on {1 - borrowed:.1%}.",
        "",
        *verdict.text(tally).splitlines(),
    )


def summarise_periods(rows: pd.DataFrame, sites: Mapping[str, Site], limit: Any) -> None:
    """How the sums or peaks compare with what came, and the chances with how often they held."""
    _print(rows.attrs["description"], "")
    if not len(rows := rows[rows["load"].notna()]):
        return _print("No period has enough readings to be scored.")
    covered = rows["load"].between(rows["low"], rows["high"]).mean()
    error = (rows["forecast"] - rows["load"]).abs().sum() / rows["load"].abs().sum()
    _print(
        f"Over {len(rows):,} periods, the mean absolute error is {error:.2%} of what came.",
        f"The 90% intervals held what came in {covered:.1%} of them.",
    )
    own = pd.DataFrame([sites.get(name, Site()) for name in rows["series"]], rows.index)
    limits = rows["series"].map(limit if isinstance(limit, dict) else lambda _: limit)
    ratings = limits.astype(float).fillna(own["rating"].astype(float))
    fell_below = rows.get("lowest_load", rows["load"]) < own["floor"].astype(float)
    passed = {"exceeds": ("rating", rows["load"] > ratings), "falls_below": ("floor", fell_below)}
    for column, (bound, came) in passed.items():
        if column in rows and (given := rows[column].notna()).any():
            _print(
                f"The mean chance of passing the {bound} was {rows[column].mean():.1%}, and it was "
                f"passed in {came[given].mean():.1%}."
            )


def _print(*lines: str) -> None:
    print(*map(printable, lines), sep="\n")
