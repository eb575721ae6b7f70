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
from tests import feeds, hours
from tests.feeds import HISTORY
from tests.live.filled import ASKED, SENT, fresh, now
from tests.snippets import ROOT
from tests.streams import zone


def test_a_refit_is_a_new_feed_with_the_same_readings(filled_feed, tmp_path):
    history, before = pd.concat([HISTORY, zone("west", 9, days=200)]), now(filled_feed)
    with pytest.raises(ValueError, match="further inputs"):
        filled_feed.refit(history.assign(wind=1.0))
    assert now(filled_feed) == before
    filled_feed.refit(history)
    assert before != now(filled_feed) == fresh(tmp_path, history, SENT)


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


def test_a_refit_reads_its_history_to_the_feeds_own_step(tmp_path, cli, monkeypatch):
    with Feed(tmp_path / "feed.db", hours.on_a_clock("2024-10-25", 14)) as feed:
        before = feed.readings()
    cli("export", "--state", "feed.db", "--out", "all.csv")
    with open(os.devnull) as nothing:
        monkeypatch.setattr(sys, "stdin", nothing)
        assert cli("live", "--state", "feed.db", "--history", "all.csv", "--refit").code == 0
    with Feed(tmp_path / "feed.db") as feed:
        pd.testing.assert_frame_equal(feed.readings(), before)
