"""What a request costs over HTTP, beside the same messages through a pipe.

    python -m benchmarks.http

Both feeds write durably, and take turns. A lone message waits for its answer before the next goes.
"""

import json
import tempfile
import time
from pathlib import Path

import numpy as np

from tests import feeds, serving


def main():
    with tempfile.TemporaryDirectory(dir=".") as name:
        for folder in (piped := Path(name, "pipe"), served := Path(name, "http")):
            folder.mkdir()
        with (
            feeds.live(piped) as process,
            serving.serving(served) as (_, port),
            serving.connected(port) as link,
            open(process.stdout.fileno(), "rb", closefd=False) as answers,
        ):

            def by_pipe(batch):
                process.stdin.write("".join(f"{json.dumps(each)}\n" for each in batch).encode())
                return [json.loads(answers.readline()) for _ in batch]

            def by_http(batch):
                return serving.ask(link, body=batch)[1]

            for size, count in ((1, 300), (200, 30)):
                series = [feeds.readings(f"{size} {i}", count, i) for i in range(size)]
                times = []
                for batch in zip(*series, strict=True):
                    for send in (by_pipe, by_http):
                        began = time.perf_counter()
                        assert all(answer["learned"] for answer in send(batch))
                        times.append((time.perf_counter() - began) / size)
                pipe, http = np.median(np.reshape(times, (-1, 2)), axis=0)
                print(
                    f"{size} at a time: {1e6 * http:,.0f} µs a reading over HTTP,",
                    f"{http / pipe:.2f} times the pipe's.",
                )


if __name__ == "__main__":
    main()
