import numpy as np
import pandas as pd
import pytest

import streamgain
from streamgain import LoadForecaster
from streamgain._forecaster.inputs import history
from streamgain._forecaster.priors import pool
from streamgain._tables import cores, replay, scores
from streamgain._tables.request import Request
from tests.hours import learn, steps
from tests.streams import forecasts_for, zone

START = pd.Timestamp("2020-12-31")


def zones(count, days=420):
    return pd.concat([zone(f"z{i}", i, days=days, size=i + 1.0) for i in range(count)])


def backtest(table, **options):
    return replay.backtest(history.split(table, "US"), Request(**options))


@pytest.mark.parametrize("most_sources", [64, 2])
def test_each_series_gets_a_plain_loops_forecasts_from_the_others_past(monkeypatch, most_sources):
    monkeypatch.setattr(pool, "MAX_SOURCES", most_sources)
    table = zones(5).sample(frac=0.95, random_state=0)
    result = backtest(table, start=START.toordinal()).forecasts
    for name, rows in table[table["date"] >= START].sort_values("date").groupby("series"):
        others = table[(table["series"] != name) & (table["date"] < START)]
        expected = forecasts_for(others, rows, country="US")
        assert result.loc[result["series"] == name, "forecast"].tolist() == expected.tolist()


def test_a_later_load_or_temperature_never_changes_an_earlier_forecast():
    table, day = zones(3), START + pd.Timedelta(days=20)
    changed = table.copy()
    changed.loc[changed["date"] >= day, "load"] *= 3
    changed.loc[changed["date"] > day, "temperature"] += 5
    before, after = (
        backtest(t, start=START.toordinal()).forecasts.drop(columns="load")
        for t in (table, changed)
    )
    pd.testing.assert_frame_equal(
        before[before["date"] <= day], after[after["date"] <= day], check_exact=True
    )
    assert (before["forecast"] != after["forecast"])[before["date"] > day].all()


def test_the_only_series_borrows_from_its_own_past():
    assert "its own past" in backtest(zones(1)).description


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_several_cores_give_the_same_forecasts(monkeypatch):
    alone = backtest(zones(4)).forecasts
    monkeypatch.setattr(cores, "PARALLEL_ROWS", 0)
    pd.testing.assert_frame_equal(backtest(zones(4)).forecasts, alone, check_exact=True)


def test_scores_are_rmse_over_mean_load_from_the_second_day():
    forecasts = backtest(zones(2)).forecasts
    expected = []
    for _, rows in forecasts.groupby("series"):
        load = rows["load"].to_numpy()
        expected.append(100 * np.sqrt(np.mean(np.diff(load)[:29] ** 2)) / load[1:].mean())
    table = scores.typical(scores.tally(scores.scored(forecasts)))
    assert table.loc["yesterday", "days 2-30"] == pytest.approx(np.sqrt(np.prod(expected)))
    assert (table.loc["oracle"] <= table.iloc[:3].min()).all()


def test_the_pinball_loss_is_gefcoms(table):
    levels = np.arange(1, 100) / 100
    rows = streamgain.backtest(table, target="a", quantiles=levels)
    days = rows.iloc[:, 1].dt.date
    errors = -rows[days > days[0]].filter(regex="^q0").sub(rows["load"], axis=0).dropna().to_numpy()
    expected = np.where(errors < 0, (levels - 1) * errors, levels * errors).mean()
    assert streamgain.scores(rows).attrs["pinball"] == pytest.approx(expected)


def test_with_a_horizon_of_three_a_reading_moves_nothing_for_two_days(table):
    days = table.iloc[:, 0].dt.date
    day = sorted(set(days))[-8]
    changed = table.assign(load=table["load"] * np.where(days == day, 1.1, 1))
    before, after = (streamgain.backtest(t, target="a", horizon=3) for t in (table, changed))
    moved = before.iloc[:, 1].dt.date[before["forecast"] != after["forecast"]]
    assert (moved.min() - day).days == 3


def test_a_horizon_is_the_loop_with_the_weather_forecast(table):
    table = table.assign(temperature_forecast=table["temperature"] + np.sin(np.arange(len(table))))
    rows = streamgain.backtest(table, target="a", horizon=2)
    assert "temperature_forecast" in rows.attrs["backtest"]
    days, start, own = table.iloc[:, 0].dt.date, rows.iloc[0, 1].date(), table["series"] == "a"
    ages = (days - start).map(lambda gap: gap.days)
    model = learn(
        LoadForecaster.from_history(table[~own & (ages < -1)]), table[own & ages.between(0, 7)]
    )
    expected = model.forecast(steps(table[own & ages.between(8, 9)].assign(temperature=None)))[-1]
    assert rows.set_index(table.columns[0])["high"][
        pd.Timestamp(expected[table.columns[0]])
    ] == pytest.approx(expected["high"])
