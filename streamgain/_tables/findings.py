"""How good the forecasts were, in the sentences that the summary and the report share."""

import math

import pandas as pd

from .._text import figure
from . import scores, verdict
from .columns import RIVAL, TOTAL, rivals_in
from .metrics import PAIRED
from .replay import Backtest
from .scores import OVERALL, Tally


def benchmark(sums: Tally) -> str | None:
    """What streamgain has to beat: the rival, or else the better naive forecast."""
    errors = scores.typical(sums)[OVERALL]
    for rival in rivals_in(errors.index)[:1]:
        if sums[f"lacking:{rival}"] < sums["steps"]:
            return rival
    naive = [name for name in scores.NAIVE if name in errors]
    beside = {
        name: errors[name] / (errors.get(PAIRED + name, errors["forecast"]) or 1) for name in naive
    }
    return min(naive, key=beside.__getitem__, default=None)


def _name(result: Backtest, model: str) -> str:
    return scores.rival_name(model, result.rival)


def headline(result: Backtest, sums: Tally) -> str:
    """Claims only what an interval shows."""
    if (other := benchmark(sums)) is None:
        return "The rows hold no other forecast to compare streamgain with"
    name, saving = _name(result, other), verdict.saving_over(sums, other)
    if saving.finding is None:
        return f"The data cannot tell whether streamgain is better than {name}"
    return f"streamgain is {'better' if saving.low > 0 else 'worse'} than {name}"


def figures(result: Backtest, sums: Tally) -> list[str]:
    """The saving behind the headline, and both sides' errors."""
    lines, sides = [], [("forecast", "streamgain")]
    if other := benchmark(sums):
        name = _name(result, other)
        lines.append(f"RMSE saved over {name}: {verdict.saving_over(sums, other)}.")
        if sums[f"lacking:{other}"]:
            sides.append((PAIRED + other, f"streamgain, on the steps that {name} has"))
        sides.append((other, name))
    rmse, mape, bias = (scores.typical(sums, metric)[OVERALL] for metric in scores.STATED)
    return lines + [
        f"{name}: RMSE {_percent(rmse[model])}, MAPE {_percent(mape[model])}, "
        f"bias {_percent(bias[model], '+')}."
        for model, name in sides
    ]


def _percent(value: float, sign: str = "") -> str:
    return "unknown" if math.isnan(value) else f"{value:{sign}z,.2f}%"


def in_units(result: Backtest, sums: Tally) -> str:
    error, size = (_amount(result, sums[name] / sums["steps"]) for name in ("error", "size"))
    return f"streamgain's mean absolute error is {error}, on a mean load of {size}."


def of_costs(result: Backtest, sums: Tally) -> list[str]:
    if "priced" not in sums:
        return []
    cost, unbid, unpriced = sums["cost"], sums["cost of forecast"], sums["steps"] - sums["priced"]
    lines = [
        f"The errors cost {cost:,.2f}. The sums short and long, in the load's unit, are "
        f"{figure(sums['short'])} and {figure(sums['long'])}."
    ]
    if cost != unbid:
        lines.append(f"That is of the bids. Bidding the forecast would cost {unbid:,.2f}.")
    if "cost of rival" in sums and not sums[f"lacking:{RIVAL}"]:
        lines.append(f"Bidding {_name(result, RIVAL)} would cost {sums['cost of rival']:,.2f}.")
    return lines + [cost_lacks(int(unpriced), int(sums["steps"]))] * bool(unpriced)


def cost_lacks(unpriced: int, steps: int) -> str:
    return f"The cost leaves out {unpriced:,} of {steps:,} steps, which lack a price."


def all_of(result: Backtest, sums: Tally) -> list[str]:
    """All that follows the headline."""
    lines = [*figures(result, sums), in_units(result, sums), *of_intervals(result, sums)]
    return lines + of_costs(result, sums) + omissions(result, sums)


def of_total(result: Backtest, totals: pd.DataFrame) -> list[str]:
    """A headline and the figures of the total of all meters, if the totals' rows have that."""
    if not len(totals) or not len(rows := totals[totals["series"] == TOTAL]):
        return []
    sums = scores.full_tally(rows)
    return [f"For the total, {_lowered(headline(result, sums))}", *all_of(result, sums)]


def of_meters(result: Backtest, sums: Tally) -> str:
    return f"For the meters, {_lowered(headline(result, sums))}"


def _lowered(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]


def _amount(result: Backtest, value: float) -> str:
    return f"{figure(value)} {result.unit}" if result.unit else figure(value)


def omissions(result: Backtest, sums: Tally) -> list[str]:
    """What some score leaves out."""
    lines, steps = [], int(sums["steps"])
    if count := scores.gaps_in(sums).get(RIVAL):
        lines.append(rival_lacks(_name(result, RIVAL), count, steps))
    if sums["zeros"]:
        lines.append(mape_lacks(int(sums["zeros"]), steps))
    if count := int(sums["series"] - sums[f"{OVERALL} series"]):
        lines.append(
            f"RMSE and MAPE leave out {count:,} of {sums['series']:,.0f} series, on which some "
            "model is exact, as on a constant load."
        )
    return lines


def rival_lacks(name: str, count: int, steps: int) -> str:
    then = "It is compared with streamgain on the rest." if count < steps else "It has no score."
    return f"{name} has no forecast for {count:,} of {steps:,} steps. {then}"


def mape_lacks(zeros: int, steps: int) -> str:
    return f"MAPE leaves out {zeros:,} of {steps:,} steps, whose load is zero."


def of_intervals(result: Backtest, sums: Tally) -> list[str]:
    """The coverage and the pinball loss, from a full tally."""
    if not sums["intervals"]:
        return []
    loss = sums["pinball"] / sums["intervals"]
    share = loss / (sums["size"] / sums["steps"] or math.nan)
    return [
        f"The 90% intervals held the load on {sums['covered'] / sums['intervals']:.1%} of "
        f"{steps_of(result)}.",
        f"Pinball loss over the 99 percentiles: {_amount(result, loss)}, "
        f"or {_percent(100 * share)} of mean load.",
    ]


def steps_of(result: Backtest) -> str:
    return "days" if result.grid.daily else "steps"


def errors(result: Backtest, sums: Tally) -> pd.DataFrame:
    """Each model's RMSE, in the spans that have rows."""
    table = scores.typical(sums)[scores.spans_in(sums)]
    return scores.labelled(table, result.rival, scores.gaps_in(sums))
