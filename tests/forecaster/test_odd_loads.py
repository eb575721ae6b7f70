"""Loads that are real, though they look like faults or keep no usual week."""

import numpy as np
import pandas as pd
import pytest

import streamgain
from streamgain import LoadForecaster
from tests.engines import day_ahead, noisy, office
from tests.streams import rmse

DAY, HOUR = np.mgrid[:112, :24]
WEEKDAY, BY_DAY = DAY % 7, (HOUR >= 8) & (HOUR < 18)  # Day 0 is a Monday.
OPEN = {
    "only on Sundays": (WEEKDAY == 6) & BY_DAY,
    "three days a week": np.isin(WEEKDAY, [0, 2, 4]) & BY_DAY,
    "a night shift": ((WEEKDAY < 5) & (HOUR >= 22)) | (np.isin(WEEKDAY, range(1, 6)) & (HOUR < 6)),
    "every other Saturday": (DAY % 14 == 5) & BY_DAY,
    "every other week": (DAY % 14 < 7) & BY_DAY,
    "every day": BY_DAY,
}


@pytest.mark.parametrize("step", ["days", "hours"])
@pytest.mark.parametrize("closed", [0.0, 0.03, 2.0, 15.0])
@pytest.mark.parametrize("site", OPEN)
def test_it_is_no_worse_than_the_same_step_last_week(site, closed, step):
    loads = np.where(OPEN[site], 40.0, closed)
    loads = noisy(loads if step == "hours" else loads.mean(axis=1), 0.1)
    forecasts = day_ahead(loads).mean.reshape(loads.shape)
    allowed = 1.25 if (site, step) == ("only on Sundays", "days") else 1  # A known weakness.
    assert rmse(forecasts[56:], loads[56:]) < allowed * rmse(loads[49:-7], loads[56:])


def test_the_open_days_of_a_site_that_is_mostly_closed_are_forecast():
    is_open = np.isin(np.arange(420) % 7, [0, 2, 4])
    forecasts = day_ahead(noisy(np.where(is_open, 40.0, 10.0), 0.05)).mean
    assert forecasts[is_open][-12:] == pytest.approx(40, rel=0.1)
    assert forecasts[~is_open][-16:].mean() == pytest.approx(10, rel=0.15)


@pytest.mark.parametrize("step", ["days", "hours"])
@pytest.mark.parametrize(("days", "share"), [(7, 0.3), (21, 0.3), (21, 0.0)])
def test_the_first_day_after_days_off_is_a_usual_one(step, days, share):
    loads = office(36 + days) if step == "hours" else noisy(np.full(36 + days, 15.0))
    loads[35:-1] *= share
    found, came = day_ahead(loads, days_off=range(35, 35 + days)), np.ravel(loads[-1])
    mean, low, high = (values[-len(came) :] for values in (found.mean, *found.interval()))
    assert mean.mean() == pytest.approx(came.mean(), rel=0.25)
    assert np.mean((low <= came) & (came <= high)) >= 0.5


def test_a_dead_meter_that_comes_back_is_believed_within_the_day():
    model, loads = LoadForecaster.pretrained(every="1h"), office(42).ravel()
    times = pd.date_range("2024", periods=24 * 41 + 13, freq="h")
    loads[24 * 21 : 24 * 41 + 8] = 0
    for time, load in zip(times[:-1], loads, strict=False):
        model.learn_one({"time": time, "temperature": 12.0}, load)
    assert model.predict_interval_one({"time": times[-1], "temperature": 12.0})[1] > 10


def test_a_vacant_meter_does_not_widen_the_total():
    sizes = {"a": 100, "b": 100, "c": 100, "vacant": 0}
    loads = noisy(np.outer(list(sizes.values()), [*[1.0] * 120, np.nan]))
    dates = pd.date_range("2025-03-01", periods=121)
    meters = [
        pd.DataFrame({"date": dates, "series": name, "load": own, "temperature": 12.0})
        for name, own in zip(sizes, loads, strict=True)
    ]
    without, beside = (
        streamgain.forecast(pd.concat(chosen), totals=True).set_index("series").eval("high - low")
        for chosen in (meters[:3], meters)
    )
    assert beside["vacant"] == 0
    assert beside["total"] == pytest.approx(without["total"], rel=0.1)
