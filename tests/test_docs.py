import re
import shlex
import sys

import pytest
import typer

from streamgain._cli.app import app
from tests.snippets import PAGES, blocks, copy_examples

WITH_CODE = [p for p in PAGES if p != "spark.md" and blocks(p, "(?:python|sh)")]


@pytest.mark.parametrize("page", WITH_CODE)
def test_a_pages_snippets_run(page, cli, tmp_path, monkeypatch):
    copy_examples(tmp_path)
    exec("\n".join(blocks(page, "python")), {})
    for line in "".join(blocks(page, "sh")).splitlines():
        if line.startswith("python3 -m venv"):  # These install, and run this very test.
            continue
        command, _, given = line.partition(" < ")
        with open(given or __file__) as stdin:
            monkeypatch.setattr(sys, "stdin", stdin)
            result = cli(*shlex.split(command.removeprefix("streamgain ")))
        assert (result.code, '"error"' in result.out) == (0, False), result.err


def test_the_readme_shows_what_the_backtest_prints(cli):
    printed = {line.strip() for line in cli("backtest").out.splitlines()}
    assert set(blocks("README.md", "text")[0].splitlines()) <= printed


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page].read_text("utf-8")
    ):
        target = PAGES[page].parent / name if name else PAGES[page]
        assert target.exists()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in target.read_text("utf-8").lower()


@pytest.mark.parametrize("command", ["", *typer.main.get_command(app).commands])
def test_every_help_has_an_example(cli, command):
    assert f"Example: streamgain {command}" in cli(*command.split(), "--help").out
