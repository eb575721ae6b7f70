import contextlib
import gzip
import json
import os
import random
import re
import shutil
import sqlite3
import subprocess

import pytest

from examples.support.broker import MOSQUITTO, Broker, Meters
from streamgain._live.transports.mqtt import broker_at
from streamgain._live.transports.sizes import PART_BYTES
from tests import feeds
from tests.snippets import ROOT

needs_broker = pytest.mark.skipif(not MOSQUITTO, reason="mosquitto is not installed")


@needs_broker
def test_killed_with_its_broker_restarted_it_ends_as_if_undisturbed(tmp_path):
    found, wanted = feeds.kept_up(
        feeds.killed_over_mqtt, tmp_path, "1h", 9, 60, 4, random.Random(0)
    )
    assert found == wanted


@contextlib.contextmanager
def following(folder, broker, prefix="streamgain"):
    """Gives what the feed said on the way."""
    folder.mkdir(exist_ok=True)
    with feeds.live(folder, "--mqtt", f"mqtt://127.0.0.1:{broker.port}/{prefix}") as process:
        yield feeds.following(process)
        process.terminate()
        assert process.wait(60) == 0


@needs_broker
def test_an_answer_too_large_for_the_broker_becomes_a_short_error(tmp_path):
    days = feeds.readings("a", 30)
    large = {"series": "a", "days": [{"date": day["date"]} for day in days]}
    with (
        Broker(tmp_path, "allow_anonymous true", "max_packet_size 2000") as broker,
        Meters(broker.port) as meters,
        following(tmp_path, broker),
    ):
        for turn, qos in enumerate([0, 1]):
            more = {"days": large["days"][turn:], "id": turn}
            meters.client.publish("streamgain/in", json.dumps(large | more), qos=qos)
            meters.send(days[turn])
            error, next_one = meters.receive(), meters.receive()
            assert "too large for the broker" in error["error"] and error["id"] == turn
            assert next_one["learned"]
        meters.send(large | {"days": large["days"][:5]})
        assert len(meters.receive()["forecasts"]) == 5


@needs_broker
def test_a_backlog_that_asks_for_many_parts_is_answered_in_order(tmp_path):
    days = [{"date": day["date"]} for day in feeds.readings("a", 300)]
    messages = [{"series": "é" * 1000, "days": days, "id": i} for i in range(30)]
    with Broker(tmp_path) as broker, Meters(broker.port) as meters:
        with following(tmp_path, broker):
            pass
        for message in messages:
            meters.send(message)
        with following(tmp_path, broker):
            found = [meters.receive() for _ in messages]
    assert found == feeds.undisturbed(tmp_path, messages)
    assert len(json.dumps(found)) > 3 * PART_BYTES


@needs_broker
def test_a_new_session_and_a_lost_one_are_told_of(tmp_path):
    with Broker(tmp_path) as broker:
        with following(tmp_path, broker) as said:
            assert "queued for another state file" in said
        with following(tmp_path, broker) as said:
            assert "session" not in said
        broker.process.kill()  # Before its first autosave.
    with broker, following(tmp_path, broker) as said:
        assert re.search(r"lost this feed's MQTT session. Readings sent since 20\d\d-", said)


def as_released(folder, broker):
    """A state file of version 1, and the session that it had."""
    (folder / "feed.db").write_bytes(
        gzip.decompress((ROOT / "tests/stored/feed-1.db.gz").read_bytes())
    )
    with contextlib.closing(sqlite3.connect(folder / "feed.db")) as db:
        (name,) = db.execute("SELECT name FROM feed").fetchone()
    with Meters(broker.port, client=f"streamgain{name}") as old:
        old.client.unsubscribe("streamgain/out")
        old.client.subscribe("streamgain/in", qos=1)
        old.client.publish("elsewhere", qos=1).wait_for_publish(30)


@needs_broker
@pytest.mark.parametrize(("released", "queued"), [(False, 1), (True, 1), (True, 0)])
def test_a_copy_under_another_prefix_disturbs_nothing(tmp_path, released, queued):
    days = feeds.readings("a", 9)
    with Broker(tmp_path) as broker, Meters(broker.port) as meters:
        if released:
            as_released(tmp_path, broker)
        else:
            with following(tmp_path, broker):
                pass
        (tmp_path / "copy").mkdir()
        shutil.copy(tmp_path / "feed.db", tmp_path / "copy")
        for day in days[:queued]:
            meters.send(day)
        with (
            Meters(broker.port, "trial", client="trial") as trial,
            following(tmp_path / "copy", broker, "trial"),
            following(tmp_path, broker) as said,
        ):
            assert "session" not in said
            for day in days[queued:]:
                meters.send(day)
                trial.send(day | {"series": "b"})
            assert [meters.receive()["date"] for _ in days] == [day["date"] for day in days]
            assert {trial.receive()["series"] for _ in days[queued:]} == {"b"}


@needs_broker
def test_tls_credentials_and_a_prefix(tmp_path):
    for command in (
        "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=broker "
        "-addext subjectAltName=IP:127.0.0.1",
        "openssl req -x509 -newkey rsa:2048 -nodes -keyout other.key -out other.pem -subj /CN=x",
        "install -D cert.pem system/cert.pem",  # The system's own authorities must not count.
        "openssl rehash system",
        "mosquitto_passwd -c -b passwords meter s3cret",
    ):
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    files = {"certfile": "cert.pem", "keyfile": "key.pem", "password_file": "passwords"}
    right = {"SSL_CERT_FILE": str(tmp_path / "cert.pem"), "STREAMGAIN_MQTT_PASSWORD": "s3cret"}

    def log_in(client):
        client.tls_set(right["SSL_CERT_FILE"])
        client.username_pw_set("meter", "s3cret")

    def live(**wrong):
        env = os.environ | right | {"STREAMGAIN_MQTT_USERNAME": "meter"} | wrong
        return feeds.live(tmp_path, "--mqtt", f"mqtts://127.0.0.1:{broker.port}/a/b", env=env)

    with Broker(tmp_path, *(f"{key} {tmp_path / name}" for key, name in files.items())) as broker:
        for wrong, cause in (
            ({"SSL_CERT_FILE": "other.pem", "SSL_CERT_DIR": "system"}, b"not trusted"),
            ({"SSL_CERT_FILE": "absent.pem"}, b"cannot be used"),
            ({"STREAMGAIN_MQTT_PASSWORD": "s3cret?"}, b"Not authorized"),
        ):
            with live(**wrong) as process:
                said = process.stderr.read()
                assert (process.wait(), cause in said, b"s3cret" in said) == (1, True, False)
        with Meters(broker.port, "a/b", log_in) as meters:
            meters.send(feeds.readings("old", 1)[0], retain=True)
            with live() as process:
                feeds.following(process)
                assert "retained" in meters.receive()["error"]
                meters.send(feeds.readings("#/+", 1)[0])
                assert meters.receive() == {"series": "#/+", "date": "2020-07-19", "learned": True}
                process.terminate()
                assert process.wait(60) == 0


@pytest.mark.parametrize(
    "url",
    ["mqtt://u:s3cret@127.0.0.1", "127.0.0.1", "mqtt://127.0.0.1:s3cret", "mqtt://127.0.0.1/a/%23"],
)
def test_a_bad_url_is_refused_and_not_repeated(url):
    with pytest.raises(ValueError, match="--mqtt") as error:
        broker_at(url)
    assert "s3cret" not in str(error.value)
