"""A backtest's rows as they are given back: sliced, edited, reordered, or read from a file.

The rows' own numbers are scored. The copy that `backtest` leaves in their `attrs` only adds what
they never held, which is the baselines' forecasts, each series' age, and the other quantiles.
"""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._core.jit import Array
from .._forecaster.distribution.quantiles import KNOT_NAMES
from .._forecaster.inputs.grid import DAYS, Grid
from .._forecaster.model.parts import PART_NAMES
from .._forecaster.prices import PRICE_COLUMNS, Prices
from .._text import listing
from . import clock, issued
from .columns import GUESSES, RIVAL, rival_columns
from .metrics import level_of
from .replay import Backtest
from .scores import MODELS, NAIVE, aged

NIXTLA = {"streamgain": "forecast", "streamgain-lo-90": "low", "streamgain-hi-90": "high"}
_FROM_COPY = [
    *(name for name in MODELS if name != "forecast"),
    "day",
    "informed",
    "reason",
    "floor",
    *KNOT_NAMES,
]
_INTERVAL = ("forecast", "low", "high")
# `to_csv` and `reset_index` make the last three of an index.
_NOT_RIVALS = (
    *("series", "date", "time", "forecast", "low", "high", "model", "p_value", "load"),
    *("cutoff", "issued", "bid", *PRICE_COLUMNS),
    *("exceeds", "falls_below", "lowest_load", "partial"),
    *("Unnamed: 0", "index", "level_0"),
)
# Before any reading, an interval reaches at least this share of the forecast above it.
_GUESS_REACH = 0.4
# Loads that have changed by this factor are in another unit than the baselines.
_OTHER_UNIT = 3
_NO_BASELINES = "The baselines and the control are missing, because"


def as_given(
    rows: pd.DataFrame,
    copy: Backtest | None,
    *,
    repeats: bool = False,
    horizon: int | None = None,
    prices: Prices | None = None,
) -> tuple[Backtest, list[str]]:
    """The rows as a backtest, in order and by the local clock, and what the user should be told.

    Unless `repeats` are allowed, a series may have only one row for a step, or else the rows need
    cutoffs by which to choose. The column `row` has each one's place in the given rows.
    """
    rows, ours = _with_our_names(rows)
    _check(rows)
    stamp, prices = clock.stamp_in(rows), prices or (copy.prices if copy else None)
    steps = clock.read(rows[stamp], "rows", copy.grid.timezone if copy else None)
    names, rivals = _names(rows, copy), rivals_of(rows, copy, prices)
    table = pd.DataFrame(
        {"series": names, "date": steps.local.floor("D"), stamp: steps.local}
        | _own_columns(rows, rivals)
        | _prices(rows, prices)
    ).assign(row=range(len(rows)))
    if "cutoff" in rows and not copy:
        table["cutoff"] = issued.cutoffs_of(rows, stamp, steps)
        table = table.assign(**issued.naive_forecasts(table, stamp))
        if not repeats:
            kept = issued.chosen(table, steps.order, horizon)
            table, names, steps = table.iloc[kept], names[kept], steps.taken(kept)
    elif horizon not in (None, copy.horizon if copy else 1):
        made = f"were forecast with horizon={copy.horizon}" if copy else "have no column 'cutoff'"
        raise ValueError(f"horizon={horizon} chooses among forecasts, but these rows {made}.")
    places = _places(names, steps, copy) if copy and copy.grid.stamp == stamp else None
    if copy and places is not None:
        order = np.argsort(places, kind="stable")
        known = aged(copy.forecasts, copy.horizon).iloc[places[order]]
        known = known[["load", *_INTERVAL, *(name for name in _FROM_COPY if name in known)]]
        if "model" not in table:  # It tells the totals.
            known = known.assign(model=copy.forecasts["model"].array[places[order]])
        table, notes = _with_copy(table.iloc[order], known)
    else:
        if not repeats:
            _refuse_repeats(names, steps, rows[stamp])
        table = table.iloc[np.lexsort((steps.order, pd.factorize(names)[0]))]
        table, notes = _without_copy(table, "some rows are not of this backtest" if copy else None)
    if rivals and not copy:
        notes.append(f"Taken as rival forecasts: {listing(rivals.values())}.")
    if unused := [name for name in _further(rows, prices) if name not in rivals.values()]:
        notes.append(f"Not scored, since they hold no forecasts: {listing(unused)}.")
    minutes = int(np.gcd.reduce(steps.local.minute.unique(), initial=60))
    grid = DAYS if stamp == "date" else Grid(minutes)
    result = copy or Backtest(table, "", grid)
    return result._replace(
        forecasts=table.reset_index(drop=True),
        grid=result.grid if places is not None else grid,
        rival=str(rivals[RIVAL]) if rivals else None,
        horizon=horizon or result.horizon,
        ours=ours,
    ), notes


def _with_our_names(rows: pd.DataFrame) -> tuple[pd.DataFrame, str | None]:
    """In a Nixtla table without streamgain, the first model takes its place, and is returned."""
    models = [name for name in rivals_of(rows, None, None).values() if "forecast" not in rows]
    if not models or not {"streamgain", "cutoff"}.intersection(rows):
        return rows, None
    first = "streamgain" if "streamgain" in models else str(models[0])
    names = {name.replace("streamgain", first): own for name, own in NIXTLA.items()}
    return rows.rename(columns=names), None if first == "streamgain" else first


def _check(rows: pd.DataFrame) -> None:
    if missing := [name for name in ("forecast", "load") if name not in rows]:
        raise ValueError(
            f"The rows have no column {missing[0]!r}. Give those that streamgain.backtest returned."
        )
    if rows.columns.has_duplicates:
        twice = rows.columns[rows.columns.duplicated()]
        raise ValueError(f"The rows have more than one column named {listing(twice)}.")
    if rows.empty:
        raise ValueError("There are no rows.")


def _names(rows: pd.DataFrame, copy: Backtest | None) -> "pd.Index[str]":
    if "series" not in rows:
        known = copy.forecasts["series"].unique() if copy else []
        return pd.Index([known[0] if len(known) == 1 else "load"]).repeat(len(rows))
    codes, names = pd.factorize(rows["series"])
    if (codes < 0).any():
        raise ValueError(f"The series name is missing in row {rows.index[int(codes.argmin())]!r}.")
    return pd.Index([str(name) for name in names]).take(codes)


def _further(rows: pd.DataFrame, prices: Prices | None) -> list[Any]:
    own = (*_NOT_RIVALS, *(prices.columns if prices else ()))
    own += PART_NAMES if set(PART_NAMES) <= set(rows) else ()
    return [name for name in rows if name not in own and level_of(name) is None]


def rivals_of(rows: pd.DataFrame, copy: Backtest | None, prices: Prices | None) -> dict[str, Any]:
    """The rows' further columns of numbers, but for Nixtla's bounds, under scoring's names."""
    prices, kinds = prices or (copy.prices if copy else None), dict(rows.dtypes.items())
    names = [name for name in _further(rows, prices) if kinds[name].kind in "iuf"]
    names = [name for name in names if not re.search(r"-(lo|hi)-[\d.]+$", str(name))]
    first = [copy.rival] if copy and copy.rival is not None and copy.rival in rows else []
    return rival_columns(dict.fromkeys([*first, *names]))


def _own_columns(rows: pd.DataFrame, rivals: dict[str, Any]) -> dict[str, Any]:
    optional = [name for name in map(str, rows) if level_of(name) or name == "bid"]
    names = {name: name for name in ("forecast", "load", "low", "high", "p_value", *optional)}
    columns: dict[str, Any] = {key: numbers(rows, name) for key, name in (names | rivals).items()}
    return columns | ({"model": rows["model"].array} if "model" in rows else {})


def _prices(rows: pd.DataFrame, prices: Prices | None) -> dict[str, Any]:
    """Those that are given, or else those that a state has recorded."""
    if prices is None:
        return {
            name: numbers(rows, name) for name in PRICE_COLUMNS if set(PRICE_COLUMNS) <= set(rows)
        }
    prices.check_columns(rows)
    values = [numbers(rows, name) for name in prices.columns] or prices[:2]
    return dict(zip(PRICE_COLUMNS, values, strict=True))


def numbers(table: pd.DataFrame, name: Any) -> Array:
    """A column as floats, which are NaN if the table lacks it."""
    if name not in table:
        return np.full(len(table), np.nan)
    column = table[name]
    values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if (bad := ~np.isfinite(values) & column.notna().to_numpy()).any():
        place = int(bad.argmax())
        raise ValueError(
            f"The column {name!r} holds {str(column.iloc[place])[:40]!r} in row "
            f"{table.index[place]}. Give a finite number, or NaN to leave the step out."
        )
    return values


def _places(names: "pd.Index[str]", steps: clock.Clock, copy: Backtest) -> Any:
    """Where each row is in the copy, or None unless each has a place of its own."""
    theirs = clock.read(copy.forecasts[copy.grid.stamp], "rows")
    instants = steps.utc is not None and theirs.utc is not None
    codes, known = pd.factorize(copy.forecasts["series"])
    places = _keys(codes, theirs.order if instants else theirs.local).get_indexer(
        _keys(known.get_indexer(names), steps.order if instants else steps.local)
    )
    return None if (places < 0).any() or pd.Index(places).has_duplicates else places


def _keys(codes: Any, times: pd.DatetimeIndex) -> "pd.Index[int]":
    """A number for each series and step. Without its offset, a repeated hour is told by order."""
    keys = pd.Series((codes.astype(np.int64) << 34) + times.to_numpy("datetime64[m]").astype(int))
    return pd.Index(2 * keys + keys.duplicated())


def _refuse_repeats(names: "pd.Index[str]", steps: clock.Clock, given: "pd.Series[Any]") -> None:
    if (again := pd.MultiIndex.from_arrays([names, steps.order]).duplicated()).any():
        place = int(again.argmax())
        raise ValueError(
            f"Series {names[place]!r} has more than one row for {given.iloc[place]}. Score each "
            "backtest's rows apart. If the clocks went back, keep the times' offsets."
        )


def _with_copy(table: pd.DataFrame, kept: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    columns = {name: values.to_numpy() for name, values in kept.items()}
    before = columns.pop("load")
    same = [np.isclose(table[name], columns.pop(name), rtol=1e-6, atol=0) for name in _INTERVAL]
    for name in columns.keys() & KNOT_NAMES:  # An edited forecast no longer has those quantiles.
        columns[name] = np.where(np.all(same, axis=0), columns[name], np.nan)
    ratios = (table["load"].abs() / np.abs(np.where(before == 0, np.nan, before))).dropna()
    notes = []
    if len(ratios) and not 1 / _OTHER_UNIT < (ratio := ratios.median()) < _OTHER_UNIT:
        columns = {name: values for name, values in columns.items() if name not in MODELS}
        notes = [f"{_NO_BASELINES} the loads are {ratio:.4g} times those that they forecast."]
    elif ((ratios - 1).abs() > 0.01).mean() > 0.5:
        notes = ["Most loads were changed, but the baselines still forecast the old ones."]
    return table.assign(**{str(name): values for name, values in columns.items()}), notes


def _without_copy(table: pd.DataFrame, cause: str | None) -> tuple[pd.DataFrame, list[str]]:
    """The age is known only for a series whose rows begin before its first reading."""
    series, guessed = table["series"], _guessed(table)
    day = (table["date"] - table["date"].groupby(series).transform("min")).dt.days + 1
    was_negative = (table[["load", "low"]] < 0).any(axis=1).groupby(series).cummax()
    cause = cause or "these rows have lost the attrs that backtest gave them, as a file's do"
    notes = [f"{_NO_BASELINES} {cause}."]
    if "cutoff" in table:  # The naive forecasts are made from the rows' own loads.
        sized = table.get("model", series).isin(list(GUESSES))
        guessed, notes = (guessed | sized) & table["cutoff"].isna(), []
        table = table.drop(columns=[n for n in NAIVE if (table[n] + table["load"]).isna().all()])
    if guessed.any() and "cutoff" not in table:
        notes.append(
            f"{guessed.sum():,} first steps are not scored, for they look as if they were forecast "
            "before any reading."
        )
    return table.assign(
        day=day.where(guessed.groupby(series).transform("any")),
        informed=~guessed,
        floor=np.where(was_negative, -np.inf, 0.0),
    ), notes


def _guessed(table: pd.DataFrame) -> "pd.Series[bool]":
    """Which of the sorted rows were forecast before any reading had told their series' size.

    Those are a series' first days, for as long as they have no p-value and a very wide interval
    that has not changed. It is a fixed share of the forecast, down to a least width.
    """
    series, size = table["series"], table["forecast"].abs()
    reach = (table["high"] - table["forecast"]).fillna((table["load"] - table["forecast"]).abs())
    first_day = table["date"] == table["date"].groupby(series).transform("min")
    same_share, same_width = (
        np.isclose(width, width.where(first_day).groupby(series).transform("min"), rtol=0.02)
        for width in (reach / size, reach)
    )
    unchanged = same_share | same_width
    alike = ~(reach < _GUESS_REACH * size) & table["p_value"].isna() & (first_day | unchanged)
    return alike.groupby([series, table["date"]]).transform("all").groupby(series).cummin()
