from pathlib import Path

import pandas as pd
import pytest

from streamgain import read_load
from tests.snippets import copy_examples

NAMES = ["=1+1", "<script>alert(1)</script>", "'=quoted", "-5", "@a", "007", "NA", 'a,"b"', "Süd"]


def test_the_table_goes_to_standard_output_and_the_notes_to_standard_error(cli):
    Path("a.csv").write_text(
        "Datum;Last\n" + "".join(f"15.01.2024 {h}:00;{h},5\n" for h in range(24))
    )
    result = cli("prepare", "a.csv", "--daily", "peak")
    assert result.out == "date,series,load,temperature\n2024-01-15,Last,23.5,\n"
    for part in ("load from 'Last'", "day first", "step 1 h", "stamps open"):
        assert part in result.err


def test_names_stay_text_and_read_back(cli):
    pd.DataFrame({"date": "2024-01-15", "series": NAMES, "load": 1}).to_parquet("a.parquet")
    assert cli("prepare", "a.parquet", "--out", "once.csv").code == 0
    cells = pd.read_csv("once.csv", dtype=str, keep_default_na=False)["series"]
    assert not cells.str.match("[=+@-]").any()
    names = read_load("once.csv")["series"].tolist()
    assert names == [name.removeprefix("'") for name in NAMES]
    cli("prepare", "once.csv", "--out", "twice.csv")
    assert Path("twice.csv").read_text() == Path("once.csv").read_text()


@pytest.mark.parametrize(("out", "cause"), [("old.csv", "line 2"), ("a.csv", "also read")])
def test_a_failure_leaves_the_output_as_it_was(cli, out, cause):
    Path("old.csv").write_text("kept")
    Path("a.csv").write_text("date,load\n2024-01-15,x\n")
    before = {path: path.read_text() for path in Path().iterdir()}
    result = cli("prepare", "a.csv", "--out", out)
    assert (result.code, cause in result.err) == (1, True)
    assert {path: path.read_text() for path in Path().iterdir()} == before


def test_only_python_is_told_that_flags_are_keywords(cli, tmp_path, capfd):
    copy_examples(tmp_path)
    assert "keyword" not in cli("prepare", "examples/meter.csv").err
    read_load("examples/meter.csv")
    assert "--daily is daily=" in capfd.readouterr().err


def test_the_solar_home_keeps_the_sun_and_a_chosen_input(cli, tmp_path):
    copy_examples(tmp_path)
    (tmp_path / "guests.csv").write_text("date,guests\n2024-05-06,3\n")
    weather = ("--temperature", "examples/open-meteo.csv", "--temperature", "guests.csv")
    result = cli("prepare", "examples/solar_home.csv", *weather, "--input", "guests")
    header, first, *_ = result.out.splitlines()
    assert header == "date,series,load,temperature,irradiance,cloud_cover,guests"
    assert float(first.split(",")[-1]) == 3
