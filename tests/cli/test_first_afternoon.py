"""What a new user gets wrong, and what they are told."""

import pandas as pd

from streamgain import forecast, read_load
from tests.snippets import copy_examples


def cold_meter(title):
    """Its temperatures would pass for °C as well as for °F."""
    days = pd.date_range("2024-01-01", periods=10)
    table = {"date": days, "usage": [*range(20, 29), None], title: range(20, 30)}
    pd.DataFrame(table).to_csv("meter.csv", index=False)


def test_the_header_tells_the_pretrained_sources_the_scale(cli):
    for scale in ("°C", "°F"):
        cold_meter(f"Temperature ({scale})")
        assert f"taking temperatures as {scale}" in cli("forecast", "meter.csv").err
        assert f"taking temperatures as {scale}" in cli("backtest", "meter.csv").out


def test_a_flag_that_contradicts_the_header_is_followed_with_a_warning(cli):
    cold_meter("Temperature (°C)")
    said = cli("forecast", "meter.csv", "--fahrenheit").err
    assert "the files say that they are in °C" in said and "taking temperatures as °F" in said
    assert "warning" not in cli("forecast", "meter.csv", "--celsius").err


def test_a_report_of_a_forecast_points_to_backtest(cli):
    run = cli("forecast", "meter.csv", "--report", "page.html")
    assert run.code == 2 and "backtest --report" in run.err


def test_a_plot_has_the_files_unit(cli, tmp_path):
    copy_examples(tmp_path)
    cli("forecast", "examples/meter.csv", "--plot", "plot.svg")
    drawn = (tmp_path / "plot.svg").read_text("utf-8")
    assert "load (kWh)" in drawn and "90% interval" in drawn


def test_only_python_is_told_that_flags_are_keywords(cli, tmp_path, capfd):
    copy_examples(tmp_path)
    assert "keyword" not in cli("prepare", "examples/meter.csv").err
    read_load("examples/meter.csv")
    assert "--daily is daily=" in capfd.readouterr().err


def test_an_hour_without_weather_leaves_no_hole_in_tomorrow():
    times = pd.date_range("2024-01-01", periods=24 * 5, freq="h")
    table = pd.DataFrame({"time": times, "load": 20.0 + times.hour, "temperature": 5.0})
    table.loc[48:, "load"] = table.loc[48:96, "temperature"] = table.loc[100, "temperature"] = None
    assert forecast(table)["time"].tolist() == times[96:].tolist()
