"""The feed over HTTP. An answer is sent only once what it acknowledges is on disk."""

import asyncio
import hmac
import ipaddress
import json
import os
import socket
import threading
import urllib.parse
from pathlib import Path
from typing import Any, NamedTuple

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send
from uvicorn.protocols.http.h11_impl import H11Protocol

from ..._text import say
from .. import messages, refusal
from ..feed import Feed
from ..refusal import Refusal, Refusals
from .sizes import Sizes, steps_and_quantiles

TOKEN = "STREAMGAIN_HTTP_TOKEN"
MOST_BYTES, MOST_MESSAGES = 16 * 2**20, 100_000
MOST_NUMBERS = 1_000_000  # The forecasts and quantiles that one request may ask for.
MOST_ANSWER_BYTES = 300_000_000  # Room for so many forecasts, with names of 60 letters.
MOST_CONNECTIONS = 256
PATIENCE = 10.0  # The seconds that a client has for its headers, and again for its body.
_CODES = {401: "unauthorized", 403: "forbidden", 404: "not_found", 405: "not_allowed"}
_CODES |= {408: "too_slow", 413: refusal.TOO_LARGE, 415: "not_json", 503: "storage"}


class Address(NamedTuple):
    family: socket.AddressFamily
    host: str
    port: int
    token: str


def address_at(text: str) -> Address:
    """Off loopback it needs a token."""
    host, _, port = text.rpartition(":")
    host = host.removeprefix("[").removesuffix("]")
    if not (host and port.isascii() and port.isdigit() and int(port) < 2**16) or "/" in host:
        raise ValueError(f"--http must be HOST:PORT, such as 127.0.0.1:8080, but is {text!r:.60}.")
    token = os.environ.get(TOKEN, "").strip()
    if not (token or _is_loopback(host)):
        raise ValueError(
            f"Other machines could reach {text}, so it needs a token. Set {TOKEN} to a long "
            "secret, or give 127.0.0.1."
        )
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    return Address(family, "127.0.0.1" if host == "localhost" else host, int(port), token)


def _is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def serve(feed: Feed, address: Address, refusals: Refusals) -> None:
    """Answer until a signal comes, and finish the requests that are in hand."""
    try:
        listener = socket.create_server((address.host, address.port), family=address.family)
    except OSError as error:
        raise OSError(f"Cannot listen on {address.host}:{address.port}: {error.strerror}") from None
    with listener:
        # Accepted sockets inherit this. Without it, each answer would wait 40 ms for an ACK.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        service = _Service(feed, address.token, refusals)
        host = f"[{address.host}]" if ":" in address.host else address.host
        say(f"Listening on http://{host}:{listener.getsockname()[1]}")
        service.server.run([listener])
    if service.failure:
        raise service.failure


class _Service:
    def __init__(self, feed: Feed, token: str, refusals: Refusals) -> None:
        self.feed, self.token, self.refusals = feed, token, refusals
        self.failure: OSError | None = None
        self._turn = threading.Lock()  # Only one body at a time is parsed, and takes memory.
        routes = [
            Route("/messages", self.messages, methods=["POST"]),
            Route("/status", self.status),
        ]
        routes += [Route("/health", self.health), Route("/openapi.json", self.description)]
        handlers = {HTTPException: _refused, Exception: _failed}
        self._app = Starlette(routes=routes, exception_handlers=handlers)
        self._app.router.redirect_slashes = False
        config = uvicorn.Config(
            self._unless_busy,
            interface="asgi3",
            http=_Watched,
            ws="none",
            lifespan="off",
            log_level="error",
            proxy_headers=False,
            server_header=False,
        )
        self.server = uvicorn.Server(config)

    async def _unless_busy(self, scope: Scope, receive: Receive, send: Send) -> None:
        """uvicorn's own limit would answer in plain text. A task may outlive its connection."""
        state = self.server.server_state
        if max(len(state.connections), len(state.tasks)) < MOST_CONNECTIONS:
            return await self._app(scope, receive, send)
        answer = {"error": "There are too many connections. Try again.", "code": "busy"}
        await _json(answer, 503, {"Connection": "close"})(scope, receive, send)

    async def messages(self, request: Request) -> Response:
        self._admit(request)
        kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
        if not self.token and kind != "application/json":  # A web page can send any other unasked.
            raise HTTPException(415, "Send the header Content-Type: application/json.")
        body = await _body(request)
        try:
            return await run_in_threadpool(self._answer_in_turn, body)
        except OSError as error:
            self.failure, self.server.should_exit = error, True
            raise HTTPException(503, "The state file cannot be used. Nothing was stored.") from None

    def _answer_in_turn(self, body: bytes) -> Response:
        with self._turn:
            return self._answer(body)

    def _answer(self, body: bytes) -> Response:
        try:
            given = messages.json_of(body, MOST_BYTES, "body", messages.MAX_DEPTH + 1)
        except Refusal as error:
            self.refusals.note([answer := refusal.fields_of(error)])
            return _json(answer, 400)
        batch = given if isinstance(given, list) else [given]
        self._refuse_too_much(batch)
        # The feed would take a string for a line of JSON.
        answers = self.feed.answer_many(each if isinstance(each, dict) else b"0" for each in batch)
        for place, answer in enumerate(answers, 1):
            if "line" in answer:
                answer["line"] = place
        self.refusals.note(answers)
        if batch is given:
            return _json(answers)
        return _json(answers[0], 422 if "error" in answers[0] else 200)

    def _refuse_too_much(self, batch: list[Any]) -> None:
        asked = (steps * (1 + quantiles) for steps, quantiles in map(steps_and_quantiles, batch))
        if len(batch) > MOST_MESSAGES or sum(asked) > MOST_NUMBERS:
            raise HTTPException(
                413,
                f"A request may have {MOST_MESSAGES:,} messages, and ask for {MOST_NUMBERS:,} "
                "forecasts and quantiles. Split it.",
            )
        if sum(map(Sizes(self.feed).of, batch)) > MOST_ANSWER_BYTES:
            cause = f"The answer could be over the limit of {MOST_ANSWER_BYTES:,} bytes."
            raise HTTPException(413, f"{cause} Split the request.")

    def status(self, request: Request) -> Response:
        self._admit(request)
        try:
            table = self.feed.status()
        except OSError as error:
            say(f"warning: {error}")
            raise HTTPException(503, "The state file cannot be read.") from None
        stamp = table.columns[1]
        texts = [
            t.date().isoformat() if stamp == "last_date" else t.isoformat() for t in table[stamp]
        ]
        table = table.replace([float("inf"), -float("inf")], float("nan")).assign(**{stamp: texts})
        return _json(table.astype(object).where(table.notna(), None).to_dict("records"))

    async def health(self, request: Request) -> Response:
        """It tells nothing of the meters, so a probe needs no token."""
        if not self.token:
            self._admit(request)
        return _json({"status": "ok"})

    async def description(self, request: Request) -> Response:
        return _json(json.loads(Path(__file__).with_name("openapi.json").read_bytes()))

    def _admit(self, request: Request) -> None:
        headers = request.headers
        if self.token:
            scheme, _, given = headers.get("authorization", "").partition(" ")
            same = hmac.compare_digest(given.strip().encode("latin-1"), os.fsencode(self.token))
            if not (same and scheme.lower() == "bearer"):
                cause = "Send the token in the header Authorization: Bearer."
                raise HTTPException(401, cause, {"WWW-Authenticate": "Bearer"})
        # A browser names the page that asks. A page whose own name leads here shows in Host.
        elif (
            "origin" in headers
            or headers.get("sec-fetch-site", "none") != "none"
            or not _is_loopback(_host_in(headers.get("host", "")))
        ):
            raise HTTPException(
                403, f"Without {TOKEN}, no web page may ask, and the host must be 127.0.0.1."
            )


def _host_in(header: str) -> str | None:
    try:
        return None if "@" in header else urllib.parse.urlsplit(f"//{header}").hostname
    except ValueError:
        return None


async def _body(request: Request) -> bytes:
    body = bytearray()
    too_large = HTTPException(413, f"The body is over the limit of {MOST_BYTES:,} bytes.")
    if int(request.headers.get("content-length", 0)) > MOST_BYTES:
        raise too_large
    try:
        async with asyncio.timeout(PATIENCE):
            async for chunk in request.stream():
                body += chunk
                if len(body) > MOST_BYTES:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        cause = f"The body did not come within {PATIENCE:g} seconds."
        raise HTTPException(408, cause, {"Connection": "close"}) from None
    return bytes(body)


def _json(value: Any, status: int = 200, headers: Any = None) -> Response:
    sent = {"X-Content-Type-Options": "nosniff", **(headers or {})}
    return Response(messages.encode(value), status, sent, "application/json")


async def _refused(request: Request, error: Any) -> Response:
    answer = {"error": error.detail, "code": _CODES[error.status_code]}
    return _json(answer, error.status_code, error.headers)


async def _failed(request: Request, error: Exception) -> Response:
    """uvicorn then prints the error."""
    answer = {"error": "The feed failed. Its standard error says why.", "code": "internal"}
    return _json(answer, 500, {"Connection": "close"})


class _Watched(H11Protocol):
    """uvicorn waits for a request's headers without end, so this drops a client that stalls."""

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        self._watch = self.loop.call_later(PATIENCE, self._check, None)

    def _check(self, finished: Any) -> None:
        """`finished` is the request that had been answered at the last check."""
        answered = self.cycle is None or self.cycle.response_complete
        if answered and self.cycle is finished:
            self.transport.abort()
        else:
            self._watch = self.loop.call_later(PATIENCE, self._check, answered and self.cycle)

    def connection_lost(self, exc: Exception | None) -> None:
        self._watch.cancel()
        super().connection_lost(exc)
