import pandas as pd
import pytest

from streamgain import LoadForecaster, forecast
from tests import hours
from tests.streams import zone


def test_an_hour_without_weather_leaves_no_hole_and_a_day_without_it_is_named():
    times = pd.date_range("2024-01-01", periods=24 * 5, freq="h")
    table = pd.DataFrame({"time": times, "load": 20.0 + times.hour, "temperature": 5.0})
    table.loc[48:, "load"] = table.loc[48:96, "temperature"] = None
    table.loc[[100, 119], "temperature"] = None
    with pytest.warns(UserWarning, match="on '2024-01-03', '2024-01-04': those days have no temp"):
        assert forecast(table)["time"].tolist() == times[96:].tolist()


@pytest.mark.parametrize("days", [1, 7])
def test_days_are_forecast_with_the_weather_that_is_there(days, capsys):
    table = pd.concat([zone("a", 1, days=53), zone("b", 2, days=50)], ignore_index=True)
    table.loc[50:52, "load"] = None
    model = hours.learn(LoadForecaster.from_history(table[53:]), table[:50])
    asked = [{"date": date, "temperature": None} for date in pd.date_range("2020-02-20", periods=7)]
    asked[:3] = hours.steps(table[50:53])
    wanted = pd.DataFrame(model.forecast(asked[:days]))
    rows = forecast(table, target="a", days=days)
    assert rows[["forecast", "low"]].to_numpy() == pytest.approx(
        wanted[["forecast", "low"]].to_numpy()
    )
    assert ("4 of the 7 forecasts have no temperature" in capsys.readouterr().err) == (days == 7)


def test_days_of_hours_finish_the_last_day_and_follow_the_clock():
    table = hours.on_a_clock("2024-10-10", 23)
    rows = forecast(table[table["time"] < "2024-11-01 10:00-04:00"], days=2)
    assert rows.groupby("series").size().tolist() == [14 + 24 + 25] * 3


@pytest.mark.parametrize("days", [0, 1.5, 10**9])
def test_bad_days_are_refused(days):
    with pytest.raises(ValueError, match="days must be"):
        forecast(zone("a"), days=days)
