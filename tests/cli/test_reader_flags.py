"""Each of the reader's flags works in each command, and as a keyword of read_load."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import streamgain
from tests import hours

# Each keyword's right value, and a wrong one.
CHOICES = {
    "encoding": ("cp1250", "cp1252"),
    "decimal": (",", "."),
    "date_column": ("Read", "Billed"),
    "date_order": ("dmy", "mdy"),
    "stamps": ("end", "start"),
    "timezone": (hours.ZONE, "Europe/Paris"),
    "series_column": ("Site", "Tariff"),
    "load_column": ("Main", "Spare"),
    "temperature_column": ("Outside", "Inside"),
    "input": ("Guests", "Spare"),
    "daily": ("peak", "mean"),
}
RIGHT = {name: right for name, (right, _) in CHOICES.items()}


def flags_of(keywords):
    return [f"--{name.replace('_', '-')}={value}" for name, value in keywords.items()]


def metered():
    table = hours.on_a_clock("2024-01-01", 30).round({"load": 3, "temperature": 3})
    return table.replace({"series": {"a": "Łódź"}})


def columns():
    """It writes an export that needs all of `CHOICES`, and returns those flags and its table."""
    table = metered().assign(guests=lambda rows: rows["time"].dt.day % 5 + 1.0)
    end = table["time"].dt.tz_convert("UTC") + pd.Timedelta(hours=1)
    export = {"Billed": "28/02/2024", "Read": end.dt.strftime("%d/%m/%Y %H:%M+00:00")}
    export |= {"Tariff": table["series"].str.upper(), "Site": table["series"]}
    export |= {"Spare": table["load"][::-1].to_numpy(), "Main": table["load"]}
    export |= {"Inside": 21.5, "Outside": table["temperature"], "Guests": table["guests"]}
    pd.DataFrame(export).to_csv("export.csv", sep=";", decimal=",", encoding="cp1250", index=False)
    days = table.groupby(["series", table["time"].dt.tz_localize(None).dt.floor("D")], sort=False)
    tidy = days.agg({"load": "max", "temperature": "mean", "guests": "mean"}).reset_index()
    return flags_of(RIGHT), tidy.rename(columns={"time": "date", "guests": "Guests"})


def registers():
    """The same for two running counts, with the weather in a file of its own."""
    table = metered().assign(time=lambda rows: rows["time"].dt.tz_localize(None))
    table["temperature"] = np.tile(table["temperature"][:720], 3)
    parts = []
    for name, rows in table.groupby("series", sort=False):
        given = np.arange(len(rows)) % 3 + 1
        taken, given = (np.append(0, np.cumsum(part)) for part in (rows["load"] + given, given))
        times = pd.date_range("2024-01-01", periods=len(taken), freq="h")
        parts.append(pd.DataFrame({"time": times, "series": name, "R1": taken, "R2": given}))
    pd.concat(parts).round({"R1": 3}).to_csv("export.csv", index=False)
    table[["time", "temperature"]][:720].to_csv("weather.csv", index=False)
    keywords = {"add": "R1", "subtract": "R2", "values": "count", "temperature": "weather.csv"}
    return flags_of(keywords | {"every": "1h"}), table


def numbers(rows, names):
    rows = pd.read_csv(io.StringIO(rows)) if isinstance(rows, str) else rows
    stamp = "date" if "date" in rows else "time"
    return rows.sort_values(["series", stamp])[names].to_numpy(float)


@pytest.fixture(params=["columns", "registers", "layout"])
def export(request, cli):
    flags, tidy = registers() if request.param == "registers" else columns()
    if request.param == "layout":
        assert cli("prepare", "export.csv", *flags, "--save-layout", "own.toml").code == 0
        flags = ["--layout=own.toml", "--daily=peak"]
    return flags, tidy


def test_prepare(cli, export):
    flags, tidy = export
    found, names = cli("prepare", "export.csv", *flags).out, list(tidy.columns[2:])
    assert numbers(found, names) == pytest.approx(numbers(tidy, names)) and "Łódź" in found


def test_backtest(cli, export):
    flags, tidy = export
    assert cli("backtest", "export.csv", *flags, "--days", 4, "--out", "rows.csv").code == 0
    found, names = pd.read_csv("rows.csv"), ["forecast", "load"]
    assert numbers(found, names) == pytest.approx(numbers(streamgain.backtest(tidy, days=4), names))


@pytest.mark.filterwarnings("ignore::UserWarning")  # The day has no weather.
def test_forecast(cli, export):
    flags, tidy = export
    found = numbers(cli("forecast", "export.csv", *flags, "--days", 1).out, hours.NUMBERS)
    assert found == pytest.approx(numbers(streamgain.forecast(tidy, days=1), hours.NUMBERS))


def test_live(cli, export, monkeypatch):
    flags, tidy = export
    message = {"date": "2024-01-31"} if "date" in tidy else {"time": "2024-01-31T00:00"}
    message["series"] = "Łódź"
    Path("in").write_text(json.dumps(message))
    with open("in") as stdin:
        monkeypatch.setattr("sys.stdin", stdin)
        found = cli("live", "--state", "feed.db", "--history", "export.csv", *flags).out
    with streamgain.Feed("own.db", tidy) as feed:
        assert json.loads(found)["forecast"] == pytest.approx(feed.answer(message)["forecast"])


@pytest.mark.parametrize("name", CHOICES)
def test_a_wrong_value_is_refused_or_gives_another_table(cli, name):
    right = cli("prepare", "export.csv", *columns()[0])
    wrong = cli("prepare", "export.csv", *flags_of(RIGHT | {name: CHOICES[name][1]}))
    assert right.code == 0 and wrong.out != right.out


def test_read_load_takes_them_as_keywords(cli):
    (flags, tidy), names = columns(), ["load", "temperature", "Guests"]
    cli("prepare", "export.csv", *flags, "--save-layout", "own.toml")
    keywords = {"inputs" if name == "input" else name: value for name, value in RIGHT.items()}
    for given in (keywords, {"layout": "own.toml", "daily": "peak"}):
        found = streamgain.read_load("export.csv", **given, quiet=True)
        assert numbers(found, names) == pytest.approx(numbers(tidy, names))
    tidy, names = registers()[1], ["load", "temperature"]
    found = streamgain.read_load(
        "export.csv", add="R1", subtract="R2", values="count", every="1h", temperature="weather.csv"
    )
    assert numbers(found, names) == pytest.approx(numbers(tidy, names))
