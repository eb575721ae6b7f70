"""Sums and peaks by day, week and month, and the risk of passing a rating or a floor."""

import numpy as np
import pandas as pd
import pytest

from streamgain import backtest, datasets, forecast, plot
from tests.portfolios import START, meters, of, sites, stamps


def test_a_periods_sum_is_its_steps_and_has_an_interval_of_its_own():
    table = meters(4, 75)  # Its last day is Sunday 15 March.
    steps = forecast(table, days=50, totals=True)
    rows = forecast(table, days=50, totals=True, per="month", quantiles=[0.5], explain=True)
    for name in ("m0", "total"):
        own, sums = (
            of(rows, name),
            of(steps, name)[["forecast", "low", "high"]].resample("MS").sum(),
        )
        assert own.index.strftime("%m-%d").tolist() == ["03-16", "04-01", "05-01"]
        assert own["partial"].tolist() == [True, False, True]
        np.testing.assert_allclose(own["forecast"], sums["forecast"])
        np.testing.assert_allclose(own.loc[:, "usual":"recent"].sum(axis=1), sums["forecast"])
        assert sums["low"].iloc[1] < own["low"].iloc[1] < own["high"].iloc[1] < sums["high"].iloc[1]
        assert own["q0.5"].between(own["low"], own["high"]).all()
    weeks = of(forecast(table, days=14, per="week"), "m0")
    assert weeks.index.day_name().tolist() == ["Monday"] * 2 and not weeks["partial"].any()
    with pytest.raises(ValueError, match="Did you mean 'month'"):
        forecast(table, days=3, per="months")


def test_feeders_are_ranked_by_their_risk(cli):
    table = meters(4, 40, every="1h")
    limits = sites(4, rating={"m0": 30, "m1": 175, "m2": 16}, floor={"m0": 0, "m3": 82})
    rows = forecast(table, days=7, sites=limits, peaks=True, per="all")
    assert rows["series"].tolist() == ["m2", "m1", "m3", "m0"]
    assert rows["exceeds"][0] > 0.99 > rows["exceeds"][1] > 0.3 and np.isnan(rows["exceeds"][2])
    assert 0 < rows["falls_below"][2] < 0.3 and rows["falls_below"][3] == 0
    days = forecast(table, days=7, sites=limits, peaks=True).query("series == 'm1'")
    assert days["exceeds"].max() < rows["exceeds"][1] < days["exceeds"].sum()
    assert [text.get_text() for text in plot(rows).texts] == ["100%"]
    for name, drawn in {"m1": {"rating": 175}, "m3": {"floor": 82}}.items():
        lines = {line.get_label(): line.get_ydata() for line in plot(rows, series=name).lines}
        assert {label: lines[label][0] for label in lines.keys() & {"rating", "floor"}} == drawn

    table.to_csv("loads.csv", index=False), limits.to_csv("sites.csv", index=False)
    flags = "--every", "1h", "--days", 7, "--peaks", "--per", "all", "--state", "feed.db"
    cli("forecast", "loads.csv", "--sites", "sites.csv", "--plot", "peaks.png", *flags)
    assert cli("forecast", *flags[2:], "--out", "again.csv").code == 0  # The sites are remembered.
    again = pd.read_csv("again.csv")
    np.testing.assert_allclose(again[["exceeds", "falls_below"]], rows[["exceeds", "falls_below"]])


def test_a_rating_below_its_floor_is_refused_and_words_are_no_rating():
    with pytest.raises(ValueError, match="must be above its floor"):
        forecast(meters(2, 20), days=1, sites=sites(2, rating={"m0": 1}, floor={"m0": 2}))
    with pytest.warns(UserWarning, match="not used: 'rating'"):
        forecast(meters(2, 20), days=1, sites=sites(2, rating={"m0": "B"}))


@pytest.mark.parametrize("per", [None, "week"])
def test_a_backtests_peaks_stand_beside_those_that_came_and_know_nothing_later(per):
    table = meters(2, 100, every="1h")
    asked = {"start": START, "issued": "11:00", "totals": True, "peaks": True, "per": per}
    rows = backtest(table, limit={"m1": 173}, **asked)
    own, loads = of(rows, "m1"), of(table, "m1")["load"]
    came = loads.resample("W-MON" if per else "D", label="left", closed="left").max()
    np.testing.assert_array_equal(own["load"], came[own.index])
    assert 0.7 < rows["load"].between(rows["low"], rows["high"]).mean() <= 1
    later = table.assign(load=table["load"].mask(stamps(table) >= "2020-03-22 11:00", 500.0))
    known, other = rows["date"] <= "2020-03-23", backtest(later, limit={"m1": 173}, **asked)
    columns = ["forecast", "low", "high", "exceeds"]
    pd.testing.assert_frame_equal(other[known][columns], rows[known][columns])
    assert len(plot(rows).lines[-1].get_ydata()) == len(of(rows, "total"))


def test_the_command_compares_the_chances_with_what_came(cli):
    meters(2, 100, every="1h").to_csv("loads.csv", index=False)
    found = cli("backtest", "loads.csv", "--all", "--every", "1h", "--limit", "m1=173")
    assert "The mean chance of passing the rating was" in found.out


@pytest.mark.parametrize(
    ("unit", "every", "title", "given"),
    [
        ("MW", "1h", "Rating (kW)", 175_000),
        ("kWh", "30min", "Rating (kW)", 350),
        ("kW", "30min", "rating MW", 0.175),
        ("kW", "1h", "Rating", 175),
    ],
)
@pytest.mark.parametrize("state", [(), ("--state", "feed.db")])
def test_a_rating_is_brought_to_the_loads_unit(cli, unit, every, title, given, state):
    table = meters(2, 40, every=every).query("series == 'm1'")[["time", "series", "load"]]
    table.rename(columns={"load": f"Load ({unit})"}).to_csv("loads.csv", index=False)
    pd.DataFrame({"series": ["m1"], title: given}).to_csv("sites.csv", index=False)
    flags = "--peaks", "--days", 3, "--sites", "sites.csv", *state
    wanted = forecast(table, days=3, limit=175)["exceeds"]
    assert 0 < wanted.max() < 1
    for files in [("loads.csv", "--every", every), *[()] * bool(state)]:
        assert cli("forecast", *files, *flags, "--out", "rows.csv").code == 0
        np.testing.assert_allclose(pd.read_csv("rows.csv")["exceeds"], wanted)


def test_a_rating_of_another_size_than_the_load_is_named():
    with pytest.warns(UserWarning, match="'m0' is over 100 times"):
        forecast(meters(1, 20, every="1h"), days=1, limit=175_000)


def test_a_weeks_peak_is_no_lower_than_any_of_its_days():
    table = datasets.gefcom2012(every="1h").query(
        "series == 'zone2' and '2005-03' <= time < '2005-05'"
    )
    table = table.assign(load=table["load"].mask(table["time"] >= "2005-04-24"))
    table.loc[table["time"].dt.day == 27, "temperature"] -= 15  # One day stands out.
    days, week = (forecast(table, peaks=True, per=per, quantiles=[0.99]) for per in ("day", "all"))
    for column in ("forecast", "high", "q0.99"):
        assert week[column][0] > 0.99 * days[column].max()
