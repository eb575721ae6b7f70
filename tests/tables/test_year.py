"""The coming year, from a few weeks of readings or from bills."""

import io

import numpy as np
import pandas as pd
import pytest

from streamgain import Feed, LoadForecaster, backtest, forecast
from streamgain._forecaster.year import process
from tests.portfolios import of

NOW = pd.Timestamp("2023-07-01")


def town(count=6, seed=0):
    """Heated buildings in a cold place, which also use more in the dark months."""
    rng, dates = np.random.default_rng(seed), pd.date_range("2021-07-01", "2024-06-30")
    winter = np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 15) / 365.25)
    degrees, parts = 5 - 12 * winter + 3 * rng.normal(size=len(dates)), []
    for i in range(count):
        shape = 1 + 0.05 * (16 - degrees).clip(0) + 0.2 * winter - 0.2 * (dates.day_of_week > 4)
        load = 10 * (i + 1) * shape * rng.normal(1, 0.03, len(dates))
        parts.append(pd.DataFrame({"date": dates, "series": f"b{i}", "load": load}))
    return pd.concat(parts, ignore_index=True).assign(temperature=np.tile(degrees, count))


TOWN = town()
PAST, CAME = TOWN[TOWN["date"] < NOW], of(TOWN, "b0")["load"][NOW:]
MONTHS = CAME.resample("MS").sum()


def new_for(days):
    return PAST[(PAST["series"] != "b0") | (PAST["date"] >= NOW - pd.Timedelta(days=days))]


def monthly_error(rows):
    return np.abs(of(rows, "b0")["forecast"] - MONTHS).sum() / MONTHS.sum()


def bills_of(count):
    months = of(PAST, "b0")["load"].resample("MS").sum()[-count:]
    ends = months.index + pd.offsets.MonthEnd()
    return pd.DataFrame(
        {"series": "b0", "start": months.index, "end": ends, "energy": months.array}
    )


def test_a_summers_four_weeks_and_a_pool_give_the_year_and_its_total():
    rows = forecast(new_for(28), days=366, per="month", totals=True)
    assert (
        monthly_error(rows) < 0.06
        and MONTHS.between(*of(rows, "b0")[["low", "high"]].T.values).all()
    )
    year = forecast(new_for(28), days=366, per="all", totals=True).set_index("series")
    assert year.loc["b0", "low"] < CAME.sum() < year.loc["b0", "high"] < 1.3 * CAME.sum()
    widths = year["high"] - year["low"]
    assert np.hypot.reduce(widths[:-1].to_numpy()) < widths["total"] < widths[:-1].sum()


def lone(days, weather=False):
    model, own = LoadForecaster.pretrained("NO"), of(PAST, "b0").reset_index()
    if weather:
        model.learn_weather(own[:-days])
    for x in own[-days:].to_dict("records"):
        model.learn_one(x, x["load"])
    return model


YEAR = [{"date": date} for date in CAME.index]


def test_a_lone_meters_interval_narrows_as_it_sees_the_seasons():
    totals = [lone(days).forecast_total(YEAR) for days in (28, 200, 500)]
    assert all(one["low"] < CAME.sum() < one["high"] for one in totals[1:])
    first, second, third = ((one["high"] - one["low"]) / one["forecast"] for one in totals)
    assert first > 1.5 * second > 1.5 * third
    assert totals[2]["forecast"] == pytest.approx(CAME.sum(), rel=0.03)


def test_every_way_of_asking_gives_the_same_far_forecast(tmp_path):
    model, own = lone(100), of(PAST, "b0").reset_index()[-100:]
    wanted = model.forecast(YEAR)[200]
    assert model.predict_one(YEAR[200]) == pytest.approx(wanted["forecast"], rel=0.01)
    with Feed(tmp_path / "feed.db", country="NO") as feed:
        feed.answer_many(own.to_dict("records"))
        answer = feed.answer({"series": "b0", "days": YEAR, "explain": True})["forecasts"][200]
    parts = sum(answer[name] for name in ("usual", "calendar", "weather", "sun", "recent"))
    assert (answer["high"], parts) == pytest.approx((wanted["high"], wanted["forecast"]))


def test_a_far_backtest_knows_nothing_later():
    asked = {"target": "b0", "start": "2023-01-01", "days": 200, "horizon": 60}
    later = TOWN.assign(load=TOWN["load"].mask(TOWN["date"] > "2023-04-01", 1.0))
    rows, other = (
        backtest(table, **asked).query("date <= '2023-05-31'") for table in (TOWN, later)
    )
    np.testing.assert_array_equal(rows[["forecast", "high"]], other[["forecast", "high"]])
    assert (rows["forecast"] / rows["load"])[80:].between(0.75, 1.25).all()


def test_a_lasting_jump_is_not_taken_for_a_season(monkeypatch):
    own = of(PAST, "b0").reset_index()
    own.loc[own["date"] < "2023-02-01", "load"] *= 0.4
    found = monthly_error(forecast(own, days=366, per="month"))
    monkeypatch.setattr(process, "JUMP_EVIDENCE", np.inf)
    assert found < 0.75 * monthly_error(forecast(own, days=366, per="month"))


def test_past_weather_gives_the_climate_and_a_guess_is_named(cli):
    own = of(PAST, "b0")
    own[["load"]][-28:].to_csv("load.csv")
    found = {}
    for days in (28, 730):
        own[["temperature"]][-days:].to_csv("weather.csv")
        flags = "--temperature", "weather.csv", "--days", 366, "--per", "all", "--country", "NO"
        result = cli("forecast", "load.csv", *flags)
        assert ("climate of the coming seasons is a guess" in result.err) == (days == 28)
        found[days] = pd.read_csv(io.StringIO(result.out))["forecast"].item()
    assert found[28] < found[730] < CAME.sum()
    assert lone(28, weather=True).forecast_total(YEAR)["forecast"] == pytest.approx(
        found[730], rel=0.02
    )
    assert "have not been measured" in cli("forecast", "load.csv", "--days", 400).err


@pytest.mark.parametrize("count", [3, 12])
def test_bills_give_the_year_and_tomorrow(count):
    rows = forecast(new_for(0), bills=bills_of(count), days=366, per="month")
    assert monthly_error(rows) < 0.06
    rows = forecast(new_for(0), bills=bills_of(count), days=1, totals=True).set_index("series")
    assert rows.loc["b0", "model"] == "bills"
    assert rows.loc["b0", "forecast"] == pytest.approx(rows.loc["b1", "forecast"] / 2, rel=0.15)
    assert rows["forecast"].iloc[-1] == pytest.approx(rows["forecast"][:-1].sum())


def test_bills_need_no_readings_and_may_be_uneven_and_stay_in_a_state(cli):
    bills = bills_of(12)
    uneven = bills.groupby(np.array([0, 0, 0, 1, 2, 2, 3, 4, 4, 4, 5, 5]))
    uneven = uneven.agg({"series": "first", "start": "min", "end": "max", "energy": "sum"})
    titles = {"series": "Meter", "start": "From", "end": "To", "energy": "Consumption (kWh)"}
    uneven.rename(columns=titles).to_csv(
        "bills.csv", sep=";", decimal=",", date_format="%d.%m.%Y", index=False
    )
    rows = pd.read_csv(
        io.StringIO(cli("forecast", "--bills", "bills.csv", "--days", 366, "--per", "month").out),
        parse_dates=["date"],
    )
    assert monthly_error(rows) < 0.1
    hours = forecast(None, bills=bills, days=366, per="all", every="1h")
    assert hours["forecast"].item() == pytest.approx(CAME.sum(), rel=0.06)
    new_for(0).to_csv("load.csv", index=False)
    first = cli("forecast", "load.csv", "--bills", "bills.csv", "--state", "feed.db", "--days", 1)
    assert (
        ",bills," in first.out
        and ",bills," in cli("forecast", "--state", "feed.db", "--days", 1).out
    )


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"start": "2023-05-20"}, "from 2023-05-20 overlaps the one to 2023-05-31"),
        ({"end": "2023-05-20"}, "is before its start"),
        ({"energy": np.nan}, "needs its series, start, end and energy"),
    ],
)
def test_a_bad_bill_is_named(change, said):
    bills = bills_of(3)
    for name, value in change.items():
        bills.loc[2, name] = value if name == "energy" else pd.Timestamp(value)
    with pytest.raises(ValueError, match=said):
        forecast(None, bills=bills)


def test_estimates_and_shared_days_are_set_right_or_named():
    bills = bills_of(12)
    wanted = forecast(None, bills=bills, days=30)["forecast"]
    with pytest.warns(UserWarning, match="that day counts in the next"):
        shared = forecast(
            None, bills=bills.assign(end=bills["end"] + pd.Timedelta(days=1)), days=30
        )
    np.testing.assert_array_equal(shared["forecast"], wanted)
    wrong = bills.assign(
        energy=bills["energy"] + np.r_[200, -200, [0] * 10], estimated=bills.index == 0
    )
    np.testing.assert_allclose(forecast(None, bills=wrong, days=30)["forecast"], wanted, rtol=0.1)
    with pytest.warns(UserWarning, match="no later one to correct it"):
        forecast(None, bills=bills.assign(estimated=["A"] * 11 + ["E"]))
    with pytest.warns(UserWarning, match="one bill is all"):
        forecast(None, bills=bills[-1:])


def monthly_bills(energies):
    starts = pd.date_range("2024-01-01", periods=12, freq="MS")
    ends = starts + pd.offsets.MonthEnd()
    return pd.DataFrame({"series": "a", "start": starts, "end": ends, "energy": energies})


@pytest.mark.parametrize(
    "energies",
    [
        [300, 300, 400, 1200, 3000, 5000, 8000, 8000, 3500, 900, 300, 300],
        [0, 0, 0, 1500, 4000, 7000, 8000, 6000, 2000, 0, 0, 0],
    ],
)
def test_a_year_with_seasons_of_its_own_comes_again(energies):
    rows = forecast(None, bills=monthly_bills(energies), days=365, per="month")
    assert rows["forecast"].sum() == pytest.approx(sum(energies), rel=0.1)
    assert np.abs(rows["forecast"] - energies).mean() < 0.2 * np.mean(energies)


@pytest.mark.parametrize(("slip", "said"), [(98_000, "mistyped"), (-980, "negative")])
def test_an_odd_bill_is_named(slip, said):
    with pytest.warns(UserWarning, match=f"from 2024-04-01 .*{said}"):
        rows = forecast(
            None, bills=monthly_bills([980] * 3 + [slip] + [980] * 8), days=365, per="all"
        )
    assert (rows["low"] <= rows["forecast"]).all() and (rows["forecast"] < rows["high"]).all()


def test_a_late_bill_is_named_and_an_unknown_mark_is_refused():
    bills = monthly_bills(980)
    with pytest.raises(ValueError, match="'vielleicht' may or may not"):
        forecast(None, bills=bills.assign(estimated=["nein"] * 11 + ["vielleicht"]))
    with pytest.warns(UserWarning, match="no later one"):
        forecast(None, bills=bills.assign(estimated=["nein"] * 11 + ["Ja"]), days=1)
    bills.loc[11, ["start", "end"]] = pd.to_datetime(["2042-12-01", "2042-12-31"])
    with pytest.warns(UserWarning, match="from 2042-12-01 starts over a year after"):
        forecast(None, bills=bills, days=1)


def test_sums_that_are_not_energy_are_named(cli):
    hours = pd.date_range("2025-01-01", periods=240, freq="h")
    table = pd.DataFrame({"time": hours, "Meter": "a", "Usage (kWh)": 1 + hours.day / 10})
    table.to_csv("load.csv", index=False)
    monthly_bills(1100).set_axis(["Zählpunkt", "Von", "Bis", "Verbrauch (kWh)"], axis=1).to_csv(
        "bills.csv", index=False
    )
    job = "forecast", "load.csv", "--bills", "bills.csv", "--days", 60, "--per", "all"
    said = cli(*job).err
    assert "adds up the days' means" in said and "must be in one unit" in said
    assert "warning" not in cli(*job, "--daily", "sum").err
