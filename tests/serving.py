"""A feed that serves HTTP on 127.0.0.1, and clients for it."""

import contextlib
import http.client
import json
import time
from concurrent.futures import ThreadPoolExecutor

from streamgain._live import copies
from tests.feeds import live, readings

JSON = {"Content-Type": "application/json"}


@contextlib.contextmanager
def serving(folder, **options):
    """The process, and its port."""
    with live(folder, "--http", "127.0.0.1:0", **options) as process:
        lines = []
        while not (line := process.stderr.readline()).startswith(b"Listening"):
            assert line, lines
            lines.append(line)
        yield process, int(line.rpartition(b":")[2])


def connected(port):
    return contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=240))


def ask(link, path="/messages", body=None, headers=JSON):
    """The status, and the answer. A body that is not bytes is sent as JSON."""
    data = body if body is None or isinstance(body, bytes) else json.dumps(body)
    link.request("GET" if body is None else "POST", path, data, headers)
    response = link.getresponse()
    return response.status, json.loads(response.read())


def killed_over_http(folder, kills, rng, clients=8):
    """Each client sends its own meter's readings. Return how many were answered, and were lost."""
    waiting, answered = {str(i): readings(str(i), 400 * kills, i)[::-1] for i in range(clients)}, []

    def send(port, name):
        with contextlib.suppress(OSError, http.client.HTTPException), connected(port) as link:
            while waiting[name] and ask(link, body=waiting[name][-1])[1]["learned"]:
                answered.append(waiting[name].pop())

    for _ in range(kills):
        with serving(folder) as (process, port), ThreadPoolExecutor(clients) as pool:
            before, sending = len(answered), [pool.submit(send, port, name) for name in waiting]
            while len(answered) < before + 2 * clients and not any(s.done() for s in sending):
                time.sleep(0.01)
            time.sleep(rng.uniform(0, 0.3))
            process.kill()
            for each in sending:
                each.result()
    kept = copies.readings(folder / "feed.db").astype({"date": str})
    stored = set(kept[["series", "date", "load"]].itertuples(index=False, name=None))
    return len(answered), sum((r["series"], r["date"], r["load"]) not in stored for r in answered)
