"""Measurements for the docs. Run each from the project's root, as python -m benchmarks.NAME."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("STREAMGAIN_COMPILE", "1")  # No measured step may run as Python.
