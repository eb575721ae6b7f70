import io
import json

import matplotlib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import streamgain
from streamgain import Feed, LoadForecaster, read_load
from tests.hours import learn, on_a_clock, steps

matplotlib.use("agg")


@pytest.fixture(params=["date", "time"])
def table(request, gefcom):
    if request.param == "time":
        return on_a_clock("2024-01-01", 30)
    own = gefcom.query("series in ['zone2', 'zone5', 'zone13'] and date < '2004-03-01'")
    return own.replace({"series": {"zone2": "a"}}).reset_index(drop=True)


def flags(table):
    return ["--every", "1h", "--timezone", "America/New_York"] if "time" in table else []


def test_the_command_writes_the_functions_rows(cli, table, tmp_path):
    table.to_csv("a.csv", index=False)
    said = cli(
        "backtest",
        "a.csv",
        *flags(table),
        "--horizon",
        2,
        "--quantiles",
        "0.1,0.9",
        "--out",
        "b.csv",
    ).out
    rows, written = (
        streamgain.backtest(table, horizon=2, quantiles=[0.1, 0.9]),
        pd.read_csv("b.csv"),
    )
    assert type(rows) is pd.DataFrame and list(rows) == list(written)
    np.testing.assert_allclose(written[["forecast", "q0.1"]], rows[["forecast", "q0.1"]])
    assert "2 days ahead" in said and said.endswith(streamgain.verdict(rows) + "\n")
    assert f"{streamgain.scores(rows).loc['switch (streamgain)', 'overall']:.2f}" in said
    rows.to_parquet(tmp_path / "rows.parquet")
    streamgain.report(rows.query("series == 'a'"), tmp_path / "a.html")
    assert "<h1>" in (tmp_path / "a.html").read_text("utf-8")
    with pytest.raises(ValueError, match="whole series"):
        streamgain.scores(rows[:5])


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


def test_the_feed_keeps_weather_forecasts(table, tmp_path):
    table = table.assign(temperature_forecast=table["temperature"] + 2)
    own, stamp = table[table["series"] == "a"], table.columns[0]
    history = table.drop(own.index[-6:])
    messages = [
        row | {stamp: str(row[stamp])[: 10 if stamp == "date" else 99]}
        for row in own[-6:].to_dict("records")
    ]
    asked = {
        key: value for key, value in messages[-1].items() if key not in ("load", "temperature")
    }
    with Feed(tmp_path / "feed.db", history) as feed:
        found = feed.answer_many([*messages[:-1], asked])[-1]
    model = learn(LoadForecaster.from_history(history[history["series"] != "a"]), own[:-1])
    assert (found["low"], found["high"]) == pytest.approx(model.predict_interval_one(asked))


@pytest.mark.parametrize(
    "convert", [pl.from_pandas, pa.Table.from_pandas, lambda t: pl.from_pandas(t).lazy()]
)
def test_polars_arrow_and_nixtlas_names(table, convert):
    expected = LoadForecaster.from_history(table).sources
    renamed = table.rename(columns={table.columns[0]: "ds", "series": "unique_id", "load": "y"})
    for given in (table, renamed):
        assert LoadForecaster.from_history(convert(given)).sources == expected


def test_a_forecast_is_plotted_after_its_history(table):
    last = table.iloc[:, 0].dt.date == table.iloc[-1, 0].date()
    table = table.assign(load=table["load"].mask(last))
    rows = streamgain.forecast(table, target="a")
    forecast, load = streamgain.plot(rows, table).lines
    np.testing.assert_array_equal(forecast.get_ydata(), rows["forecast"])
    assert load.get_ydata()[-1] == table.query("series == 'a'")["load"].dropna().iloc[-1]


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


def test_live_starts_with_no_history(cli, monkeypatch, tmp_path):
    x = {"date": "2024-05-13", "temperature": 60.0}
    (tmp_path / "in").write_text(json.dumps({"series": "a", **x}))
    with open(tmp_path / "in") as stdin:
        monkeypatch.setattr("sys.stdin", stdin)
        result = cli("live", "--state", "feed.db", "--fahrenheit", "--expected-load", 5)
    expected = LoadForecaster.pretrained(fahrenheit=True, expected_load=5).predict_one(x)
    assert "pretrained" in result.err and json.loads(result.out)["forecast"] == pytest.approx(
        expected
    )


def test_a_young_series_is_replayed_whole_and_plotted_from_its_second_day(table):
    own = table[table["series"] == table["series"].iloc[0]].dropna()
    rows, first_day = streamgain.backtest(own), 24 if "time" in own else 1
    assert len(rows) == len(own)
    assert (
        streamgain.plot(rows).lines[0].get_ydata().tolist() == rows["forecast"][first_day:].tolist()
    )
    with pytest.raises(ValueError, match="rows first"):
        streamgain.plot(own, rows)
