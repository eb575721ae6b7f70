"""One bad meter never stops the others, and no meter has two names."""

import numpy as np
import pandas as pd
import pytest

from streamgain import Feed, forecast
from streamgain._live import copies
from tests.daily.mornings import assert_refused, morning, problems, stored
from tests.portfolios import meters, of, sites, unread, with_tomorrow

TABLE = meters(3, 70)
NAMES = ["m0", "m1", "m2"]


@pytest.fixture
def started(run):
    assert run(morning(TABLE, "2020-02-05", 99)).code == 0


def spoilt(fault):
    today = morning(TABLE, "2020-02-06").astype({"load": object})
    row = today.index[(today["series"] == "m1") & today["load"].notna()][0]
    if fault == "duplicate":
        return pd.concat([today, today.loc[[row]].assign(load=77.0)])
    column, value = fault
    today[column] = today[column].astype(object)
    today.loc[row, column] = value
    return today


@pytest.mark.parametrize(
    "fault",
    [
        "duplicate",
        ("load", "ERR7"),
        ("load", 1e200),
        ("load", 123456.0),
        ("temperature", 300.0),
        ("date", "2020-02-31"),
        ("date", pd.Timestamp("2020-02-25")),
        ("date", pd.Timestamp("2040-02-05")),
    ],
    ids=str,
)
def test_a_bad_meter_is_set_aside_and_blamed_until_it_is_mended(run, started, fault):
    result = run(spoilt(fault), "--totals")
    assert result.code == 0 and "warning" in result.err and "'m1'" in result.err
    assert of(result.rows, "total").index.tolist() == ["2020-02-06"]
    assert [stored(name).index[-1].day for name in NAMES] == [5, 4, 5]
    assert list(problems()) == ["m1"]
    assert run(morning(TABLE, "2020-02-07", 2)).code == 0
    assert problems() == {}
    np.testing.assert_allclose(stored("m1"), of(TABLE, "m1")["load"][:37])


def test_a_bad_cell_of_a_wide_file_stops_only_its_column(run):
    wide = TABLE.pivot(index="date", columns="series", values="load").round(2).reset_index()
    run(wide[:35])
    result = run(wide[35:37].assign(m1=["101.5", "1O2"]))
    assert result.code == 0 and "'m1' is set aside" in result.err
    assert [len(stored(name)) for name in NAMES] == [37, 35, 37]


def test_a_fault_of_every_meter_is_the_files(run, started):
    today = morning(TABLE, "2020-02-06")
    assert_refused(run, today.assign(load=today["load"] * 1000), "Nothing was stored")
    assert_refused(run, today.assign(date="2020-02-31"), "is not a date")


@pytest.mark.parametrize("day", ["2020-02-06", "2020-02-07", "2020-02-10"])
def test_a_reading_a_little_ahead_is_kept_but_moves_no_total(run, started, day):
    today = spoilt(("date", pd.Timestamp(day))).drop_duplicates(["date", "series"])
    rows = run(today, "--totals").rows
    assert of(rows, "total").index.tolist() == ["2020-02-06"]
    assert set(problems()) <= {"m1"} and stored("m1").index[-1] == pd.Timestamp(day)


def test_status_blames_the_meter_whose_stray_reading_the_feed_took(run, started):
    with Feed("feed.db") as feed:
        feed.answer({"series": "m1", "date": "2020-02-25", "load": 100.0})
    assert problems() == {"m1": "clock"}
    assert len(run(morning(TABLE, "2020-02-06"), "--totals").rows) == 4


def test_a_meter_that_runs_on_ahead_of_the_others_is_believed(run, started):
    today = morning(TABLE, "2020-02-20", 15)
    result = run(unread(unread(today, "m0", "2020-02-06"), "m2", "2020-02-06"))
    assert "dated" not in result.err and stored("m1").index[-1].day == 19


def test_a_listed_site_with_no_readings_stops_nothing(run, started):
    sites(4, start={"m3": "2020-02-05"}).to_csv("sites.csv", index=False)
    result = run(morning(TABLE, "2020-02-20", 15), "--sites", "sites.csv", "--totals")
    assert "'m3' was to start" in result.err and len(stored("m0")) == 50


@pytest.mark.parametrize(
    ("name", "warned"), [("m1 ", False), ("\xa0m1", False), ("M1", True), ("m-01", True)]
)
def test_another_spelling_is_the_same_meter(run, started, name, warned):
    result = run(morning(TABLE, "2020-02-06").replace({"series": {"m1": name}}), "--totals")
    assert result.rows["series"].tolist() == [*NAMES, "total"] and len(stored("m1")) == 36
    assert ("warning" in result.err) == warned


def test_a_lookalike_that_the_sites_list_is_a_meter_of_its_own(run, started):
    pd.DataFrame({"series": ["M1"]}).to_csv("sites.csv", index=False)
    today = morning(TABLE, "2020-02-06").replace({"series": {"m1": "M1"}})
    assert "spelt alike" in run(today, "--sites", "sites.csv", "--totals").err
    assert (len(stored("m1")), len(stored("M1"))) == (35, 1)


def test_padding_within_one_file_makes_no_meter(run):
    table = morning(TABLE, "2020-02-05", 99)
    table.loc[(table["series"] == "m1") & (table["date"] > "2020-02-01"), "series"] = "m1 "
    for state in (None, "feed.db"):
        assert run(table, state=state).rows["series"].tolist() == NAMES


@pytest.mark.parametrize("back", [1, 10])
def test_a_name_that_takes_anothers_place_is_named_until_the_sites_explain_it(run, started, back):
    renamed = TABLE.replace({"series": {"m1": "mill"}})
    for day in ("2020-02-06", "2020-02-07"):
        assert "'mill' began as 'm1' fell" in run(morning(renamed, day, back), "--totals").err
    pd.DataFrame({"series": ["m1"], "end": "2020-02-04"}).to_csv("sites.csv", index=False)
    result = run(morning(renamed, "2020-02-08"), "--totals", "--sites", "sites.csv")
    assert "warning" not in result.err and "m1" not in set(result.rows["series"])


def test_a_total_of_a_table_warns_of_what_it_may_count_twice():
    table = with_tomorrow(TABLE)
    late = (table["series"] == "m1") & (table["date"] > "2020-03-04")
    with pytest.warns(UserWarning, match="'mill' began as 'm1' fell silent"):
        forecast(table.assign(series=table["series"].mask(late, "mill")), totals=True)
    with pytest.warns(UserWarning, match="'m0', 'M 0' are spelt alike"):
        forecast(table.replace({"series": {"m1": "M 0"}}), totals=True)
    with pytest.warns(UserWarning, match="groups 'inland', 'INLAND' are spelt alike"):
        forecast(table, sites=pd.DataFrame({"series": NAMES[:2], "group": ["inland", "INLAND"]}))


def test_meters_that_cannot_be_added_up_are_named(run):
    def export(name, step):
        times = pd.date_range("2025-01-06", "2025-01-12", freq=step)[:-1]
        return pd.DataFrame({"Time": times, "Meter": name, "kWh": 1 + times.hour % 3})

    both = pd.concat([export("old", "h"), export("new", "15min")])
    assert "cannot be added up" in run(both, state=None).err
    assert "warning" not in run(both, "--daily", "sum", state=None).err
    run(export("old", "h"))
    assert "a total of them would be wrong" in run(export("new", "15min")).err


def test_deleting_a_series_forgets_its_files_too(run):
    run(morning(TABLE, "2020-02-05", 99).rename(columns={"load": "kWh"}))
    with Feed("feed.db") as feed:
        assert "error" not in feed.answer({"series": "m1", "delete": "all"})
    run(morning(TABLE, "2020-02-05", 1).rename(columns={"load": "kWh"}))
    assert (copies.readings("feed.db")["series"] == "m1").sum() == 1


def test_several_bad_meters_and_an_empty_file_leave_the_rest(run):
    table = meters(5, 40)
    run(morning(table, "2020-02-05", 99))
    today = morning(table, "2020-02-06").astype({"load": object})
    today.loc[today["series"].isin(["m0", "m2", "m4"]), "load"] = "ERR7"
    today[:0].to_csv("empty.csv", index=False)
    assert run(today, "empty.csv").code == 0
    assert list(problems()) == ["m0", "m2", "m4"] and len(stored("m1")) == 36


def test_a_lone_meters_stray_day_is_left_once_the_next_morning_shows_it(run):
    table = meters(1, 40)
    run(morning(table, "2020-02-05", 99))
    stray = morning(table, "2020-02-06")
    run(stray.assign(date=stray["date"] + pd.Timedelta(days=366)))
    result = run(morning(table, "2020-02-07"))
    assert result.rows["date"].tolist() == ["2020-02-07"] and problems() == {"m0": "clock"}


def test_a_name_that_takes_anothers_place_after_some_days_is_named(run, started):
    run(morning(TABLE[TABLE["series"] != "m1"], "2020-02-11", 6))
    renamed = TABLE.replace({"series": {"m1": "mill"}})
    assert "'mill' began as 'm1' fell" in run(morning(renamed, "2020-02-12", 7), "--totals").err
