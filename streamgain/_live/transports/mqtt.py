"""The feed over MQTT. One thread does all, so an acknowledgement cannot outlive its connection."""

import collections
import os
import select
import socket
import ssl
import time
import urllib.parse
from collections.abc import Callable
from typing import Any, NamedTuple

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

from ..._text import say
from ..feed import Feed
from ..messages import MAX_BYTES, Answer, encode
from ..refusal import RETAINED, TOO_LARGE, Refusals
from .mqtt_sessions import Sessions
from .sizes import PART_BYTES, in_parts
from .stopping import Stop

FIRST_PATIENCE = 15.0  # Seconds. A broker that has once answered is waited for without end.
LONGEST_PAUSE = 5.0
BATCH = 2000
CONFIRM_SECONDS = 60.0  # How often the file records that the session is alive.
PROBE_SECONDS = 5.0
LIMIT_SECONDS = 600.0  # After so long, a size that the broker refused is tried again.
MAX_ECHO = 100  # Bytes of the series and of the id, in the error for an answer that is too large.
_LOST = "the connection was lost"
_PROBE = b'{"streamgain": "checking a session"}'
_ENVIRONMENT = "STREAMGAIN_MQTT_"
_RETAINED = {
    "error": "A retained message is old, and could undo a correction. It was not used.",
    "code": RETAINED,
}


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


def _tls_context() -> ssl.SSLContext:
    """An authority that the user names is the only one that is trusted."""
    authority = os.environ.get("SSL_CERT_FILE") or None
    try:
        context = ssl.create_default_context(cafile=authority)
    except OSError as error:
        raise ValueError(
            f"SSL_CERT_FILE names {authority}, which cannot be used: {error}"
        ) from None
    if authority:  # From Python 3.13 this flag refuses one that was made with openssl's defaults.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if certificate := os.environ.get(f"{_ENVIRONMENT}CERTIFICATE"):
        context.load_cert_chain(certificate)
    return context


def _send_at_once(client: Any, _: Any, link: Any) -> None:
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


class _Answer(NamedTuple):
    message: paho.MQTTMessage
    fields: Answer


class _Sizes:
    """Which answers the broker takes. MQTT 3.1.1 tells its limit only by closing the connection."""

    def __init__(self) -> None:
        self.passed = 0  # The largest on this connection.
        self.struck, self.strikes, self.until = 0, 0, 0.0

    def strike(self, size: int) -> None:
        self.struck, self.strikes = size, self.strikes + 1 if size == self.struck else 1
        self.until = time.monotonic() + LIMIT_SECONDS

    def admit(self, size: int) -> None:
        self.passed, self.strikes = size, 0 if size >= self.struck else self.strikes

    def refuses(self, size: int) -> bool:
        """One lost connection may be chance."""
        return self.strikes >= 2 and size >= self.struck and time.monotonic() < self.until


def _stand_in(answer: Answer, size: int) -> str:
    known = {key: answer[key] for key in ("series", "id") if key in answer}
    short = {key: value for key, value in known.items() if len(encode(value)) <= MAX_ECHO}
    return encode(
        {"error": f"The answer, of {size:,} bytes, is too large for the broker.", "code": TOO_LARGE}
        | short
    )


class Follower:
    def __init__(self, feed: Feed, broker: Broker, refusals: Refusals) -> None:
        self.refusals = refusals
        self.feed, self.broker, self.place = feed, broker, f"{broker.host}:{broker.port}"
        self.topic, self.sessions = f"{broker.prefix}/in", Sessions(feed._store, broker.prefix)
        self.session, self.sizes = self.sessions.find(), _Sizes()
        self.inbox: list[paho.MQTTMessage] = []
        self.outbox: collections.deque[_Answer] = collections.deque()
        self.deadline, self.pause = time.monotonic() + FIRST_PATIENCE, 0.0

    def follow(self, stop: Stop) -> None:
        while True:
            self.client = self._new_client()
            try:
                cause = self._serve(stop)
            finally:
                self.client.disconnect()
            if cause:
                self._wait(cause)

    def _new_client(self) -> paho.Client:
        """One for each connection: paho would send the answer that ended the last one again."""
        client = paho.Client(
            CallbackAPIVersion.VERSION2,
            self.session.client,
            clean_session=False,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.max_inflight_messages = 0  # So that no answer waits behind its acknowledgement.
        client.on_connect, client.on_subscribe = self._connected, self._subscribed
        client.on_message, client.on_socket_open = self._received, _send_at_once
        if username := os.environ.get(f"{_ENVIRONMENT}USERNAME"):
            client.username_pw_set(username, os.environ.get(f"{_ENVIRONMENT}PASSWORD"))
        if self.broker.tls:
            client.tls_set_context(_tls_context())
        return client

    def _serve(self, stop: Stop) -> str:
        """Answer messages for as long as one connection lasts. Says why it was lost, if it was."""
        # The broker sends again what was not acknowledged, unless it came at QoS 0.
        self.inbox = [message for message in self.inbox if not message.qos]
        self.outbox = collections.deque(a for a in self.outbox if not a.message.qos)
        self.sizes.passed, self.resumed, self.unconfirmed = 0, False, 0
        try:
            self.client.connect(self.broker.host, self.broker.port, keepalive=60)
        except ssl.SSLCertVerificationError as error:
            raise ConnectionError(
                f"The certificate of {self.place} is not trusted: {error.verify_message}. "
                "Name its authority's file in SSL_CERT_FILE."
            ) from None
        except OSError as error:
            return str(error.strerror or error)
        if not self._run_until(self.client.is_connected):
            return _LOST
        if self.resumed and not self.session.proven and not self._is_ours():
            self.session, self.inbox = self.sessions.new(), []
            return ""
        if not self._subscribe():
            return _LOST
        while True:
            with stop.deferred():
                if self.client.loop(0 if self.inbox else 0.25) or not self._answer():
                    return _LOST
                if time.time() - (self.session.seen or 0) > CONFIRM_SECONDS:
                    self.session = self.sessions.confirm(self.session)

    def _run_until(self, condition: Callable[[], Any]) -> bool:
        """False if the connection is lost first."""
        while not condition():
            if self.client.loop(0.25):
                return False
        return True

    def _is_ours(self) -> bool:
        """Whether a version 1 file's session is for this prefix, and not its original's elsewhere.

        MQTT cannot list subscriptions, so this sends a message and sees what comes first.
        """
        self.client.publish(self.topic, _PROBE)
        end = time.monotonic() + PROBE_SECONDS
        self._run_until(lambda: self.inbox or time.monotonic() > end)
        return bool(self.inbox) and self.inbox[0].topic == self.topic

    def _subscribe(self) -> bool:
        if not self.resumed and self.session.seen:
            since = time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime(self.session.seen))
            say(
                f"warning: The broker has lost this feed's MQTT session. Readings sent since "
                f"{since} may be missing: send them again."
            )
        elif not self.resumed:
            say(
                f"This is a new MQTT session. What was sent to {self.topic} before now, or is "
                "queued for another state file, does not reach it."
            )
        self.granted = False
        self.client.subscribe(self.topic, qos=1)
        if not self._run_until(lambda: self.granted):
            return False
        self.session = self.sessions.confirm(self.session)
        self.deadline, self.pause = float("inf"), 0.0
        say(f"Following {self.topic} at {self.place}.")
        return True

    def _more_has_come(self) -> bool:
        link: Any = self.client.socket()
        return bool(link and select.select([link], [], [], 0)[0])

    def _answer(self) -> bool:
        """False if the connection is lost."""
        if self.inbox and (len(self.inbox) >= BATCH or not self._more_has_come()):
            waiting = [m for m in self.inbox if m.qos or m.payload != _PROBE]
            part = next(in_parts(self.feed, (bytes(m.payload) for m in waiting)), [])
            batch, self.inbox = waiting[: len(part)], waiting[len(part) :]
            fresh = (given for given, m in zip(part, batch, strict=True) if not m.retain)
            found = self.feed.answer_many(fresh)
            self.refusals.note([*found, *(_RETAINED for m in batch if m.retain)])
            answers = iter(found)
            self.outbox += (_Answer(m, _RETAINED if m.retain else next(answers)) for m in batch)
        while self.outbox:
            message, fields = self.outbox[0]
            if not self._publish(fields):
                return False
            self.client.ack(message.mid, message.qos)
            self.outbox.popleft()
        return True

    def _publish(self, answer: Answer) -> bool:
        """An answer larger than any so far is waited for, to tell if it ends the connection."""
        text = encode(answer)
        if self.sizes.refuses(len(text)):
            text = min(text, _stand_in(answer, len(text)), key=len)
        sent = self.client.publish(f"{self.broker.prefix}/out", text, qos=1)
        if len(text) > self.sizes.passed:
            if sent.rc or not self._run_until(sent.is_published):
                self.sizes.strike(len(text))
                return False
            self.sizes.admit(len(text))
        self.unconfirmed += len(text)  # paho holds each answer until the broker confirms it.
        if self.unconfirmed > PART_BYTES and not sent.rc:
            self.unconfirmed = 0
            return self._run_until(sent.is_published)
        return not sent.rc

    def _wait(self, cause: str) -> None:
        if time.monotonic() > self.deadline:
            raise ConnectionError(f"No MQTT broker answers at {self.place}: {cause}.")
        if not self.pause:
            say(f"Waiting for the broker at {self.place}: {cause}.")
        self.pause = min(2 * self.pause + 0.1, LONGEST_PAUSE)
        time.sleep(self.pause)

    def _connected(self, _: Any, __: Any, flags: Any, reason: Any, ___: Any) -> None:
        self.resumed = flags.session_present
        if reason.is_failure and reason != "Server unavailable":
            raise ConnectionError(
                f"The broker at {self.place} refused the connection: {reason}. "
                f"Check {_ENVIRONMENT}USERNAME and {_ENVIRONMENT}PASSWORD."
            )

    def _subscribed(self, _: Any, __: Any, mid: int, reasons: Any, ___: Any) -> None:
        if reasons[0].value != 1:
            raise ConnectionError(f"The broker did not grant QoS 1 on {self.topic}.")
        self.granted = True

    def _received(self, _: Any, __: Any, message: paho.MQTTMessage) -> None:
        message.payload = message.payload[: MAX_BYTES + 1]
        self.inbox.append(message)
