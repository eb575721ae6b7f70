"""The docstrings' examples. pytest's own collector would import Spark, which may be absent."""

import doctest
import importlib
from pathlib import Path

import pytest

import streamgain

PACKAGE = Path(streamgain.__file__).parent
WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_a_modules_examples_run(name):
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert attempted and not failed
