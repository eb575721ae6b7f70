"""Spark on 127.0.0.1, for the tests and the benchmark."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pyspark
from pyspark.sql import SparkSession

LOOPBACK = {"SPARK_LOCAL_IP": "127.0.0.1", "SPARK_LOCAL_HOSTNAME": "127.0.0.1"}


def session(master="local[2]", partitions=2):
    os.environ.update(LOOPBACK, PYSPARK_PYTHON=sys.executable)
    settings = {"spark.ui.enabled": "false", "spark.sql.shuffle.partitions": partitions}
    settings |= {"spark.log.level": "ERROR", "spark.ui.showConsoleProgress": "false"}
    return SparkSession.builder.master(master).config(map=settings).getOrCreate()


@contextlib.contextmanager
def process_group(command, **options):
    """A process that is killed at the end, with all that it started."""
    with subprocess.Popen(command, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_for(condition, seconds=300):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.02)


@contextlib.contextmanager
def standalone(folder):
    """The URL of a master that has two workers of one core each."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    home, url, log = Path(pyspark.__file__).parent, f"spark://127.0.0.1:{port}", folder / "log"
    env = os.environ | LOOPBACK | {"SPARK_HOME": str(home)}
    env["SPARK_MASTER_OPTS"] = "-Dspark.master.rest.enabled=false"
    with contextlib.ExitStack() as stack, open(log, "w") as file:

        def start(name, *flags):
            command = [home / "bin/spark-class", f"org.apache.spark.deploy.{name}"]
            command += ["--host", "127.0.0.1", "--webui-port", "0", *flags]
            stack.enter_context(process_group(command, env=env, stdout=file, stderr=file))

        start("master.Master", "--port", str(port))
        wait_for(lambda: "ALIVE" in log.read_text())
        for name in "ab":
            start("worker.Worker", "--cores", "1", "--memory", "1g", "-d", folder / name, url)
        wait_for(lambda: log.read_text().count("Successfully registered") == 2)
        yield url
