"""Totals over meters, in backtests and forecasts."""

import io

import numpy as np
import pandas as pd
import pytest

import streamgain
from streamgain import backtest, forecast
from tests.portfolios import START, meters, of, sites, stamps, unread, with_tomorrow

OURS = "switch (streamgain)"
CHURN = {"start": {"m1": "2020-04-01"}, "end": {"m2": "2020-04-10"}}


@pytest.mark.parametrize("every", ["1d", "1h"])
def test_a_total_is_the_sum_of_those_who_count_on_its_day(every):
    table = unread(meters(every=every), "m4", "2020-03-20", "2020-03-21 05:00")
    table = table[(table["series"] != "m5") | (stamps(table) != "2020-03-25")]
    rows = backtest(table, start=START, issued="11:00", sites=sites(**CHURN), totals=True)
    assert of(rows, "m1").index[0] == pd.Timestamp("2020-04-01")
    assert of(rows, "m2").index[-1].normalize() == pd.Timestamp("2020-04-10")
    for name, numbers in (("total", "01234567"), ("small", "0246"), ("large", "1357")):
        members = rows[rows["series"].str[1:].isin(list(numbers))]
        steps, total = members.groupby(stamps(members)), of(rows, name)
        np.testing.assert_allclose(total["forecast"], steps["forecast"].sum())
        np.testing.assert_allclose(total["load"], steps["load"].agg(lambda v: v.to_numpy().sum()))
        assert total["load"].isna().any() and (total["model"] == "total").all()


@pytest.mark.parametrize("every", ["1d", "1h"])
def test_totals_and_groups_leave_the_meters_rows_as_they_were(every):
    table = meters(4, 75, every=every)
    for job, given in ((backtest, table), (forecast, with_tomorrow(table))):
        plain, rows = job(given), job(given, sites=sites(4), totals=True)
        pd.testing.assert_frame_equal(rows[: len(plain)], plain)
        assert rows["series"][len(plain) :].unique().tolist() == ["small", "large", "total"]


@pytest.mark.parametrize("shared", [0.0, 0.3, 0.9])
def test_a_totals_quantiles_hold_however_alike_the_errors_are(shared):
    """Adding the variances covers under half at 0.9, and adding the widths covers all at 0."""
    table = meters(20, 400, shared)
    rows = backtest(table, start=START, warm_up=30, totals=True, quantiles=[0.1, 0.9])
    total = of(rows, "total")
    assert total["load"].between(total["q0.1"], total["q0.9"]).mean() == pytest.approx(
        0.8, abs=0.06
    )


@pytest.mark.parametrize("shared", [0.0, 0.9])
def test_tomorrows_total_is_about_as_wide_as_its_errors_are(shared):
    table = meters(20, 100, shared, "1h")
    total = of(forecast(with_tomorrow(table), totals=True), "total")
    sizes = 0.05 * np.array([10, 100] * 10)
    deviation = np.sqrt(shared * sizes.sum() ** 2 + (1 - shared) * (sizes**2).sum())
    assert 0.9 < (total["high"] - total["low"]).mean() / (2 * 1.645 * deviation) < 1.35


def test_what_unknown_weather_adds_is_shared_by_all():
    table = meters(20, 100, 0.0)
    table["temperature"] = np.tile(np.random.default_rng(1).normal(5, 4, 100), 20)
    table["load"] *= 1 + 0.04 * (15 - table["temperature"])
    rows = forecast(table, days=1, totals=True).set_index("series")
    widths = rows["high"] - rows["low"]
    assert widths["total"] > 0.8 * widths.drop("total").sum()


def test_a_group_of_one_has_its_members_quantiles():
    listed = pd.DataFrame({"series": ["m0"], "group": ["alone"]})
    rows = backtest(meters(3), start=START, sites=listed, totals=True, quantiles=[0.01, 0.3])
    names = ["forecast", "low", "high", "q0.01", "q0.3", "load"]
    pd.testing.assert_frame_equal(of(rows, "alone")[names], of(rows, "m0")[names])


@pytest.mark.parametrize("every", ["1d", "1h"])
def test_no_total_and_no_joiner_knows_what_came_after_its_gate(every):
    table, gate = meters(4, 100, every=every), {"issued": "11:00", "delay": "1h", "start": START}
    known = pd.Timestamp("2020-03-31 10:00" if every == "1h" else "2020-03-31")
    other = table.assign(load=table["load"].where(stamps(table) < known, 3 * table["load"]))
    first, second = (
        backtest(given, sites=sites(4, **CHURN), totals=True, **gate).drop(columns="load")
        for given in (table, other)
    )
    early = stamps(first) < "2020-04-02"
    pd.testing.assert_frame_equal(first[early], second[early])
    assert not np.allclose(first["high"][~early], second["high"][~early])


def test_scores_keep_the_totals_apart_from_the_meters_even_from_a_file():
    table = meters()
    plain = backtest(table, start=START)
    rows = backtest(table, start=START, sites=sites(), totals=True)
    found, label = streamgain.scores(rows), "streamgain on total, the sum of its meters"
    pd.testing.assert_frame_equal(found[:-3], streamgain.scores(plain))
    assert streamgain.verdict(rows) == streamgain.verdict(plain)
    total = of(rows, "total")[1:]
    error = np.sqrt(((total["forecast"] - total["load"]) ** 2).mean()) / total["load"].mean()
    assert found.loc[label, "overall"] == pytest.approx(100 * error)
    alone = streamgain.scores(rows[rows["series"] == "total"])
    assert alone.loc[OURS, "overall"] == pytest.approx(100 * error) and len(alone) > 3
    assert streamgain.scores(rows, by="series").columns[-3:].tolist() == ["small", "large", "total"]
    with pytest.warns(UserWarning, match="baselines"):
        again = streamgain.scores(pd.read_csv(io.StringIO(rows.to_csv(index=False))))
    pd.testing.assert_frame_equal(again, found.loc[again.index])
    assert label in again.index


def test_plot_draws_the_total_after_the_sum_of_the_past_loads():
    figure = pytest.importorskip("matplotlib.figure")
    table = with_tomorrow(meters(4))
    rows = forecast(table, sites=sites(4), totals=True)
    ax = streamgain.plot(rows, table, ax=figure.Figure().subplots())
    assert ax.get_title("right") == "total, the sum of its meters"
    assert ax.lines[1].get_ydata()[-1] == pytest.approx(
        table.dropna().groupby("date")["load"].sum().iloc[-1]
    )
    assert (
        len(streamgain.plot(rows, table, series="small", ax=figure.Figure().subplots()).lines) == 1
    )


@pytest.mark.parametrize(
    ("name", "keywords", "cause"),
    [
        ("Total", {}, "series is named 'Total'"),
        ("small", {"sites": sites(2)}, "both named 'small'"),
        ("m3", {"sites": sites(2).assign(group="total")}, "group is named 'total'"),
        ("m3", {"target": "m0"}, "cannot go with a target"),
    ],
)
@pytest.mark.parametrize("job", [backtest, forecast])
def test_a_total_that_could_be_mistaken_is_refused(job, name, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        job(meters(4).replace({"series": {"m3": name}}), totals=True, **keywords)


def test_the_commands_give_the_functions_rows(cli):
    table, listed = meters(4), sites(4, **CHURN)
    table.to_csv("loads.csv", index=False)
    listed.to_csv("sites.csv", index=False)
    flags = "loads.csv", "--sites", "sites.csv", "--totals", "--quantiles", "0.1", "--out", "o.csv"
    for command, job in (("backtest", backtest), ("forecast", forecast)):
        result = cli(command, *flags, "--days", 50)
        wanted = job(table, sites=listed, totals=True, quantiles=[0.1], days=50)
        np.testing.assert_allclose(pd.read_csv("o.csv")["q0.1"], wanted["q0.1"])
        assert ("These are of their totals" in result.out) == (command == "backtest")
    assert "would be overwritten" in cli("forecast", *flags[:-1], "sites.csv").err
