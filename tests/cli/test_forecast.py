import io
import sys

import numpy as np
import pandas as pd
import pytest

from streamgain import LoadForecaster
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
