"""What the job sent, what it cost, and runs that send nothing."""

import io
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from streamgain import Feed, scores
from tests.portfolios import meters, sites, stamps

FLAGS = "--every", "1h", "--totals", "--sites", "sites.csv", "--prices", "30,10"


def morning(table, day, first=False):
    """Yesterday's readings, and two days of weather."""
    since = stamps(table) - day
    kept = (since < pd.Timedelta(days=2)) & (first | (since >= pd.Timedelta(days=-1)))
    return table.assign(load=table["load"].mask(since >= pd.Timedelta(0)))[kept]


def test_ten_mornings_are_scored_as_their_files_are_by_hand(run, cli):
    table = meters(4, 45, every="1h")
    table = table[~((table["series"] == "m3") & (stamps(table) < "2020-02-04"))]
    table = table[~((table["series"] == "m0") & (stamps(table) >= "2020-02-07"))]
    listed = sites(
        4, start={"m3": "2020-02-04"}, end={"m0": "2020-02-06"}, expected_load={"m3": 90}
    )
    listed.to_csv("sites.csv", index=False)
    days, sent = pd.date_range("2020-02-01", periods=11), []
    for day in days:
        rows = run(morning(table, day, day == days[0]), *FLAGS, "--quantiles", "0.2").rows
        rows["time"] = pd.to_datetime(rows["time"])
        sent.append(rows.query("series == 'total'").assign(ahead=(rows["time"] - day).dt.days + 1))
    came = table[stamps(table) < days[-1]].groupby("time")["load"].sum()
    sent = pd.concat(sent).join(came, "time").dropna(subset="load")

    record = pd.read_csv(io.StringIO(cli("export", "--state", "feed.db", "--forecasts").out))
    total = record.query("series == 'total'").dropna(subset="load")
    columns = ["forecast", "bid", "q0.2", "load"]
    np.testing.assert_allclose(total[columns], sent[columns])
    assert total["cutoff"].iloc[0] == "2020-01-31 23:00:00"
    for horizon in (1, 2):
        own = sent[sent["ahead"] == horizon]
        short, long = (own["load"] - own["bid"]).clip(0), (own["bid"] - own["load"]).clip(0)
        cost, errors = (30 * short + 10 * long).sum(), own["forecast"] - own["load"]
        found = scores(record, metric="cost", by="series", horizon=horizon)
        assert found["total"].iloc[0] == pytest.approx(cost)
        said = cli("score", "--state", "feed.db", "--horizon", horizon, "--report", "page.html").out
        of_total = said.partition("For the meters")[0]
        assert of_total.startswith("For the total, streamgain is better than")
        assert f"The errors cost {cost:,.2f}." in of_total
        assert f"streamgain: RMSE {(errors**2).mean() ** 0.5 / own['load'].mean():.2%}" in of_total
    assert "<h1>For the total" in (page := Path("page.html").read_text()) and "By day<" in page
    record.to_csv("record.csv", index=False)
    by_day = [
        pd.read_csv(io.StringIO(cli("score", *given, "--metric", "cost", "--by", "day").out))
        for given in (["record.csv"], ["--state", "feed.db"])
    ]
    pd.testing.assert_frame_equal(*by_day, rtol=1e-12)  # pandas 2 may misread a last digit.
    assert by_day[0].columns[:2].tolist() == ["model", "2020-02-01"]


def test_a_dry_run_needs_no_file_and_changes_no_byte_beside_a_feed(run, cli):
    table = meters(2, 45, every="1h")
    table["load"] *= 1 + (12 - table["temperature"]) / 10
    sent = run(morning(table, pd.Timestamp("2020-02-10"), first=True), *FLAGS[:3]).rows
    with Feed("feed.db"):
        before = {
            path: path.read_bytes() for path in Path().glob("feed.db*") if "shm" not in path.name
        }
        same, colder = (
            pd.read_csv(io.StringIO(cli("forecast", "--state", "feed.db", "--totals", *flags).out))
            for flags in (["--dry-run"], ["--warmer", "-1"])
        )
        assert run(morning(table, pd.Timestamp("2020-02-11")), "--dry-run").code == 0
        assert before == {path: path.read_bytes() for path in before}
    pd.testing.assert_frame_equal(same, sent)
    assert colder["forecast"].sum() / sent["forecast"].sum() == pytest.approx(1.1, abs=0.05)
    assert "holds no readings" in cli("forecast", "--state", "new.db", "--dry-run").err
    assert not Path("new.db").exists()


def test_the_feed_bids_explains_and_keeps_its_record_for_as_long_as_it_is_told(
    tmp_path, monkeypatch
):
    asked = {"series": "m0", "date": "2020-01-31", "temperature": 12}
    with Feed(tmp_path / "feed.db", meters(2, 30), keep_forecasts=400) as feed:
        feed.answer(asked | {"temperature": 0, "dry_run": True})
        found = feed.answer(asked | {"prices": [1, 3], "explain": True, "quantiles": [0.25]})
        feed.answer(asked | {"load": 12.5})
        assert "true or false" in feed.answer(asked | {"explain": "yes"})["error"]
    parts = sum(found[name] for name in ("usual", "calendar", "weather", "sun", "recent"))
    assert parts == pytest.approx(found["forecast"]) and found["bid"] == found["quantiles"]["0.25"]
    now = time.time()
    for days, count in ((399, 1), (401, 0)):
        monkeypatch.setattr(time, "time", lambda days=days: now + days * 86400)
        with Feed(tmp_path / "feed.db") as feed:
            record = feed.forecasts()[["cutoff", "load", "bid"]].to_numpy().tolist()
        assert record == [[pd.Timestamp("2020-01-30"), 12.5, found["bid"]]] * count


def test_hourly_meters_count_in_a_total_of_quarter_hours(run):
    parts = []
    for name, step, kwh in (("old", "h", 4), ("new", "15min", 1)):  # Each draws 4 kW.
        times = pd.date_range("2025-01-06", "2025-01-27", freq=step, inclusive="left")
        noise = np.random.default_rng(0).normal(1, 0.02, len(times))
        parts.append(pd.DataFrame({"Time": times, "Meter": name, "kWh": (kwh * noise).round(3)}))
    table, flags = pd.concat(parts), ("--every", "15min", "--totals")
    assert "or give --spread" in run(table, *flags).err
    first = run(table[table["Time"] < "2025-01-26"], *flags, "--spread")
    assert "'old' has readings of 1 h" in first.err and "shares its energy equally" in first.err
    rows = run(table[table["Time"] >= "2025-01-26"], "--totals").rows
    means = rows.groupby("series")["forecast"].agg(["mean", "count"]).loc[["old", "new", "total"]]
    np.testing.assert_allclose(means, [[1, 96], [1, 96], [2, 96]], rtol=0.02)
