"""What a backtest prints: how good the forecasts were, and then whether borrowing helped."""

import pandas as pd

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
    _print(
        result.description,
        "",
        f"{findings.headline(result, tally)}.",
        *findings.figures(result, tally),
        findings.in_units(result, tally),
        *findings.of_intervals(result, tally),
        *findings.omissions(result, tally),
        "",
        f"RMSE of {tally['steps']:,.0f} forecasts {ahead} ahead, in % of mean load{several}:",
    )
    output.show(findings.errors(result, tally).reset_index())
    errors, borrowed = scores.typical(tally), tally["borrowed"] / tally["steps"]
    if (errors.loc["target"] > WILD * errors.loc["forecast"]).any():
        _print("The target model is least squares on the series alone, so its first days are wild.")
    _print(
        f"Chosen: the fine-tuned model on {borrowed:.1%} of {findings.steps_of(result)}, "
        f"the target model on {1 - borrowed:.1%}.",
        "",
        *verdict.text(tally).splitlines(),
    )
    if len(totals):
        _print("", "The figures above are of the meters. These are of their totals, in %:")
        output.show(scores.overview(totals).reset_index())


def _print(*lines: str) -> None:
    print(*map(printable, lines), sep="\n")
