import datetime

import holidays
import numpy as np
import pandas as pd
import pytest

import streamgain
from streamgain import Feed, LoadForecaster
from streamgain._forecaster.inputs import calendar
from tests.hours import learn
from tests.streams import days_of, only_from, run, zone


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
        ("SE", "2025-06-20", True, True),  # Midsummer Eve, which is no public holiday by law.
        ("SE", "2025-04-30", False, False),  # Only the banks close early.
        ("JP", "2025-01-03", True, True),
        ("KR", "2025-05-01", True, True),
        ("DK", "2025-12-24", True, True),
        ("BR-SP", "2025-03-04", True, True),  # Carnival.
        ("BR", "2025-10-28", False, False),  # Only public servants are off.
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
    model = LoadForecaster(only_from(history, country))
    assert model.predict_one({"date": date, "temperature": 12.0}) == pytest.approx(load, abs=8)


def test_days_off_are_forecast_as_such_and_are_saved(new_series, tmp_path):
    sources, new, slots = new_series
    new = new[: 45 * slots]
    dates, closed = new.iloc[:, 0].dt.date, [datetime.date(2005, 2, d) for d in (2, 3, 14)]
    new = new.assign(
        load=new["load"]
        * np.where((new.iloc[:, 0].dt.day_of_week > 4) | dates.isin(closed), 0.6, 1)
    )
    told, untold = (
        learn(LoadForecaster(sources, days_off=days), new[:-slots]) for days in (closed, None)
    )
    told.save(tmp_path / "model")
    models = told, streamgain.restore(tmp_path / "model"), untold
    totals = [model.forecast_total(new[-slots:])["forecast"] for model in models]
    assert totals[0] == totals[1] < 0.92 * totals[2]


def test_local_midnights_in_utc(gefcom):
    table = gefcom.query("series == 'zone13' and date < '2005'")
    moved = table.assign(date=table["date"].dt.tz_localize("Europe/Paris").dt.tz_convert("UTC"))
    with pytest.warns(UserWarning, match="give timezone"):
        LoadForecaster.from_history(moved)
    right, x = LoadForecaster.from_history(moved, timezone="Europe/Paris"), {"temperature": 40.0}
    expected = LoadForecaster.from_history(table).predict_one(x | {"date": "2005-01-03"})
    assert right.predict_one(x | {"date": "2005-01-02T23:00Z"}) == expected


@pytest.mark.parametrize("day", [100, 300])
def test_weekends_that_halve_are_followed(new_zone, day):
    past, new = new_zone
    weekend = new["date"].dt.day_of_week >= 5
    loads = new["load"] * np.where(weekend & (new.index >= day), 0.5, 1)
    forecasts = run(LoadForecaster.from_history(past, "US"), days_of(new), loads)
    for first, tolerance in ((day + 30, 0.2), (day + 270, 0.08)):
        later = weekend & new.index.isin(range(first, first + 90))
        assert forecasts[later].mean() == pytest.approx(loads[later].mean(), rel=tolerance)


@pytest.mark.parametrize(
    ("alias", "code"),
    [("AUS", "AU"), ("uk", "GB"), ("GBR-England", "GB-ENG"), ("usa-ny", "US-NY"), ("ECB", "ECB")],
)
def test_an_alias_means_its_code(alias, code):
    assert calendar.country_code(alias) == code


def test_files_that_hold_an_alias_open_under_any_spelling(tmp_path, monkeypatch):
    with monkeypatch.context() as earlier:
        for module in ("_forecaster.inputs.calendar", "_live.stored"):
            earlier.setattr(f"streamgain.{module}.without_aliases", lambda country: country)
        Feed(tmp_path / "feed.db", zone("a"), country="AUS").close()
        LoadForecaster.from_history(zone("a"), "AUS").save(tmp_path / "model.npz")
    for spelling in ("AUS", "AU"):
        Feed(tmp_path / "feed.db", country=spelling).close()
    with pytest.raises(ValueError, match="holidays of AU, not AT"):
        Feed(tmp_path / "feed.db", country="AUT")
    assert streamgain.restore(tmp_path / "model.npz").sources.country == "AU"


@pytest.mark.parametrize("years", [None, 2020])
def test_days_off_from_a_calendar_that_fills_as_it_is_asked(years, tmp_path):
    def closures():
        return holidays.country_holidays("GB", years=years)  # Ireland works on Good Friday.

    def good_friday(days_off):
        model = LoadForecaster.from_history(zone("a"), "IE", days_off=days_off)
        return model.predict_one({"date": "2022-04-15", "temperature": 10.0})

    given = closures()
    assert good_friday(given) == good_friday(["2022-04-15"]) != good_friday([])
    assert len(given) == len(closures())
    for i, stored in enumerate([closures(), list(closures())]):
        Feed(tmp_path / f"{i}.db", zone("a"), days_off=stored).close()
        Feed(tmp_path / f"{i}.db", days_off=closures()).close()
