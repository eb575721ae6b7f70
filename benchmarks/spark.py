"""The backtest on a standalone Spark cluster of two one-core workers, beside a single process.

    python -m benchmarks.spark [batch] [streaming]

Each series has a year, of which the second half is replayed. Spark reads and writes Parquet, and
is timed once its workers are warm. The single process has its table in memory, and one core.
"""

import concurrent.futures
import datetime
import json
import multiprocessing
import os
import re
import statistics
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import zones
from streamgain._forecaster.inputs.history import split
from streamgain._tables.replay import backtest as in_one_process
from streamgain._tables.request import Request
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


def streaming(url, folder, count, years):
    """A day's reading and forecast for series that hold some years, once their state is made."""
    folder = Path(folder, f"years-{years}")
    folder.mkdir()
    history = zones(count, 365 * years)
    history.to_parquet(folder / "history", index=False, row_group_size=100_000)
    for day in range(1, 9):
        date = history["date"].max() + datetime.timedelta(day)
        ask = {"date": str(date.date()), "temperature": 40.0}
        messages = [
            {"series": str(i), **ask, **y} for i in range(count) for y in ({}, {"load": 99 + day})
        ]
        Path(folder, f"{day}.jsonl").write_text("\n".join(map(json.dumps, messages)))
        os.utime(Path(folder, f"{day}.jsonl"), (1e9 + day, 1e9 + day))
    with clusters.session(url, partitions=4) as spark:
        stream = spark.readStream.option("maxFilesPerTrigger", 1).text(f"{folder}/*.jsonl")
        rows = answers(stream, spark.read.parquet(f"{folder}/history"), country="US").writeStream
        rows = rows.option("checkpointLocation", f"{folder}/checkpoint").trigger(availableNow=True)
        query = rows.start(f"{folder}/answers", "parquet")
        query.awaitTermination()
        cost = statistics.median(batch.batchDuration for batch in query.recentProgress[1:])
        size = query.lastProgress.stateOperators[0].customMetrics["stateOnCurrentVersionSizeBytes"]
        return cost * 2 / count, size / count / 1000


def alone(folder, count):
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    for name, size in (("warm", 500), (count, count)):
        table = zones(size, 365)
        table.to_parquet(f"{folder}/{name}", index=False, row_group_size=100_000)
        start = time.perf_counter()
        days = len(in_one_process(split(table, "US"), Request(), baselines=False).forecasts)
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
    parts = sys.argv[1:] or ["batch", "streaming"]
    with tempfile.TemporaryDirectory() as folder, clusters.standalone(Path(folder)) as url:
        for count in (2000, 10_000) if "batch" in parts else ():
            batch(url, folder, count)
        for years in (1, 5) if "streaming" in parts else ():
            cost, size = in_new_process(streaming, url, folder, 2000, years)
            print(f"Streaming, {years} years: {cost:.1f} ms a series-day, {size:.0f} KB of state")
