"""Someone else's forecast is compared with, and is never an input unless the user means it."""

import numpy as np
import pandas as pd
import pytest

from streamgain import LoadForecaster, backtest
from tests import hours
from tests.streams import zone

TABLE = pd.concat([zone(name, i, days=60) for i, name in enumerate("abc")], ignore_index=True)
VENDOR = TABLE["load"] + np.random.default_rng(0).normal(0, 1, len(TABLE))


def test_the_rows_keep_the_rival_and_it_moves_no_forecast():
    table = TABLE.assign(vendor=VENDOR.mask(TABLE.index % 9 == 0))
    rows = backtest(table.sample(frac=1, random_state=0), rival="vendor", quantiles=[0.1])
    assert list(rows)[-3:] == ["load", "vendor", "q0.1"]
    both = rows.merge(table, on=["series", "date"]).merge(backtest(TABLE), on=["series", "date"])
    assert both["vendor_x"].equals(both["vendor_y"])
    assert both["forecast_x"].tolist() == pytest.approx(both["forecast_y"].tolist())


@pytest.mark.parametrize("rival", ["vender", "load", "temperature", "forecast"])
def test_a_rival_must_be_a_further_column(rival):
    with pytest.raises(ValueError, match="rival"):
        backtest(TABLE.assign(vendor=VENDOR, forecast=VENDOR), rival=rival)


@pytest.mark.parametrize(("name", "unit"), [("vendor", 1), ("operator_forecast", 1000)])
def test_an_input_that_looks_like_a_forecast_of_the_load_is_warned_of(name, unit):
    with pytest.warns(UserWarning, match=f"'{name}' looks like a forecast of the load"):
        LoadForecaster.from_history(TABLE.assign(**{name: unit * VENDOR}))


def test_an_input_that_is_meant_is_named_and_used():
    wind = np.random.default_rng(1).uniform(50, 150, len(TABLE))
    rows = backtest(TABLE.assign(vendor_input=VENDOR, wind_forecast=wind))
    assert "'vendor_input', 'wind_forecast'" in rows.attrs["backtest"]
    assert hours.rmse(rows[rows["date"] > "2020-02-05"]) < 0.8 * hours.rmse(
        backtest(TABLE).query("date > '2020-02-05'")
    )


def test_the_command_sums_the_rival_as_it_sums_the_load(cli):
    times = pd.date_range("2024-01-01", periods=24 * 30, freq="h")
    load = 5 + np.random.default_rng(0).random(len(times))
    export = pd.DataFrame({"Time": times, "Usage (kWh)": load, "Forecast (kWh)": 2 * load})
    export.to_csv("in.csv", index=False)
    result = cli(
        "backtest", "in.csv", "--daily", "sum", "--rival", "Forecast (kWh)", "--out", "o.csv"
    )
    assert result.code == 0, result.err
    rows = pd.read_csv("o.csv")
    assert rows["Forecast (kWh)"].tolist() == pytest.approx((2 * rows["load"]).tolist())
    assert rows["load"].min() > 24 * 5


@pytest.mark.parametrize("name", ["operator_forecast_input", "load_forecast_input", "mw_input"])
def test_the_commands_take_an_input_that_is_meant(cli, name):
    table = TABLE.assign(**{name: VENDOR, "vendor": VENDOR})
    table.to_csv("in.csv", index=False)
    result = cli("backtest", "in.csv", "--rival", "vendor", "--out", "o.csv")
    assert f"The further inputs, as the table has them, are {name!r}." in result.out
    wanted = backtest(table, rival="vendor")["forecast"].tolist()
    assert pd.read_csv("o.csv")["forecast"].tolist() == pytest.approx(wanted)
