"""What is one call away from a backtest's rows."""

import warnings
from typing import Any, Self

import pandas as pd

from .._files import StrPath, atomic_write
from .._forecaster.inputs import frames
from .._forecaster.prices import PRICE_COLUMNS, Prices
from .._regressor.inputs import whole_days
from .._text import not_found
from . import findings, metrics
from . import scores as scoring
from . import verdict as judging
from .given import as_given
from .replay import Backtest
from .report.page import render


class _Description(str):
    """It carries the baselines in the rows' `attrs`, where pandas can store it as text."""

    result: Backtest

    def __deepcopy__(self, memo: Any) -> Self:
        return self


def with_details(rows: pd.DataFrame, result: Backtest) -> pd.DataFrame:
    rows.attrs["backtest"] = description = _Description(result.description)
    description.result = result
    return rows


def backtest_of(rows: Any) -> Backtest | None:
    description = getattr(rows, "attrs", {}).get("backtest")
    return description.result if isinstance(description, _Description) else None


def details(rows: Any, horizon: Any = None, prices: Any = None) -> Backtest:
    """The rows as they are given, with the baselines' forecasts for them where those are known."""
    result, notes = _read(rows, horizon, prices)
    _warn(notes)
    return result


def _read(rows: Any, horizon: Any = None, prices: Any = None) -> tuple[Backtest, list[str]]:
    ahead = None if horizon is None else whole_days(horizon, "horizon", least=0)
    table = frames.tidy(rows, "The rows")
    return as_given(table, backtest_of(rows), horizon=ahead, prices=Prices.of(prices))


def check_is_ours(result: Backtest) -> None:
    if result.ours:
        raise ValueError("The rows hold no forecast of streamgain's to report on. Use scores.")


def _scored(result: Backtest) -> pd.DataFrame:
    steps = scoring.scored(result.forecasts, result.horizon)
    if steps.empty:
        raise ValueError(
            "No row can be scored. A row needs a load, and a forecast that was made after its "
            "series' first reading."
        )
    return steps


def _unforecast(result: Backtest) -> list[str]:
    rows = result.forecasts
    count = (rows["informed"] & rows["load"].notna() & rows["forecast"].isna()).sum()
    return [f"{count:,} steps have a load but no forecast, and are not scored."] if count else []


def _warn(notes: list[str]) -> None:
    if notes:
        warnings.warn(" ".join(notes), stacklevel=3)


def tally(result: Backtest) -> tuple[scoring.Tally, pd.DataFrame]:
    """The meters' tally, and the totals' scored rows."""
    meters, totals = scoring.apart(scoring.scored(result.forecasts, result.horizon))
    return scoring.full_tally(meters), totals


def scores(
    rows: Any,
    *,
    metric: str = "rmse",
    by: str | None = None,
    prices: tuple[float, float] | tuple[str, str] | None = None,
    horizon: int | None = None,
) -> pd.DataFrame:
    """Each model's score in a backtest, with streamgain's first and then the rival's.

    Those rows are of the meters alone. Each total has a row of its own below them.

    Its `attrs` hold the 90% intervals' `coverage`, and the `pinball` loss in the load's units.
    Where they apply, they also hold `steps_without_rival`, `zero_loads`, `series_left_out` and
    `baselines_missing`.

    Parameters
    ----------
    rows
        What `backtest` returned, a state's exported forecasts, or a Nixtla cross-validation table.
        They may be sliced, edited, or read back from a file. Each further column of numbers is
        scored as a rival.
    metric
        rmse, mae, bias (forecast minus load) or pinball, in % of each series' mean absolute load;
        or mape or coverage, in %. Series are combined by the geometric mean, and for bias and
        coverage by the plain one. cost is a sum of money, and short and long are sums of energy.
        Those three are of the bid, where the rows have one.
    by
        series, month, day, weekday or hour, for a column for each. Default: a column for the first
        month, and one for all the rows.
    prices
        What a unit short and a unit long cost, as two numbers or the names of two of the rows'
        columns. Default: those that the rows were bid at.
    horizon
        Where a step was forecast several times, take the last forecast whose cutoff is at least so
        many days before the step's day. Default: 1.
    """
    if metric not in metrics.METRICS:
        raise not_found("metric", str(metric), metrics.METRICS)
    if by is not None and by not in scoring.GROUPINGS:
        raise not_found("grouping for `by`", str(by), scoring.GROUPINGS)
    result, notes = _read(rows, horizon, prices)
    steps, totals = scoring.apart(_scored(result))
    if metric == "cost":
        if PRICE_COLUMNS[0] not in steps:
            raise ValueError('metric="cost" needs prices, such as prices=(30, 10).')
        unpriced = int(steps[list(PRICE_COLUMNS)].isna().any(axis=1).sum())
        notes += [findings.cost_lacks(unpriced, len(steps))] * bool(unpriced)
    gaps = scoring.lacking(steps)
    table = scoring.table(pd.concat([steps, totals]) if by == "series" else steps, metric, by)
    table = scoring.labelled(table, result.rival, gaps)
    if len(totals) and by != "series":
        summed = scoring.of_totals(totals, metric, by).reindex(columns=table.columns)
        table = pd.concat([table, summed]).rename_axis("model")
    if result.ours:
        names = {name: name.replace("streamgain", result.ours, 1) for name in table.index}
        table = table.rename(index=names | {scoring.MODELS["forecast"]: result.ours})
    table.attrs = {
        "coverage": float(steps["covered"].mean()),
        "pinball": float(pd.Series(metrics.pinball(steps)).mean()),
    }
    if gaps:
        counts = {scoring.rival_name(column, result.rival): gaps[column] for column in gaps}
        table.attrs["steps_without_rival"] = counts
        lacks = [
            (name, n) for name, n in counts.items() if n and name not in scoring.MODELS.values()
        ]
        notes += [findings.rival_lacks(name, n, len(steps)) for name, n in lacks]
    if metric == "mape":
        table.attrs["zero_loads"] = zeros = int((steps["load"] == 0).sum())
        notes += [findings.mape_lacks(zeros, len(steps))] if zeros else []
    if by != "series" and metric not in metrics.ARITHMETIC:
        kept = scoring.comparable(steps)
        if len(kept) > 1 and not kept.all():
            table.attrs["series_left_out"] = kept.index[~kept].tolist()
    if "control" not in steps:
        table.attrs["baselines_missing"] = True
    _warn(notes + _unforecast(result))
    return table


def verdict(rows: Any) -> str:
    """Whether borrowing helped in a backtest's rows, with the saving and its interval."""
    result, notes = _read(rows)
    if "control" not in result.forecasts:
        why = notes[0] if notes else "These rows have none."
        raise ValueError(f"A verdict compares with the control. {why} Run the backtest again.")
    steps = scoring.apart(_scored(result))[0]
    _warn(notes + _unforecast(result))
    return judging.text(scoring.tally(steps))


def report(
    rows: Any,
    path: StrPath,
    *,
    prices: tuple[float, float] | tuple[str, str] | None = None,
    horizon: int | None = None,
) -> None:
    """Write a page of charts, which needs no network. The arguments are as for `scores`."""
    result, notes = _read(rows, horizon, prices)
    check_is_ours(result)
    _scored(result)
    notes += _unforecast(result)
    _warn(notes)
    page = render(result._replace(description=" ".join([result.description, *notes]).strip()))
    with atomic_write(path) as file:
        file.write(page.encode())
