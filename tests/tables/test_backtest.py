import numpy as np
import pandas as pd
import pytest

from streamgain._forecaster.inputs import history
from streamgain._forecaster.priors import sources
from streamgain._tables import cores, replay, scores
from tests.streams import forecasts_for, zone

START = pd.Timestamp("2020-12-31")


def zones(count, days=420):
    return pd.concat([zone(f"z{i}", i, days=days, size=i + 1.0) for i in range(count)])


def backtest(table, **options):
    return replay.backtest(history.split(table, "US"), **options)


@pytest.mark.parametrize("most_sources", [64, 2])
def test_each_series_gets_a_plain_loops_forecasts_from_the_others_past(monkeypatch, most_sources):
    monkeypatch.setattr(sources, "MAX_SOURCES", most_sources)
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
