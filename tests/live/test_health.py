"""What `status` says is wrong with a meter."""

import numpy as np
import pandas as pd
import pytest

from streamgain import Feed

FAULTS = {
    "silent": lambda load, hour: np.nan * load,
    "incomplete": lambda load, hour: load.where(hour < 4),
    "incomplete, a little": lambda load, hour: load.where(hour >= 4),
    "stuck": lambda load, hour: 0 * load + 31.5,
    "zeros": lambda load, hour: 0 * load,
    "reversed": lambda load, hour: -load,
    "jump, in Wh": lambda load, hour: 1000 * load,
    "jump, by a phase": lambda load, hour: 0.6 * load,
}


def office(name, start, days, seed=0, closed=()):
    """On days off and `closed` ones it has only its base load."""
    times = pd.date_range(start, periods=24 * days, freq="h")
    rng = np.random.default_rng(seed)
    opened = (times.day_of_week < 5) & ~times.normalize().isin(pd.DatetimeIndex(closed))
    use = opened * np.isin(times.hour, range(8, 18)) * rng.normal(90, 6, days).repeat(24)
    return pd.DataFrame(
        {"time": times, "series": name, "load": (20 + use) * rng.normal(1, 0.04, len(times))}
    )


def send(feed, table):
    answers = feed.answer_many(table.dropna().to_dict("records"))
    assert all(answer.get("learned") for answer in answers)


def problems(feed):
    return feed.status().set_index("series")["problem"].to_dict()


@pytest.fixture
def hourly(tmp_path):
    with Feed(tmp_path / "feed.db", country="GB-ENG", every="1h") as feed:
        yield feed


def faulty(name, fault, days, onset="2024-03-04 13:00"):
    table = office(name, "2024-01-22", days, len(name))
    changed = FAULTS[fault](table["load"], table["time"].dt.hour)
    return table.assign(load=table["load"].where(table["time"] < onset, changed))


def test_a_week_of_each_fault_gets_its_name(hourly, cli):
    for fault in FAULTS:
        send(hourly, faulty(fault, fault, 49))
    for seed in range(3):
        send(hourly, office(f"healthy {seed}", "2024-01-22", 49, seed))
    wanted = {fault: fault.split(",")[0] for fault in FAULTS}
    assert {name: said for name, said in problems(hourly).items() if said} == wanted
    shares = hourly.status().set_index("series")["completeness"]
    assert shares[["healthy 0", "incomplete", "silent"]].tolist() == pytest.approx(
        [1, 0.85, 0.82], abs=0.01
    )
    result = cli("status", "--state", "feed.db", "--check")
    assert (result.code, len(result.out.splitlines())) == (1, 1 + len(FAULTS))
    for fault in FAULTS:
        hourly.answer({"series": fault, "delete": "all"})
    result = cli("status", "--state", "feed.db", "--check")
    assert (result.code, result.out) == (0, "")


@pytest.mark.parametrize("fault", ["jump, in Wh", "jump, by a phase"])
def test_a_jump_stays_flagged_for_two_weeks(hourly, fault):
    table, said = faulty("a", fault, 68), []
    for _, day in table.groupby(table["time"].dt.date):
        send(hourly, day)
        said.append(problems(hourly)["a"])
    assert set(said[:42] + said[-6:]) == {""} and set(said[46:59]) == {"jump"}


@pytest.mark.parametrize("every", ["1h", "1d"])
def test_christmas_raises_no_alarm(tmp_path, every):
    table = office("a", "2024-10-28", 80, closed=pd.date_range("2024-12-23", "2025-01-01"))
    dates = table["time"].dt.date
    if every == "1d":
        table = table.groupby([dates.rename("date"), "series"])["load"].mean().reset_index()
        dates = table["date"]
    with Feed(tmp_path / "feed.db", country="GB-ENG", every=every) as feed:
        for _, day in table.groupby(dates):
            send(feed, day)
            assert problems(feed) == {"a": ""}


def test_a_meter_that_fails_at_christmas_is_named_but_not_a_site_that_switches_off(hourly):
    for fault in ("stuck", "zeros"):
        table = office(fault, "2024-11-18", 44)
        failed = FAULTS[fault](table["load"], None)
        send(hourly, table.assign(load=table["load"].where(table["time"] < "2024-12-25", failed)))
    works = office("works", "2024-11-18", 44, closed=pd.date_range("2024-12-25", periods=7))
    send(hourly, works.assign(load=works["load"].where(works["load"] > 40, 0)))
    assert problems(hourly) == {"stuck": "stuck", "zeros": "zeros", "works": ""}


def test_an_empty_fortnight_that_no_calendar_knows_keeps_its_base_load(hourly):
    send(hourly, office("a", "2024-01-22", 52, closed=pd.date_range("2024-03-04", periods=14)))
    assert problems(hourly) == {"a": ""}


@pytest.mark.parametrize(("year", "hours"), [(2040, 1), (2040, 100), (2025, 2)])
def test_a_wrong_clock_is_that_meters_problem_alone(hourly, year, hours):
    for name in "abc":
        send(hourly, office(name, "2024-01-22", 10))
    send(hourly, office("a", f"{year}-01-25", 5)[:hours])
    send(hourly, office("new", f"{year}-01-25", 5)[:hours])
    status = hourly.status().set_index("series")
    assert status["problem"].to_dict() == {"a": "clock", "b": "", "c": "", "new": "clock"}
    assert (
        not status["quiet"].any() and status.loc["a", "last_time"] == status.loc["b", "last_time"]
    )


def test_a_history_is_silent_only_if_its_series_are_the_meters(tmp_path):
    history = pd.concat(office(name, "2024-01-22", 14, i) for i, name in enumerate("abc"))
    with Feed(tmp_path / "feed.db", history) as feed:
        send(feed, office("new", "2024-02-05", 7))
        assert set(problems(feed).values()) == {""}
        for name in "ab":
            send(feed, office(name, "2024-02-05", 7))
        assert problems(feed) == {"a": "", "b": "", "c": "silent", "new": ""}
