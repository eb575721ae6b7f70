"""Importing this skips a file of tests where Spark cannot run."""

import shutil

import pytest

if not shutil.which("java"):
    pytest.skip("Java is not installed", allow_module_level=True)
pytest.importorskip("pyspark", reason='pyspark is not installed: pip install ".[spark]"')

# py4j leaves its sockets to the garbage collector.
QUIET = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::FutureWarning:pyspark")
