"""The commands on steps of an hour or less."""

import io

import numpy as np
import pandas as pd

from streamgain import LoadForecaster
from tests.hours import NUMBERS, ZONE, day_ahead, halves, on_a_clock


def test_the_commands(cli, clock_change, tmp_path):
    clock_change.assign(time=clock_change["time"].dt.tz_convert("UTC")).to_csv(
        tmp_path / "a.csv", index=False
    )
    flags = tmp_path / "a.csv", "--every", "1h", "--timezone", ZONE, "--target", "a"
    said = cli("backtest", *flags, "--days", 10, "--out", tmp_path / "rows.csv").out
    assert "midnight before" in said and "a week ago" in said
    found, (past, new) = pd.read_csv(tmp_path / "rows.csv"), halves(clock_change)
    expected = day_ahead(LoadForecaster.from_history(past), new)[:-48]
    assert pd.to_datetime(found["time"], utc=True).tolist() == expected["time"].tolist()
    np.testing.assert_allclose(found[NUMBERS], expected[NUMBERS], rtol=1e-6)


def test_with_no_weather_the_whole_next_day_is_forecast(cli, tmp_path):
    table = on_a_clock("2024-01-01", 14, "15min").drop(columns="temperature")
    table.to_csv(tmp_path / "a.csv", index=False)
    said = cli("forecast", tmp_path / "a.csv", "--every", "15min", "--target", "a").out
    rows = pd.read_csv(io.StringIO(said), parse_dates=["time"])
    assert rows["time"].tolist() == pd.date_range("2024-01-15", periods=96, freq="15min").tolist()
    np.testing.assert_allclose(rows["forecast"], 9 + 10 * (rows["time"].dt.hour >= 8), atol=1.5)


def test_the_bundled_hours_need_no_data(cli):
    assert "RMSE of 936 forecasts" in cli("backtest", "--every", "1h", "--days", 40).out
