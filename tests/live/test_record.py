"""The record of the forecasts that were given, and how `status` scores them."""

import io
import time

import numpy as np
import pandas as pd
import pytest

from streamgain import Feed
from streamgain._live import record, sent
from tests import hours
from tests.feeds import HISTORY, asking, readings


def test_each_forecast_is_exported_once_with_when_it_was_issued(cli):
    first, second = readings("=a", 2)
    with Feed("feed.db", HISTORY) as feed:
        answers = feed.answer_many([asking(second), asking(second), first, asking(second)])
    rows = pd.read_csv(io.StringIO(cli("export", "--state", "feed.db", "--forecasts").out))
    assert (
        rows.columns.tolist()
        == "series date forecast low high model p_value issued cutoff load bid".split()
    )
    assert rows["series"].tolist() == ["'=a"] * 2 and rows["date"].tolist() == [second["date"]] * 2
    assert rows["high"].tolist() == pytest.approx([answers[i]["high"] for i in (0, 3)], rel=1e-14)
    assert abs(pd.Timestamp(rows["issued"][0]).timestamp() - time.time()) < 600


def test_it_is_kept_for_its_time_and_erased_with_its_series(tmp_path, monkeypatch):
    path, now = tmp_path / "feed.db", time.time()
    with Feed(path, HISTORY) as feed:
        for name, days in (("old", 0), ("kept", 2), ("erased", 3), ("new", record.KEPT_DAYS + 1)):
            monkeypatch.setattr(time, "time", lambda days=days: now + 86400 * days)
            feed.answer(asking(readings(name, 1)[0]))
        feed.answer({"series": "erased", "delete": "all"})
        assert len(feed.status()) == HISTORY["series"].nunique()
    assert sent.forecasts(path)["series"].tolist() == ["kept", "new"]


def test_on_hours_status_scores_what_was_given_or_else_a_day_ahead(tmp_path):
    table = hours.zone("zone2", "2005-02-01", "2005-02-21")
    days = [day for _, day in table.groupby(table["time"].dt.date)]
    with Feed(tmp_path / "feed.db", country="US", every="1h", fahrenheit=True) as feed:
        given = []
        for day in days:
            given += feed.answer({"series": "daily", "times": hours.steps(day)})["forecasts"]
            for message in day.to_dict("records"):
                feed.answer_many([asking(message) | {"series": "hourly"}])
                feed.answer_many(message | {"series": n} for n in ("daily", "hourly", "unasked"))
        # Forecasts of steps that were read already would flatter it.
        feed.answer({"series": "daily", "times": hours.steps(days[-1])})
        status = feed.status().set_index("series")
    loads = table["load"].to_numpy()[24:]
    errors = np.array([row["forecast"] for row in given[24:]]) - loads
    weights = (29 / 30) ** (np.arange(len(loads))[::-1] / 24)
    size = np.average(loads, weights=weights)
    wanted = np.average(errors**2, weights=weights) ** 0.5, np.average(errors, weights=weights)
    assert status["scored"].to_dict() == {
        "daily": "given",
        "hourly": "given",
        "unasked": "day ahead",
    }
    for name in ("daily", "unasked"):
        assert status.loc[name, ["error", "bias"]].tolist() == pytest.approx(
            wanted / size, abs=1e-4
        )
    assert status.loc["hourly", "error"] < 0.7 * status.loc["daily", "error"]
