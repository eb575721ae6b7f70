"""Each day's peak, for meters and totals."""

import numpy as np
import pandas as pd
import pytest

from streamgain import LoadForecaster, forecast
from tests.hours import learn, on_a_clock, steps
from tests.portfolios import meters, of, stamps


def test_each_days_peak_is_the_forecasters(cli):
    table = meters(4, 40, every="1h")
    given = table.assign(load=table["load"].mask(stamps(table) >= "2020-02-07 12:00"))
    rows = forecast(given, totals=True, limit={"m0": 18, "total": 380}, quantiles=[0.5])
    assert rows.columns.tolist() == "series date forecast low high time exceeds q0.5".split()
    assert of(rows, "m1")["exceeds"].isna().all() and len(rows) == 5 * 2
    assert (rows["time"].dt.hour == 18).all() and (
        rows["time"].dt.normalize() == rows["date"]
    ).all()
    assert of(rows, "total")["forecast"].tolist() == pytest.approx([220 * 1.5] * 2, rel=0.05)
    assert (of(rows, "total")["exceeds"] < 0.05).all()

    own = given.query("series == 'm0'")
    model = learn(LoadForecaster.from_history(given.query("series != 'm0'")), own.dropna())
    peak = model.forecast_peak(steps(own[-48:-24]), limit=18)
    assert of(rows, "m0").iloc[0]["forecast"] == pytest.approx(peak["forecast"], rel=0.01)

    given.to_csv("loads.csv", index=False)
    flags = "loads.csv", "--every", "1h", "--totals", "--out", "peaks.csv"
    assert "only in part" in cli("forecast", *flags, "--limit", "m0=18", "--limit", "total=380").err
    np.testing.assert_allclose(pd.read_csv("peaks.csv")["exceeds"], rows["exceeds"], atol=1e-3)
    assert "NAME=NUMBER" in cli("forecast", *flags, "--limit", "high").err
    assert "named 'm7'" in cli("forecast", *flags, "--limit", "m7=3").err


def test_a_day_on_which_the_clocks_change_is_whole():
    rows = forecast(on_a_clock("2024-10-14", 20), days=2, peaks=True, totals=True)
    assert of(rows, "total").index.day.tolist() == [3, 4]
    assert (rows["time"].dt.hour >= 8).all()
