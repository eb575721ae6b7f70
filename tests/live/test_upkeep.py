import contextlib
import gzip
import io
import os
import shutil
import sqlite3
import sys

import pandas as pd
import pytest

from streamgain import Feed
from streamgain._forecaster.engine import Engine
from tests import feeds, hours
from tests.feeds import HISTORY, asking, readings
from tests.snippets import ROOT
from tests.streams import zone

SENT = readings("a", 30)
ASKED = [asking(readings(name, 31)[-1]) for name in ("a", "north")]


def deletion(reading, **more):
    return {"series": reading["series"], "date": reading["date"], "delete": True, **more}


@pytest.fixture
def feed(tmp_path):
    with Feed(tmp_path / "feed.db", HISTORY) as feed:
        feed.answer_many(SENT)
        yield feed


def fresh(tmp_path, history, messages, country=None):
    with Feed(tmp_path / "fresh.db", history, country=country) as other:
        other.answer_many(messages)
        return other.answer_many(ASKED), other.status().query("series == 'a'").values.tolist()


def now(feed):
    return feed.answer_many(ASKED), feed.status().query("series == 'a'").values.tolist()


@pytest.mark.parametrize("place", [0, 12, 29])
def test_a_deleted_reading_never_came(feed, tmp_path, place):
    answer = feed.answer(deletion(SENT[place]))
    assert answer == {"series": "a", "date": SENT[place]["date"], "deleted": True}
    assert now(feed) == fresh(tmp_path, HISTORY, SENT[:place] + SENT[place + 1 :])


def test_deleting_from_the_history_and_by_revision(feed):
    count, old = (
        len(feed.readings()),
        {"series": "north", "date": str(HISTORY["date"].iloc[5].date())},
    )
    feed.answer_many([deletion(old), deletion(SENT[3], revision=2), SENT[3] | {"revision": 1}])
    assert len(feed.readings()) == count - 2
    feed.answer(SENT[3] | {"revision": 3})
    assert not feed.answer(deletion(SENT[3], revision=2))["deleted"]
    assert len(feed.readings()) == count - 1


def test_erasing_a_series(feed, tmp_path):
    feed.answer(SENT[0] | {"series": "a private name"})
    assert "error" in feed.answer({"series": "a", "delete": True})
    for name in ("a", "a private name"):
        assert feed.answer({"series": name, "delete": "all"}) == {"series": name, "deleted": True}
    assert now(feed) == fresh(tmp_path, HISTORY, [])
    feed.close()
    assert b"a private name" not in (tmp_path / "feed.db").read_bytes()


def test_a_load_under_another_name_is_pointed_out(feed):
    assert feed.answer(ASKED[0] | {"site": 3})["ignored"] == ["site"]


def test_export_and_backup_beside_a_feed(feed, tmp_path, cli):
    feed.answer(SENT[1] | {"temperature_forecast": 4.0})
    table = pd.read_csv(io.StringIO(cli("export", "--state", "feed.db").out))
    own = table.query("series == 'a'")
    assert len(table) == len(HISTORY) + 30 and own["temperature_forecast"].count() == 1
    assert own["load"].tolist() == pytest.approx([reading["load"] for reading in SENT])
    assert cli("backup", "--state", "feed.db", "--out", "feed.db").code == 1
    assert cli("backup", "--state", "feed.db", "--out", "copy.db").code == 0
    with Feed(tmp_path / "copy.db") as copy:
        assert now(copy) == now(feed)


def test_a_refit_is_a_new_feed_with_the_same_readings(feed, tmp_path):
    history, before = pd.concat([HISTORY, zone("west", 9, days=200)]), now(feed)
    with pytest.raises(ValueError, match="further inputs"):
        feed.refit(history.assign(wind=1.0))
    assert now(feed) == before
    feed.refit(history)
    assert before != now(feed) == fresh(tmp_path, history, SENT)


def test_a_released_file_is_exported_and_refitted(tmp_path, cli):
    (tmp_path / "feed.db").write_bytes(
        gzip.decompress((ROOT / "tests/stored/feed-1.db.gz").read_bytes())
    )
    table = pd.read_csv(io.StringIO(cli("export", "--state", "feed.db").out))
    with Feed(tmp_path / "feed.db") as feed:
        feed.refit(table)
        assert len(feed.readings()) == len(table)
        assert feed.answer_many(ASKED) == list(
            map(feeds.close_to, fresh(tmp_path, table, [], "FR")[0])
        )


def images_of_a_kill(path, monkeypatch):
    """From now on, the state's files are copied as they lie before each of SQLite's statements."""
    images, connect = [], sqlite3.connect

    def copy(_):
        images.append(path.with_name(f"{len(images)}.db"))
        for ending in ("", "-wal"):
            with contextlib.suppress(FileNotFoundError):
                shutil.copy(f"{path}{ending}", f"{images[-1]}{ending}")

    def traced(name, *more, **options):
        db = connect(name, *more, **options)
        if name == str(path):
            db.set_trace_callback(
                lambda sql: db.in_transaction and "SELECT" not in sql[:6] and copy(sql)
            )
        return db

    monkeypatch.setattr(sqlite3, "connect", traced)
    return images


def test_a_kill_during_an_upgrade_or_a_refit_leaves_one_whole_state(tmp_path, monkeypatch):
    path = tmp_path / "feed.db"
    path.write_bytes(gzip.decompress((ROOT / "tests/stored/feed-1.db.gz").read_bytes()))
    images = images_of_a_kill(path, monkeypatch)
    with Feed(path) as feed:
        table, states = feed.readings(), [feed.answer_many(ASKED)]
        feed.refit(table)
        states.append(feed.answer_many(ASKED))
    found = []
    for image in images:
        with Feed(image) as feed:
            assert feed.readings().equals(table)
            found.append(states.index(feed.answer_many(ASKED)))
    assert found == sorted(found) and found.count(0) > 10 and found[-1] == 1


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


def test_a_batch_that_fails_teaches_nothing(feed):
    before = now(feed)
    feed._store.db.execute("PRAGMA max_page_count = 1")
    with pytest.raises(OSError, match="disk is full"):
        feed.answer_many([*readings("a", 34)[30:], *readings("b", 300)])
    feed._store.db.execute("PRAGMA max_page_count = 100000")
    later = asking(readings("a", 36)[-1])
    with Feed(feed._store.path.with_name("other.db"), HISTORY) as other:
        assert feed.answer(later) == other.answer_many([*SENT, later])[-1]
    assert now(feed) == before


def test_a_refit_reads_its_history_to_the_feeds_own_step(tmp_path, cli, monkeypatch):
    with Feed(tmp_path / "feed.db", hours.on_a_clock("2024-10-25", 14)) as feed:
        before = feed.readings()
    cli("export", "--state", "feed.db", "--out", "all.csv")
    with open(os.devnull) as nothing:
        monkeypatch.setattr(sys, "stdin", nothing)
        assert cli("live", "--state", "feed.db", "--history", "all.csv", "--refit").code == 0
    with Feed(tmp_path / "feed.db") as feed:
        pd.testing.assert_frame_equal(feed.readings(), before)


def test_another_unit_of_temperature_is_refused_at_a_restart(tmp_path):
    for fahrenheit in (True, True, None):
        Feed(tmp_path / "feed.db", fahrenheit=fahrenheit).close()
    with pytest.raises(ValueError, match="started with temperatures in °F"):
        Feed(tmp_path / "feed.db", fahrenheit=False)


@pytest.mark.parametrize("command", ["backup", "export"])
@pytest.mark.parametrize("ending", ["", "-wal", "-shm", "-lock", "-journal"])
def test_no_copy_is_written_over_a_feeds_files(feed, tmp_path, cli, command, ending):
    (tmp_path / "link").symlink_to(f"feed.db{ending}")
    cli("backup", "--state", "feed.db", "--out", "copy.db")
    before = {file.name: file.lstat().st_ino for file in tmp_path.iterdir()}
    for state, out in (("feed.db", f"feed.db{ending}"), ("copy.db", "link")):
        assert "part of a feed's state" in cli(command, "--state", state, "--out", out).err
    assert {file.name: file.lstat().st_ino for file in tmp_path.iterdir()} == before


def test_a_backup_replaces_only_a_regular_file(feed, tmp_path, cli):
    os.mkfifo(tmp_path / "pipe")
    assert "not a regular file" in cli("backup", "--state", "feed.db", "--out", "pipe").err
    assert (tmp_path / "pipe").is_fifo()


def test_a_load_under_another_name_gets_one_warning(feed):
    with pytest.warns(UserWarning, match="'kWh' is ignored, and nothing is learned") as said:
        answers = feed.answer_many([ASKED[0] | {"kWh": 3}] * 2 + [ASKED[0] | {"site": 3}])
    assert len(said) == 1
    assert [answer["ignored"] for answer in answers] == [["kWh"], ["kWh"], ["site"]]


def test_a_stamp_under_another_name_or_as_a_number_is_refused_in_jsons_words(feed, tmp_path):
    misnamed, wanted = {"series": "a", "timestamp": "2025-01-01"}, "written as YYYY-MM-DD"
    assert feed.answer(misnamed)["error"].endswith(f"{wanted}. The message has none.")
    with Feed(tmp_path / "hours.db", every="1h") as hours:
        assert hours.answer(misnamed)["error"].endswith(f"{wanted}THH:MM. The message has none.")
        assert hours.answer({"series": "a", "time": 5})["error"].endswith(f"{wanted}THH:MM.")
