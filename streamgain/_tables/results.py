"""What is one call away from a backtest's rows."""

from typing import Any, Self

import pandas as pd

from .._files import StrPath, atomic_write
from . import scores as scoring
from . import verdict as judging
from .replay import Backtest
from .report.page import render


class _Description(str):
    """It carries the rivals' forecasts in the rows' `attrs`, where pandas can store it as text."""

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


def details(rows: pd.DataFrame) -> Backtest:
    """Of the series that are among the rows."""
    if (result := backtest_of(rows)) is None:
        raise ValueError(
            "Give the rows as streamgain.backtest returned them, or some of their series."
        )
    kept = result.forecasts[result.forecasts["series"].isin(rows["series"].unique())]
    if len(kept) != len(rows):
        raise ValueError("The rows must hold whole series. For other days, set start and days.")
    return result._replace(forecasts=kept)


def tally(result: Backtest) -> scoring.Tally:
    return scoring.full_tally(scoring.scored(result.forecasts, result.horizon))


def scores(rows: pd.DataFrame) -> pd.DataFrame:
    """Each model's RMSE in a backtest, in % of mean load, in the first month and overall.

    Its `attrs` hold the 90% intervals' coverage, and the pinball loss in the load's units.
    """
    sums = tally(details(rows))
    table = scoring.typical(sums).rename(index=scoring.MODELS).rename_axis("model")
    table.attrs = {
        "coverage": sums["covered"] / sums["days"],
        "pinball": sums["pinball"] / sums["days"],
    }
    return table


def verdict(rows: pd.DataFrame) -> str:
    """Whether borrowing helped in a backtest, with the saving and its interval."""
    result = details(rows)
    return judging.text(scoring.tally(scoring.scored(result.forecasts, result.horizon)))


def report(rows: pd.DataFrame, path: StrPath) -> None:
    """Write a backtest's page of charts, which needs no network."""
    page = render(details(rows))
    with atomic_write(path) as file:
        file.write(page.encode())
