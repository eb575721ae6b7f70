"""Backtests and streaming queries on hours."""

import json

import pandas as pd
import pytest

from tests.spark import needs  # It skips this file, before pyspark is imported.

# isort: split
import streamgain
from streamgain import Feed
from streamgain._forecaster.inputs.history import split
from streamgain._tables.replay import backtest as in_one_process
from streamgain._tables.request import Request
from streamgain.spark import answers, backtest
from tests import hours

pytestmark = needs.QUIET


@pytest.mark.parametrize("start", ["2024-02-20", "2024-10-15"])
def test_hours_across_a_clock_change(spark, tmp_path, start):
    table = hours.on_a_clock(start, 24, "30min")
    table.to_parquet(tmp_path / "history", index=False)
    history, clock = (
        spark.read.parquet(f"{tmp_path}/history"),
        {"every": "1h", "timezone": hours.ZONE},
    )
    expected = in_one_process(split(table, None, "1h"), Request()).forecasts
    as_text = spark.createDataFrame(table.assign(time=table["time"].map(pd.Timestamp.isoformat)))
    for given in (history, as_text):
        rows = backtest(given, **clock).orderBy("series", "time")
        found = rows.selectExpr("unix_seconds(time) as time", "forecast").collect()
        found = pd.DataFrame(found, columns=["time", "forecast"])
        assert found["time"].tolist() == [time.timestamp() for time in expected["time"]]
        assert found["forecast"].tolist() == pytest.approx(expected["forecast"].tolist())

    new = expected.query("series == 'a'")[["time", "load"]].assign(series="new", temperature=9.0)
    messages = [row | {"time": row["time"].isoformat()} for row in new.to_dict("records")]
    del messages[-1]["load"]
    messages[3]["temperature_forecast"] = 8.0
    messages.insert(-1, {"series": "new", "time": messages[-5]["time"], "delete": True})
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "1").write_text("\n".join(map(json.dumps, messages[::-1])))
    writer = answers(spark.readStream.text(f"{tmp_path}/in"), history, **clock).writeStream
    writer.format("memory").queryName("hours").trigger(availableNow=True).start().awaitTermination()
    with Feed(tmp_path / "feed.db", table, **clock) as feed:
        assert [json.loads(row.value) for row in spark.table("hours").collect()] == [
            pytest.approx(answer) for answer in feed.answer_many(messages)
        ]


def test_forecasts_at_the_gate_equal_one_processes(spark, tmp_path):
    table = hours.on_a_clock("2024-10-15", 24)
    table.to_parquet(tmp_path / "history", index=False)
    gate = {"issued": "11:00", "delay": "1h", "warm_up": 3, "timezone": hours.ZONE}
    rows = backtest(spark.read.parquet(f"{tmp_path}/history"), **gate).orderBy("series", "time")
    assert [row.forecast for row in rows.select("forecast").collect()] == pytest.approx(
        streamgain.backtest(table, **gate)["forecast"].tolist()
    )
