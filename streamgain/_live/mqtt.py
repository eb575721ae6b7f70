"""The feed over MQTT. One thread does all, so an acknowledgement cannot outlive its connection."""

import os
import select
import socket
import ssl
import time
import urllib.parse
from typing import Any, NamedTuple

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

from .._text import say
from .feed import Feed
from .messages import MAX_BYTES, encode
from .stopping import Stop

FIRST_PATIENCE = 15.0  # Seconds. A broker that has once answered is waited for without end.
LONGEST_PAUSE = 5.0
BATCH = 2000
_ENVIRONMENT = "STREAMGAIN_MQTT_"
_RETAINED = {"error": "A retained message is old, and could undo a correction. It was not used."}


class Broker(NamedTuple):
    host: str
    port: int
    tls: bool
    prefix: str


def broker_at(url: str) -> Broker:
    """No message repeats the URL, which may hold a password by mistake."""
    if "@" in url:
        raise ValueError(
            f"Keep credentials out of --mqtt: set {_ENVIRONMENT}USERNAME and "
            f"{_ENVIRONMENT}PASSWORD instead."
        )
    try:
        parts = urllib.parse.urlsplit(url)
        tls = {"mqtt": False, "mqtts": True}[parts.scheme]
        port, prefix = parts.port, urllib.parse.unquote(parts.path).strip("/")
        if not parts.hostname or set(url + prefix) & set("?#+\0"):
            raise ValueError
    except (KeyError, ValueError):
        raise ValueError(
            "--mqtt must be mqtt://HOST[:PORT][/PREFIX], or mqtts:// for TLS, with no ?, # or +."
        ) from None
    return Broker(parts.hostname, port or (8883 if tls else 1883), tls, prefix or "streamgain")


def _send_at_once(client: Any, _: Any, link: Any) -> None:
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


class Follower:
    def __init__(self, feed: Feed, broker: Broker) -> None:
        self.feed, self.broker, self.place = feed, broker, f"{broker.host}:{broker.port}"
        self.inbox: list[paho.MQTTMessage] = []
        self.deadline, self.pause = time.monotonic() + FIRST_PATIENCE, 0.0
        self.client = client = paho.Client(
            CallbackAPIVersion.VERSION2,
            f"streamgain{feed._name}",
            clean_session=False,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.max_inflight_messages = 0  # So that no answer waits behind its acknowledgement.
        client.on_connect, client.on_subscribe = self._connected, self._subscribed
        client.on_message = self._received
        client.on_socket_open = _send_at_once
        if username := os.environ.get(f"{_ENVIRONMENT}USERNAME"):
            client.username_pw_set(username, os.environ.get(f"{_ENVIRONMENT}PASSWORD"))
        if broker.tls:
            context = ssl.create_default_context()
            if certificate := os.environ.get(f"{_ENVIRONMENT}CERTIFICATE"):
                context.load_cert_chain(certificate)
            client.tls_set_context(context)

    def follow(self, stop: Stop) -> None:
        try:
            while True:
                self._wait(self._serve(stop))
        finally:
            self.client.disconnect()

    def _serve(self, stop: Stop) -> str:
        """Answer messages for as long as one connection lasts, and say why it ended."""
        self.inbox.clear()  # The broker sends again what was not acknowledged.
        try:
            self.client.connect(self.broker.host, self.broker.port, keepalive=60)
        except ssl.SSLCertVerificationError as error:
            raise ConnectionError(
                f"The certificate of {self.place} is not trusted: {error.verify_message}. "
                "Name its authority's file in SSL_CERT_FILE."
            ) from None
        except OSError as error:
            return str(error.strerror or error)
        while True:
            with stop.deferred():
                if self.client.loop(0.25):
                    return "the connection was lost"
                if self.inbox and (len(self.inbox) >= BATCH or not self._more_has_come()):
                    self._answer()

    def _more_has_come(self) -> bool:
        link: Any = self.client.socket()
        return bool(link and select.select([link], [], [], 0)[0])

    def _answer(self) -> None:
        batch, self.inbox = self.inbox, []
        answers = iter(self.feed.answer_many(bytes(m.payload) for m in batch if not m.retain))
        for message in batch:
            answer = _RETAINED if message.retain else next(answers)
            self.client.publish(f"{self.broker.prefix}/out", encode(answer), qos=1)
            self.client.ack(message.mid, message.qos)

    def _wait(self, cause: str) -> None:
        if time.monotonic() > self.deadline:
            raise ConnectionError(f"No MQTT broker answers at {self.place}: {cause}.")
        if not self.pause:
            say(f"Waiting for the broker at {self.place}: {cause}.")
        self.pause = min(2 * self.pause + 0.1, LONGEST_PAUSE)
        time.sleep(self.pause)

    def _connected(self, client: paho.Client, _: Any, flags: Any, reason: Any, __: Any) -> None:
        if not reason.is_failure:
            client.subscribe(f"{self.broker.prefix}/in", qos=1)
        elif reason != "Server unavailable":
            raise ConnectionError(
                f"The broker at {self.place} refused the connection: {reason}. "
                f"Check {_ENVIRONMENT}USERNAME and {_ENVIRONMENT}PASSWORD."
            )

    def _subscribed(self, _: Any, __: Any, mid: int, reasons: Any, ___: Any) -> None:
        if reasons[0].value != 1:
            raise ConnectionError(f"The broker did not grant QoS 1 on {self.broker.prefix}/in.")
        self.deadline, self.pause = float("inf"), 0.0
        say(f"Following {self.broker.prefix}/in at {self.place}.")

    def _received(self, _: Any, __: Any, message: paho.MQTTMessage) -> None:
        message.payload = message.payload[: MAX_BYTES + 1]
        self.inbox.append(message)
