"""Spark chooses the sources that one process does."""

import pandas as pd
import pytest

from tests.spark import needs  # It skips this file, before pyspark is imported.

# isort: split
import streamgain
from streamgain._forecaster.options import Options
from streamgain.spark import backtest
from streamgain.spark._stream import _Shared
from streamgain.spark._tidy import Tidy
from tests.streams import zone

pytestmark = needs.QUIET


def zones(*ages):
    table = pd.concat(zone(f"z{i}", i, days=age, heating=i / 50) for i, age in enumerate(ages))
    return table.assign(temperature=table["temperature"] * 1.8 + 32)


def on_spark(spark, table):
    return spark.createDataFrame(table.astype({"date": str}))


@pytest.mark.parametrize(
    ("ages", "keywords"),
    [((6, 5), {"country": "US"}), ((100,), {}), ((40, 40), {"fahrenheit": True}), ((200, 200), {})],
)
def test_a_backtest_of_young_meters(spark, ages, keywords):
    table = zones(*ages)
    rows = backtest(on_spark(spark, table), **keywords).orderBy("series", "date").collect()
    wanted = streamgain.backtest(table, **keywords)["forecast"].tolist()
    assert [row.forecast for row in rows] == pytest.approx(wanted)


def test_constant_loads_are_refused(spark):
    with pytest.raises(ValueError, match="not constant"):
        backtest(on_spark(spark, zones(40, 40).assign(load=5.0)))


def test_a_stream_of_young_series_borrows_from_the_pretrained_sources(spark):
    table = zones(20, 20)
    shared = _Shared.of(Tidy(on_spark(spark, table), None, None, None), Options(), fahrenheit=True)
    pretrained = streamgain.LoadForecaster.pretrained(fahrenheit=True).sources
    assert shared.rules.engines.panel.sources() == pretrained
