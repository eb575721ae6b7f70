import ast
import re
import shlex
import sys
from pathlib import Path

import pytest
import typer

import streamgain
from streamgain._cli.app import app
from streamgain._reader.layouts import toml
from tests.snippets import PAGES, ROOT, blocks, copy_examples, examples


def lines(text):
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]


def assert_shows(shown, printed):
    """The shown lines were printed, in that order. Three dots stand for any text."""
    left = iter(lines(printed))
    for line in lines(shown):
        pattern = ".*".join(map(re.escape, line.split("...")))
        found = line == "..." or any(re.fullmatch(pattern, own) for own in left)
        assert found, f"{line!r} is not in:\n{printed}"


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))])
def test_a_pages_snippets_run_and_print_what_it_shows(page, cli, capfd, tmp_path, monkeypatch):
    def run(line):
        command, _, given = line.partition(" < ")
        with open(given or __file__) as stdin:
            monkeypatch.setattr(sys, "stdin", stdin)
            result = cli(*shlex.split(command.removeprefix("streamgain ")))
        assert (result.code, '"error"' in result.out) == (0, False), result.err
        return result.err + result.out

    copy_examples(tmp_path)
    names = {}
    for language, code, shown in examples(page):
        if code.startswith("python3 -m venv"):  # These install, and run this very test.
            continue
        if language == "sh":
            assert_shows(shown, "".join(map(run, code.splitlines())))
        elif page != "spark.md":  # Spark's own tests run its Python.
            exec(code, names)
            out, err = capfd.readouterr()
            assert_shows(shown, err + out)


def test_the_readme_shows_what_the_backtest_prints(cli):
    assert_shows(blocks("README.md", "text")[0], cli("backtest").out)


def anchors(path):
    headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page].read_text("utf-8")
    ):
        target = PAGES[page].parent / name if name else PAGES[page]
        assert target.exists()
        assert not anchor or anchor in anchors(target)


@pytest.mark.parametrize("module", ["", ".datasets", ".paper", ".spark"])
def test_the_api_reference_has_every_public_name(module):
    # Read, and not imported: Spark may be absent.
    source = Path(streamgain.__file__).parent / module.lstrip(".") / "__init__.py"
    names = ast.literal_eval(re.search(r"(?s)__all__ = (\[.*?\])", source.read_text("utf-8"))[1])
    listed = re.findall(r"(?m)^::: (.*)", PAGES["api.md"].read_text("utf-8"))
    assert {f"streamgain{module}.{name}" for name in names} <= set(listed)


@pytest.mark.parametrize("command", ["", *typer.main.get_command(app).commands])
def test_every_help_has_an_example(cli, command):
    assert f"Example: streamgain {command}" in cli(*command.split(), "--help").out


def test_the_layouts_that_are_shown_are_the_real_ones(cli, tmp_path):
    cli("prepare", ROOT / "examples/load.csv", "--save-layout", tmp_path / "saved.toml")
    files = tmp_path / "saved.toml", ROOT / "examples/logger.toml"
    files += (Path(toml.__file__).with_name("publishers") / "egauge.toml",)
    shown = blocks("layouts.md", "toml")
    (tmp_path / "several.toml").write_text(shown.pop(2))
    assert [layout.weather for layout in toml.load(tmp_path / "several.toml")] == [False, True]
    assert shown == [file.read_text("utf-8") for file in files]
