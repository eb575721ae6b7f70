"""A meter's faults and real changes on hours, each beside an undisturbed run of the same zone."""

import functools

import numpy as np
import pandas as pd
import pytest

from streamgain import LoadForecaster
from tests import hours

NEW = hours.zone("zone2", "2005-06-28", "2005-09-10")
DAY, HOUR = NEW.index.to_numpy() // 24, NEW["time"].dt.hour.to_numpy()
LOAD = NEW["load"].to_numpy()


def replay(load):
    return hours.day_ahead(hours.model().clone(), NEW.assign(load=load))


undisturbed = functools.cache(lambda: replay(LOAD))


def worst_ratio(load, first):
    """Of the error and of the width, over five weeks from the day `first`."""
    pair = [rows[24 * first : 24 * (first + 35)] for rows in (replay(load), undisturbed())]
    errors, widths = zip(
        *[(hours.rmse(r), (r["high"] - r["low"]).mean()) for r in pair], strict=True
    )
    return max(errors[0] / errors[1], widths[0] / widths[1])


@pytest.mark.parametrize("days", [[0], [1], [2], [8], [25, 30]])
@pytest.mark.parametrize("value", [30 * LOAD.mean(), 0.0, -9_999_999.0])
def test_a_spike_or_a_placeholder_leaves_no_mark_at_any_age(days, value):
    load = np.where(np.isin(DAY, days) & np.isin(HOUR, [12, 23]), value, LOAD)
    assert worst_ratio(load, days[-1] + 1) < 1.15


@pytest.mark.parametrize("day", [3, 20])
@pytest.mark.parametrize("factor", [1000, 0.001, 0])
def test_days_in_the_wrong_unit_or_of_zeros_leave_no_mark(day, factor):
    wrong = (NEW.index >= 24 * day + 14) & (NEW.index < 24 * (day + 5) + 10)
    assert worst_ratio(np.where(wrong, factor, 1) * LOAD, day + 13) < (1.25 if day > 7 else 1.4)


def test_a_new_load_in_three_hours_is_followed_from_its_fifth_day_and_so_is_its_end():
    charging = (DAY >= 20) & (DAY < 30) & np.isin(HOUR, [1, 2, 3])
    rows = replay(LOAD + 5 * LOAD.mean() * charging)
    ratios = (rows["forecast"] / rows["load"])[HOUR == 2].to_numpy()
    assert ratios[24:30] == pytest.approx(1, abs=0.1)
    assert ratios[33:] == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("factor", [0.1, 0.02])
def test_errors_and_widths_shrink_with_a_lasting_drop(factor):
    assert worst_ratio(np.where(DAY >= 20, factor, 1) * LOAD, 34) < 1.25 * factor


def test_exact_zeros_are_followed_within_days():
    assert (replay(np.where(DAY >= 20, 0, LOAD))["forecast"][24 * 24 :] == 0).all()


def test_zeros_before_the_first_reading_are_not_its_profile():
    before = NEW.index < 24 * 4 + 13
    zeros = replay(np.where(before, 0, LOAD))[24 * 5 :]
    blank = hours.day_ahead(hours.model().clone(), NEW[~before])[11:]
    assert hours.rmse(zeros[:96]) < 1.1 * hours.rmse(blank[:96])


def test_one_negative_reading_does_not_lift_the_floor_for_good():
    load = np.where(HOUR < 6, 1.0, LOAD)
    load[24 * 10 + 2] = -0.2 * LOAD.mean()
    lows = replay(load)["low"]
    assert lows[24 * 11 : 24 * 12].min() < 0 == lows[24 * (11 + 56) :].min()


def test_a_site_that_works_on_holidays_keeps_its_errors_within_the_day_small():
    model, errors = hours.model().clone(), {}
    for i, time in enumerate(pd.date_range("2005-03-01", "2005-09-10", freq="h")):
        x, load = {"time": time, "temperature": 55.0}, 100 + 50 * (8 <= time.hour < 18) + i % 5 / 5
        errors[time] = abs(model.predict_one(x) - load)
        model.learn_one(x, load)
    assert pd.Series(errors)["2005-04":].max() < 40


def test_intervals_widen_while_a_change_is_in_doubt():
    rows = replay(np.where(DAY >= 30, 2, 1) * LOAD)[24 * 31 : 24 * 34]
    assert rows["load"].between(rows["low"], rows["high"]).mean() > 0.7


def test_a_charger_that_is_mostly_idle_is_forecast_at_its_size():
    load = np.where(np.isin(HOUR, [19, 20]), 7.0, 0.0) + (HOUR == 19) * DAY % 3 / 10
    model = LoadForecaster.pretrained("US", fahrenheit=True, every="1h")
    rows = hours.day_ahead(model, NEW.assign(load=load))
    assert rows["forecast"][24:].max() < 10
    assert hours.rmse(rows[24 * 14 :]) < 0.7


@pytest.mark.parametrize("opens", [6, 14, 18, 21])
def test_a_load_that_is_zero_until_some_hour_of_each_day_is_learned(opens):
    rows = replay(np.where(opens <= HOUR, LOAD, 0.0))
    assert hours.rmse(rows[24 * 14 :]) < 0.1 * LOAD.mean()


def test_a_series_that_is_read_for_a_few_hours_a_day_is_judged_too():
    dropped = NEW.assign(load=np.where(DAY >= 20, 0.1, 1) * LOAD)
    short, clean = (
        hours.day_ahead(hours.model().clone(), table[np.isin(HOUR, [10, 11, 12, 13])])[4 * 34 :]
        for table in (dropped, NEW)
    )
    assert hours.rmse(short) < 0.15 * hours.rmse(clean)


def test_a_placeholder_on_the_first_morning_does_not_set_tomorrows_size():
    morning = NEW[:10].assign(load=np.where(HOUR[:10] == 4, 9_999_999.0, LOAD[:10]))
    tomorrow = hours.learn(hours.model().clone(), morning).forecast(hours.steps(NEW[24:48]))
    mean = np.mean([row["forecast"] for row in tomorrow])
    assert mean == pytest.approx(LOAD[24:48].mean(), rel=0.3)
