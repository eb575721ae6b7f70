"""What a backtest prints."""

import math

from .._tables import scores, verdict
from .._tables.replay import Backtest
from .._text import printable
from . import output

WILD = 3  # The ratio of errors from which the target model's looks like a fault.


def summarise(result: Backtest, tally: scores.Tally) -> None:
    description, grid, horizon = result.description, result.grid, result.horizon
    several = ", geometric mean over series" if tally["series"] > 1 else ""
    borrowed, covered = tally["borrowed"] / tally["days"], tally["covered"] / tally["days"]
    ahead = "a day" if horizon == 1 else f"{horizon} days"
    steps = "days" if grid.daily else "steps"
    print(printable(description))
    print(f"RMSE of {tally['days']:,.0f} forecasts {ahead} ahead, in % of mean load{several}:")
    errors = scores.typical(tally)
    output.show(errors.rename(index=scores.MODELS).reset_index(names="model"))
    if (errors.loc["target"] > WILD * errors.loc["forecast"]).any():
        print("The target model is least squares on the series alone, so its first days are wild.")
    print(
        f"Chosen: the fine-tuned model on {borrowed:.1%} of {steps}, "
        f"the target model on {1 - borrowed:.1%}."
    )
    print(f"The 90% intervals held the load on {covered:.1%} of {steps}.")
    pinball = tally["pinball"] / tally["days"]
    share = tally["pinball"] / (tally["size"] or math.nan)
    print(f"Pinball loss over the 99 percentiles: {pinball:,.3f}, or {share:.2%} of mean load.")
    print("", verdict.text(tally), sep="\n")
