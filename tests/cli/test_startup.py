import subprocess
import sys

import pytest

from tests.streams import zone


def test_the_version(cli):
    assert cli("--version").out.startswith("streamgain 0.")


@pytest.mark.parametrize(
    ("arguments", "needless"),
    [(["--help"], "numpy pandas numba"), (["prepare", "a.csv"], "numba river scipy holidays")],
)
def test_a_command_imports_only_what_it_needs(tmp_path, arguments, needless):
    zone("a", days=3).to_csv(tmp_path / "a.csv", index=False)
    command = [sys.executable, "-X", "importtime", "-m", "streamgain", *arguments]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True, text=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in said.splitlines()}
    assert "typer" in imported and imported.isdisjoint(needless.split())


def test_the_subpackages_are_imported_on_first_use():
    program = """
import sys, streamgain
assert not {"numpy", "streamgain.datasets", "streamgain.paper"} & set(sys.modules)
assert streamgain.datasets.gefcom2012 and streamgain.paper.__all__
"""
    subprocess.run([sys.executable, "-c", program], check=True)
