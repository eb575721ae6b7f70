"""Hours, half hours and quarter hours."""

import numpy as np
import pandas as pd
import pytest

from tests.reader.home import home, rows

HOME = home("15min")
LOAD = ["time,kWh", *rows(HOME, "{start},{bought}")]


@pytest.mark.parametrize("every", ["1h", "30min", "15min"])
@pytest.mark.parametrize(("title", "how"), [("kWh", "sum"), ("kW", "mean"), ("load", "mean")])
def test_finer_energy_is_summed_and_power_averaged(read, every, title, how):
    found = read([f"time,{title}", *rows(HOME, "{end},{bought}")], every=every)
    expected = HOME["bought"].resample(every).agg(how)
    assert list(found) == ["time", "series", "load", "temperature"]
    assert found["time"].tolist() == expected.index.tolist()
    np.testing.assert_allclose(found["load"], expected)


def test_a_count_and_an_export(read):
    counts = HOME.assign(**{name: 500 + HOME[name].cumsum() for name in ("bought", "sold")})
    found = read(["time,Import,Export", *rows(counts, "{end},{bought:.3f},{sold:.3f}")], every="1h")
    np.testing.assert_allclose(found["load"][1:], HOME["net"].resample("h").sum()[1:], atol=1e-6)


def test_an_hour_that_lacks_a_reading_is_empty(read):
    assert read(LOAD[:6] + LOAD[7:], every="1h")["load"].isna().tolist()[:3] == [False, True, False]


def test_coarser_data_is_refused(read):
    with pytest.raises(ValueError, match=r"readings of 1 h.*--every"):
        read(["time,kWh", *rows(home(), "{start},{bought}")], every="15min")
    with pytest.raises(ValueError, match="readings of 1 day"):
        read(["date,load", "2024-05-13,1", "2024-05-14,2"], every="1h")
    with pytest.raises(ValueError, match="every must be one of"):
        read(LOAD, every="2h")


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("form", ["%F %R", "%FT%T%z"])
def test_clock_changes(read, start, form):
    times = pd.date_range(start, periods=4 * 72, freq="15min", tz="Europe/Paris")
    values = pd.Series(np.random.default_rng(0).integers(1, 99, len(times)), times)
    lines = ["time,kWh", *(f"{time:{form}},{value}" for time, value in values.items())]
    found, expected = read(lines, every="1h", timezone="Europe/Paris"), values.resample("h").sum()
    assert found["time"].tolist() == expected.index.tolist()
    assert found["load"].tolist() == expected.tolist()
    assert read(lines, every="1h")["time"].is_unique


@pytest.mark.parametrize(
    ("step", "first"), [("D", [0, 0]), ("3h", [0, 1]), ("30min", [0.25, 1.25])]
)
def test_weather_is_brought_to_the_grid_and_goes_on_after_the_load(read, step, first):
    times = pd.date_range("2024-05-13", "2024-05-18", freq=step, inclusive="left")
    weather = [f"{t.date() if step == 'D' else t},{t.hour + t.minute / 60}" for t in times]
    found = read(LOAD, weather=["time,temperature", *weather], every="1h")
    np.testing.assert_allclose(found["temperature"][:2], first)
    assert found["temperature"].notna().all() and found["load"].isna().sum() == 24


def test_its_own_table_reads_back_the_same(read):
    table = read(
        LOAD, weather=["date,temp", *(f"2024-05-{d},5" for d in range(13, 19))], every="1h"
    )
    pd.testing.assert_frame_equal(read(table.to_csv(index=False), every="1h"), table)


def irregular(form):
    gaps = pd.to_timedelta(np.random.default_rng(0).integers(100, 500, 900).cumsum(), unit="s")
    return [form.format(time) for time in pd.Timestamp("2024-05-13") + gaps]


@pytest.mark.parametrize(("every", "watt_hours"), [("1h", 100), ("15min", 25)])
def test_sums_of_irregular_power_are_energy(read, every, watt_hours):
    found = read(["time,W", *irregular("{},100")], every=every, daily="sum")
    np.testing.assert_allclose(found["load"][1:-1], watt_hours)


def test_a_change_of_step_changes_no_sum_of_power(read):
    lines = rows(pd.concat([home(start="2024-05-09"), HOME]), "{start},2")
    assert set(read(["time,kW", *lines], every="1h", daily="sum")["load"]) == {2}


def test_an_irregular_meter_does_not_excuse_anothers_gap(read):
    lines = [*irregular("{},a,100"), *rows(HOME.drop(HOME.index[5]), "{start},b,2")]
    found = read(["time,meter,W", *lines], every="1h").query("series == 'b'")
    assert found["load"].isna().tolist()[:3] == [False, True, False]


@pytest.mark.parametrize("every", ["1d", "1h"])
def test_a_weather_file_covers_the_loads_own_weather_only_where_it_has_values(read, every):
    titles = "temperature,temperature_forecast"
    load = [f"time,kWh,{titles}", *rows(HOME, "{start},{bought},3,4")]
    weather = [f"time,{titles}", *rows(HOME["2024-05-15":], "{start},5,6")]
    found = read(load, weather=weather, every=every)
    assert found[titles.split(",")].iloc[[0, -1]].to_numpy().tolist() == [[3, 4], [5, 6]]
    with pytest.raises(ValueError, match="no usable day"):
        read(load, weather=["time,temperature", *rows(HOME, "{start},-999")], every=every)


@pytest.mark.parametrize("every", ["1d", "1h"])
def test_weather_need_not_reach_back_to_the_first_series(read, every):
    earlier = home(start="2024-05-09")
    load = ["time,meter,kWh", *rows(HOME, "{start},a,1"), *rows(earlier, "{start},b,1")]
    found = read(load, weather=["time,temperature", *rows(earlier, "{start},5")], every=every)
    assert found.groupby("series")["temperature"].count().astype(bool).tolist() == [False, True]
