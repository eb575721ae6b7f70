"""streamgain backtest --all --spark"""

import contextlib
import itertools
import json
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pandas as pd
from py4j.protocol import Py4JError
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from .._forecaster.inputs.grid import EPOCH, Grid
from .._forecaster.inputs.history import TIDY
from .._reader.guess.inputs import is_input
from .._reader.read import ReadResult
from .._sites.sites import read_sites
from .._tables import scores
from .._tables.columns import TOTAL
from .._tables.description import describe, of_sites
from .._tables.given import as_given
from .._tables.replay import Backtest
from .._tables.request import Request
from .._text import listing, say
from ..spark._batch import replay
from ..spark._tidy import Tidy
from . import options, output

_OF_NANOSECONDS = {
    "date": "timestamp_micros(date div 1000)",
    "time": "timestampadd(MICROSECOND, time div 1000, timestamp_ntz '1970-01-01')",
}


def backtest(
    master: str,
    data: list[str],
    read: options.Reader,
    country: str | None,
    request: Request,
    out: str | None,
    sites: Path | None,
) -> tuple[Backtest, scores.Tally, pd.DataFrame]:
    """What `summarise` takes. The result holds no forecasts."""
    to_csv = out is not None and out.lower().endswith(".csv")
    if out and not to_csv and os.path.exists(out):
        raise ValueError(f"{out} exists already. Give a new Parquet folder, or a .csv file.")
    with contextlib.ExitStack() as stack:
        csv = output.opened(
            stack, out if to_csv else None, inputs=options.inputs(data, read, sites)
        )
        spark = stack.enter_context(_session(master))
        table, found = _table(spark, data, read)
        unit = (found.unit or None) if found else None
        request = request._replace(sites=read_sites(sites, **options.for_lists(read, unit or "")))
        if found:
            request = request._replace(fahrenheit=options.in_fahrenheit(request.fahrenheit, found))
        tidy = Tidy(table, country, **options.clock(read))
        rows, panel, window, portfolio = replay(table, tidy, request, tallies=True)
        rows = rows.persist()
        tally = scores.Tally()
        for row in rows.where("tally is not null").select("tally").collect():
            tally.update(json.loads(row.tally))
        errors = rows.where("error is not null")
        if count := errors.count():
            first = errors.take(1)[0]
            say(f"warning: {count:,} rows or series were not used. {first.series!r}: {first.error}")
        if not tally:
            raise window.nothing_to_replay()
        if csv:
            for i, part in enumerate(_parts(rows.where("forecast is not null"), panel.grid)):
                output.write_csv(part, csv, header=i == 0)
        elif out:
            rows.where("tally is null").drop("tally").write.parquet(out)
        totals = pd.DataFrame()
        if portfolio.totals:
            summed = pd.concat(_parts(rows.where(F.col("model") == TOTAL), panel.grid))
            totals = scores.scored(as_given(summed, None)[0].forecasts)
    description = describe(int(tally["series"]), None, panel, window, tally)
    description += of_sites(portfolio, window)
    result = Backtest(pd.DataFrame(), description, panel.grid, window.gate.horizon, unit=unit)
    return result, tally, totals


@contextlib.contextmanager
def _session(master: str) -> Iterator[SparkSession]:
    if not (shutil.which("java") or os.environ.get("JAVA_HOME")):
        raise ValueError("Spark needs Java 17 or later, and none was found. Set JAVA_HOME.")
    os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    settings = {
        "spark.log.level": "ERROR",
        "spark.sql.execution.arrow.pyspark.enabled": "true",
        "spark.sql.optimizer.canChangeCachedPlanOutputPartitioning": "true",  # Not 200 tiny tasks.
        "spark.sql.legacy.parquet.nanosAsLong": "true",  # Else Spark refuses pandas' nanoseconds.
        "spark.sql.sources.partitionColumnTypeInference.enabled": "false",  # Meter 007 is not 7.
    }
    if master.startswith("local"):
        settings |= {"spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1"}
        settings["spark.ui.enabled"] = "false"
    try:
        with (
            SparkSession.builder.master(master)
            .appName("streamgain")
            .config(map=dict(settings))
            .getOrCreate() as spark
        ):
            yield spark
    except (PySparkException, Py4JError) as error:
        raise ValueError(f"Spark failed: {' '.join(str(error).strip().splitlines()[:2])}") from None


def _table(
    spark: SparkSession, data: list[str], read: options.Reader
) -> tuple[DataFrame, ReadResult | None]:
    """The table, and what the reader found. Spark reads tidy Parquet, and the driver any other."""
    stamp = Grid.of(read.keywords.get("every", "1d")).stamp
    own_flags = {"every", "timezone"} if stamp == "time" else set()
    if read.keywords.keys() <= own_flags and all(map(_is_parquet, data)):
        table = spark.read.parquet(*data)
        if {stamp, "series", "load"} <= set(table.columns):
            if dict(table.dtypes)[stamp] == "bigint":
                spark.conf.set("spark.sql.session.timeZone", "UTC")  # As pandas counts them.
                instants = stamp == "time" and _has_instants(table)
                form = "timestamp_micros(time div 1000)" if instants else _OF_NANOSECONDS[stamp]
                table = table.withColumn(stamp, F.expr(form))
            unused = [c for c in table.columns if c not in (stamp, *TIDY[1:]) and not is_input(c)]
            if unused:
                say(f"Not taken as inputs: {listing(unused)}.")
            return table.drop(*unused), None
    say("The data is read on this machine. For Spark to read it, give a tidy table as Parquet.")
    found = read(data)
    frame = found.table
    stamps = frame[stamp].dt.date if stamp == "date" else frame[stamp].map(pd.Timestamp.isoformat)
    return spark.createDataFrame(frame.assign(**{stamp: stamps})), found


def _has_instants(table: DataFrame) -> bool:
    """Whether times in nanoseconds have a zone, which Spark drops and only the file still tells."""
    import pyarrow.parquet

    file = table.inputFiles()[0]
    path = url2pathname(urlsplit(file).path) if file.startswith("file:") else file
    try:
        return bool(getattr(pyarrow.parquet.read_schema(path).field("time").type, "tz", None))
    except (OSError, ValueError):
        raise ValueError(
            f"{file} has times in nanoseconds, and whether they have a zone could not be read. "
            "Write them in microseconds."
        ) from None


def _is_parquet(name: str) -> bool:
    path = Path(name)
    return "://" in name or path.suffix == ".parquet" or any(path.rglob("*.parquet"))


def _parts(rows: DataFrame, grid: Grid) -> Iterator[pd.DataFrame]:
    """The forecasts a part at a time, so that the driver never holds them all."""
    rows, instants = rows.drop("error", "tally"), grid.timezone and not grid.daily
    rows = rows.withColumn("time", F.unix_seconds("time")) if instants else rows
    remaining = rows.toLocalIterator()
    while part := list(itertools.islice(remaining, 50_000)):
        table = pd.DataFrame(part, columns=rows.columns)
        if instants:
            table["time"] = grid.column(table["time"].to_numpy() / 60 + EPOCH)
        yield table
