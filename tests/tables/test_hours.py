"""The backtest on hours, across both clock changes."""

import numpy as np
import pandas as pd

from streamgain import LoadForecaster
from streamgain._forecaster.inputs.history import split
from streamgain._tables.replay import backtest
from streamgain._tables.request import Request
from tests.hours import NUMBERS, day_ahead, halves


def test_the_backtest_is_the_loop_a_day_ahead(clock_change):
    past, new = halves(clock_change)
    found = backtest(split(clock_change, None), Request(target="a")).forecasts
    expected = day_ahead(LoadForecaster.from_history(past), new)
    assert found["time"].tolist() == expected["time"].tolist()
    np.testing.assert_allclose(found[NUMBERS], expected[NUMBERS], rtol=1e-9)


def test_a_later_load_moves_no_earlier_forecast(clock_change):
    row = halves(clock_change)[1].index[-60]
    changed = clock_change.assign(load=clock_change["load"].mask(clock_change.index == row, 25.0))
    before, after = (
        backtest(split(t, None), Request(target="a")).forecasts for t in (clock_change, changed)
    )
    known = before["time"].dt.date <= clock_change["time"][row].date()
    models = [*NUMBERS, "control", "yesterday", "last_week", "river"]
    pd.testing.assert_frame_equal(before[known][models], after[known][models])
    assert (before["forecast"] != after["forecast"]).any()
