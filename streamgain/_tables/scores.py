"""How well each model did in a backtest: which rows count, and their scores over series."""

import collections
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._core.jit import Array
from .._forecaster.prices import PRICE_COLUMNS
from . import metrics
from .columns import RIVAL, TOTAL, rivals_in
from .metrics import PAIRED

MODELS = {
    "forecast": "switch (streamgain)",
    "yesterday": "yesterday's load",
    "last_week": "the load a week ago",
    "river": "river BayesianLinearRegression",
    "control": "control (the same, borrowing nothing)",
    "fine_tuned": "fine-tuned model",
    "target": "target model",
    "oracle": "oracle (better of the two, in hindsight)",
}
OF_BORROWING = ("control", "fine_tuned", "target", "oracle")
NAIVE = ("yesterday", "last_week")
FIRST_MONTH = 30
EARLY, OVERALL = f"days 2-{FIRST_MONTH}", "overall"
SPANS = (EARLY, OVERALL)
STATED = ("rmse", "mape", "bias")  # The metrics that a summary states.
GROUPINGS = ("series", "month", "weekday", "hour", "day")
_WEEKDAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday".split()


class Tally(collections.Counter[str]):
    """Sums over series, so that those of separate batches can be added with `update`."""


def aged(forecasts: pd.DataFrame, horizon: int) -> pd.DataFrame:
    """With `day` and `informed`, which the backtests in old pickles lack."""
    if "informed" in forecasts:
        return forecasts
    first = forecasts.groupby("series")["date"].transform("min")
    day = (forecasts["date"] - first).dt.days + 1
    return forecasts.assign(day=day, informed=day > horizon)


def scored(forecasts: pd.DataFrame, horizon: int = 1) -> pd.DataFrame:
    """The rows that count: those with a load, and a forecast made after some reading had arrived.

    They gain the oracle, the series' mean absolute load as `size`, and whether the interval held.
    """
    rows = aged(forecasts, horizon)
    rows = rows[rows["informed"] & rows["load"].notna() & rows["forecast"].notna()]
    load = rows["load"]
    size = load.abs().groupby(rows["series"], sort=False).transform("mean")
    covered = load.between(rows["low"], rows["high"]).astype(float)
    added = {
        "size": size.where(size > 0),
        "covered": covered.where(rows["low"].notna() & rows["high"].notna()),
    }
    if "model" in rows:
        added["borrowed"] = rows["model"] == "fine_tuned"
    if "target" in rows:
        target_wins = (rows["target"] - load).abs() < (rows["fine_tuned"] - load).abs()
        added["oracle"] = rows["target"].where(target_wins, rows["fine_tuned"])
    for other in lacking(rows):
        added[PAIRED + other] = rows["forecast"].where(rows[other].notna())
    return rows.assign(**added)


def apart(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The meters' rows and the totals'. Totals that come alone are scored as any series are."""
    summed = rows["model" if "model" in rows else "series"] == TOTAL
    return (rows[~summed], rows[summed]) if 0 < summed.sum() < len(rows) else (rows, rows[:0])


def of_totals(rows: pd.DataFrame, metric: str, by: str | None) -> pd.DataFrame:
    """As `table`, with a row for streamgain's score on each total."""
    each = {
        f"streamgain on {name}, the sum of its meters": table(part, metric, by).loc["forecast"]
        for name, part in rows.groupby("series", sort=False)
    }
    return pd.DataFrame(each).T


def overview(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each series, with the scores that a summary states."""
    titles = {"rmse": "RMSE", "mape": "MAPE", "bias": "bias", "coverage": "covered"}
    found = {t: metrics.by_series(rows, m, ["forecast"])["forecast"] for m, t in titles.items()}
    for model, title in (("yesterday", "yesterday's RMSE"), (RIVAL, "the rival's RMSE")):
        if model in rows:
            found[title] = metrics.by_series(rows, "rmse", [model])[model]
    for metric in metrics.SUMS if PRICE_COLUMNS[0] in rows else ():
        found[metric] = metrics.by_series(rows, metric, ["forecast"])["forecast"]
    return pd.DataFrame(found)


def models_in(names: Iterable[Any]) -> list[str]:
    """The models among some columns, in the order of a table's rows."""
    names, (ours, *others) = list(names), MODELS
    theirs = [model for other in (*rivals_in(names), *others) for model in (other, PAIRED + other)]
    return [model for model in (ours, *theirs) if model in names]


def lacking(rows: pd.DataFrame) -> dict[str, int]:
    """How many of the scored steps each rival, and each naive forecast with gaps, has none for."""
    gaps = {
        other: int(rows[other].isna().sum())
        for other in (*rivals_in(rows), *NAIVE)
        if other in rows
    }
    return {other: count for other, count in gaps.items() if count or other not in NAIVE}


def rival_name(column: str, rival: str | None) -> str:
    """What the user calls a model's column, where the first rival is called `rival`."""
    return MODELS.get(column) or column.partition(" ")[2] or rival or RIVAL


def labelled(table: pd.DataFrame, rival: str | None, gaps: dict[str, int]) -> pd.DataFrame:
    """A table by model, under the names that users see. Only a rival with `gaps` needs a pair."""
    labels = dict(MODELS)
    for column, count in gaps.items():
        labels[column] = name = rival_name(column, rival)
        if count:
            labels[PAIRED + column] = f"streamgain, on the steps that {name} has"
    return table[table.index.isin(labels)].rename(index=labels).rename_axis("model")


def for_people(table: pd.DataFrame, *, of_borrowing: bool) -> pd.DataFrame:
    """Some rows of a labelled table. Only the part on borrowing speaks of the switch."""
    ours, theirs = MODELS["forecast"], [MODELS[name] for name in OF_BORROWING]
    if of_borrowing:
        return table[table.index.isin([ours, *theirs])]
    return table[~table.index.isin(theirs)].rename(index={ours: "streamgain"})


def within(rows: pd.DataFrame, span: str) -> pd.DataFrame:
    return rows[rows["day"] <= FIRST_MONTH] if span == EARLY else rows


def comparable(rows: pd.DataFrame, groups: Any = None) -> "pd.Series[bool]":
    """Which series have a place in a geometric mean, overall or in each group.

    Where some model is exact, as on a constant load, ratios mean nothing. A rival has no say.
    """
    errors = metrics.by_series(rows, "rmse", [name for name in MODELS if name in rows], groups)
    return errors["forecast"].notna() & ~(errors <= metrics.EXACT).any(axis=1)


def grouped(rows: pd.DataFrame, metric: str, groups: "pd.Series[Any]") -> pd.DataFrame:
    """Each model's score over series, with a column for each of the rows' groups, sorted."""
    each = metrics.by_series(rows, metric, models_in(rows), groups)
    if metric not in metrics.ARITHMETIC and rows["series"].nunique() > 1:
        each = each.where(comparable(rows, groups), axis=0)
    if metric in metrics.SUMS:
        return each.groupby(level=0).sum(min_count=1).T
    return metrics.from_terms(metrics.to_terms(each, metric).groupby(level=0).mean(), metric).T


def table(rows: pd.DataFrame, metric: str, by: str | None = None) -> pd.DataFrame:
    """Each model's score, with a column for each span, or for each value of one of GROUPINGS."""
    if by is None:
        parts = {span: within(rows, span) for span in SPANS}
        spans = [grouped(p, metric, pd.Series(s, p.index)) for s, p in parts.items() if len(p)]
        return pd.concat(spans, axis=1).reindex(columns=SPANS)
    if by == "series":
        found = metrics.by_series(rows, metric, models_in(rows)).T
    elif by == "month":
        found = grouped(rows, metric, 12 * rows["date"].dt.year + rows["date"].dt.month - 1)
        found = found.rename(columns=lambda count: f"{count // 12}-{count % 12 + 1:02}")
    elif by == "day":
        found = grouped(rows, metric, rows["date"]).rename(columns=lambda date: f"{date:%Y-%m-%d}")
    elif by == "weekday":
        found = grouped(rows, metric, rows["date"].dt.day_of_week)
        found = found.rename(columns=dict(enumerate(_WEEKDAYS)))
    elif "time" in rows:
        found = grouped(rows, metric, rows["time"].dt.hour)
    else:
        raise ValueError('by="hour" needs rows with a time, and these are of whole days.')
    return found.rename_axis(columns=by)


def full_tally(rows: pd.DataFrame) -> Tally:
    """With the pinball loss, which costs more than all the rest."""
    return Tally({**tally(rows), "pinball": float(np.nansum(metrics.pinball(rows)))})


def tally(rows: pd.DataFrame) -> Tally:
    """All that a summary or a verdict says of the scored rows."""
    sums: dict[str, Any] = {
        "steps": len(rows),
        "series": rows["series"].nunique(),
        "size": rows["load"].abs().sum(),
        "error": (rows["forecast"] - rows["load"]).abs().sum(),
        "zeros": (rows["load"] == 0).sum(),
        "intervals": rows["covered"].count(),
    }
    sums |= {name: rows[name].sum() for name in ("borrowed", "covered") if name in rows}
    sums |= {f"lacking:{rival}": count for rival, count in lacking(rows).items()}
    sums |= {f"model:{model}": 1 for model in models_in(rows)}
    if PRICE_COLUMNS[0] in rows:
        sums |= {
            name: metrics.amounts(rows, name, ["forecast"]).sum().item() for name in metrics.SUMS
        }
        unbid = metrics.amounts(rows.drop(columns="bid", errors="ignore"), "cost", ["forecast"])
        if RIVAL in rows:
            sums["cost of rival"] = metrics.amounts(rows, "cost", [RIVAL]).sum().item()
        sums |= {"priced": unbid.count().item(), "cost of forecast": unbid.sum().item()}
    for span in SPANS:
        if len(part := within(rows, span)):
            sums |= {f"{span} {name}": value for name, value in _of_span(part, span).items()}
    return Tally({name: float(value) for name, value in sums.items()})


def _of_span(rows: pd.DataFrame, span: str) -> dict[str, Any]:
    kept, models = comparable(rows), models_in(rows)
    sums: dict[str, Any] = {"steps": len(rows), "series": kept.sum()}
    for metric in STATED if span == OVERALL else STATED[:1]:
        each = metrics.by_series(rows, metric, models)
        terms = metrics.to_terms(each if metric in metrics.ARITHMETIC else each[kept], metric)
        sums |= {f"{metric} sum {model}": terms[model].sum() for model in models}
        sums |= {f"{metric} count {model}": terms[model].count() for model in models}
    rows = rows[rows["series"].isin(kept.index[kept])]
    for other in ("control", *rivals_in(rows)[:1], *NAIVE) if span == OVERALL else ("control",):
        if other in rows:
            sums |= {f"{other} on {date}": part for date, part in _influence(rows, other).items()}
    return sums


def _influence(rows: pd.DataFrame, other: str) -> "pd.Series[float]":
    """The jackknife's: what leaving a date out takes off the sum of log(RMSE / the other's)."""
    rows = rows[["series", "date", "load", "forecast", other]].dropna()
    squares = rows[["forecast", other]].sub(rows["load"], axis=0) ** 2
    squares = squares.groupby([rows["series"], rows["date"]], sort=False).sum()
    shares = (squares / squares.groupby(level="series").transform("sum")).fillna(0)
    rest = (1 - shares).clip(lower=1e-12).apply(np.log)
    return ((rest[other] - rest["forecast"]) / 2).groupby(level="date").sum()


def _under(sums: Tally, prefix: str) -> dict[str, float]:
    return {name.removeprefix(prefix): sums[name] for name in sums if name.startswith(prefix)}


def by_date(sums: Tally, span: str, other: str) -> Array:
    """The dates' influences on the comparison with another model, in date order."""
    return np.array([part for _, part in sorted(_under(sums, f"{span} {other} on ").items())])


def gaps_in(sums: Tally) -> dict[str, int]:
    """As `lacking`."""
    return {rival: int(count) for rival, count in _under(sums, "lacking:").items()}


def spans_in(sums: Tally) -> list[str]:
    """After a long warm-up, or in a later slice of the rows, there is no first month."""
    return [span for span in SPANS if sums[f"{span} steps"]]


def typical(sums: Tally, metric: str = "rmse") -> pd.DataFrame:
    """Each model's score over series, in each span. Of the first month, only the RMSE is kept."""
    models = models_in(_under(sums, "model:"))
    means = {
        span: [
            sums[f"{span} {metric} sum {model}"]
            / (sums[f"{span} {metric} count {model}"] or np.nan)
            for model in models
        ]
        for span in SPANS
    }
    return metrics.from_terms(pd.DataFrame(means, index=models), metric)
