import contextlib
import datetime
import json
import random
import sqlite3
import warnings

import numpy as np
import pytest

from streamgain import Feed, LoadForecaster
from streamgain._forecaster.engine import Engine
from tests import feeds
from tests.feeds import HISTORY, asking, readings
from tests.hours import learn
from tests.live.filled import SENT, now
from tests.streams import days_of, run

SCORES = ["error", "coverage", "fine_tuned", "bias", "scored"]


def as_answer(name, row):
    p_value = None if np.isnan(row["p_value"]) else row["p_value"]
    return {"series": name} | row | {"date": str(row["date"]), "p_value": p_value}


def change(path, statement):
    with contextlib.closing(sqlite3.connect(path)) as db, db:
        db.execute(statement)


@pytest.mark.parametrize("name", ["new", "north"])
def test_forecasts_equal_a_plain_loops(feed, name):
    model = LoadForecaster.from_history(HISTORY[HISTORY["series"] != name], "FR")
    own = HISTORY[HISTORY["series"] == name]
    run(model, days_of(own), own["load"])
    days, first_time = readings(name, 300), []
    days[20]["temperature"] = None
    for reading in days[:-3]:
        first_time.append(feed.answer(asking(reading)))
        mark = {"no_readings": True} if (name, reading) == ("new", days[0]) else {}
        assert first_time[-1] == as_answer(name, model.forecast([reading])[0]) | mark
        assert feed.answer(reading) == {"series": name, "date": reading["date"], "learned": True}
        model.learn_one(reading, reading["load"])
    coming = {"series": name, "days": [asking(day) for day in days[-3:]], "id": [7]}
    rows = [as_answer(name, row) for row in model.forecast(days[-3:])]
    assert feed.answer(coming) == {"series": name, "forecasts": rows, "id": [7]}
    # A day already learned is forecast from the readings before it.
    assert feed.answer(asking(days[50])) == first_time[50]
    again = feed.answer({"series": name, "days": [asking(day) for day in days[10:14]]})
    assert again["forecasts"] == first_time[10:14]


@pytest.mark.parametrize(("seed", "name", "days"), [(0, "new", 420), (1, "north", 40), (2, "a", 9)])
def test_shuffled_repeated_and_corrected_readings_end_as_the_clean_ones(tmp_path, seed, name, days):
    rng, (*clean, last) = random.Random(seed), readings(name, days)
    messy = [r | {"revision": 2} for r in clean + rng.sample(clean, days // 3)]
    messy += [r | {"load": 5.0, "revision": 1} for r in rng.sample(clean, days // 3)]
    messy += [asking(r) for r in rng.sample(clean, days // 3)]
    rng.shuffle(messy)
    with Feed(tmp_path / "a", HISTORY) as tidy, Feed(tmp_path / "b", HISTORY) as other:
        assert (
            tidy.answer_many([*clean, asking(last)])[-1]
            == other.answer_many([*messy, asking(last)])[-1]
        )
        # The scores are of the forecasts that each gave.
        assert tidy.status().drop(columns=SCORES).equals(other.status().drop(columns=SCORES))


def test_of_equal_revisions_the_later_stands_even_over_the_history(feed):
    old = {"series": "north", "date": "2020-07-10", "temperature": 20.0}
    ask = asking(readings("north", 1)[0])
    answers = feed.answer_many(m for y in (90, 110, 90) for m in (old | {"load": y}, ask))
    assert answers[1] == answers[5] != answers[3]


@pytest.mark.parametrize("at", [0, 10])
def test_a_date_far_in_the_future_blocks_nothing(feed, at):
    days = readings("a", 30)
    messages = [m for r in days for m in (asking(r), r)]
    wanted = feed.answer_many(m | {"series": "b"} for m in messages)
    found = feed.answer_many([*messages[:at], days[0] | {"date": "2020-12-19"}, *messages[at:]])
    del found[at]
    assert [answer | {"series": "b"} for answer in found] == wanted
    status = feed.status().set_index("series")
    assert status.loc["a"].drop("problem").equals(status.loc["b"].drop("problem"))
    assert status.loc[["a", "b"], "problem"].tolist() == ["clock", ""]


GOOD = json.dumps(readings("a", 1)[0] | {"temperature": 20, "load": 100})
BAD = {
    "not JSON": GOOD[:-1],
    "is empty": b"\r",
    "JSON object": "[1]",
    "not UTF-8": GOOD.encode().replace(b'"a"', b'"\xe9"'),
    "longer than": " " * 2**20 + GOOD,
    "nested deeper": GOOD[:-1] + ', "x": ' + "[" * 40 + "]" * 40 + "}",
    "deeper than": "[" * 100_000,
    "too many digits": GOOD.replace("100", "1" * 5000),
    '"load" must be a finite': GOOD.replace("100", "NaN"),
    '"load" must be a number, but is true': GOOD.replace("100", "true"),
    "but is '100'": GOOD.replace("100", '"100"'),
    "but is None": GOOD.replace("100", "null"),
    '"temperature" must be a finite': GOOD.replace(": 20", ": NaN"),
    "impossible": GOOD.replace(": 20", ": -999"),
    "must be spelt": GOOD.replace("temperature", "Temp"),
    'spelt "load"': GOOD.replace("load", "Load"),
    "written as": json.loads(GOOD) | {"date": datetime.datetime(2020, 7, 19, 8)},
    '"series" must be text': GOOD.replace('"a"', "7"),
    "YYYY-MM-DD": GOOD.replace("07-19", "07-19T08:00"),
    "not a day": GOOD.replace("07-19", "02-30"),
    '"revision"': GOOD[:-1] + ', "revision": 1.5}',
    '"id"': GOOD[:-1] + ', "id": NaN}',
    '"days" must be a list': '{"series": "a", "days": []}',
    "message of its own": f'{{"series": "a", "days": [{GOOD}]}}',
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_line_gets_its_error_and_changes_nothing(feed, cause):
    before = feed.status()
    error, good = feed.answer_many([BAD[cause], asking(json.loads(GOOD))])
    assert cause in error["error"]
    assert (error["line"], "forecast" in good) == (1, True)
    assert feed.status().equals(before)


def test_an_error_echoes_what_it_can(feed):
    answer = feed.answer({"id": 4, "series": "a", "date": "soon", "other": 1})
    echoed = {"line": 1, "series": "a", "date": "soon", "id": 4}
    assert answer == {"error": answer["error"], "code": "bad_time"} | echoed


def test_odd_lines_are_each_answered(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        errors, answers = feeds.fuzzed(tmp_path, range(20))
    assert min(errors, answers) > 1000


def test_a_name_is_only_data(feed):
    names = ["'); DROP TABLE series; --", "a\0b", "a\0c", "1", "01", "#/+"]
    feed.answer_many(json.loads(GOOD) | {"series": name} for name in names)
    assert set(feed.status()["series"]) == {*names, *HISTORY["series"]}


def test_status_gives_recent_figures_and_finds_the_quiet(feed):
    days = readings("a", 60)
    answers = feed.answer_many(m for r in days for m in (asking(r), r))[8::2]
    feed.answer_many(readings("b", 50))
    status = feed.status().set_index("series")
    loads, weights = np.array([r["load"] for r in days[4:]]), (29 / 30) ** np.arange(56)[::-1]
    low, forecast, high = (
        np.array([a[key] for a in answers]) for key in ("low", "forecast", "high")
    )
    error = np.average((loads - forecast) ** 2, weights=weights) ** 0.5 / np.average(
        loads, weights=weights
    )
    coverage = np.average((low <= loads) & (loads <= high), weights=weights)
    borrowed = np.average([a["model"] == "fine_tuned" for a in answers], weights=weights)
    figures = status.loc["a", ["last_load", "error", "coverage", "fine_tuned"]].tolist()
    assert figures == pytest.approx([loads[-1], error, coverage, borrowed], rel=1e-5)
    assert str(status.loc["a", "last_date"].date()) == days[-1]["date"]
    assert status.index[~status["quiet"]].tolist() == ["a"]


@pytest.mark.parametrize("snapshots", ["data", "zeroblob(length(data))", "'text'"])
def test_a_restart_needs_no_history_and_no_snapshot(path, snapshots):
    *days, last = readings("north", 20)
    with Feed(path, HISTORY, country="FR") as feed:
        before = feed.answer_many([*days, asking(last)])[-1]
    change(path, f"UPDATE snapshots SET data = {snapshots}")
    for history in (None, HISTORY[:50]):
        with Feed(path, history) as feed:
            assert feed.answer(asking(last)) == before
    with pytest.raises(ValueError, match="holidays of FR, not US"):
        Feed(path, HISTORY, country="US")


def test_a_second_feed_on_the_file_is_refused(feed, path):
    path.with_name("link").symlink_to(path)
    with pytest.raises(OSError, match="in use by another feed"):
        Feed(path.with_name("link"))
    feed.close()
    Feed(path).close()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:20_000]), "is damaged"),
        (lambda path: path.write_text("date,load\n" * 100), "is not a feed's"),
        (lambda path: change(path, "UPDATE readings SET data = zeroblob(16)"), "fails its check"),
        (lambda path: change(path, "UPDATE feed SET sources = substr(sources, 1, 900)"), "damaged"),
        (lambda path: change(path, "PRAGMA user_version = 99"), "newer streamgain"),
        (lambda path: change(path, "PRAGMA application_id = 1"), "another program's"),
    ],
)
def test_a_file_that_cannot_be_trusted_stops_the_feed(path, damage, cause):
    with Feed(path, HISTORY) as feed:
        feed.answer(GOOD)
    damage(path)
    with pytest.raises((OSError, ValueError), match=cause), Feed(path, HISTORY) as feed:
        feed.answer(GOOD)


def test_on_a_full_disk_nothing_of_a_batch_is_kept(feed):
    feed._store.db.execute("PRAGMA max_page_count = 1")
    with pytest.raises(OSError, match="disk is full"):
        feed.answer_many(readings("a", 300))
    assert "a" not in set(feed.status()["series"])


def test_further_inputs_are_used(path):
    history = HISTORY.assign(wind=np.random.default_rng(0).normal(size=len(HISTORY)))
    history["load"] += 5 * history["wind"]
    days = [r | {"wind": i % 3} for i, r in enumerate(readings("a", 9))]
    model = LoadForecaster.from_history(history)
    with Feed(path, history) as feed:
        answers = feed.answer_many(m for r in days for m in (asking(r), r))[::2]
    assert [a["forecast"] for a in answers] == run(model, days, [r["load"] for r in days]).tolist()


def test_an_impossible_temperature_in_the_history_counts_as_unknown(tmp_path):
    answers = []
    for degrees in (999.0, np.nan):
        history = HISTORY.copy()
        history.iloc[199, history.columns.get_loc("temperature")] = degrees
        with Feed(tmp_path / str(degrees), history) as feed:
            answers.append(feed.answer(asking(readings("north", 1)[0])))
    assert answers[0] == answers[1]


def test_a_backfill_sent_newest_first_is_replayed_once(tmp_path, monkeypatch):
    *days, last = readings("a", 400)
    counts, run = [], Engine.run
    monkeypatch.setattr(
        Engine, "run", lambda e, s, rows: counts.append(len(rows)) or run(e, s, rows)
    )
    with Feed(tmp_path / "feed.db", HISTORY) as feed:
        answer = feed.answer_many([*days[::-1], asking(last)])[-1]
    assert sum(counts) <= 401
    assert answer == feeds.undisturbed(tmp_path, [*days, asking(last)])[-1]


def test_a_batch_that_fails_teaches_nothing(filled_feed):
    before = now(filled_feed)
    filled_feed._store.db.execute("PRAGMA max_page_count = 1")
    with pytest.raises(OSError, match="disk is full"):
        filled_feed.answer_many([*readings("a", 34)[30:], *readings("b", 300)])
    filled_feed._store.db.execute("PRAGMA max_page_count = 100000")
    later = asking(readings("a", 36)[-1])
    with Feed(filled_feed._store.path.with_name("other.db"), HISTORY) as other:
        assert filled_feed.answer(later) == other.answer_many([*SENT, later])[-1]
    assert now(filled_feed) == before


def test_another_unit_of_temperature_is_refused_at_a_restart(tmp_path):
    for fahrenheit in (True, True, None):
        Feed(tmp_path / "feed.db", fahrenheit=fahrenheit).close()
    with pytest.raises(ValueError, match="started with temperatures in °F"):
        Feed(tmp_path / "feed.db", fahrenheit=False)


def test_the_feed_keeps_weather_forecasts(table, tmp_path):
    table = table.assign(temperature_forecast=table["temperature"] + 2)
    own, stamp = table[table["series"] == "a"], table.columns[0]
    history = table.drop(own.index[-6:])
    messages = [
        row | {stamp: str(row[stamp])[: 10 if stamp == "date" else 99]}
        for row in own[-6:].to_dict("records")
    ]
    asked = {
        key: value for key, value in messages[-1].items() if key not in ("load", "temperature")
    }
    with Feed(tmp_path / "feed.db", history) as feed:
        found = feed.answer_many([*messages[:-1], asked])[-1]
    model = learn(LoadForecaster.from_history(history[history["series"] != "a"]), own[:-1])
    assert (found["low"], found["high"]) == pytest.approx(model.predict_interval_one(asked))
