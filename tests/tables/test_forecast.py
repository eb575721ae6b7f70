import pandas as pd

from streamgain import forecast


def test_an_hour_without_weather_leaves_no_hole_in_tomorrow():
    times = pd.date_range("2024-01-01", periods=24 * 5, freq="h")
    table = pd.DataFrame({"time": times, "load": 20.0 + times.hour, "temperature": 5.0})
    table.loc[48:, "load"] = table.loc[48:96, "temperature"] = table.loc[100, "temperature"] = None
    assert forecast(table)["time"].tolist() == times[96:].tolist()
