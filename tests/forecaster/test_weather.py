"""Weather forecasts, the temperature's name and unit, and a series' own climate."""

import numpy as np
import pandas as pd
import pytest

from streamgain import LoadForecaster
from tests import hours
from tests.hours import learn, steps
from tests.streams import days_of, forecasts_for


def day_ahead(model, table, asked):
    rows = []
    for day in np.split(np.arange(len(table)), np.flatnonzero(table.iloc[:, 0].dt.day.diff())[1:]):
        rows += model.forecast(steps(asked.iloc[day]))
        learn(model, table.iloc[day])
    return pd.DataFrame(rows).assign(load=table["load"].to_numpy())


def test_a_weather_forecasts_bias_and_spread_are_learned(new_series):
    sources, new, slots = new_series
    misses = np.random.default_rng(0).normal(4, 5, len(new) // slots + 1).repeat(slots)[: len(new)]
    new = new.assign(temperature_forecast=new["temperature"] + misses)
    naive = new.assign(temperature=new["temperature_forecast"], temperature_forecast=None)
    told, untold = (
        day_ahead(LoadForecaster(sources), new, asked)[30 * slots :]
        for asked in (new.assign(temperature=None), naive)
    )
    covered = [rows["load"].between(rows["low"], rows["high"]).mean() for rows in (told, untold)]
    assert covered[1] < 0.8 < 0.85 < covered[0] < 0.96
    assert hours.rmse(told) < 0.95 * hours.rmse(untold)


@pytest.mark.parametrize("name", ["zone1", "zone14", "zone20"])
@pytest.mark.parametrize("year", [2004, 2007])
def test_a_summer_is_no_other_unit_beside_a_cold_winter(gefcom, name, year):
    own = gefcom[gefcom["series"] == name].dropna()
    winter = own[own["date"].between(f"{year}-01-01", f"{year}-02-25")]
    winter = winter.assign(temperature=winter["temperature"] - 8)
    summer = own[own["date"].between(f"{year}-06-01", f"{year}-08-31")]
    assert np.isfinite(forecasts_for(winter, summer)).all()  # A warning would fail the test.
    with pytest.warns(UserWarning, match="look like °C"):
        forecasts_for(winter, summer.assign(temperature=(summer["temperature"] - 32) / 1.8))


@pytest.mark.parametrize("name", ["Temperature", "temp", "TEMP_C", "temp (°F)"])
def test_a_misnamed_temperature_is_refused_by_name(new_zone, name):
    with pytest.raises(ValueError, match=r'no column "temperature"') as caught:
        LoadForecaster.from_history(new_zone[0].rename(columns={"temperature": name}))
    assert repr(name) in str(caught.value)


@pytest.mark.filterwarnings("ignore:These temperatures")  # A July of 30 °F does look like °C.
def test_a_series_own_climate_is_learned(new_zone):
    past, new = new_zone[0], new_zone[1].assign(date=new_zone[1]["date"] + pd.Timedelta(weeks=26))
    model, days, held = LoadForecaster.from_history(past), days_of(new), []
    for i, load in enumerate(new["load"][:-7]):
        if i >= 340:
            row = model.forecast([x | {"temperature": None} for x in days[i : i + 7]])[-1]
            held.append(row["low"] <= new["load"][i + 6] <= row["high"])
        model.learn_one(days[i], load)
    assert np.mean(held) >= 0.78
