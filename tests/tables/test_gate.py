"""A backtest's forecasts know what had arrived when they were issued, and nothing else."""

import datetime

import numpy as np
import pandas as pd
import pytest

from streamgain import LoadForecaster, backtest
from streamgain._tables import gate, results
from tests import hours
from tests.streams import zone

START = pd.Timestamp("2024-10-26")


def table_of(every):
    """Three series with weather forecasts. The hours cross the autumn change of the clocks."""
    if every == "1h":
        table = hours.on_a_clock("2024-10-05", 34)
    else:
        table = pd.concat([zone(name, i, "2024-09-01", 69) for i, name in enumerate("abc")])
    errors = np.random.default_rng(1).normal(size=len(table))
    return table.assign(temperature_forecast=table["temperature"] + errors).reset_index(drop=True)


def arrivals(table, delay):
    step = pd.Timedelta("1h" if "time" in table else "1D")
    return table.iloc[:, 0] + step + pd.Timedelta(delay.replace("d", "D"))


def issue_time(table, day, issued, horizon=1):
    time = pd.Timestamp(f"{day - datetime.timedelta(horizon)} {issued}")
    return time.tz_localize(table.iloc[:, 0].dt.tz)


GATES = [("11:00", "1h", 1), ("08:30", "0h", 1), ("11:00", "1d", 1), ("17:00", "30min", 3)]


@pytest.mark.parametrize("every", ["1d", "1h"])
@pytest.mark.parametrize(("issued", "delay", "horizon"), GATES)
def test_no_reading_after_the_gate_moves_a_forecast_and_the_last_before_it_does(
    every, issued, delay, horizon
):
    table, day = table_of(every), datetime.date(2024, 11, 4)  # The clocks went back on the 3rd.
    late = arrivals(table, delay) > issue_time(table, day, issued, horizon)
    last = table.index[~late & (table["series"] == "a")][-1]

    def forecasts(changed):
        given = table.assign(load=table["load"].mask(changed, 1.2 * table["load"]))
        given["temperature"] += 3 * (changed & late)
        options = {"issued": issued, "delay": delay, "horizon": horizon}
        found = results.backtest_of(backtest(given, target="a", start=START, **options)).forecasts
        models = ["forecast", "low", "high", "control", "yesterday", "river", "last_week"]
        return found[found["date"].dt.date == day].filter(models)

    usual = forecasts(late & False)
    pd.testing.assert_frame_equal(forecasts(late), usual, check_exact=True)
    moved = (forecasts(pd.Series(table.index == last)) != usual).any()
    assert moved[["forecast", "control", "yesterday"]].all()


@pytest.mark.parametrize("every", ["1d", "1h"])
def test_the_backtest_is_what_a_desk_would_do_in_a_loop(every, monkeypatch):
    monkeypatch.setattr(gate, "BATCH_ROWS", 7)
    table = table_of(every)
    days = table.iloc[:, 0].dt.date
    rows = backtest(table, target="a", start=START, issued="11:00", delay="1h", warm_up=3)
    past = table[(table["series"] != "a") & (days <= START.date() - datetime.timedelta(2))]
    model = LoadForecaster.from_history(past)
    waiting, wanted = table[(table["series"] == "a") & (days >= START.date())], []
    for day in days[waiting.index].unique()[3:]:
        here = arrivals(waiting, "1h") <= issue_time(table, day, "11:00")
        hours.learn(model, waiting[here])
        waiting = waiting[~here]
        asked = waiting[days[waiting.index] <= day]
        found = model.forecast(hours.steps(asked.drop(columns="temperature")))
        wanted += [row["high"] for row in found[-(days[asked.index] == day).sum() :]]
    assert rows["high"].tolist() == pytest.approx(wanted, rel=1e-10)


def test_a_warm_up_counts_toward_the_days_and_changes_no_forecast():
    table = table_of("1d")
    whole, later = (backtest(table, start=START, days=10, warm_up=n) for n in (0, 4))
    assert later["date"].nunique() == 6
    assert later["forecast"].tolist() == whole[whole["date"] >= "2024-10-30"]["forecast"].tolist()


@pytest.mark.parametrize(
    ("every", "options", "said"),
    [
        (
            "1h",
            {"delay": "1h"},
            "11:00 on the day before, from the readings up to 10:00 on that day",
        ),
        ("1h", {"delay": "11h"}, "from the readings up to the end of the day 2 days before."),
        ("1h", {"delay": "26h"}, "from the readings up to 09:00 on the day 2 days before."),
        ("1d", {}, "11:00 on the day before, from the readings up to the end of the day 2 days"),
    ],
)
def test_the_description_says_what_was_known(every, options, said):
    rows = backtest(table_of(every), target="a", start=START, issued="11:00", **options)
    assert said in rows.attrs["backtest"]


def test_the_description_counts_the_steps_that_have_a_weather_forecast():
    table = table_of("1d")
    table["temperature_forecast"] = table["temperature_forecast"].where(
        table["date"] >= "2024-11-06"
    )
    said = backtest(table, target="a", start=START).attrs["backtest"]
    assert "Only 3 of 14 days are forecast with temperature_forecast: 11 use the temp" in said


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("issued", value) for value in (11, "11", "25:00", "11:60", "11:00+01:00", "noon")],
        *[("delay", value) for value in (1, "1", "-1h", "1m", datetime.timedelta(-1), "400d")],
        *[("horizon", value) for value in (0, 1.5, True, 1_000_000)],
        *[("warm_up", value) for value in (-1, 0.5, 10)],
    ],
)
def test_a_bad_gate_is_refused_by_its_name(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        backtest(table_of("1d"), start=START, days=10, **{name: value})


def test_a_long_horizon_is_replayed_in_small_batches():
    rows = np.zeros((24 * 900, 12))
    rows[:, gate.TICK] = 1e9 + 60 * np.arange(len(rows))
    rows[:, gate.DAY] = rows[:, gate.TICK] // 1440
    batches = list(gate.Gate(300).schedule(rows, np.ones(len(rows), bool), gate.Grid(60)))
    assert max(len(batch) for batch, _ in batches) < 1.1 * gate.BATCH_ROWS
    assert sum(len(places) for _, places in batches) == len(rows)


def test_a_series_or_a_source_that_is_left_out_is_named():
    table = pd.concat([table_of("1d"), zone("ended", 5, "2024-09-01", 3)])
    with pytest.warns(UserWarning, match="No forecast for 'ended': no load from 2024-10-26"):
        backtest(table, start=START)
    with pytest.warns(UserWarning, match="Not borrowed from: 'ended'"):
        rows = backtest(table, target="a", sources=["b", "ended"], start=START)
    assert "with b as the source" in rows.attrs["backtest"]
