"""A real meter's life, played on real zones."""

import numpy as np
import pandas as pd
import pytest

from streamgain import LoadForecaster
from tests.streams import days_of, forecasts_for, replay, rmse, run, zone


@pytest.fixture(scope="module", params=["zone1", "zone2", "zone14", "zone18"])
def meter(request, gefcom):
    past = gefcom[(gefcom["date"] < "2005") & (gefcom["series"] != request.param)]
    new = gefcom[(gefcom["date"] >= "2005") & (gefcom["series"] == request.param)].dropna()[:300]
    model, loads = LoadForecaster.from_history(past, "US"), new["load"].to_numpy()
    return lambda loads: run(model.clone(), days_of(new), loads), loads


@pytest.mark.parametrize("day", [10, 100, 200])
@pytest.mark.parametrize("fault", ["zeros", "spike", "stuck", "long outage"])
def test_a_fault_leaves_no_mark(meter, fault, day):
    forecast, loads = meter
    wrong = {
        "zeros": [0] * 5,
        "spike": [100 * loads[day]],
        "stuck": [loads[day]] * 7,
        "long outage": [0] * 20,
    }[fault]
    followed = wrong[0] == 0  # Zeros are forecast until a reading shows that the load is back.
    faulty, after = loads.copy(), slice(day + len(wrong) + followed, day + len(wrong) + 30)
    faulty[day : day + len(wrong)] = wrong
    errors = [rmse(forecast(given)[after], loads[after]) for given in (faulty, loads)]
    assert errors[0] < (1.25 if len(wrong) <= 5 else 1.6) * errors[1]


@pytest.mark.parametrize("first", [0.0, 100.0])
def test_a_wrong_first_reading_is_soon_forgotten(meter, first):
    forecast, loads = meter
    faulty = np.append(first * loads[0], loads[1:])
    assert rmse(forecast(faulty)[6:36], loads[6:36]) < 1.25 * rmse(
        forecast(loads)[6:36], loads[6:36]
    )


@pytest.mark.parametrize("day", [10, 100, 200])
@pytest.mark.parametrize("factor", [0.5, 1.3, 2, 1000])
def test_a_lasting_change_of_level_is_followed(meter, day, factor):
    forecast, loads = meter
    changed, after = loads * np.where(np.arange(300) >= day, factor, 1), slice(day + 14, day + 44)
    assert rmse(forecast(changed)[after] / factor, loads[after]) < 1.5 * rmse(
        forecast(loads)[after], loads[after]
    )


def test_a_dead_meter_is_forecast_as_dead_and_says_so():
    model, table = LoadForecaster.from_history(zone("a")), zone("new", 1, days=61)
    run(model, days_of(table[:60]), [*table["load"][:40], *[0.0] * 20])
    decision = model.explain_one(days_of(table)[60])
    assert (decision.prediction, decision.reason[:9]) == (0, "safeguard")


@pytest.mark.parametrize("weekend", [-0.7, -1.0])
def test_a_shop_that_closes_at_weekends_is_learned(weekend):
    shop = zone("shop", 1, heating=0, weekend=weekend, noise=0.02)
    shop["load"] = shop["load"].mask(shop["load"] < 10, 0.0)
    assert rmse(forecasts_for(zone("a"), shop)[60:], shop["load"][60:]) < 4


@pytest.mark.parametrize("shift", [-110, -125, -400])
def test_negative_net_load(shift):
    net = zone("net", 1).assign(load=lambda table: table["load"] + shift)
    assert rmse(forecasts_for(zone("a"), net)[30:], net["load"][30:]) < 3.6


def test_missing_days_and_temperatures():
    table = zone("new", 1)
    gappy = table[(table.index % 5 != 0) & ~table.index.isin(range(100, 160))].copy()
    blind = gappy.index % 7 == 3
    gappy.loc[blind, "temperature"] = np.nan
    model = LoadForecaster.from_history(zone("a"))
    errors = (run(model, days_of(gappy), gappy["load"]) - gappy["load"])[1:]
    assert rmse(errors[~blind[1:]], 0) < 2.7
    assert rmse(errors[blind[1:]], 0) < 5
    day = {"date": table["date"].iloc[-1] + pd.Timedelta(days=1)}
    known, unknown = (
        np.ptp(model.predict_interval_one(day | {"temperature": t})) for t in (2, None)
    )
    assert unknown > 1.3 * known


def test_no_temperatures_at_all():
    history, new = (zone(n, s, heating=0).drop(columns="temperature") for s, n in enumerate("ab"))
    assert rmse(forecasts_for(history, new)[1:], new["load"][1:]) < 2.3


def test_forecasts_lean_further_toward_a_new_level_with_each_day(meter):
    forecast, loads = meter
    moved = forecast(loads * np.where(np.arange(300) >= 100, 3, 1)) / forecast(loads)
    assert moved[101] < 2.2 and moved[101] < moved[102] < 3.3
    assert moved[104] == pytest.approx(3, rel=0.2)


def ratios(disturbed, undisturbed, loads):
    """The error and the intervals' width, each as a ratio to an undisturbed run's."""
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
def test_an_outage_that_reads_near_zero(new_zone, day, days):
    past, new = new_zone[0], new_zone[1][:260]
    loads, after = new["load"].to_numpy(copy=True), slice(day + days + 3, day + days + 60)
    loads[day : day + days] = trickle(loads[day : day + days])
    runs = replay(past, new, loads)[after], replay(past, new)[after]
    error, width = ratios(*runs, new["load"][after])
    assert error < 1.55 and width < 2.1


@pytest.mark.parametrize("factor", [0.25, 4])
def test_a_first_day_that_is_partial_or_too_high(new_zone, factor):
    past, new = new_zone[0], new_zone[1][:30]
    loads = new["load"] * np.where(new.index == 0, factor, 1)
    runs = replay(past, new, loads)[8:], replay(past, new)[8:]  # Its weekday has come again.
    assert max(ratios(*runs, new["load"][8:])) < 1.5


@pytest.mark.parametrize("days", [14, 42])
def test_a_trickle_before_the_site_opens(new_zone, days):
    past, new = new_zone[0], new_zone[1][: days + 60]
    loads = np.append(trickle(new["load"][:days]), new["load"][days:])
    runs = replay(past, new, loads)[days + 7 :], replay(past, new)[days + 7 :]
    error, width = ratios(*runs, new["load"][days + 7 :])
    assert error < 1.5 and width < 2


def test_only_zeros_so_far(new_zone):
    assert (replay(new_zone[0], new_zone[1][:20], np.zeros(20))["forecast"][2:] == 0).all()


def test_a_load_goes_negative_only_if_it_has_been(new_zone):
    past, new = new_zone[0], new_zone[1][:365]
    net = new["load"] - new["load"].quantile(0.4)
    assert replay(past, new, net.clip(lower=0))[["forecast", "low"]].min().min() == 0
    assert (replay(past, new, net)["forecast"] < 0).sum() > 60
