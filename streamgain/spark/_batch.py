"""The backtest on Spark."""

import datetime
import functools
import json
import pickle
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from .._forecaster.engine import Engines
from .._forecaster.inputs.history import misnamed_temperature
from .._forecaster.inputs.lookalikes import warn_of_load_forecasts
from .._forecaster.options import Options
from .._forecaster.priors.choice import chosen
from .._forecaster.priors.pool import Panel
from .._regressor.inputs import whole_days
from .._tables import scores
from .._tables.columns import joined
from .._tables.description import weather_counts
from .._tables.plan import Window, default_start, lends_too_little
from .._tables.portfolio import totals
from .._tables.portfolio.members import Portfolio
from .._tables.replay import Job
from .._tables.request import Request
from ._portfolio import packed, portfolio_of
from ._rows import as_batches, schema_of
from ._tidy import Inputs, Tidy

_SAMPLED_ROWS = 20_000  # The driver looks at so many, for inputs that are forecasts of the load.


class _Plan(NamedTuple):
    """What every executor holds."""

    engines: Engines
    window: Window
    portfolio: Portfolio
    levels: tuple[float, ...]
    tallies: bool


def backtest(
    table: DataFrame,
    *,
    country: str | None = None,
    start: datetime.date | str | None = None,
    days: int | None = None,
    horizon: int = 1,
    issued: datetime.time | str | None = None,
    delay: datetime.timedelta | str | None = None,
    warm_up: int = 0,
    sites: Any = None,
    totals: bool = False,
    quantiles: Iterable[float] = (),
    every: str | None = None,
    timezone: str | None = None,
    k: int | None = None,
    rho: float | None = None,
    significance: float | None = None,
    forgetting: float | None = None,
    fahrenheit: bool | None = None,
) -> DataFrame:
    """Replay every series as a new one, as `streamgain backtest --all` does.

    The sources are fitted now, on the days before `start`. The result is lazy, and has the columns
    series, date, forecast, low, high, model, p_value, load and error. A row or a series that cannot
    be used gives a row that has an error and no forecast.

    Parameters
    ----------
    table
        A tidy table: date, series, load, temperature. Further numeric columns are inputs.
    country
        Whose public holidays apply.
    start
        The first day to replay. Default: a year after the first load.
    days
        How many to replay. Default: to the end.
    horizon, issued, delay, warm_up
        When each day's forecasts are issued, how late readings arrive, and how many days are only
        learned, as for `streamgain.backtest`.
    sites, totals, quantiles
        As for `streamgain.backtest`. The driver holds the sites and the series' names, but no
        meter's rows.
    every, timezone
        The step, "1h", "30min" or "15min", and the local clock, for a table that has time in place
        of date. Finer data is averaged.
    k
        As for `LoadForecaster`.
    rho, significance, forgetting
        Likewise.
    fahrenheit
        The temperatures' unit, which matters if the sources lack some seasons. Default: as the
        values suggest.
    """
    keywords = dict(locals())
    keywords["options"] = {name: keywords.get(name) for name in vars(Options())}
    keywords["days"] = None if days is None else whole_days(days, "days", least=2)
    keywords["sites"] = sites.toPandas() if isinstance(sites, DataFrame) else sites
    request = Request.of(keywords)
    return replay(table, Tidy(table, country, every, timezone), request, False)[0].drop("tally")


def replay(
    table: DataFrame, tidy: Tidy, request: Request, tallies: bool
) -> tuple[DataFrame, Panel, Window, Portfolio]:
    """With `tallies`, further rows carry the scores of each chunk of series, baselines too."""
    grid, gate = tidy.inputs.grid, request.gate
    if problem := misnamed_temperature(table.columns):
        raise ValueError(problem)
    window = request.window(request.start or default_start(*_span(tidy), gate))
    _check_inputs(tidy)
    fits, census = tidy.sources(window.sources_end)
    if request.start is None and lends_too_little(tidy.inputs.table, census):
        window, fits, census = request.window(_span(tidy)[0]), [], census._replace(constant=0)
    try:
        panel = chosen(fits, tidy.inputs.table, census, request.fahrenheit)
    except ValueError as error:
        raise window.no_source(error) from None
    portfolio = portfolio_of(tidy, request.sites, request.totals, window)
    plan = _Plan(Engines(panel, request.options), window, portfolio, request.levels, tallies)
    shared, schema = table.sparkSession.sparkContext.broadcast(plan), schema_of(grid, plan.levels)
    rows = tidy.packed().mapInArrow(functools.partial(_replay, tidy.inputs, shared), schema)
    if portfolio.totals:  # All the sums go to one task, and the meters' rows only pass through.
        names = rows.columns  # mapInArrow takes the dot in q0.1 for a field's.
        plain = rows.repartition("series").toDF(*(name.replace(".", "_") for name in names))
        rows = plain.mapInArrow(functools.partial(_total, shared, names), schema)
    bad = tidy.rows.where(F.col("error").isNotNull()).select("series", grid.stamp, "error")
    return rows.drop("sums").unionByName(bad, allowMissingColumns=True), panel, window, portfolio


def _check_inputs(tidy: Tidy) -> None:
    inputs = tidy.inputs
    if inputs.extras and (rows := tidy.usable.select("series", "values").take(_SAMPLED_ROWS)):
        load, _, *further = np.array([row["values"] for row in rows]).T
        named = dict(zip(inputs.columns, further, strict=True))
        series = np.array([row["series"] for row in rows])
        warn_of_load_forecasts({name: named[name] for name in inputs.extras}, load, series)


def _span(tidy: Tidy) -> tuple[float, float]:
    """The first and the last day with a load."""
    first, last = tidy.loads().agg(F.min("day"), F.max("day")).collect()[0]
    if first is None:
        raise ValueError("The data has no load at all.")
    return first, last


def _replay(
    inputs: Inputs, shared: Any, batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    plan: _Plan = shared.value
    written = functools.partial(as_batches, inputs.grid, plan.levels)
    sums: list[pd.DataFrame] = []
    for series, errors in inputs.chunks(batches):
        job, parts = Job(series, plan.window, inputs.grid, plan.tallies, plan.portfolio), {}
        for name in series:
            try:
                found = job.columns(name, plan.engines.of(name))
            except ValueError as error:
                errors[name] = str(error)
                continue
            if found:
                parts[name] = found[0]
                for note in found[1]:
                    warnings.warn(note, stacklevel=1)
            elif plan.window.meets(plan.portfolio.site(name), plan.portfolio.last_day):
                errors[name] = f"The series has {plan.window.too_short()}."
        if errors:
            yield from written(pd.DataFrame({"series": list(errors), "error": errors.values()}))
        if parts:
            yield from written(forecasts := joined(parts, inputs.grid))
        if parts and plan.tallies:
            tally = scores.full_tally(scores.scored(forecasts, plan.window.gate.horizon))
            text = json.dumps(dict(tally) | weather_counts(parts.values()))
            yield from written(pd.DataFrame({"tally": [text]}))
        if parts and plan.portfolio.totals:
            sums = [totals.added([*sums, totals.sums_of(parts, plan.portfolio)])]
    for each in sums:
        yield from written(pd.DataFrame({"sums": packed(each)}))


def _total(
    shared: Any, names: list[str], batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """Pass the rows on. In the task that has the sums, add the totals' rows."""
    plan: _Plan = shared.value
    grid, gate = plan.engines.panel.grid, plan.window.gate
    sums: list[pd.DataFrame] = []
    for batch in batches:
        yield pa.RecordBatch.from_arrays(batch.columns, names).filter(batch["sums"].is_null())
        for data in batch["sums"].drop_null():
            sums = [totals.added([*sums, pickle.loads(data.as_py())])]
    for each in sums:
        found = totals.totals_of(each, plan.portfolio, grid, lambda days: days - gate.days_back)
        for name, total in found.items():
            yield from as_batches(grid, plan.levels, joined({name: total.columns()}, grid))
