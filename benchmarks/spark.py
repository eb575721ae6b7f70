"""The backtest on a standalone Spark cluster of two one-core workers, beside a single process.

    python -m benchmarks.spark [SERIES]...

Each series has a year, of which the second half is replayed. Spark reads and writes Parquet, and
is timed once its workers are warm. The single process has its table in memory, and one core.
"""

import concurrent.futures
import json
import multiprocessing
import os
import re
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import zones
from streamgain._backtest.replay import backtest as in_one_process
from streamgain._forecaster.history import split
from streamgain.spark import answers, backtest
from tests import clusters


def peak_memory(pid):
    return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1000


def on_spark(url, folder, count):
    with clusters.session(url, partitions=8) as spark:
        for name in ("warm", count):
            start, table = time.perf_counter(), spark.read.parquet(f"{folder}/{name}")
            backtest(table, country="US").write.parquet(f"{folder}/out", mode="overwrite")
        seconds, java = time.perf_counter() - start, spark.sparkContext._gateway
        java.jvm.System.gc()
        runtime = java.jvm.Runtime.getRuntime()
        heap = (runtime.totalMemory() - runtime.freeMemory()) / 1e6
        return seconds, peak_memory("self"), peak_memory(java.proc.pid), heap


def streaming(url, folder, count):
    """A day's reading and forecast for series that hold a year, after a day that made the state."""
    for day in (1, 2):
        ask = {"date": f"2005-01-0{day}", "temperature": 40.0}
        messages = [
            {"series": str(i), **ask, **y} for i in range(count) for y in ({}, {"load": 99})
        ]
        Path(folder, f"{day}.jsonl").write_text("\n".join(map(json.dumps, messages)))
        os.utime(Path(folder, f"{day}.jsonl"), (1e9 + day, 1e9 + day))
    with clusters.session(url, partitions=4) as spark:
        stream = spark.readStream.option("maxFilesPerTrigger", 1).text(f"{folder}/*.jsonl")
        rows = answers(stream, spark.read.parquet(f"{folder}/{count}"), country="US").writeStream
        rows = rows.option("checkpointLocation", f"{folder}/checkpoint").trigger(availableNow=True)
        query = rows.start(f"{folder}/answers", "parquet")
        query.awaitTermination()
        last = query.lastProgress
        return last.batchDuration * 2 / count, last.stateOperators[0].memoryUsedBytes / count / 1000


def alone(folder, count):
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    for name, size in (("warm", 500), (count, count)):
        table = zones(size, 365)
        table.to_parquet(f"{folder}/{name}", index=False, row_group_size=100_000)
        start = time.perf_counter()
        days = len(in_one_process(split(table, "US"), baselines=False).forecasts)
    return time.perf_counter() - start, days


def in_new_process(function, *arguments):
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def batch(url, folder, count):
    single, days = in_new_process(alone, folder, count)
    seconds, python, java, heap = in_new_process(on_spark, url, folder, count)
    print(f"{count:,} series: Spark {seconds:.1f} s on two cores, one process {single:.1f} s")
    print(f"  a series-day: {2e6 * seconds / days:.0f} µs of a core, {2 * seconds / single:.2f} ×")
    print(f"  driver: Python {python:.0f} MB, Java {java:.0f} MB, its live heap {heap:.0f} MB")


if __name__ == "__main__":
    counts = [int(count) for count in sys.argv[1:]] or [2000, 20_000]
    with tempfile.TemporaryDirectory() as folder, clusters.standalone(Path(folder)) as url:
        for count in counts:
            batch(url, folder, count)
        cost, size = in_new_process(streaming, url, folder, counts[0])
        print(f"Streaming, a series' day: {cost:.1f} ms of a core, and {size:.0f} KB of state")
