"""Backtests on Spark equal those in one process."""

import functools
import os
import subprocess
import sys

import pandas as pd
import pytest

from tests.spark import needs  # It skips this file, before pyspark is imported.

# isort: split
import streamgain
from streamgain._cli import on_spark
from streamgain._forecaster.inputs.grid import DAYS
from streamgain._forecaster.inputs.history import split
from streamgain._tables.columns import backtest_columns
from streamgain._tables.replay import backtest as in_one_process
from streamgain._tables.request import Request
from streamgain.spark import backtest
from tests import clusters, portfolios
from tests.feeds import HISTORY
from tests.streams import zone

pytestmark = needs.QUIET


def zones(count):
    table = pd.concat(zone(f"{i:03}", i, days=80, heating=0.01 + i / 3000) for i in range(count))
    return table.assign(wind=table["load"].shift(7) % 3).sample(frac=0.98, random_state=0)


def ordered(rows):
    rows = rows.astype({"date": "datetime64[us]"})[backtest_columns(DAYS)]
    return rows.sort_values(["series", "date"], ignore_index=True)


def test_batch_forecasts_equal_one_processes_and_bad_rows_become_errors(spark, tmp_path):
    good = zones(80)
    bad = pd.concat(
        [zone("twice", days=80)] * 2 + [zone("hot", days=80).assign(load=1, temperature=999)]
    )
    rows = pd.concat([good, bad], ignore_index=True).astype({"date": str, "load": str})
    odd = [("2020", "000", "1"), ("2020-06-01", None, "1"), ("2020-06-01", "000", "n/a")]
    rows = pd.concat([rows, pd.DataFrame(odd, columns=["date", "series", "load"])])
    rows.to_parquet(tmp_path / "in", index=False)
    backtest(spark.read.parquet(f"{tmp_path}/in"), country="FR").write.parquet(f"{tmp_path}/out")
    found = pd.read_parquet(tmp_path / "out")
    errors = sorted(found["error"].dropna())
    causes = ["is impossible", "more than one row", "date 2020 is not", "load n/a", "no series"]
    assert [cause in error for cause, error in zip(causes, errors, strict=True)] == [True] * 5
    wanted = in_one_process(split(good, "FR"), Request(), baselines=False).forecasts
    pd.testing.assert_frame_equal(
        ordered(found[found["error"].isna()]), ordered(wanted), check_exact=True
    )


def test_the_command_on_a_standalone_cluster_equals_one_process(cli, tmp_path):
    zones(12).astype({"date": "datetime64[ns]"}).to_parquet("in", partition_cols=["series"])
    zones(12).to_csv("in.csv", index=False)
    wanted = cli("backtest", "in.csv", "--all", "--totals", "--out", "wanted.csv")
    with clusters.standalone(tmp_path) as url:
        command = [sys.executable, "-m", "streamgain", "backtest", "in", "--all", "--spark", url]
        env = os.environ | clusters.LOOPBACK
        said = subprocess.check_output([*command, "--totals", "--out", "out"], env=env, text=True)
    (meters, totals), (own_meters, own_totals) = (
        text.split("their totals") for text in (said, wanted.out)
    )
    assert meters == own_meters
    # Spark's rows have no baseline, which is the last column of one process's totals.
    assert totals.split()[-5:] == own_totals.split()[-6:-1]
    rows = pd.read_csv("wanted.csv", dtype={"series": str})
    pd.testing.assert_frame_equal(ordered(pd.read_parquet("out")), ordered(rows), rtol=1e-12)


def test_local_midnights_stay_on_their_day_or_are_refused(spark, tmp_path):
    instants = HISTORY.assign(
        date=HISTORY["date"].dt.tz_localize("Europe/Paris").dt.tz_convert("UTC")
    )
    instants.to_parquet(tmp_path / "instants", index=False)
    HISTORY.to_parquet(tmp_path / "dates", index=False)

    def rows(table, **options):
        return backtest(table, days=5, **options).orderBy("series", "date").collect()

    wanted = rows(spark.read.parquet(f"{tmp_path}/dates"))
    as_text = spark.createDataFrame(instants.astype({"date": str}))
    for table in (spark.read.parquet(f"{tmp_path}/instants"), as_text):
        with pytest.raises(ValueError, match="its day depends on the time zone"):
            rows(table)
        assert rows(table, timezone="Europe/Paris") == wanted


def test_an_input_that_looks_like_a_forecast_of_the_load_is_warned_of(spark):
    table = zones(3).assign(vendor=lambda rows: 1.02 * rows["load"]).astype({"date": str})
    with pytest.raises(UserWarning, match="'vendor' looks like a forecast of the load"):
        backtest(spark.createDataFrame(table), days=5)  # The suite makes each warning an error.


def test_a_portfolios_totals_equal_one_processes(spark):
    table = portfolios.unread(portfolios.meters(12, 100), "m4", "2020-03-20", "2020-03-21")
    sites = portfolios.sites(12, start={"m1": "2020-04-01"}, end={"m2": "2020-03-25"})
    keywords = {"start": portfolios.START, "sites": sites, "totals": True, "quantiles": [0.1]}
    found = backtest(spark.createDataFrame(table.astype({"date": str})), **keywords)
    found = found.toArrow().to_pandas()
    wanted = streamgain.backtest(table, **keywords).sort_values(["series", "date"])
    assert found["error"].isna().all()
    pd.testing.assert_frame_equal(ordered(found), ordered(wanted), rtol=1e-9)
    assert found.sort_values(["series", "date"])["q0.1"].tolist() == pytest.approx(
        wanted["q0.1"].tolist()
    )


@pytest.mark.parametrize("zone", ["America/New_York", None])
def test_nanoseconds_give_the_hours_that_microseconds_give(spark, tmp_path, zone):
    times = pd.date_range("2024-06-01", periods=3, freq="h", tz=zone)
    read, found = functools.partial(print, every="1h"), {}
    before = spark.conf.get("spark.sql.session.timeZone")
    spark.conf.set("spark.sql.legacy.parquet.nanosAsLong", "true")
    try:
        for unit in ("ns", "us"):
            table = pd.DataFrame({"time": times.as_unit(unit), "series": "a", "load": 1.0})
            table.to_parquet(path := str(tmp_path / f"{unit} file.parquet"))
            table = on_spark._table(spark, [path], read)[0]
            found[unit] = table.dtypes, table.collect()
    finally:
        spark.conf.set("spark.sql.session.timeZone", before)
        spark.conf.unset("spark.sql.legacy.parquet.nanosAsLong")
    assert found["ns"] == found["us"]
