"""The keywords do on Spark what they do in one process."""

import json

import pandas as pd
import pytest

from tests.spark import needs  # It skips this file, before pyspark is imported.

# isort: split
import streamgain
from streamgain.spark import backtest
from tests import feeds
from tests.spark import query
from tests.streams import zone

pytestmark = needs.QUIET
OPTIONS = {"country": "US", "k": 3, "rho": 5.0, "significance": 0.9, "forgetting": 0.9}


def test_a_backtest(spark):
    table = pd.concat(zone(name, i, days=120, heating=i / 50) for i, name in enumerate("abc"))
    rows = backtest(spark.createDataFrame(table.astype({"date": str})), horizon=2, **OPTIONS)
    found = rows.orderBy("series", "date").select("forecast").collect()
    wanted = streamgain.backtest(table, horizon=2, **OPTIONS)["forecast"].tolist()
    assert [row.forecast for row in found] == pytest.approx(wanted)


def test_a_stream(spark, tmp_path):
    *known, last = (
        zone("new", 5, "2020-07-19", 52, heating=0.1).astype({"date": str}).to_dict("records")
    )
    messages = [*known, feeds.asking(last)]
    (tmp_path / "in").mkdir()
    (tmp_path / "in/0").write_text("\n".join(map(json.dumps, messages)))
    feeds.HISTORY.to_parquet(tmp_path / "history.parquet", index=False)
    query.run(spark, tmp_path, **OPTIONS)
    found = [json.loads(row.value) for row in spark.read.parquet(f"{tmp_path}/out").collect()]
    with streamgain.Feed(tmp_path / "feed.db", feeds.HISTORY, **OPTIONS) as feed:
        assert found[-1] == feeds.close_to(feed.answer_many(messages)[-1])
