"""How the commands choose between °C and °F."""

import os

import pandas as pd


def cold_meter(title):
    """Its temperatures would pass for °C as well as for °F."""
    days = pd.date_range("2024-01-01", periods=10)
    table = {"date": days, "usage": [*range(20, 29), None], title: range(20, 30)}
    pd.DataFrame(table).to_csv("meter.csv", index=False)


def test_the_header_tells_the_pretrained_sources_the_scale(cli, monkeypatch):
    for scale in ("°C", "°F"):
        cold_meter(f"Temperature ({scale})")
        assert f"taking temperatures as {scale}" in cli("forecast", "meter.csv").err
        assert f"taking temperatures as {scale}" in cli("backtest", "meter.csv").out
        with open(os.devnull) as stdin:
            monkeypatch.setattr("sys.stdin", stdin)
            started = cli("live", "--history", "meter.csv", "--state", f"{scale[1]}.db")
        assert f"taking temperatures as {scale}" in started.err


def test_a_flag_that_contradicts_the_header_is_followed_with_a_warning(cli):
    cold_meter("Temperature (°C)")
    said = cli("forecast", "meter.csv", "--fahrenheit").err
    assert "the files say that they are in °C" in said and "taking temperatures as °F" in said
    assert "warning" not in cli("forecast", "meter.csv", "--celsius").err
