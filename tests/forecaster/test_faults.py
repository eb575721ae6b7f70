"""A new meter's first year, played on real zones. Ratios are to an undisturbed run."""

import decimal

import numpy as np
import pandas as pd
import pytest

from streamgain import LoadForecaster
from tests.streams import days_of, forecasts_for, rmse, run

CASES = [("zone1", "2005-01-01"), ("zone2", "2005-04-10"), ("zone14", "2005-07-01")]
CASES += [("zone18", "2005-10-15")]


@pytest.fixture(scope="module", params=CASES, ids=lambda case: case[0])
def case(request, gefcom):
    """The other zones' past year, and the new zone's next two."""
    name, start = request.param[0], pd.Timestamp(request.param[1])
    days = (gefcom["date"] - start).dt.days
    past = gefcom[days.between(-365, -1) & (gefcom["series"] != name)].dropna()
    new = gefcom[days.between(0, 729) & (gefcom["series"] == name)].dropna()
    return past, new.reset_index(drop=True)


def replay(past, new, loads=None):
    """Each day's forecast and bounds, made before it is learned."""
    model, rows = LoadForecaster.from_history(past, "US"), []
    for x, load in zip(days_of(new), new["load"] if loads is None else loads, strict=False):
        rows += model.forecast([x])
        model.learn_one(x, load)
    return pd.DataFrame(rows)


def ratios(disturbed, undisturbed, loads):
    """Of the error, and of the intervals' width."""
    error, width = np.transpose(
        [
            (rmse(rows["forecast"], loads), (rows["high"] - rows["low"]).mean())
            for rows in (disturbed, undisturbed)
        ]
    )
    return error[0] / error[1], width[0] / width[1]


def trickle(loads):
    return 0.01 * loads.mean() * np.random.default_rng(0).uniform(0.5, 1.5, len(loads))


@pytest.mark.parametrize(("day", "days"), [(60, 21), (150, 35)])
def test_an_outage_that_reads_near_zero(case, day, days):
    past, new = case[0], case[1][:260]
    loads, after = new["load"].to_numpy(copy=True), slice(day + days + 3, day + days + 60)
    loads[day : day + days] = trickle(loads[day : day + days])
    runs = replay(past, new, loads)[after], replay(past, new)[after]
    assert max(ratios(*runs, new["load"][after])) < 1.3


@pytest.mark.parametrize("factor", [0.25, 4])
def test_a_first_day_that_is_partial_or_too_high(case, factor):
    past, new = case[0], case[1][:30]
    loads = new["load"] * np.where(new.index == 0, factor, 1)
    runs = replay(past, new, loads)[4:], replay(past, new)[4:]
    assert max(ratios(*runs, new["load"][4:])) < 1.25


@pytest.mark.parametrize("days", [14, 42])
def test_a_trickle_before_the_site_opens(case, days):
    past, new = case[0], case[1][: days + 60]
    loads = np.append(trickle(new["load"][:days]), new["load"][days:])
    runs = replay(past, new, loads)[days + 7 :], replay(past, new)[days + 7 :]
    assert max(ratios(*runs, new["load"][days + 7 :])) < 1.5


def test_only_zeros_so_far(case):
    assert (replay(case[0], case[1][:20], np.zeros(20))["forecast"][2:] == 0).all()


def test_a_load_goes_negative_only_if_it_has_been(case):
    past, new = case[0], case[1][:365]
    net = new["load"] - new["load"].quantile(0.4)
    assert replay(past, new, net.clip(lower=0))[["forecast", "low"]].min().min() == 0
    assert (replay(past, new, net)["forecast"] < 0).sum() > 60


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
def test_a_misnamed_temperature_is_refused_by_name(case, name):
    with pytest.raises(ValueError, match=r'no column "temperature"') as caught:
        LoadForecaster.from_history(case[0].rename(columns={"temperature": name}))
    assert repr(name) in str(caught.value)


def with_flag(table, share, effect):
    flag = np.random.default_rng(0).random(len(table)) < share
    usual = table.groupby("series")["load"].transform("mean")
    return table.assign(flag=flag.astype(float), load=table["load"] + effect * usual * flag)


def test_the_interval_widens_for_an_absent_input(case):
    def windy(table):
        wind = np.random.default_rng(len(table)).normal(size=len(table)).clip(-2.5, 2.5)
        return table.assign(wind=wind, load=table["load"] * (1 + 0.25 * wind))

    model, new, held = LoadForecaster.from_history(windy(case[0]), "US"), windy(case[1][:300]), []
    for x, load in zip(days_of(new), new["load"], strict=True):
        low, high = model.predict_interval_one(x | {"wind": None})
        held.append(low <= load <= high)
        model.learn_one(x, load)
    assert 0.8 <= np.mean(held[1:]) <= 0.97


@pytest.mark.parametrize("share", [0.05, 0.15])
def test_a_flag_that_was_constant_in_the_history_is_learned(case, share):
    new = with_flag(case[1][:500], share, -0.35)
    forecasts = replay(case[0].assign(flag=0.0), new)["forecast"]
    closed = (new["flag"] == 1) & (new.index > 300)
    assert forecasts[closed].mean() == pytest.approx(new["load"][closed].mean(), rel=0.08)


@pytest.mark.parametrize(
    "convert",
    [
        lambda flag: flag.astype(object),
        lambda flag: flag.astype(int).astype("category"),
        lambda flag: flag.map(decimal.Decimal),
        lambda flag: flag.astype("boolean"),
        lambda flag: flag.astype(bool).astype(object),
    ],
)
def test_a_flag_of_any_numeric_type_is_used(case, convert):
    past, new = with_flag(case[0], 0.2, -0.35), with_flag(case[1][:20], 0.2, -0.35)
    converted = [table.assign(flag=convert(table["flag"])) for table in (past, new)]
    assert forecasts_for(*converted) == pytest.approx(forecasts_for(past, new), rel=1e-12)


def test_a_column_that_is_left_out_is_named(case):
    with pytest.warns(UserWarning, match="Left out of the history: 'note'") as caught:
        LoadForecaster.from_history(case[0].assign(note="estimated"))
    assert caught[0].filename == __file__


@pytest.mark.parametrize("day", [0, 100])
def test_a_tariff_far_outside_what_was_seen(case, day):
    past, new = case[0], case[1][: day + 40]
    past = past.assign(tariff=np.where(past["date"] < past["date"].median(), 0.199, 0.2))
    new = new.assign(tariff=np.where(new.index <= day, 0.2, 0.26))
    forecasts = replay(past, new)["forecast"] / replay(case[0], new)["forecast"]
    assert forecasts[1:].between(0.7, 1.3).all()


@pytest.mark.filterwarnings("ignore:These temperatures")  # A July of 30 °F does look like °C.
def test_a_series_own_climate_is_learned(case):
    past, new = case[0], case[1].assign(date=case[1]["date"] + pd.Timedelta(weeks=26))
    model, days, held = LoadForecaster.from_history(past), days_of(new), []
    for i, load in enumerate(new["load"][:-7]):
        if i >= 340:
            row = model.forecast([x | {"temperature": None} for x in days[i : i + 7]])[-1]
            held.append(row["low"] <= new["load"][i + 6] <= row["high"])
        model.learn_one(days[i], load)
    assert np.mean(held) >= 0.78


@pytest.mark.parametrize("day", [100, 300])
def test_weekends_that_halve_are_followed(case, day):
    past, new = case
    weekend = new["date"].dt.day_of_week >= 5
    loads = new["load"] * np.where(weekend & (new.index >= day), 0.5, 1)
    forecasts = run(LoadForecaster.from_history(past, "US"), days_of(new), loads)
    for first, tolerance in ((day + 30, 0.15), (day + 270, 0.08)):
        later = weekend & new.index.isin(range(first, first + 90))
        assert forecasts[later].mean() == pytest.approx(loads[later].mean(), rel=tolerance)
