import matplotlib
import numpy as np
import pytest

import streamgain

matplotlib.use("agg")


def test_a_forecast_is_plotted_after_its_history(table):
    last = table.iloc[:, 0].dt.date == table.iloc[-1, 0].date()
    table = table.assign(load=table["load"].mask(last))
    rows = streamgain.forecast(table, target="a")
    forecast, load = streamgain.plot(rows, table).lines
    np.testing.assert_array_equal(forecast.get_ydata(), rows["forecast"])
    assert load.get_ydata()[-1] == table.query("series == 'a'")["load"].dropna().iloc[-1]


def test_a_young_series_is_replayed_whole_and_plotted_from_its_second_day(table):
    own = table[table["series"] == table["series"].iloc[0]].dropna()
    rows, first_day = streamgain.backtest(own), 24 if "time" in own else 1
    assert len(rows) == len(own)
    assert (
        streamgain.plot(rows).lines[0].get_ydata().tolist() == rows["forecast"][first_day:].tolist()
    )
    with pytest.raises(ValueError, match="rows first"):
        streamgain.plot(own, rows)
