"""`scores` against plain formulas, on rows as they were returned, edited or read back."""

import functools
import io
import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import streamgain
from streamgain._tables import results, scores
from tests.hours import on_a_clock
from tests.streams import zone

OURS, PAIRED = "switch (streamgain)", "streamgain, on the steps that theirs has"
FORMULAS = {
    "rmse": lambda error, load, size: np.sqrt(np.mean(error**2)) / size,
    "mae": lambda error, load, size: np.mean(np.abs(error)) / size,
    "mape": lambda error, load, size: np.mean(np.abs(error / load)[load != 0]),
    "bias": lambda error, load, size: np.mean(error) / size,
}


@functools.cache
def _backtest(stamp, **keywords):
    """Days over two Januaries, or hours over the autumn's change of the clocks."""
    if stamp == "date":
        table = pd.concat(zone(n, i, days=800, size=10 ** (i + 1)) for i, n in enumerate("abc"))
    else:
        table = on_a_clock("2024-10-01", 45)
    noise = np.random.default_rng(1).normal(1.02, 0.1, len(table))
    start = "2020-12-20" if stamp == "date" else "2024-10-20"
    table = table.assign(theirs=table["load"] * noise)
    return streamgain.backtest(
        table, sources=["a", "b", "c"], start=start, rival="theirs", **keywords
    )


def backtest(stamp="date", **keywords):
    return _backtest(stamp, **keywords).copy()


def after_first_day(rows):
    days = rows.iloc[:, 1].dt.date
    return rows[days > days.min()]


def expected(rows, metric="rmse", column="forecast", where=None):
    """The sizes are those of all the rows, and the errors those `where` a mask holds."""
    each = []
    for _, own in rows.assign(kept=True if where is None else where).groupby("series"):
        size, own = own["load"].abs().mean(), own[own["kept"]].dropna(subset=[column, "load"])
        if len(own):
            each.append(100 * FORMULAS[metric](own[column] - own["load"], own["load"], size))
    return np.mean(each) if metric == "bias" else stats.gmean(each)


def read_back(rows, **keywords):
    return pd.read_csv(io.StringIO(rows.to_csv(**keywords)))


@pytest.mark.parametrize("stamp", ["date", "time"])
@pytest.mark.parametrize("metric", FORMULAS)
def test_each_metric_is_its_formula(stamp, metric):
    rows = backtest(stamp)
    found = streamgain.scores(rows, metric=metric)["overall"]
    assert list(found.index[:2]) == [OURS, "theirs"]
    wanted = [expected(after_first_day(rows), metric, name) for name in ("forecast", "theirs")]
    assert found.iloc[:2].tolist() == pytest.approx(wanted)


def test_only_streamgain_has_a_pinball_loss_and_a_coverage():
    levels = np.arange(1, 100) / 100
    rows = after_first_day(backtest(quantiles=tuple(levels)))
    errors = -rows.filter(regex="^q0").sub(rows["load"], axis=0)
    loss = np.maximum(levels * errors, (levels - 1) * errors).mean(axis=1)
    means = rows.assign(loss=loss, held=rows["load"].between(rows["low"], rows["high"]))
    means = means.groupby("series")[["loss", "held", "load"]].mean()
    wanted = stats.gmean(means["loss"] / means["load"]), means["held"].mean()
    for metric, share in zip(("pinball", "coverage"), wanted, strict=True):
        found = streamgain.scores(rows, metric=metric)["overall"]
        assert found.dropna().to_dict() == pytest.approx({OURS: 100 * share})
    with pytest.warns(UserWarning, match="baselines"):
        found = streamgain.scores(read_back(rows.drop(columns=["low", "high"])))
    assert found.attrs["pinball"] == pytest.approx(loss.mean())
    assert np.isnan(found.attrs["coverage"])


@pytest.mark.parametrize(
    ("stamp", "by", "label"),
    [
        ("date", "series", lambda rows: rows["series"]),
        ("date", "month", lambda rows: rows["date"].dt.strftime("%Y-%m")),
        ("time", "weekday", lambda rows: rows["time"].dt.day_name()),
        ("time", "hour", lambda rows: rows["time"].dt.hour),
    ],
)
def test_by_gives_a_column_for_each_in_order(stamp, by, label):
    rows = after_first_day(backtest(stamp))
    found, labels = streamgain.scores(rows, metric="mae", by=by).loc[OURS], label(rows)
    week = pd.date_range("2024-01-01", periods=7).day_name()
    assert list(found.index) == (list(week) if by == "weekday" else sorted(set(labels)))
    assert found.tolist() == pytest.approx(
        [expected(rows, "mae", where=labels == name) for name in found.index]
    )


def test_a_rival_with_gaps_is_compared_on_the_steps_that_it_has():
    rows = after_first_day(backtest())
    whole = streamgain.scores(rows)
    rows = rows.assign(theirs=rows["theirs"].where((rows.index % 3 > 0) & (rows["series"] != "b")))
    gaps = rows["theirs"].isna()
    with pytest.warns(UserWarning, match=f"theirs has no forecast for {gaps.sum()} of"):
        found = streamgain.scores(rows)
    assert found.attrs["steps_without_rival"] == {"theirs": gaps.sum()}
    assert found.loc[["theirs", PAIRED], "overall"].tolist() == pytest.approx(
        [expected(rows, column="theirs"), expected(rows, where=~gaps)]
    )
    pd.testing.assert_frame_equal(found.drop(["theirs", PAIRED]), whole.drop("theirs"))


def test_mape_leaves_out_zero_loads_and_says_so():
    rows = backtest()
    rows.loc[10:14, "load"] = 0.0
    with pytest.warns(UserWarning, match="MAPE leaves out 5 of"):
        found = streamgain.scores(rows, metric="mape")
    assert found.attrs["zero_loads"] == 5
    assert found.loc[OURS, "overall"] == pytest.approx(expected(after_first_day(rows), "mape"))


def test_edits_and_slices_are_scored_with_the_baselines_of_their_own_steps():
    rows = backtest()
    rows["naive"] = rows.groupby("series")["load"].shift()
    rows.loc[100:110, "load"] = np.nan
    rows.loc[rows["series"] == "b", "forecast"] += 5
    rows = rows[rows["date"].dt.month == 4].sample(frac=1, random_state=0).reset_index(drop=True)
    found = streamgain.scores(rows)
    assert found.loc[[OURS, "yesterday's load"], "overall"].tolist() == pytest.approx(
        [expected(rows), expected(rows, column="naive")]
    )
    assert found["days 2-30"].isna().all()


def test_a_blanked_forecast_is_not_passed_over_in_silence():
    rows = backtest()
    rows.loc[5:6, "forecast"] = np.nan
    with pytest.warns(UserWarning, match="2 steps have a load but no forecast"):
        streamgain.scores(rows)


@pytest.mark.parametrize(
    "change",
    [
        lambda time: time.dt.tz_convert("UTC"),
        lambda time: time.dt.tz_localize(None),
        lambda time: time.astype(str),
    ],
)
def test_the_times_may_be_written_another_way(change):
    rows = backtest("time")
    pd.testing.assert_frame_equal(
        streamgain.scores(rows.assign(time=change(rows["time"])), by="hour"),
        streamgain.scores(rows, by="hour"),
    )


@pytest.mark.parametrize("stamp", ["date", "time"])
@pytest.mark.parametrize(
    "keywords",
    [{}, {"horizon": 3}, {"issued": "11:00"}, {"warm_up": 10}, {"expected_load": 30}],
    ids=str,
)
def test_rows_read_back_agree_with_the_original(stamp, keywords):
    rows = backtest(stamp, **keywords)
    again = read_back(rows.sample(frac=1, random_state=0))
    for metric, by in (("rmse", None), ("pinball", "weekday"), ("bias", "month")):
        with pytest.warns(UserWarning, match="baselines and the control are missing"):
            found = streamgain.scores(again, metric=metric, by=by)
        wanted = streamgain.scores(rows, metric=metric, by=by).loc[[OURS, "theirs"]]
        if by is None and "warm_up" in keywords:  # A file does not tell the series' age.
            wanted["days 2-30"] = np.nan
        # A file has only the interval, which implies the other quantiles.
        pd.testing.assert_frame_equal(found, wanted, rtol=0.05 if metric == "pinball" else 1e-5)
        assert found.attrs["baselines_missing"]


def test_a_polars_frame_with_two_rivals():
    rows = after_first_day(backtest()).assign(flat=100.0)
    frame = pl.read_csv(io.StringIO(rows.to_csv(index=False)), try_parse_dates=True)
    with pytest.warns(UserWarning, match="rival forecasts: 'theirs', 'flat'"):
        found = streamgain.scores(frame)["overall"]
    assert found.to_dict() == pytest.approx(
        {OURS: expected(rows)} | {name: expected(rows, column=name) for name in ("theirs", "flat")}
    )
    with pytest.raises(ValueError, match="compares with the control"):
        streamgain.verdict(frame)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda rows: rows.assign(load=rows["load"] * 1000), "1000 times"),
        (lambda rows: rows.replace({"series": {"a": "z"}}), "not of this backtest"),
    ],
)
def test_baselines_of_other_loads_are_left_out(change, cause):
    with pytest.warns(UserWarning, match=cause):
        assert list(streamgain.scores(change(backtest())).index) == [OURS, "theirs"]


def test_after_a_long_warm_up_there_is_no_first_month(tmp_path):
    rows = backtest(warm_up=30)
    found = streamgain.scores(rows)
    assert found["days 2-30"].isna().all()
    assert found.loc[OURS, "overall"] == pytest.approx(expected(rows))
    streamgain.report(rows, tmp_path / "a.html")
    said = streamgain.verdict(rows) + (tmp_path / "a.html").read_text("utf-8")
    assert "first month" not in said and "days 2-30" not in said


def test_tallies_add_up_through_json():
    rows = backtest()
    rows.loc[rows["series"] == "a", "theirs"] = np.nan
    result, total = results.details(rows), scores.Tally()
    for _, own in result.forecasts.groupby("series"):
        part = scores.full_tally(scores.scored(own))
        total.update(json.loads(json.dumps(part, allow_nan=False)))
    found = scores.typical(total, "mape")["overall"]
    assert found[["forecast", "rival"]].tolist() == pytest.approx(
        [expected(after_first_day(rows), "mape", name) for name in ("forecast", "theirs")]
    )


@pytest.mark.parametrize(
    ("change", "keywords", "message"),
    [
        (lambda rows: rows, {"metric": "rsme"}, "Did you mean 'rmse'"),
        (lambda rows: rows, {"by": "year"}, "'series', 'month', 'weekday', 'hour'"),
        (lambda rows: rows, {"by": "hour"}, "whole days"),
        (lambda rows: rows[:0], {}, "no rows"),
        (lambda rows: rows[:1], {}, "No row can be scored"),
        (lambda rows: rows.drop(columns="load"), {}, "no column 'load'"),
        (lambda rows: rows.set_index("date"), {}, "reset_index"),
        (lambda rows: rows.assign(load="1,5"), {}, "holds '1,5'"),
        (lambda rows: rows.assign(forecast=np.inf), {}, "holds 'inf'"),
        (lambda rows: rows.assign(date="01/02/2021"), {}, "YYYY-MM-DD"),
        (lambda rows: pd.concat([rows, rows]), {}, "more than one row"),
    ],
)
def test_a_mistake_is_named(change, keywords, message):
    with pytest.raises(ValueError, match=message):
        streamgain.scores(change(backtest()), **keywords)
