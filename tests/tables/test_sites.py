"""Meters that join and leave, with their own sizes and closures."""

import numpy as np
import pandas as pd
import pytest

from streamgain import backtest, forecast
from tests.portfolios import START, meters, of, sites, unread, with_tomorrow

LAST = "2020-04-29"  # The table's last day, which is forecast.


@pytest.mark.parametrize("every", ["1d", "1h"])
def test_a_joiner_is_forecast_from_its_expected_load_or_its_groups_size(every, capsys):
    table = with_tomorrow(unread(unread(meters(every=every), "m1"), "m2"))
    listed = sites(start={"m1": LAST, "m2": LAST}, expected_load={"m2": 50})
    listed.loc[8] = {"series": "unseen", "group": "small", "start": LAST}
    rows = forecast(table, sites=listed, totals=True)
    means = rows.groupby("series")["forecast"].mean()
    assert means["m2"] == pytest.approx(50, rel=0.2)
    assert means[["m1", "unseen"]].tolist() == pytest.approx(means[["m3", "m0"]].tolist(), rel=0.1)
    assert means["total"] == pytest.approx(means.drop(["small", "large", "total"]).sum())
    models = rows.groupby("series")["model"].first()[["m1", "m2"]]
    assert models.tolist() == ["typical_size", "expected_load"]
    said = capsys.readouterr().err
    assert "its expected_load: 'm2'" in said and "typical size: 'm1', 'unseen'" in said


def test_a_joiners_interval_is_as_wide_as_its_group_is_varied():
    table = with_tomorrow(unread(meters(), "m1"))
    alike, mixed = (
        of(forecast(table, sites=listed), "m1").iloc[0] for listed in (sites(), sites()[["series"]])
    )
    assert mixed["high"] / mixed["forecast"] > 2.3 > 1.8 > alike["high"] / alike["forecast"]


def test_a_joiners_size_is_this_seasons():
    table = meters(days=380)
    winter = np.cos(2 * np.pi * (table["date"].dt.day_of_year - 15) / 365)
    table = table.assign(temperature=10 - 10 * winter, load=table["load"] * (1 + 0.5 * winter))
    rows = forecast(with_tomorrow(unread(table, "m1")), sites=sites()).set_index("series")
    assert rows.loc["m1", "forecast"] == pytest.approx(rows.loc["m3", "forecast"], rel=0.1)


def test_the_expected_load_option_forecasts_a_meter_with_no_readings():
    table = with_tomorrow(unread(meters(2), "m1"))
    with pytest.warns(UserWarning, match="No forecast for 'm1': no load yet"):
        forecast(table)
    assert of(forecast(table, expected_load=70), "m1")["forecast"].item() == pytest.approx(
        70, rel=0.2
    )
    alone = forecast(table.query("series == 'm1'").tail(2), expected_load=70)
    assert alone["forecast"].tolist() == pytest.approx([70, 70], rel=0.3)


def test_in_a_backtest_a_joiner_is_new_on_its_start():
    listed = sites(start={"m1": "2020-04-01", "m2": "2020-04-01"}, expected_load={"m2": 50})
    rows = backtest(meters(), start=START, issued="11:00", sites=listed)
    assert of(rows, "m1")["model"][:3].tolist() == ["typical_size"] * 2 + ["fine_tuned"]
    assert of(rows, "m1")["forecast"].iloc[0] == pytest.approx(120, rel=0.12)
    assert of(rows, "m2")["forecast"].iloc[[1, 2]].tolist() == pytest.approx([50, 12], rel=0.25)
    assert "their expected_load: 1. Joiners" in rows.attrs["backtest"]


@pytest.mark.parametrize("every", ["1d", "1h"])
def test_a_meter_that_left_is_not_forecast_and_one_that_fell_silent_is_named(every):
    table = with_tomorrow(unread(meters(4, every=every), "m3", "2020-03-15"))
    rows = forecast(table, sites=sites(4, end={"m3": "2020-03-20"}), totals=True)
    assert "m3" not in set(rows["series"])
    for job, keywords in (
        (forecast, {}),
        (forecast, {"totals": True}),
        (backtest, {"totals": True}),
    ):
        with pytest.warns(UserWarning, match="Silent .* 'm3', the first since 2020-03-1"):
            found = job(table, **keywords)
        if job is forecast and keywords:
            assert of(found, "total").index.equals(of(rows, "total").index)
            assert (of(found, "total")["forecast"] > 1.5 * of(rows, "total")["forecast"]).all()


def test_a_week_ahead_counts_each_meter_between_its_days():
    listed = sites(4, start={"m0": "2020-05-02"}, end={"m1": "2020-05-03"})
    rows = forecast(unread(meters(4), "m2", "2020-04-27"), sites=listed, totals=True, days=7)
    assert of(rows, "total").index.tolist() == pd.date_range("2020-04-30", periods=7).tolist()
    assert [len(of(rows, name)) for name in ("m0", "m1", "m2", "m3")] == [5, 4, 10, 7]
    members = rows[rows["series"].str.startswith("m")].groupby("date")["forecast"].sum()
    np.testing.assert_allclose(of(rows, "total")["forecast"], members[-7:])


@pytest.mark.parametrize("job", [backtest, forecast])
def test_a_sites_closures_are_its_own_days_off(job):
    table, closed = meters(4), ["2020-04-01", "2020-04-28", LAST]
    table = with_tomorrow(table) if job is forecast else table
    rows = job(table, sites=sites(4, days_off={"m1": f"2020-04-01, 2020-04-28..{LAST}"}))
    for name, wanted in (("m1", job(table, days_off=closed)), ("m0", job(table))):
        pd.testing.assert_frame_equal(of(rows, name), of(wanted, name))
    assert not of(rows, "m1").equals(of(job(table), "m1"))


@pytest.mark.parametrize(
    "row",
    [
        {"series": "m9"},
        {"series": "m9", "start": "2020-02-01", "expected_load": 3},
        {"series": "m9", "end": "2020-04-01"},
        {"series": "M3", "start": LAST},
    ],
)
@pytest.mark.parametrize("job", [backtest, forecast])
def test_an_unknown_series_is_refused(job, row):
    with pytest.raises(ValueError, match=f"unknown series. No series is named '{row['series']}'"):
        job(meters(4), sites=pd.DataFrame([row]))
