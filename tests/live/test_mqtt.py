import os
import random
import subprocess

import pytest

from examples.support.broker import MOSQUITTO, Broker, Meters
from streamgain._live.mqtt import broker_at
from tests import feeds

needs_broker = pytest.mark.skipif(not MOSQUITTO, reason="mosquitto is not installed")


@needs_broker
def test_killed_with_its_broker_restarted_it_ends_as_if_undisturbed(tmp_path):
    messages = feeds.rounds(9, 60)
    answers = feeds.killed_over_mqtt(tmp_path, messages, 3, random.Random(0))
    assert answers == feeds.undisturbed(tmp_path, messages)


@needs_broker
def test_tls_credentials_and_a_prefix(tmp_path):
    for command in (
        "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=broker "
        "-addext subjectAltName=IP:127.0.0.1",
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
        for name, cause in zip(right, (b"not trusted", b"Not authorized"), strict=True):
            with live(**{name: "s3cret?"}) as process:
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
