"""Counts in a log that has a row only when the state changes."""

import numpy as np
import pandas as pd
import pytest

ZONE = "Europe/Berlin"
# The hours, from the log's start, in which the charger draws.
CHARGES = {
    "at the start": [0, 1, 2],
    "in the middle": [40, 41, 42],
    "at the end": [93, 94, 95],
    "three times": [5, 6, 47, 48, 49, 70],
    "never": [],
}


def uses(hours, start="2025-01-06", step="5min"):
    """The kWh of a house and its charger in the step before each time."""
    times = pd.date_range(start, periods=97, freq="h", tz=ZONE)
    times = pd.date_range(times[0], times[-1], freq=step)
    rng = np.random.default_rng(0)
    charging = np.isin((times - times[0] - pd.Timedelta("1s")) // pd.Timedelta("1h"), hours)
    car = charging * rng.uniform(0.5, 0.6, len(times))
    return pd.DataFrame({"house": rng.uniform(0.7, 0.9, len(times)), "car": car}, times).round(2)


def log(counts):
    lines = ["entity_id,state,last_changed"]
    for name, states in counts.items():
        states = states.tz_convert("UTC").dropna().round(2).replace(-1, "unavailable")
        changes = states[states != states.shift()]
        lines += [f"sensor.{name}_energy,{s},{t:%FT%T}.000Z" for t, s in changes.items()]
    return lines


def hourly(read, counts, sign=-1):
    add, subtract = ["sensor.house_energy"], []
    (add if sign > 0 else subtract).append("sensor.car_energy")
    table = read(log(counts), add=add, subtract=subtract, every="1h", timezone=ZONE)
    return table.set_index("time")["load"]


def right(used, sign=-1):
    return (used["house"] + sign * used["car"])[1:].resample("h", closed="right").sum()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("step", ["5min", "1h"])
@pytest.mark.parametrize("hours", CHARGES.values(), ids=CHARGES)
def test_a_silent_count_stands_still(read, hours, step, sign):
    used = uses(hours, step=step)
    np.testing.assert_allclose(hourly(read, used.cumsum() + 900, sign), right(used, sign))


@pytest.mark.parametrize("start", ["2025-03-29", "2025-10-25"])
def test_a_count_stands_still_while_the_clocks_change(read, start):
    used = uses([2, 3, 80], start)
    np.testing.assert_allclose(hourly(read, used.cumsum() + 900), right(used))


def test_a_count_that_is_zero_throughout_takes_nothing_off(read):
    used = uses([])
    np.testing.assert_allclose(hourly(read, used.cumsum().add([900, 0])), right(used))


def test_a_count_stands_still_before_its_first_row(read):
    used = uses([40, 41])
    counts = used.cumsum() + 900
    counts.loc[counts.index[: 40 * 12], "car"] = np.nan
    np.testing.assert_allclose(hourly(read, counts), right(used))


def test_a_lone_count_has_its_use_just_before_each_change(read):
    used = uses([0, 1, 47, 48, 95]).assign(house=0)
    found = read(log(used.cumsum()[["car"]] + 900), every="1h", timezone=ZONE)
    np.testing.assert_allclose(found["load"], right(used, 1), atol=1e-9)


@pytest.mark.parametrize("state", [-1, np.nan], ids=["unavailable", "logger off"])
def test_a_count_that_rose_unseen_leaves_those_hours_empty(read, state):
    used = uses(range(30, 60))
    counts = used.cumsum() + 900
    counts.loc[counts.index[40 * 12 + 1 : 50 * 12], "car"] = state
    expected = right(used).to_numpy(copy=True)
    expected[40:50] = np.nan
    np.testing.assert_allclose(hourly(read, counts), expected)
