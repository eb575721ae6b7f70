"""Rows that say what the cells below them are: a group's heading, and a day's."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

rng = np.random.default_rng(0)
DAYS = pd.date_range("2024-05-13", periods=12)
A, B, C, D = rng.integers([[20], [10], [1], [1]], [[30], [20], [9], [9]], (4, len(DAYS)))
NAN = np.full(len(DAYS), np.nan)

# The rows of the header, and the load and the temperature that A, B, C and D then give.
GROUPS = {
    "gas last": ([",Electricity,,Gas,", "Date,Peak kWh,Night kWh,Usage,Reading"], A + B, NAN),
    "gas first": ([",Gas,,Electricity,", "Date,Usage,Cost,Import,Export"], C - D, NAN),
    "only gas": ([",,,Gas,", "Date,kWh,Cost,Consumption,Reading"], A, NAN),
    "repeated titles": ([",Import,,Export,", "Date,T1,T2,T1,T2"], A + B - C - D, NAN),
    "filled": ([",Gas,Gas,Electricity,Electricity", "Date,Usage,Cost,kWh,Price"], C, NAN),
    "date above": (["Date,Gas,,Electricity,", ",Usage,Cost,Import,Export"], C - D, NAN),
    "forecast": ([",Forecast,,Actual,", "Date,Load,Temp,Demand,Temperature"], C, D),
    "indoors": ([",,Indoor,Outdoor,", "Date,Load,Temperature,Temp,Humidity"], A, C),
    "beside gas": ([",,Gas,,", "Date,kWh,Usage,Temperature,Humidity"], A, C),
    "three rows": (
        [",Electricity,,Gas,", ",Import,Export,Import,", "Date,kWh,kWh,kWh,Cost"],
        A - B,
        NAN,
    ),
    "under a title": (
        ["My home,,,,", ",Gas,,Electricity,", "Date,Usage,Cost,Import,Export"],
        C - D,
        NAN,
    ),
    "a title": ([",Price and demand,,,", "Date,Demand,Price,Temperature,Wind"], A, C),
    "details": (["Plan,Solar,Services,Gas,", "Date,Price,Wind,Usage,Temperature"], C, D),
    "a tariff": (["Meter,A7,Tariff,Peak,", "Date,Price,Load,Wind,Temperature"], B, D),
    "a utility": (["Name,,Bay Gas and Electric,,", "Date,Price,Load,Wind,Temperature"], B, D),
    "a sum": ([",,Total cost,$12.50,", "Date,Price,Load,Wind,Temperature"], B, D),
    "a row apart": ([",,Solar,,", ",,,,", "Date,Price,Load,Wind,Temperature"], B, D),
    "a stamp": (["Energy,,Generated 2024-06-01,,", "Date,Price,Wind,Usage,Temperature"], C, D),
}


def lines_of(header):
    rows = zip(DAYS, A, B, C, D, strict=True)
    return [*header, *(",".join([f"{day:%F}", *map(str, cells)]) for day, *cells in rows)]


def workbook(lines):
    """Each heading in the first row is merged with the empty cell to its right."""
    book, rows = openpyxl.Workbook(), [line.split(",") for line in lines]
    for row in rows:
        book.active.append([int(cell) if cell.isdigit() else cell or None for cell in row])
    for i, (cell, following) in enumerate(zip(rows[0], rows[0][1:], strict=False), 1):
        if cell and not following:
            book.active.merge_cells(start_row=1, end_row=1, start_column=i, end_column=i + 1)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("form", [list, workbook])
@pytest.mark.parametrize(("header", "load", "temperature"), GROUPS.values(), ids=GROUPS)
def test_a_heading_says_what_the_columns_below_it_are(read, form, header, load, temperature):
    table = read(form(lines_of(header)))
    np.testing.assert_array_equal(table["load"], load)
    np.testing.assert_array_equal(table["temperature"], temperature)


def test_a_flag_names_a_column_by_its_own_title_or_with_its_heading(read):
    lines = lines_of(GROUPS["gas last"][0])
    for name in ("Usage", "Gas Usage"):
        assert read(lines, load_column=name)["load"].tolist() == C.tolist()


def test_a_heading_gives_its_unit_and_may_stand_beside_the_titles_of_time(read):
    lines = ["Date,Time,Electricity (kWh),,Gas (m3),", ",,Peak,Night,Peak,Night"]
    lines += [f"2024-05-13,00:{15 * i:02},{A[i]},{B[i]},{C[i]},{D[i]}" for i in range(4)]
    assert read(lines, every="1h")["load"].tolist() == [(A + B)[:4].sum()]


@pytest.mark.parametrize(
    ("title", "hour"), [("Hour Ending", lambda i: i + 1), ("Time", "{:02}:00".format)]
)
@pytest.mark.parametrize("heading", ["{:%F}", '"{:%B %d, %Y}"'])
def test_a_row_with_only_a_date_heads_that_days_hours(read, title, hour, heading):
    load, lines = rng.integers(900, 1100, (3, 24)), [f"Day,{title},Load"]
    for day, values in zip(DAYS, load, strict=False):
        lines += [heading.format(day) + ",,"]
        lines += [f"{day:%F},{hour(i)},{value}" for i, value in enumerate(values)]
    table = read(lines, every="1h")
    assert table["time"].tolist() == pd.date_range(DAYS[0], periods=72, freq="h").tolist()
    assert table["load"].tolist() == load.ravel().tolist()


def test_a_reading_without_its_hour_is_no_heading(read):
    with pytest.raises(ValueError, match="line 3"):
        read(["Day,Hour,Load", "2024-05-13,1,5", "2024-05-13,,6", "2024-05-13,3,7"])
