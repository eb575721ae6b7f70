"""The backtest on a standalone Spark cluster of two one-core workers, beside a single process.

    python -m benchmarks.spark [SERIES]...

Each series has a year, of which the second half is replayed. Spark reads and writes Parquet, and
is timed once its workers are warm. The single process has its table in memory, and one core.
"""

import concurrent.futures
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
from streamgain.spark import backtest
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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, clusters.standalone(Path(folder)) as url:
        for count in map(int, sys.argv[1:] or [2000, 20_000]):
            single, days = in_new_process(alone, folder, count)
            seconds, python, java, heap = in_new_process(on_spark, url, folder, count)
            print(
                f"{count:,} series: Spark {seconds:.1f} s on two cores, one process {single:.1f} s."
                f" A series-day: {2e6 * seconds / days:.0f} µs of a core,"
                f" {2 * seconds / single:.2f} ×."
                f" Driver: Python {python:.0f} MB, Java {java:.0f} MB, live heap {heap:.0f} MB."
            )
