"""Which series serve as sources, and what they give."""

import numpy as np
import pandas as pd
import pytest

import streamgain
from streamgain import LoadForecaster
from tests import hours
from tests.streams import only_from, zone


def closed_at_night(table, names, night):
    """These series have the load `night` from 20:00 to 07:00."""
    closed = table["series"].isin(list(names)) & ~table["time"].dt.hour.between(7, 19)
    return table.assign(load=table["load"].mask(closed, night))


@pytest.mark.parametrize("night", [0.0, 0.1, np.nan])
@pytest.mark.parametrize("names", ["bc", "abc"])
def test_sources_that_are_idle_at_night_serve_any_series(names, night):
    past, new = hours.halves(closed_at_night(hours.on_a_clock("2024-05-01", 24), names, night))
    model = LoadForecaster(only_from(past))
    rows = hours.day_ahead(model, new.dropna())
    assert np.isfinite(rows[hours.NUMBERS]).all(axis=None)
    assert hours.rmse(rows[len(rows) // 2 :]) < 0.05 * new["load"].max()


def test_meters_in_their_first_week_borrow_as_each_would_alone(capsys):
    table = hours.on_a_clock("2024-05-01", 6)
    table.loc[table["time"].dt.day == 6, "load"] = np.nan
    for function in (streamgain.forecast, streamgain.backtest):
        together = function(table)
        alone = pd.concat(function(own) for _, own in table.groupby("series"))
        assert together["forecast"].to_numpy() == pytest.approx(alone["forecast"].to_numpy())
    assert "so each borrows from the pretrained sources" in capsys.readouterr().err


def test_a_backtest_of_young_meters_names_its_sources(cli):
    pd.concat([zone("a", days=6), zone("b", 1, days=5)]).to_csv("young.csv", index=False)
    result = cli("backtest", "young.csv", "--all")
    assert result.code == 0 and "pretrained sources" in " ".join((result.out + result.err).split())


def test_a_series_that_leaves_the_pool_is_named(capsys):
    table = pd.concat([zone("good"), zone("dead").assign(load=5.0), zone("new", days=3)])
    LoadForecaster.from_history(table)
    assert "Not borrowed from: 'dead', 'new'." in capsys.readouterr().err
    for function in (streamgain.forecast, streamgain.backtest):
        function(table, target="good", days=5)
        assert "Not borrowed from: 'dead'." in capsys.readouterr().err
        function(table[table["series"] != "dead"], target="good", days=5)
        assert "Not borrowed" not in capsys.readouterr().err


@pytest.mark.parametrize("measured", [0, 10])
@pytest.mark.parametrize("hourly", [False, True])
def test_a_weather_forecast_stands_in_for_a_sources_temperature(hourly, measured):
    table = hours.on_a_clock("2024-05-01", 45) if hourly else zone("a")
    foreseen = table.assign(temperature_forecast=table["temperature"])
    foreseen.loc[measured:, "temperature"] = np.nan
    if not measured:
        del foreseen["temperature"]
    wanted = LoadForecaster.from_history(table).sources
    assert LoadForecaster.from_history(foreseen).sources == wanted


def test_lights_on_a_timer_are_forecast_though_their_days_are_all_alike(capsys):
    times = pd.date_range("2023-01-01", periods=24 * 200, freq="h")
    table = pd.DataFrame({"time": times, "load": 5.0 * (times.hour < 6)})
    rows = streamgain.forecast(table)
    assert rows["forecast"].to_numpy() == pytest.approx(table["load"][:24].to_numpy(), abs=0.25)
    assert "pretrained sources" in capsys.readouterr().err
    with pytest.raises(ValueError, match="not constant"):
        streamgain.forecast(table.assign(load=5.0))
