import numpy as np
import pandas as pd
import pytest

from streamgain import LoadForecaster
from streamgain._forecaster.inputs import calendar
from tests.streams import zone


@pytest.mark.parametrize(
    ("country", "date", "off", "holiday"),
    [
        ("AE", "2019-08-11", True, True),  # A Sunday, when the weekend was Friday and Saturday.
        ("AE", "2019-09-06", True, False),
        ("AE", "2023-09-08", False, False),
        ("SA", "2012-10-27", True, True),  # A Saturday, when it was Thursday and Friday.
        ("SA", "2012-11-17", False, False),
        ("CN", "2024-04-28", False, False),  # A Sunday that made up for the May holidays.
        ("US", "2021-07-05", True, True),
        (None, "2021-07-05", False, False),
    ],
)
def test_each_date_is_as_the_country_kept_it(country, date, off, holiday):
    assert calendar.flags_of(country, calendar.day_number(date))[:2] == (off, holiday)


@pytest.mark.parametrize(
    ("country", "date", "load"),
    [("AE", "2019-08-11", 60), ("SA", "2012-10-27", 60), ("CN", "2024-04-28", 100)],
)
def test_the_forecast_follows_working_days(country, date, load):
    history = zone("a", start=pd.Timestamp(date) - pd.Timedelta(days=760), days=730, heating=0)
    days = map(calendar.day_number, history["date"])
    off = np.array([calendar.flags_of(country, day)[0] for day in days])
    history["load"] = np.random.default_rng(0).normal(100 - 40 * off, 2)
    model = LoadForecaster.from_history(history, country)
    assert model.predict_one({"date": date, "temperature": 12.0}) == pytest.approx(load, abs=8)
