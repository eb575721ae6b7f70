"""Exports and backups of a feed."""

import io
import os

import pandas as pd
import pytest

from streamgain import Feed
from tests.feeds import HISTORY
from tests.live.filled import SENT, now


def test_export_and_backup_beside_a_feed(filled_feed, tmp_path, cli):
    filled_feed.answer(SENT[1] | {"temperature_forecast": 4.0})
    table = pd.read_csv(io.StringIO(cli("export", "--state", "feed.db").out))
    own = table.query("series == 'a'")
    assert len(table) == len(HISTORY) + 30 and own["temperature_forecast"].count() == 1
    assert own["load"].tolist() == pytest.approx([reading["load"] for reading in SENT])
    assert cli("backup", "--state", "feed.db", "--out", "feed.db").code == 1
    assert cli("backup", "--state", "feed.db", "--out", "copy.db").code == 0
    with Feed(tmp_path / "copy.db") as copy:
        assert now(copy) == now(filled_feed)


@pytest.mark.parametrize("command", ["backup", "export"])
@pytest.mark.parametrize("ending", ["", "-wal", "-shm", "-lock", "-journal"])
def test_no_copy_is_written_over_a_feeds_files(filled_feed, tmp_path, cli, command, ending):
    (tmp_path / "link").symlink_to(f"feed.db{ending}")
    cli("backup", "--state", "feed.db", "--out", "copy.db")
    before = {file.name: file.lstat().st_ino for file in tmp_path.iterdir()}
    for state, out in (("feed.db", f"feed.db{ending}"), ("copy.db", "link")):
        assert "part of a feed's state" in cli(command, "--state", state, "--out", out).err
    assert {file.name: file.lstat().st_ino for file in tmp_path.iterdir()} == before


def test_a_backup_replaces_only_a_regular_file(filled_feed, tmp_path, cli):
    os.mkfifo(tmp_path / "pipe")
    assert "not a regular file" in cli("backup", "--state", "feed.db", "--out", "pipe").err
    assert (tmp_path / "pipe").is_fifo()
