"""One rule chooses between a table's own series and the pretrained sources, wherever it is used."""

import numpy as np
import pandas as pd
import pytest

import streamgain
from streamgain import Feed, LoadForecaster
from tests import hours
from tests.feeds import asking
from tests.streams import days_of, only_from, rmse, run, zone

START = pd.Timestamp("2021-01-10")
NEW = zone("new", 9, START, days=20, size=7.0, heating=0.03)


def neighbours(*ages):
    """Series whose last day is the one before START."""
    return pd.concat(
        zone(f"n{i}", i, START - pd.Timedelta(days=age), age, heating=0.01 * i, weekend=-0.3)
        for i, age in enumerate(ages)
    )


def in_fahrenheit(table):
    return table.assign(temperature=table["temperature"] * 1.8 + 32)


def with_wind(table):
    wind = np.random.default_rng(0).normal(size=len(table))
    return table.assign(wind=wind, load=table["load"] * (1 + 0.1 * wind))


def last_forecast(model, new=NEW):
    return run(model, days_of(new), new["load"])[-1]


def from_feed(feed, new=NEW):
    *readings, last = new.astype({"date": str}).to_dict("records")
    return feed.answer_many([*readings, asking(last)])[-1]["forecast"]


CHANGES = {
    "plain": lambda table: table,
    "fahrenheit": in_fahrenheit,
    "no weather": lambda table: table.drop(columns="temperature"),
    "an input": with_wind,
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("ages", [(10,), (10, 25), (120,), (10, 60, 200), (365,), (365, 365)])
def test_every_way_gives_the_same_sources(tmp_path, ages, change):
    past, new = CHANGES[change](neighbours(*ages)), CHANGES[change](NEW)
    unit = {"fahrenheit": change == "fahrenheit"}
    wanted = pytest.approx(last_forecast(LoadForecaster.from_history(past, **unit), new))
    both = pd.concat([past, new])
    rows = streamgain.backtest(both, target="new", start=START, **unit)
    assert rows["forecast"].iloc[-1] == wanted
    with Feed(tmp_path / "feed.db", past, **unit) as feed:
        assert from_feed(feed, new) == wanted
    with Feed(tmp_path / "feed.db") as feed:
        assert from_feed(feed, new) == wanted
        feed.refit(past)
        assert from_feed(feed, new) == wanted
    if change != "an input":  # Its weights may come from the target's own days.
        asked = both.assign(load=both["load"].where(both["date"] < new["date"].max()))
        assert streamgain.forecast(asked, target="new", **unit)["forecast"].iloc[0] == wanted


@pytest.mark.parametrize("ages", [(3,), (10,), (30, 30, 10), (20,) * 12])
def test_sources_of_a_month_or_less_change_nothing(ages):
    assert LoadForecaster.from_history(neighbours(*ages)).sources == (
        LoadForecaster.pretrained().sources
    )


def test_two_sources_that_have_seen_every_season_are_all_that_is_borrowed():
    old = neighbours(365, 365)
    assert LoadForecaster.from_history(old).sources == only_from(old)
    assert LoadForecaster.from_history(neighbours(365, 365, 10, 30)).sources == only_from(old)


@pytest.mark.parametrize("count", [1, 3])
def test_a_day_more_of_history_never_moves_a_forecast_far(count):
    def forecasts(age):
        past = neighbours(*[365] * count)
        model = LoadForecaster.from_history(past[past["date"] >= START - pd.Timedelta(days=age)])
        return run(model, days_of(NEW), NEW["load"])[1:]

    whole_way = rmse(forecasts(10), forecasts(365))
    # At the third age the larger share changes sides, for one source and for three.
    for age in (6, 30, 164 if count == 3 else 198, 179, 299):
        assert rmse(forecasts(age), forecasts(age + 2)) < 0.15 * whole_way


def test_a_day_more_of_hours_never_moves_a_forecast_far():
    table = hours.on_a_clock("2024-05-01", 70)
    past, new = table[table["time"] < "2024-07-05"], table[table["time"] >= "2024-07-05"]
    new = new[new["series"] == "a"]

    def forecasts(age):
        since = past["time"].max() - pd.Timedelta(days=age)
        return hours.day_ahead(LoadForecaster.from_history(past[past["time"] > since]), new)

    young, just_lending, older = (forecasts(age)["forecast"][24:] for age in (30, 31, 65))
    assert 0 < rmse(young, just_lending) < 0.2 * rmse(young, older)


def test_a_young_neighbour_takes_nothing_from_an_old_meters_own_past():
    old = zone("old", 3, "2020-01-01", days=400)
    alone, beside = (
        streamgain.backtest(table, target="old", start=START)
        for table in (old, pd.concat([old, neighbours(20)]))
    )
    assert beside["forecast"].tolist() == pytest.approx(alone["forecast"].tolist())


@pytest.mark.parametrize("age", [60, 150])
def test_real_neighbours_of_a_few_months_do_no_harm(gefcom, age):
    names, ratios = gefcom["series"].unique(), []
    for i, start in enumerate(pd.date_range("2006-10-01", periods=12, freq="MS")):
        days = gefcom["date"].between(start - pd.Timedelta(days=age), start, "left")
        past = gefcom[days & (gefcom["series"] == names[i + 1])]
        new = gefcom[(gefcom["date"] >= start) & (gefcom["series"] == names[i])].dropna()[:30]
        beside, alone = (
            rmse(run(model, days_of(new), new["load"])[1:], new["load"][1:])
            for model in (
                LoadForecaster.from_history(past, "US"),
                LoadForecaster.pretrained("US", fahrenheit=True),
            )
        )
        ratios.append(beside / alone)
    assert np.exp(np.log(ratios).mean()) < 1.02


def test_the_unit_of_temperature_changes_no_forecast():
    past = neighbours(100, 200)
    celsius, fahrenheit = map(LoadForecaster.from_history, (past, in_fahrenheit(past)))
    assert last_forecast(fahrenheit, in_fahrenheit(NEW)) == pytest.approx(last_forecast(celsius))


def test_temperatures_in_neither_unit_leave_the_tables_own_sources():
    past = neighbours(100, 20).eval("temperature = temperature + 273.15")
    assert LoadForecaster.from_history(past).sources == only_from(past)


def test_a_code_for_a_missing_temperature_is_no_sign_of_fahrenheit(capsys):
    past = neighbours(60, 60)
    past.loc[past.index < 8, "temperature"] = 999.0
    LoadForecaster.from_history(past, "US")
    assert "taking temperatures as °C" in capsys.readouterr().err


def test_a_refit_keeps_a_unit_that_the_values_would_not_tell(tmp_path):
    cold = NEW.assign(temperature=NEW["temperature"] + 10)
    with Feed(tmp_path / "feed.db", fahrenheit=True) as feed:
        before = from_feed(feed, cold)
    with Feed(tmp_path / "feed.db") as feed:
        feed.refit(feed.readings())
        assert from_feed(feed, cold) == pytest.approx(before)
        feed.refit(neighbours(60))
    with pytest.raises(ValueError, match="started with temperatures in °F"):
        Feed(tmp_path / "feed.db", fahrenheit=False)


def test_sources_that_are_named_are_the_only_ones():
    past = neighbours(20)
    rows = streamgain.backtest(pd.concat([past, NEW]), target="new", sources="n0", start=START)
    assert rows["forecast"].iloc[-1] == pytest.approx(
        last_forecast(LoadForecaster(only_from(past)))
    )
    assert "pretrained" not in rows.attrs["backtest"]


@pytest.mark.parametrize(
    ("ages", "said"),
    [
        ((20,), "with the pretrained sources"),
        ((100,), "with n0 as the source. The rest is borrowed from the pretrained sources"),
        ((365, 365), "with a pool of the other series as the source. Each"),
    ],
)
def test_a_backtest_says_what_it_borrowed(ages, said):
    rows = streamgain.backtest(pd.concat([neighbours(*ages), NEW]), target="new", start=START)
    assert said in rows.attrs["backtest"]
    assert ("taking temperatures as °C" in rows.attrs["backtest"]) == (ages[0] < 300)
