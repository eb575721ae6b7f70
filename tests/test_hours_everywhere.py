"""The loop, the backtest, the feed and the commands agree on hours, across both clock changes."""

import io
import random

import numpy as np
import pandas as pd
import pytest

from streamgain import Feed, LoadForecaster
from streamgain._forecaster.engine import Engine
from streamgain._forecaster.inputs.history import split
from streamgain._tables.replay import backtest
from tests.hours import ZONE, day_ahead, learn, on_a_clock, steps

NUMBERS = ["forecast", "low", "high"]


@pytest.fixture(params=["2024-02-20", "2024-10-15"])
def table(request):
    return on_a_clock(request.param, 24)


def halves(table):
    """The others' first 12 days, and the new series' last 12."""
    early = table["time"].dt.date < table["time"][0].date() + pd.Timedelta(days=12)
    return table[early & (table["series"] != "a")], table[~early & (table["series"] == "a")]


def message(row):
    return row | {"time": row["time"].isoformat()}


def test_the_backtest_is_the_loop_a_day_ahead(table):
    past, new = halves(table)
    found = backtest(split(table, None), target="a").forecasts
    expected = day_ahead(LoadForecaster.from_history(past), new)
    assert found["time"].tolist() == expected["time"].tolist()
    np.testing.assert_allclose(found[NUMBERS], expected[NUMBERS], rtol=1e-9)


def test_a_later_load_moves_no_earlier_forecast(table):
    row = halves(table)[1].index[-60]
    changed = table.assign(load=table["load"].mask(table.index == row, 25.0))
    before, after = (backtest(split(t, None), target="a").forecasts for t in (table, changed))
    known = before["time"].dt.date <= table["time"][row].date()
    models = [*NUMBERS, "control", "yesterday", "last_week", "river"]
    pd.testing.assert_frame_equal(before[known][models], after[known][models])
    assert (before["forecast"] != after["forecast"]).any()


def test_the_feed_takes_late_and_corrected_hours(table, tmp_path):
    past, new = halves(table)
    readings = [message(row) for row in new[:-30].to_dict("records")]
    wrong = [reading | {"load": 99.0} for reading in readings[::17]]
    asked = {"series": "a", "times": [message(x) for x in steps(new[-30:])]}
    with Feed(tmp_path / "feed.db", past, every="1h") as feed:
        for reading in wrong + random.Random(0).sample(readings, len(readings)):
            assert feed.answer(reading) == {"series": "a", "time": reading["time"], "learned": True}
            feed.answer({"series": "a", **asked["times"][0]})
    with Feed(tmp_path / "feed.db") as feed:
        found, status = pd.DataFrame(feed.answer(asked)["forecasts"]), feed.status()
    model = learn(LoadForecaster.from_history(past), new[:-30])
    np.testing.assert_allclose(
        found[NUMBERS], pd.DataFrame(model.forecast(steps(new[-30:])))[NUMBERS]
    )
    assert status["last_time"][0] == new["time"].iloc[-31]


def test_a_late_hour_replays_days_and_not_the_year(tmp_path, monkeypatch):
    table, counts, run = on_a_clock("2023-01-01", 365), [], Engine.run
    last = table.query("series == 'a'").to_dict("records")[-100:]
    asking = {"series": "a", "time": "2024-01-01T00:00", "temperature": 1}
    with Feed(tmp_path / "feed.db", table) as feed:
        feed.answer(asking)
        monkeypatch.setattr(
            Engine, "run", lambda e, s, rows: counts.append(len(rows)) or run(e, s, rows)
        )
        for reading in (last[-3], last[0]):
            feed.answer_many([message(reading) | {"load": 11.0}, asking])
    assert 100 < sum(counts) < 400


def test_the_feed_refuses_what_would_be_misread(tmp_path):
    with Feed(tmp_path / "feed.db", on_a_clock("2024-01-01", 9, "15min"), every="1h") as feed:
        for stamp, cause in (
            ({"date": "2024-11-03"}, 'Give "time"'),
            ({"time": "2024-11-03T01:00"}, "with its offset"),
            ({"time": "2024-11-03T04:15"}, "does not start a step"),
        ):
            assert cause in feed.answer({"series": "a", "load": 1, **stamp})["error"]
    with pytest.raises(ValueError, match="started with every = 1h"):
        Feed(tmp_path / "feed.db", every="15min")
    with pytest.raises(ValueError, match="step of 60 minutes"):
        Feed(tmp_path / "other.db", on_a_clock("2024-01-01", 9), every="15min")


def test_the_commands(cli, table, tmp_path):
    table.assign(time=table["time"].dt.tz_convert("UTC")).to_csv(tmp_path / "a.csv", index=False)
    flags = tmp_path / "a.csv", "--every", "1h", "--timezone", ZONE, "--target", "a"
    said = cli("backtest", *flags, "--days", 10, "--out", tmp_path / "rows.csv").out
    assert "midnight before" in said and "a week ago" in said
    found, (past, new) = pd.read_csv(tmp_path / "rows.csv"), halves(table)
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
