"""streamgain forecast --state"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from streamgain import Feed
from streamgain._live import copies, replay, sent
from tests.daily.mornings import DAY, contents, morning
from tests.portfolios import meters, of, sites, unread


@pytest.mark.parametrize("every", ["1d", "1h"])
def test_four_mornings_give_what_one_file_gives(run, every):
    table = unread(meters(6, 100, every=every), "m1", last="2020-04-05 23:00")
    sites(
        6, start={"m1": "2020-04-06"}, end={"m2": "2020-04-04"}, days_off={"m3": "2020-04-07"}
    ).to_csv("sites.csv", index=False)
    flags = (
        "--every",
        every,
        "--country",
        "FR",
        "--sites",
        "sites.csv",
        "--totals",
        "--quantiles",
        "0.1",
    )
    for day, back in (("2020-04-04", 99), ("2020-04-05", 1), ("2020-04-06", 1), ("2020-04-07", 1)):
        found, wanted = (
            run(morning(table, day, back), *flags),
            run(morning(table, day, 99), *flags, state=None),
        )
        assert found.rows["series"].equals(wanted.rows["series"]), found.err
        for name in ("forecast", "q0.1"):
            np.testing.assert_allclose(
                found.rows[name], wanted.rows[name], rtol=1e-6 if back > 1 else 0.03
            )
    given = sent.forecasts("feed.db")
    assert of(given, "total")["forecast"].iloc[-1] == pytest.approx(found.rows["forecast"].iloc[-1])
    with Feed("feed.db") as feed:
        status = feed.status().set_index("series")
    assert set(status["problem"]) == {""} and status.loc["m0", "scored"] == "given"
    assert "total" not in status.index


def test_the_same_file_twice_changes_nothing_and_an_overlapping_one_corrects(run):
    table = meters(3, 40, every="1h")
    wrong = table.assign(load=table["load"].mask(table["time"] == "2020-02-05 12:00", 3.0))
    for state, given in (("right.db", table), ("feed.db", wrong)):
        run(morning(table, "2020-02-04", 99), "--every", "1h", state=state)
        first = run(morning(given, "2020-02-06", 2), state=state)
    before = contents()
    again = run(morning(wrong, "2020-02-06", 2))
    assert contents() == before and again.rows.equals(first.rows) and "0 new readings" in again.err
    overlap = unread(morning(table, "2020-02-07", 3), "m0", last="2020-02-04 23:00")
    overlap["temperature"] = overlap["temperature"].mask(overlap["time"] < "2020-02-06")
    mended = run(overlap)
    assert "72 new readings, and 3 corrected" in mended.err
    assert mended.rows.equals(run(morning(table, "2020-02-07"), state="right.db").rows)


@pytest.mark.parametrize("fault", ["temperature", "step", "option", "limit", "sites"])
def test_a_bad_run_changes_nothing_at_all(run, fault):
    table = meters(3, 40)
    today = morning(table, "2020-02-06")
    if fault == "temperature":  # The other series are sound, and come before it.
        today.loc[today.index[-1], "temperature"] = 300.0
    sites(4).to_csv("sites.csv", index=False)
    flags = {
        "step": ["--every", "1h"],
        "option": ["--k", "-1"],
        "limit": ["--limit", "x=1"],
        "sites": ["--sites", "sites.csv"],
    }
    flags = flags.get(fault, [])
    assert run(pd.concat([morning(table, "2020-02-04", 99), today]), *flags).code == 1
    assert not list(Path().glob("feed.db*"))
    if fault in ("temperature", "sites"):  # Later, these stop one meter only.
        return
    run(morning(table, "2020-02-05", 99))
    before, written = contents(), Path("out.csv").read_text()
    assert run(today, *flags).code == 1
    assert (contents(), Path("out.csv").read_text()) == (before, written)


def test_a_morning_learns_only_its_own_readings_and_the_few_since_a_snapshot(run, monkeypatch):
    table, counts, learn = meters(2, 100, every="1h"), [], replay.SeriesModel._learn
    run(morning(table, "2020-04-06", 99), "--every", "1h")
    monkeypatch.setattr(
        replay.SeriesModel, "_learn", lambda m, r: counts.append(len(r)) or learn(m, r)
    )
    assert run(morning(table, "2020-04-07"), "--totals").code == 0
    assert 2 * 24 <= sum(counts) <= 2 * 3 * 24


def test_a_lone_young_meter_starts_from_the_pretrained_sources_and_can_refit(run):
    table = meters(1, 60)
    assert "pretrained" in run(morning(table, "2020-01-03", 9)).err
    late = run(table[:50])
    assert (late.code, len(late.rows)) == (0, 0) and "readings are kept" in late.err
    refitted = run(morning(table, "2020-02-21"), "--refit")
    assert "new sources" in refitted.err and len(refitted.rows) == 1


def test_a_misdated_reading_does_not_move_the_portfolios_day(run):
    table = meters(3, 40)
    run(morning(table, "2020-02-05", 99))
    odd = table[:2].assign(date=pd.to_datetime(["2040-02-05", "2040-02-06"]))
    result = run(pd.concat([morning(table, "2020-02-06"), odd]), "--totals")
    assert result.rows["date"].tolist() == ["2020-02-06"] * 4 and "'m0' are dated" in result.err


def test_no_output_may_take_the_states_place(cli):
    meters(2, 30).to_csv("today.csv", index=False)
    assert cli("forecast", "today.csv", "--state", "a.db", "--out", "a.db").code != 0
    assert not Path("a.db").exists()


def test_the_readers_flags_hold_until_they_are_given_anew(run):
    table = meters(2, 40, every="1h")
    run(morning(table, "2020-02-04", 99), "--daily", "sum", "--stamps", "start")
    assert "--daily sum --stamps start" in run(morning(table, "2020-02-05")).err
    stored = of(copies.readings("feed.db"), "m0")["load"].iloc[-1]
    assert stored == pytest.approx(of(morning(table, "2020-02-05"), "m0")["load"].sum())
    assert "by --daily sum, not mean" in run(morning(table, "2020-02-06"), "--daily", "mean").err
    assert run(morning(table, "2020-02-06"), "--stamps", "").code == 0
    assert "--stamps start" not in run(morning(table, "2020-02-07")).err.splitlines()[0]


def test_a_joiner_stays_in_the_total_until_it_is_long_overdue(run):
    table = meters(3, 100)
    sites(4, start={"m3": "2020-02-05"}).to_csv("sites.csv", index=False)
    run(morning(table, "2020-02-04", 99), "--sites", "sites.csv")
    found = run(morning(table, "2020-02-05"), "--totals").rows
    assert found.equals(run(morning(table, "2020-02-05"), "--totals", "--sites", "sites.csv").rows)
    assert "m3" in set(found["series"])
    late = run(morning(table, "2020-04-05", 60), "--totals")
    assert "m3" not in set(late.rows["series"]) and "'m3' was to start" in late.err


def test_a_meter_that_a_file_lacks_gets_the_weather_that_the_others_share(run):
    table = meters(3, 40)
    table["temperature"] = table.groupby("date")["temperature"].transform("mean")
    today = morning(table, "2020-02-05")
    for state in ("a.db", "b.db"):
        run(morning(table, "2020-02-04", 99), state=state)
    wanted = run(unread(today, "m1"), state="a.db").rows
    found = run(today[today["series"] != "m1"], state="b.db").rows
    assert of(found, "m1")["forecast"].iloc[-1] == of(wanted, "m1")["forecast"].iloc[-1]


def test_a_row_with_no_load_does_not_replace_a_stored_temperature(run):
    table = meters(2, 40)
    run(morning(table, "2020-02-04", 99))
    today = unread(morning(table, "2020-02-05", 2), "m0", last="2020-02-03")
    today.loc[today["load"].isna(), "temperature"] += 1
    assert "2 new readings, and 0 corrected" in run(today).err


def test_it_warns_of_readings_with_no_weather_and_of_those_that_a_revision_outranks(run):
    table = meters(2, 40)
    run(morning(table, "2020-02-04", 99))
    with Feed("feed.db") as feed:
        feed.answer({"series": "m0", "date": "2020-02-04", "load": 5.0, "revision": 1})
    today = morning(table, "2020-02-05")
    said = run(today.assign(temperature=today["temperature"].where(today["load"].isna()))).err
    assert "1 values differ" in said and "1 new readings have no temperature" in said


def test_a_reading_of_next_week_does_not_move_the_portfolios_day(run):
    table, today = meters(3, 40), pd.Timestamp.now().normalize()
    table["date"] += today - pd.Timestamp("2020-02-05")
    run(morning(table, today - DAY, 99))
    odd = table[:1].assign(date=today + 9 * DAY)
    result = run(pd.concat([morning(table, today), odd]), "--totals")
    assert result.rows["date"].tolist() == [str(today.date())] * 4
    with Feed("feed.db") as feed:
        assert feed.status()["problem"].tolist() == ["clock", "", ""]
