import io
import json
import random
import signal
import tracemalloc

import pytest

from streamgain import Feed, LoadForecaster
from streamgain._live.refusal import Refusals
from streamgain._live.transports import lines
from streamgain._live.transports.stopping import Stop
from tests import feeds


@pytest.mark.parametrize("every", ["1d", "1h"])
def test_killed_at_random_it_ends_as_if_undisturbed(tmp_path, every):
    found, wanted = feeds.kept_up(
        feeds.killed_over_pipes, tmp_path, every, 9, 60, 4, random.Random(0)
    )
    assert found == wanted


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_lone_line_is_answered_and_a_signal_stops_it_cleanly(cli, tmp_path, number):
    with feeds.live(tmp_path) as process:
        process.stdin.write(f"\ufeff{json.dumps(feeds.readings('=a', 1)[0])}\r\n".encode())
        assert json.loads(process.stdout.readline())["learned"]
        assert "\n'=a,2020-07-19," in cli("status", "--state", "feed.db").out
        assert "in use" in cli("live", "--state", "feed.db").err
        process.send_signal(number)
        assert process.wait(60) == 0
        assert b"Traceback" not in process.stderr.read()
    assert not (tmp_path / "feed.db-wal").exists()


def test_a_full_disk_stops_it_and_all_that_was_acknowledged_is_there(tmp_path):
    resource = pytest.importorskip("resource")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))

    messages = [feeds.readings("a", 1)[0] | {"series": f"{i:0500}"} for i in range(3000)]
    feeds.undisturbed(tmp_path, messages[:1])  # So that the compiled code is cached.
    with feeds.live(tmp_path, preexec_fn=limit) as process:
        process.stdin.write(f"{json.dumps(messages[0])}\n".encode())
        first, writer = process.stdout.readline(), feeds.send(process, messages[1:])
        answers = [first, *process.stdout.read().splitlines()]
        acknowledged = {json.loads(line)["series"] for line in answers}
        writer.join()
        assert process.wait() == 1
        assert b"disk is full" in process.stderr.read()
    with Feed(tmp_path / "feed.db") as feed:
        assert acknowledged and acknowledged < set(feed.status()["series"])


def test_an_endless_line_takes_bounded_memory(tmp_path):
    source, sink = io.BytesIO(b"x" * 50_000_000 + b"\n\n{}"), io.BytesIO()
    with Feed(tmp_path / "feed.db", feeds.HISTORY) as feed:
        tracemalloc.start()
        lines.follow(feed, source, sink, Stop(), Refusals())
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    answers = [json.loads(line) for line in sink.getvalue().splitlines()]
    assert [answer["line"] for answer in answers] == [1, 2, 3]
    assert "longer than" in answers[0]["error"]
    assert peak < 10_000_000


def test_live_starts_with_no_history(cli, monkeypatch, tmp_path):
    x = {"date": "2024-05-13", "temperature": 60.0}
    (tmp_path / "in").write_text(json.dumps({"series": "a", **x}))
    with open(tmp_path / "in") as stdin:
        monkeypatch.setattr("sys.stdin", stdin)
        result = cli("live", "--state", "feed.db", "--fahrenheit", "--expected-load", 5)
    expected = LoadForecaster.pretrained(fahrenheit=True, expected_load=5).predict_one(x)
    assert "pretrained" in result.err and json.loads(result.out)["forecast"] == pytest.approx(
        expected
    )
