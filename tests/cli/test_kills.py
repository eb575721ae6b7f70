"""A kill leaves no draft for good, and an error names the file that it is of."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from streamgain import Feed
from streamgain._files import atomic_write
from tests import feeds
from tests.streams import zone

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and named pipes")
# It does what its arguments say, but is killed when the first file is about to take its place.
KILLED = """
import os, signal, streamgain, streamgain._cli.app
os.replace = lambda *_, real=os.replace: (
    os.kill(os.getpid(), signal.SIGKILL) if str(_[0]).endswith(".tmp") else real(*_)
)
"""
COMMAND = "import streamgain._cli.app; streamgain._cli.app.main()"


def drafts():
    return [name for name in os.listdir() if name.startswith(".")]


@pytest.fixture
def files(cli, capfd):
    table = zone("a", days=40)
    table.assign(load=table["load"][:39]).to_csv("a.csv", index=False)
    with Feed("feed.db", feeds.HISTORY) as feed:
        feed.answer_many(feeds.readings("a", 3))
    capfd.readouterr()


def waiting_for_input(*arguments, **options):
    """A command that has opened its outputs, and the pipe that it reads."""
    os.mkfifo("pipe.csv")
    command = [sys.executable, "-m", "streamgain", *arguments, "pipe.csv"]
    return subprocess.Popen(command, stderr=subprocess.PIPE, **options), open("pipe.csv", "w")


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("SIGTERM", "forecast --out old --plot new.png"),
        ("SIGHUP", "backtest --out old --report new.html"),
    ],
)
def test_a_signal_leaves_nothing_and_still_ends_the_process(cli, name, arguments):
    Path("old").write_text("kept")
    # The tests themselves may run under nohup, which the command would inherit.
    process, pipe = waiting_for_input(
        *arguments.split(), preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)
    )
    with process, pipe:
        assert len(drafts()) == 2
        process.send_signal(signal.Signals[name])
        assert (process.wait(60), process.stderr.read()) == (-signal.Signals[name], b"")
    assert sorted(os.listdir()) == ["old", "pipe.csv"] and Path("old").read_text() == "kept"


def test_under_nohup_a_hangup_is_ignored(cli):
    def nohup():
        signal.signal(signal.SIGHUP, signal.SIG_IGN)

    process, pipe = waiting_for_input("prepare", "--out", "tidy.csv", preexec_fn=nohup)
    with process:
        with pipe:
            process.send_signal(signal.SIGHUP)
            zone("a", days=3).to_csv(pipe, index=False)
        assert process.wait(60) == 0 and os.path.exists("tidy.csv")


@pytest.mark.parametrize(
    ("program", "arguments"),
    [
        (COMMAND, "forecast a.csv --out rows.csv --plot rows.png"),
        (COMMAND, "backtest a.csv --report page.html"),
        (COMMAND, "export --state feed.db --out rows.csv"),
        (COMMAND, "backup --state feed.db --out copy.db"),
        ("import streamgain; streamgain.LoadForecaster.pretrained().save('model')", ""),
    ],
    ids=["forecast", "backtest", "export", "backup", "save"],
)
def test_the_next_run_removes_what_sigkill_left(files, program, arguments):
    killed = subprocess.run([sys.executable, "-c", KILLED + program, *arguments.split()])
    assert killed.returncode == -signal.SIGKILL and drafts()
    subprocess.run([sys.executable, "-c", program, *arguments.split()], check=True)
    assert not drafts()


def test_writers_of_one_file_leave_each_others_drafts_alone(cli):
    def write(letter):
        for _ in range(100):
            with atomic_write("x" * 255) as file:
                file.write(letter * 10_000)
                time.sleep(0)
                file.write(letter * 10_000)
            whole = Path("x" * 255).read_bytes()
            assert whole == whole[:1] * 20_000

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, [b"a", b"b", b"c", b"d"]))
    assert os.listdir() == ["x" * 255]


def test_an_error_of_the_state_names_no_output(files, cli):
    with Feed("feed.db"):
        said = cli("forecast", "a.csv", "--state", "feed.db", "--out", "o.csv", "--plot", "o.png")
    assert "error: The state file feed.db is locked" in said.err
    Path("feed.db").write_bytes(b"not a database" * 100)
    for command in ("export", "backup"):
        said = cli(command, "--state", "feed.db", "--out", "copy")
        assert "error: The state file feed.db is damaged" in said.err


@pytest.mark.parametrize("command", ["export", "backup"])
def test_an_error_of_an_output_names_it(files, cli, command):
    said = cli(command, "--state", "feed.db", "--out", "absent/copy").err
    assert said == "error: absent/copy: No such file or directory\n"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_of_two_outputs_the_one_that_failed_is_named(files, cli):
    for outputs in (["/dev/full", "--report", "page"], ["rows", "--report", "/dev/full"]):
        assert "error: /dev/full: No space" in cli("backtest", "a.csv", "--out", *outputs).err


def test_a_backup_that_cannot_be_written_is_not_called_the_state(files):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    command = [sys.executable, "-m", "streamgain", "backup", "--state", "feed.db", "--out", "copy"]
    said = subprocess.run(command, preexec_fn=limit, capture_output=True, text=True).stderr
    assert "error: The backup copy could not be written" in said and not drafts()
