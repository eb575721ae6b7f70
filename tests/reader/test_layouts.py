"""Layouts that users save and write. The `read` fixture tests every saved one in this folder."""

import pandas as pd
import pytest
from typer.testing import CliRunner

from streamgain import read_load
from streamgain._cli.app import app
from streamgain._reader.layouts import known
from tests.reader.home import assert_sums, home, rows

HOME = home()
MARCH = ["Day;Meter;Bought;Note", *(f"{d:02}/03/2024;A;{d},5;x" for d in range(1, 29))]
APRIL = ["Day;Meter;Bought;Note", "01/04/2024;A;1,250;x", "02/04/2024;A;2,500;x"]


@pytest.fixture
def march(read, tmp_path):
    read(MARCH)
    return (tmp_path / "saved.toml").read_text()


def test_marchs_layout_settles_aprils_dates_and_numbers(read, march):
    with pytest.raises(ValueError, match="--date-order"):
        read(APRIL)
    found = read(APRIL, layout=march)
    assert found.astype(str).values[:, :3].tolist() == [
        ["2024-04-01", "A", "1.25"],
        ["2024-04-02", "A", "2.5"],
    ]


def test_columns_and_the_header_may_move(read, march):
    moved = ["A title", "", "Note;Bought;Day;Meter", "x;7;01/04/2024;A"]
    assert read(moved, layout=march)["load"].tolist() == [7]
    assert read([line.replace(";", "\t").upper() for line in moved], layout=march)["load"][0] == 7


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["Day;Meter;Bought Wh;Note", "01/04/2024;A;1;x"], "has no column 'Bought'.*'Bought Wh'"),
        (["Day;Meter;Bought;Note;Sold", "01/04/2024;A;1;x;2"], "which has no column 'Sold'"),
        (["Day;Meter;Bought;Note", "04/13/2024;A;1;x"], "line 2: '04/13/2024' is not a date"),
        (["Day;Meter;Bought;Note", "01/04/2024;A;1.5;x"], "does not have ',' as its decimal"),
        (["100,NEM12,2024,A,B", "900"], "which is for 'a table'"),
    ],
)
def test_a_file_that_no_longer_fits_is_refused(read, march, lines, message):
    with pytest.raises(ValueError, match=message):
        read(lines, layout=march)


def test_a_new_label_or_another_unit_is_refused(read, tmp_path):
    lines = ["date,flow,value,unit", "2024-05-13,Import,3,kWh", "2024-05-13,Export,1,kWh"]
    read(lines)
    layout = (tmp_path / "saved.toml").read_text()
    with pytest.raises(ValueError, match=r"line 4: .* 'Boiler' in column 'flow'"):
        read([*lines, "2024-05-13,Boiler,1,kWh"], layout=layout)
    with pytest.raises(ValueError, match="is in Wh, but its layout says kWh"):
        read([line.replace("kWh", "Wh") for line in lines], layout=layout)


def test_a_count_stays_one_in_a_file_too_short_to_show_it(read, tmp_path):
    count = 900 + HOME["bought"].cumsum()
    lines = ["time,value", *(f"{time},{value:.3f}" for time, value in count.items())]
    read(lines)
    found = read(lines[:4], every="1h", layout=(tmp_path / "saved.toml").read_text())
    assert found["load"].tolist() == pytest.approx(HOME["bought"][1:3].tolist())


def test_a_date_that_proves_no_order_saves_none(read, tmp_path):
    read(["date,load", "03/03/2024,1"])
    assert "date_format" not in (tmp_path / "saved.toml").read_text()


OPAQUE = """
header = false
date_format = "%d.%m"
year = 2023
stamps = "end"
unit = "kWh"
[columns]
"column 1" = "date"
"column 2" = "time"
"column 3" = "label"
"column 4" = "load"
[rows."column 3"]
007 = "add"
"1.50" = "subtract"
"*" = "ignore"
"""


@pytest.mark.parametrize("order", [1, -1])
def test_no_header_no_year_and_opaque_codes(read, order):
    table = home(start="2023-12-30")[::order]
    forms = ("{end:%d.%m;%H%M};" + rest for rest in ("007;{bought}", "1.50;{sold}", "9;230.5"))
    layout = OPAQUE.replace("2023", "2023" if order == 1 else "2024")
    assert_sums(read(rows(table, *forms), layout=layout, daily="sum"), table["net"][::order])


def test_each_series_starts_in_the_layouts_year(read):
    lines = ["when,site,kWh", *(f"{m} 15,{site},1" for site in "ab" for m in ("Jan", "Jun", "Dec"))]
    lines += ["Dec 16,b,1"]
    found = read(lines, layout='date_format = "%b %d"\nyear = 2021\nheader = 1')
    assert set(found["date"].dt.year) == {2021}


def test_a_date_in_another_form_than_the_layouts_is_refused(read):
    with pytest.raises(ValueError, match=r"line 2: '14/05' is no date as '%d.%m'"):
        read(["13.05;0100;007;1", "14/05;0100;007;1"], layout=OPAQUE)


@pytest.mark.parametrize(
    ("lines", "layout"),
    [
        (
            ["date,time,half,kWh", *rows(HOME, "{start:%F,%I:%M,%p},{bought}")],
            '[columns]\ndate = "date"\ntime = "time"\nhalf = "time"\nkWh = "load"',
        ),
        (
            [
                "time,value,unit",
                *rows(HOME[:9], "{start},{bought},kWh"),
                *rows(HOME[9:].assign(bought=HOME["bought"] * 1000), "{start},{bought:.1f},Wh"),
            ],
            '[rows.unit]\nkWh = {role = "load", unit = "kWh"}\nWh = {role = "load", unit = "Wh"}',
        ),
        (
            ["at,kWh", *rows(HOME, "{start:%Hh on day %j of %Y},{bought}")],
            'header = 1\ndate_format = "%Hh on day %j of %Y"',
        ),
        (
            [
                f"{day},{','.join(map(str, own))}"
                for day, own in HOME["bought"].groupby(HOME.index.date)
            ],
            '[columns]\n"column 1" = "date"\n"column 2..column 25" = "periods"',
        ),
        (
            ["time,kWh", *rows(HOME, "{start},{bought} (estimate)")],
            """[columns]\ntime = "date"\nkWh = { role = "load", pattern = '(\\S+).*' }""",
        ),
    ],
)
def test_a_layout_reads_what_is_refused_without(read, lines, layout):
    with pytest.raises(ValueError, match=r"a.csv"):
        read(lines)
    assert_sums(read(lines, layout=layout, daily="sum"), HOME["bought"])


def test_a_layout_gives_the_clock(read):
    lines = ["time,load", *(f"2024-07-01 {h:02}:00,{h}" for h in (3, 4, 5))]
    found = read(lines, layout='clock = "+01:00"\ntimezone = "Europe/Berlin"', every="1h")
    assert found["time"].dt.hour.tolist() == [4, 5, 6]


def test_flags_come_before_the_layout(read, march):
    lines = ["Day;Meter;Bought;Note", "01/04/2024;A;5;2"]
    assert read(lines, layout=march, load_column="Note")["load"].tolist() == [2]
    assert read(lines, layout=march, subtract="Note")["load"].tolist() == [3]
    assert read(lines, layout=march, date_order="mdy")["date"][0].month == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("stamp = 'end'", "No key is named 'stamp'. Did you mean 'stamps'"),
        ("stamps = 'ending'", "stamps must be 'start' or 'end'"),
        ("year = '2024'", "year must be a year"),
        ("year = true", "year must be a year"),
        ("clock = 'CET'", "clock must be"),
        ("unit = 'kwhs'", "unit must be such as 'W'"),
        ("encoding = 'rot13'", "encoding must be"),
        ("timezone = 'Mars'", "Mars"),
        ("name = 3", "name must be text"),
        ("columns = 3", "'columns' must be a table"),
        ("table = 3", r"\[\[table\]\]"),
        ("[columns]\nDay = 'dato'", "role of 'Day' is 'dato'"),
        ("[columns]\nDay = { role = 'date', run = 'x' }", "No key is named 'run'"),
        ("[columns]\nDay = { role = 'load', pattern = '(' }", "pattern must be"),
        ("[columns]\n'*' = 'ignore'", 'the role "date"'),
        ("[columns]\nDay = 'date'\n'*' = 'ignore'", 'the role "load"'),
        ("[rows.Flow]\nx = 'add'", "has no column 'Flow'"),
        ("[columns]\nDay = 'date'\nunit = 'Wh'", "'unit' must stand above the first"),
        ("[columns]\nDay = 'date'\nNote = 'label'", "'Note' is a label, so"),
        ("sheets = ['Hours']", "no sheet 'Hours'"),
        ("header =", "layout.toml is not a layout.*line 1"),
    ],
)
def test_a_wrong_layout_is_named(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(MARCH, layout=text + "\n")


def test_any_title_survives_saving(read):
    titles = ['a "b" \\ [c]', "x*y", "p..q", "column 1", "é\x7f"]
    quoted = ",".join('"{}"'.format(title.replace('"', '""')) for title in titles)
    found = read([f"date,{quoted}", "2024-05-13,1,2,3,4,5"], load_column=titles)
    assert dict(found[["series", "load"]].values) == dict(zip(titles, range(1, 6), strict=True))


def test_the_commands_save_and_take_a_layout(read, tmp_path):
    read(MARCH, [APRIL[0], "01/04/2024;A;1,5;x"])
    run = CliRunner().invoke
    assert run(app, "prepare a.csv --save-layout portal.toml --out t.csv").exit_code == 0
    assert run(app, "prepare b.csv --layout portal.toml --out t.csv").exit_code == 0
    assert read_load("t.csv")["date"].tolist() == [pd.Timestamp("2024-04-01")]
    for flags in ("--save-layout a.csv", "--layout portal.toml --out portal.toml"):
        assert "would be overwritten" in str(run(app, f"prepare a.csv {flags}").exception)


def test_every_publisher_says_how_it_is_known():
    assert len(known.publishers()) > 20
    assert all(layout.known_by and "." not in layout.name for layout in known.publishers())


COLUMNS = '[columns]\ntime = "date"\n'


@pytest.mark.parametrize(
    ("header", "layout", "message"),
    [
        ("Use (Wh)", 'unit = "kWh"\n' + COLUMNS + '"Use*" = "load"', "is in Wh, but the layout"),
        ("v", COLUMNS + 'v = { role = "load", flags = "q", bad = "x" }', "no column 'q'"),
        ("v", COLUMNS + 'v = { role = "load", stamps = "end" }', "stamps of its own"),
        ("v", COLUMNS + 'v = { role = "periods", unit = "banana" }', "The unit of 'v'"),
        ("v", 'format = "tidy"', "which is for 'tidy'"),
        ("v", '[rows.v]\n1 = "add"\n[parts]\n"*" = "add"', "not by both"),
    ],
)
def test_what_a_layout_says_is_never_passed_over(read, header, layout, message):
    lines = [
        f"time,{header}" + ",kWh" * ("rows" in layout),
        "2024-05-13,1" + ",2" * ("rows" in layout),
    ]
    with pytest.raises(ValueError, match=message):
        read(lines, layout=layout)


def test_flags_may_stand_before_their_column(read):
    layout = COLUMNS + 'q = "ignore"\nv = { role = "load", flags = "q", bad = "x" }'
    found = read(["time,q,v", "2024-05-13,ok,1", "2024-05-14,x,999"], layout=layout)
    assert found["load"].isna().tolist() == [False, True]


@pytest.mark.parametrize("turn", [1, -1])
def test_a_change_between_counts_and_use_gets_a_warning(read, tmp_path, capsys, turn):
    forms = [HOME["bought"], 900 + HOME["bought"].cumsum()][::turn]
    first, second = (["time,kWh", *(f"{t},{v:.3f}" for t, v in f.items())] for f in forms)
    read(first)
    layout = (tmp_path / "saved.toml").read_text()
    read(first, layout=layout)
    assert "warning" not in capsys.readouterr().err
    read(second, layout=layout)
    assert "running count" in capsys.readouterr().err.partition("warning")[2]


def test_the_form_and_the_year_are_enough(read):
    found = read(["Date;kWh", "01.12.;1", "02.12.;2"], layout='date_format = "%d.%m."\nyear = 2024')
    assert found["date"].astype(str).tolist() == ["2024-12-01", "2024-12-02"]


def test_another_date_column_has_stamps_of_its_own(read, tmp_path):
    lines = ["Start,End,kWh", *rows(HOME, "{start},{end},{bought}")]
    read(lines)
    layout = (tmp_path / "saved.toml").read_text()
    assert_sums(read(lines, layout=layout, date_column="End", daily="sum"), HOME["bought"])


def test_a_rival_is_summed_as_the_load_is(cli, tmp_path):
    lines = rows(home("15min", days=10), "{start},{bought},{bought}")
    (tmp_path / "a.csv").write_text("\n".join(["time,kWh,forecast_of_desk", *lines, ""]))
    cli("backtest", "a.csv", "--every", "1h", "--rival", "forecast_of_desk", "--out", "rows.csv")
    found = pd.read_csv("rows.csv")
    assert found["forecast_of_desk"].tolist() == found["load"].tolist()
