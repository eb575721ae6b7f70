"""Bids, and what their errors cost."""

import numpy as np
import pandas as pd
import pytest

from streamgain import backtest, forecast, scores
from tests.portfolios import START, meters, of, stamps, with_tomorrow

OURS = "switch (streamgain)"


def by_hand(rows, short, long, column="bid"):
    errors = rows["load"] - rows[column]
    return short * errors.clip(lower=0) + long * (-errors).clip(lower=0)


def test_the_bid_is_the_quantile_that_the_prices_call_for():
    table = with_tomorrow(meters(4, 40, every="1h"))
    rows = forecast(table, totals=True, prices=(30, 10), quantiles=[0.75])
    np.testing.assert_allclose(rows["bid"], rows["q0.75"])
    assert (rows["bid"] > rows["forecast"]).all()


def test_the_cost_is_the_bids_and_is_less_than_the_forecasts():
    rows = backtest(meters(4, 200), start=START, warm_up=1, prices=(30, 10), totals=True)
    own, total = rows[rows["series"] != "total"], of(rows, "total")
    found = scores(rows, metric="cost")["overall"]
    assert found[OURS] == pytest.approx(by_hand(own, 30, 10).sum())
    assert found.iloc[-1] == pytest.approx(by_hand(total, 30, 10).sum())
    unbid = scores(rows.drop(columns="bid"), metric="cost").loc[OURS, "overall"]
    assert found[OURS] < unbid == pytest.approx(by_hand(own, 30, 10, "forecast").sum())
    days = scores(rows, metric="cost", prices=(1, 2), by="day").loc[OURS]
    np.testing.assert_allclose(days, by_hand(own, 1, 2).groupby(own["date"]).sum())
    short, long = (scores(rows, metric=side).loc[OURS, "overall"] for side in ("short", "long"))
    assert 30 * short + 10 * long == pytest.approx(found[OURS])


def priced(table):
    kind = stamps(table).dt.day % 5
    short = kind.map({0: 30.0, 1: 10.0, 2: -5.0, 3: np.nan, 4: -1.0})
    return table.assign(up=short, down=kind.map({0: 10.0, 1: 30.0, 2: 10.0, 3: 10.0, 4: 0.0}))


def test_prices_may_vary_and_be_missing_or_negative(capfd):
    table, levels = meters(2, 100), [0.01, 0.25, 0.75]
    asked = {"start": START, "warm_up": 1, "totals": True, "quantiles": levels}
    rows = backtest(priced(table), prices=("up", "down"), **asked)
    assert "lack a price" in capfd.readouterr().err
    np.testing.assert_array_equal(rows["forecast"], backtest(table, **asked)["forecast"])
    kind = rows["date"].dt.day % 5
    for i, column in enumerate(["q0.75", "q0.25", "q0.01", "forecast", "forecast"]):
        np.testing.assert_allclose(rows["bid"][kind == i], rows[column][kind == i])
    own = rows[rows["series"] != "total"]
    with pytest.warns(UserWarning, match=r"cost leaves out \d+ of"):
        found = scores(rows, metric="cost").loc[OURS, "overall"]
    assert found == pytest.approx(by_hand(own, own["up"], own["down"]).sum())


def test_the_command_takes_prices_from_the_files_columns(cli):
    table = priced(with_tomorrow(meters(2, 41, every="1h")))
    table.to_csv("loads.csv", index=False)
    flags = "--every", "1h", "--totals", "--prices", "up,down", "--out", "out.csv"
    assert cli("forecast", "loads.csv", *flags).code == 0
    wanted = forecast(table, totals=True, prices=("up", "down"))
    pd.testing.assert_frame_equal(pd.read_csv("out.csv").iloc[:, 7:], wanted.iloc[:, 7:])
    assert "The errors cost" in cli("backtest", "loads.csv", "--all", "--prices", "3,1").out


@pytest.mark.parametrize(
    ("prices", "said"),
    [
        ((30,), "two numbers"),
        ("30,10", "two numbers"),
        ((-1, 5), "cannot be negative"),
        ((0, 0), "both be 0"),
        ((np.nan, 1), "prices"),
        (("up", "dwon"), "Did you mean 'down'"),
    ],
)
def test_bad_prices_are_refused(prices, said):
    with pytest.raises(ValueError, match=said):
        forecast(priced(with_tomorrow(meters(2, 20))), prices=prices)


def test_the_summary_says_what_the_rival_would_cost(cli):
    meters(2, 100).eval("desk = 1.1 * load").to_csv("loads.csv", index=False)
    flags = "--all", "--warm-up", 1, "--rival", "desk", "--prices", "30,10", "--out", "rows.csv"
    said = cli("backtest", "loads.csv", *flags).out
    cost = by_hand(pd.read_csv("rows.csv"), 30, 10, "desk").sum()
    assert f"Bidding desk would cost {cost:,.2f}." in said
