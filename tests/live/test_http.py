"""The feed over real HTTP, on 127.0.0.1."""

import contextlib
import json
import os
import random
import re
import signal
import socket
import time
from pathlib import Path

import pandas as pd
import pytest

from streamgain._live import copies
from tests.feeds import asking, readings, rounds, undisturbed
from tests.serving import JSON, ask, connected, killed_over_http, serving
from tests.snippets import blocks

http = pytest.importorskip("streamgain._live.transports.http")


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("http")) as (_, port):
        yield port


PATHS = json.loads(Path(http.__file__).with_name("openapi.json").read_text())["paths"]
DATES = [f"{day:%F}" for day in pd.date_range("2030-01-01", periods=20_000)]


def described(method, path, response):
    """Its status, which the OpenAPI file must have, with its content type."""
    operations, kind = PATHS[path], response.getheader("content-type").partition(";")[0]
    own = operations.get(method.lower()) or next(iter(operations.values()))
    listed = own["responses"][str(response.status)]
    assert method == "HEAD" or kind in listed["content"]
    return response.status


def once(port, path="/messages", body=None, headers=JSON):
    data = body if body is None or isinstance(body, bytes) else json.dumps(body)
    with connected(port) as link:
        link.request(method := "GET" if body is None else "POST", path, data, headers)
        response = link.getresponse()
        return described(method, path, response), json.loads(response.read())


def statuses(port, headers=JSON, methods=("GET", "HEAD", "POST", "PUT")):
    """Those of each method on each path."""
    found = set()
    for path in PATHS:
        for method in methods:
            with connected(port) as link:
                link.request(method, path, "[]" if method == "POST" else None, headers)
                found.add(described(method, path, link.getresponse()))
    return found


def test_one_message_or_a_list_gets_the_pipes_answers(port, tmp_path):
    messages = rounds(1, 4)
    with connected(port) as link:
        found = [ask(link, body=message)[1] for message in messages[:5]]
        found += ask(link, body=messages[5:])[1]
        assert found == undisturbed(tmp_path, messages)
        rows, description = ask(link, "/status")[1], ask(link, "/openapi.json")[1]
        assert ask(link, "/health") == (200, {"status": "ok"})
    own = next(row for row in rows if row["series"] == "0")
    assert (own["last_date"], own["problem"], own["saving_low"]) == (messages[-1]["date"], "", None)
    schemas = description["components"]["schemas"]
    assert set(own) | {"last_time"} == set(schemas["Status"]["properties"])
    assert set(found[0]) <= {*schemas["Forecast"]["properties"], *schemas["Answer"]["properties"]}


def test_a_refused_message_does_not_stop_the_rest_of_its_list(port):
    (reading,) = readings("listed", 1)
    status, answers = once(port, body=[json.dumps(reading), reading | {"load": None}, reading])
    assert status == 200 and [a.get("line") for a in answers] == [1, 2, None]
    assert once(port, body=reading | {"load": None})[0] == 422


@pytest.mark.parametrize(
    ("body", "status", "code"),
    [
        (b"{", 400, "malformed"),
        (b"[" * 100_000, 400, "too_large"),
        ([{}] * (http.MOST_MESSAGES + 1), 413, "too_large"),
        ([{"days": [0] * 1000, "quantiles": [0] * 99}] * 11, 413, "too_large"),
        ([{"series": "é" * 1000, "days": [0] * 1000}] * 50, 413, "too_large"),
    ],
    ids=["broken", "deep", "many", "greedy", "long names"],
)
def test_a_body_has_limits(port, body, status, code):
    found, answer = once(port, body=body)
    assert (found, answer["code"]) == (status, code)


def test_a_sites_days_off_cannot_be_asked_for_without_end(port):
    site, again = {"series": "site", "days_off": DATES}, [{"series": "site", "expected_load": 1}]
    assert once(port, body=[site, *again * 2000])[0] == 413
    status, answers = once(port, body=again * 2000)  # Nothing of that was stored.
    assert status == 200 and answers[-1]["days_off"] == []
    assert once(port, body=site)[0] == 200 and once(port, body=again * 2000)[0] == 413


def test_every_answer_is_in_the_description(port):
    assert statuses(port) == {200, 405}
    assert statuses(port, {"Host": "page.example"}) == {200, 403, 405}
    assert statuses(port, {"Content-Length": "many"}) == {400}
    with connected(port) as link:
        assert ask(link, "/elsewhere") == (404, {"error": "Not Found", "code": "not_found"})


def test_too_many_connections_and_a_damaged_file_get_described_answers(tmp_path):
    with serving(tmp_path) as (process, port):
        with contextlib.ExitStack() as idle:
            for _ in range(http.MOST_CONNECTIONS):
                idle.enter_context(socket.create_connection(("127.0.0.1", port), 60))
            assert statuses(port) == {503} and once(port, "/health")[1]["code"] == "busy"
        while once(port, "/health")[0] == 503:
            time.sleep(0.01)
        (tmp_path / "feed.db").rename(tmp_path / "moved.db")
        assert once(port, "/status")[1]["code"] == "storage"
        (tmp_path / "feed.db").touch()
        assert once(port, "/status")[0] in (500, 503) and process.poll() is None


def test_the_home_assistant_recipe_gets_a_forecast(port):
    (recipe,) = blocks("http.md", "yaml")
    assert recipe.startswith("rest:")  # As a sensor's platform, it would render its payload once.
    template = re.search("payload_template: '(.*)'", recipe)[1]
    answer = once(port, body=re.sub("{{.*}}", "2021-01-01", template).encode())[1]
    assert {"forecast", "low", "high"} <= answer.keys()


def test_a_body_that_is_too_long_is_refused_before_it_is_read(port):
    assert once(port, body=b"", headers=JSON | {"Content-Length": str(2**40)})[0] == 413


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Content-Type": "text/plain"}, 415),
        ({}, 415),
        (JSON | {"Origin": "null"}, 403),
        (JSON | {"Sec-Fetch-Site": "cross-site"}, 403),
        (JSON | {"Host": "page.example"}, 403),
        (JSON | {"Host": "127.0.0.1.page.example"}, 403),
    ],
)
def test_without_a_token_nothing_that_a_page_could_send_is_taken(port, headers, status):
    (reading,) = readings("forged", 1)
    assert once(port, body=reading, headers=headers)[0] == status
    assert once(port, body=asking(reading) | {"date": "2021-01-01"})[1]["no_readings"]
    assert (once(port, "/status", headers=headers)[0] == 403) == (status == 403)


def test_slow_clients_are_dropped_and_hold_no_one_up(port):
    head = b"POST /messages HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    links = [socket.create_connection(("127.0.0.1", port), 60) for _ in range(2)]
    with links[0] as in_headers, links[1] as in_body:
        in_headers.sendall(head)
        in_body.sendall(head + b"Content-Length: 99\r\n\r\n{")
        assert once(port, "/health")[0] == 200
        assert in_body.recv(12) == b"HTTP/1.1 408" and in_headers.recv(12) == b""


def test_off_loopback_it_needs_a_token(cli, monkeypatch):
    monkeypatch.delenv(http.TOKEN, raising=False)
    monkeypatch.setattr(http, "serve", None)  # Whatever happens, nothing listens.
    result = cli("live", "--state", "feed.db", "--http", "0.0.0.0:8080")
    assert result.code == 1 and "needs a token" in result.err and not os.listdir()
    assert "HOST:PORT" in cli("live", "--state", "feed.db", "--http", "8080").err


def test_a_token_is_checked_and_sigterm_finishes_what_is_in_hand(tmp_path):
    body = json.dumps(readings("a", 50)).encode()
    with serving(tmp_path, env=os.environ | {http.TOKEN: "secret"}) as (process, port):
        for given in ({}, {"Authorization": "Bearer secre"}, {"Authorization": "Bearer é"}):
            assert (
                once(port, body=body, headers=given)[0]
                == once(port, "/status", headers=given)[0]
                == 401
            )
        with connected(port) as link:
            headers = {"Authorization": "Bearer secret", "Content-Length": str(len(body))}
            link.request("POST", "/messages", body[:99], headers)
            assert once(port, "/health", headers={})[0] == 200
            process.send_signal(signal.SIGTERM)
            time.sleep(0.5)
            link.send(body[99:])
            assert len(json.loads(link.getresponse().read())) == 50
        assert process.wait(60) == 0 and b"Traceback" not in process.stderr.read()
    assert (copies.readings(tmp_path / "feed.db")["series"] == "a").sum() == 50


def test_with_eight_clients_and_kills_no_answered_reading_is_lost(tmp_path):
    answered, lost = killed_over_http(tmp_path, 3, random.Random(0))
    assert answered >= 48 and lost == 0
