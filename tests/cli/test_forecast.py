import io
import sys

import numpy as np
import pandas as pd
import pytest

from streamgain import LoadForecaster, read_load
from tests.hours import learn, steps
from tests.snippets import copy_examples
from tests.streams import days_of, run, zone


@pytest.fixture
def table():
    table = pd.concat([zone("a", 0, days=100), zone("[red]b", 1, days=100)], ignore_index=True)
    table.loc[table["date"] > "2020-04-06", "load"] = np.nan
    return table.round({"load": 3, "temperature": 3})


def test_the_coming_days_are_the_librarys(cli, table):
    table.to_csv("loads.csv", index=False)
    rows = pd.read_csv(io.StringIO(cli("forecast", "loads.csv", "--country", "FR").out))
    assert list(rows) == ["series", "date", "forecast", "low", "high", "model", "p_value"]
    for name, own in table.groupby("series"):
        model = LoadForecaster.from_history(table[table["series"] != name], "FR")
        run(model, days_of(own[:-3]), own["load"][:-3])
        wanted = pd.DataFrame(model.forecast(days_of(own[-3:]))).astype({"date": str})
        found = rows[rows["series"] == name].drop(columns="series").reset_index(drop=True)
        pd.testing.assert_frame_equal(found, wanted, rtol=1e-9)


def test_a_terminal_gets_a_table_with_names_as_text(cli, table, monkeypatch):
    table.to_csv("loads.csv", index=False)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    out = cli("forecast", "loads.csv", "--target", "[red]b").out
    assert out.count("[red]b") == 3
    assert "──" in out


def test_weather_from_another_file_gives_the_days(cli, table):
    own = table[table["series"] == "a"]
    own[["date", "load"]].dropna().to_csv("load.csv", index=False)
    own[["date", "temperature"]].to_csv("weather.csv", index=False)
    assert cli("forecast", "load.csv", "--temperature", "weather.csv").out.count("\nload,") == 3
    assert "\nload,2020-04-07," in cli("forecast", "load.csv").out


def test_with_no_coming_day_it_says_what_to_add(cli, table):
    table.dropna().to_csv("loads.csv", index=False)
    result = cli("forecast", "loads.csv")
    assert (result.code, result.out) == (1, "")
    assert "no day after the last load (2020-04-06) has a temperature" in result.err


def test_a_report_of_a_forecast_points_to_backtest(cli):
    run = cli("forecast", "meter.csv", "--report", "page.html")
    assert run.code == 2 and "backtest --report" in run.err


def test_a_plot_has_the_files_unit(cli, tmp_path):
    copy_examples(tmp_path)
    cli("forecast", "examples/meter.csv", "--plot", "plot.svg")
    drawn = (tmp_path / "plot.svg").read_text("utf-8")
    assert "load (kWh)" in drawn and "90% interval" in drawn


def test_a_lone_young_series_borrows_from_the_pretrained_sources(cli):
    dates = pd.date_range("2024-05-13", periods=4)
    pd.DataFrame({"date": dates[:3], "kWh": [10.0, 11.0, 10.5]}).to_csv("a.csv", index=False)
    weather = pd.DataFrame(
        {"date": dates, "temperature": [12, 13, 12, None], "temperature forecast": 14.0}
    )
    weather.to_csv("w.csv", index=False)
    result = cli(
        "forecast", "a.csv", "--temperature", "w.csv", "--days-off", "2024-05-16..2024-05-17"
    )
    assert "pretrained" in result.err and "°C" in result.err
    table = read_load("a.csv", temperature="w.csv")
    model = learn(LoadForecaster.pretrained(days_off=["2024-05-16"]), table[:3])
    assert pd.read_csv(io.StringIO(result.out))["forecast"].tolist() == pytest.approx(
        [model.predict_one(steps(table)[3])]
    )
    assert "pretrained" in cli("backtest", "a.csv", "--start", "2024-05-13").out
