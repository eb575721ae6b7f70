"""The feed on hours, across both clock changes."""

import random

import numpy as np
import pandas as pd
import pytest

from streamgain import Feed, LoadForecaster
from streamgain._forecaster.engine import Engine
from tests.hours import NUMBERS, halves, learn, on_a_clock, steps


def message(row):
    return row | {"time": row["time"].isoformat()}


def test_the_feed_takes_late_and_corrected_hours(clock_change, tmp_path):
    past, new = halves(clock_change)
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
    table, counts, run = on_a_clock("2023-01-01", 365), [], Engine.learn
    last = table.query("series == 'a'").to_dict("records")[-100:]
    asking = {"series": "a", "time": "2024-01-01T00:00", "temperature": 1}
    with Feed(tmp_path / "feed.db", table) as feed:
        feed.answer(asking)
        monkeypatch.setattr(
            Engine, "learn", lambda e, s, rows: counts.append(len(rows)) or run(e, s, rows)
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
