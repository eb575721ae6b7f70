"""Counts, registers, other quantities and changes of step."""

import io
import random

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from tests.reader.home import assert_sums, home, rows

HOME = home()


def counted(uses, start=5000.0):
    """A running count at each interval's start, and at the last one's end."""
    times = uses.index.append(uses.index[-1:] + (uses.index[1] - uses.index[0]))
    return pd.Series(start + np.append(0, uses.cumsum()), times)


def lines_of(values, title="value"):
    return [f"time,{title}", *(f"{time},{value:.3f}" for time, value in values.items())]


@pytest.mark.parametrize("title", ["value", "Meter reading", "Consumption (kWh)", "1-0:1.8.0"])
def test_a_count_is_known_by_its_values(read, capsys, title):
    assert_sums(read(lines_of(counted(HOME["bought"]), title), daily="sum"), HOME["bought"])
    assert "differenced" in capsys.readouterr().err


@pytest.mark.parametrize("event", ["reset", "rollover", "gap", "zero", "daily reset"])
def test_a_count_goes_on_through(read, event):
    count = counted(HOME["bought"], 99_950 if event == "rollover" else 5000)
    if event == "reset":
        count.iloc[31:] -= count.iloc[30]
    elif event == "rollover":
        count %= 100_000
    elif event == "gap":
        count = count.drop(count.index[28:40])
    elif event == "zero":
        count.iloc[30] = 0
    else:
        count.iloc[:] = [0, *HOME["bought"].groupby(HOME.index.date).cumsum()]
    assert_sums(read(lines_of(count), daily="sum"), HOME["bought"])


def test_a_gap_across_midnight_is_not_shared_out(read):
    count = counted(HOME["bought"])
    found = read(lines_of(count.drop(count.index[40:56])), daily="sum")
    assert found["load"].isna().tolist() == [False, True, True, False]


def test_a_count_that_is_read_once_a_day(read):
    days = HOME["bought"].resample("D").sum()
    assert_sums(read(lines_of(counted(days), "Meter reading")), days)


def test_a_growing_load_is_no_count_and_a_flag_settles_it(read):
    growth = pd.Series(100 + 2.0 * np.arange(20), pd.date_range("2024-05-13", periods=20))
    assert_sums(read(lines_of(growth)), growth)
    assert set(read(lines_of(growth), values="count")["load"]) == {2}
    assert_sums(read(lines_of(growth, "Reading"), values="energy"), growth)


@pytest.mark.parametrize(
    ("header", "cells", "load"),
    [
        ("Peak kWh,Off-peak kWh,Shoulder kWh,Cost", "1,2,4,8", 7),
        ("Peak kWh,Off-peak kWh,Total kWh", "1,2,3", 3),
        ("Bezug HT,Bezug NT,Einspeisung", "1,2,4", -1),
        ("1.29.0,2.29.0,3.29.0", "5,1,2", 4),
        ("Consumption (kWh),Feed-in (kWh),Gas (m3)", "5,1,2", 4),
        ("Import (kWh),Export (Wh)", "5,1000", 4),
        ("Consumption,Controlled load", "5,1", 6),
        ("Consumption,Solar generation,Import,Export", "9,5,6,2", 9),
        ("Load,Import,Export", "9,6,2", 9),
        ("Consumption,Generation,Net", "9,5,4", 4),
        ("Consumption,Generation,Net", "9,5,-4", 9),
        ("Load,Solar generation,Net", "9,5,4", 9),
        ("Inflow (kWh),Outflow (kWh)", "5,1", 4),
        ("Forbruk kWh,Eksport kWh", "5,1", 4),
        ("Net Consumption (kWh),Demand (kW),Estimated Usage", "5,N/A,", 5),
        ("Import kWh,Import kvarh,Voltage,Current,Power factor", "5,1,230,7,0.9", 5),
        ("kWh,kW,kVA,Quality", "5,20,21,1", 5),
        ("Mains,Sub meter 1,Water", "5,1,2", 5),
    ],
)
def test_columns_make_one_net_load(read, header, cells, load):
    found = read([f"date,{header}", f"2024-05-13,{cells}", f"2024-05-14,{cells}"])
    assert found["load"].tolist() == [load, load]


@pytest.mark.parametrize(
    ("header", "labels", "load"),
    [
        ("Direction", ["Import", "Export"], -1),
        ("Tariff", ["Peak", "Off peak"], 3),
        ("Tariff", ["Red", "White", "Blue"], 6),
        ("Register", ["Total kWh", "Day kWh", "Night kWh"], 1),
        ("Register", ["Day", "Night"], 3),
        ("Suffix", ["E1", "E2", "B1", "Q1"], 0),
        ("Rate", ["Generalusage", "Controlledload", "Solar"], 0),
        ("Fuel", ["Gas", "Electricity", "Water"], 2),
        ("Unit", ["kvarh", "kWh"], 2),
        ("Flow,Period", ["Import,Peak", "Import,Night", "Export,Peak", "Export,Night"], -4),
    ],
)
def test_rows_make_one_net_load_for_each_meter(read, header, labels, load):
    lines = [
        f"2024-05-1{day},{meter},{label},{size * (i + 1)}"
        for day in (3, 4)
        for meter, size in (("a", 1), ("b", 10))
        for i, label in enumerate(labels)
    ]
    found = read([f"date,meter,{header},value", *lines])
    assert found[["series", "load"]].values.tolist() == [["a", load]] * 2 + [["b", 10 * load]] * 2


def test_a_tariff_that_labels_one_count_does_not_split_it(read):
    count = counted(HOME["bought"])
    lines = [f"{t},{'Night' if t.hour < 7 else 'Peak'},{value:.3f}" for t, value in count.items()]
    assert_sums(read(["time,tariff,kWh", *lines], daily="sum"), HOME["bought"])


def test_blocks_and_files_of_import_and_export(read, tmp_path):
    bought, sold = (lines_of(HOME[name], "kWh") for name in ("bought", "sold"))
    assert_sums(read(["Import", *bought, "", "Export", *sold], daily="sum"), HOME["net"])
    assert_sums(read(["Electricity", *bought, "Gas", *sold], daily="sum"), HOME["bought"])
    assert_sums(read(bought, lines_of(HOME["sold"], "Export kWh"), daily="sum"), HOME["net"])
    assert_sums(read(bought, sold, subtract="b.csv", daily="sum"), HOME["net"])
    with pytest.raises(ValueError, match=r"is export.*--load-column"):
        read(lines_of(HOME["sold"], "Export kWh"))


def test_a_missing_export_leaves_the_day_empty(read):
    lines = rows(HOME, "{start},Import,{bought}", "{start},Export,{sold}")
    del lines[73]
    found = read(["time,flow,kWh", *lines], daily="sum")
    assert found["load"].isna().tolist() == [False, True, False, False]


def test_a_label_may_be_spelt_two_ways_but_an_unknown_one_is_refused(read):
    lines = ["time,flow,kWh", *rows(HOME, "{start},Grid import,{bought}", "{start},Export,{sold}")]
    lines[1] = lines[1].replace("Grid import", "GRID\xa0IMPORT")
    assert_sums(read(lines, daily="sum"), HOME["net"])
    with pytest.raises(ValueError, match=r"is 'Boiler' .* --add"):
        read([*lines, "2024-05-13 00:00,Boiler,1"])


def test_flags_join_what_no_word_tells(read):
    wide = ["time,P,Q,R", *rows(HOME, "{start},{bought},{sold},1")]
    assert_sums(read(wide, add=["P", "R"], subtract="Q", daily="sum"), HOME["net"] + 1)
    assert_sums(read(wide, load_column="P", subtract="Q", daily="sum"), HOME["net"])
    long = ["time,code,kWh", *rows(HOME, "{start},11,{bought}", "{start},12,{sold}")]
    assert_sums(read(long, subtract="12", daily="sum"), HOME["net"])
    with pytest.raises(ValueError, match="is named '13'"):
        read(long, subtract=["12", "13"])


def test_all_that_is_left_out_is_named(read, capsys):
    forms = "{start},Electricity,{bought},230,A", "{start},Gas,1,0,A"
    read(["time,type,usage,Voltage,Flag", *rows(HOME, *forms)])
    said = capsys.readouterr().err
    assert all(f"'{name}'" in said for name in ("Gas", "Voltage", "Flag"))


@pytest.mark.parametrize("title", ["kWh", "kW", "value"])
@pytest.mark.parametrize("daily", ["mean", "sum"])
def test_a_change_of_step_changes_no_day(read, title, daily):
    fine = home("15min")["bought"]
    hourly = fine.resample("h").sum()
    mixed = pd.concat([hourly[:40], fine[160:] * (4 if title == "kW" else 1)])
    found = read(lines_of(mixed, title), daily=daily)
    assert_sums(found, hourly / (24 if daily == "mean" else 1))


def test_irregular_power_is_weighted_by_time(read):
    rng = np.random.default_rng(0)
    seconds = np.append(0, np.sort(rng.choice(np.arange(1, 2 * 86400 + 7200), 400, replace=False)))
    power = pd.Series(rng.integers(100, 900, 401), pd.to_datetime(seconds, unit="s", origin="2024"))
    expected = power.resample("s").ffill().resample("D").mean()
    np.testing.assert_allclose(read(lines_of(power, "Power (W)"))["load"][:2], expected[:2])


def test_stamps_from_a_step_to_midnight_close_their_interval(read):
    lines = ["time,kWh", *rows(HOME, "{end},{bought}")]
    assert_sums(read(lines, daily="sum"), HOME["bought"])
    assert len(read(lines, stamps="start")) == 5


@pytest.mark.parametrize(
    "lines",
    [
        ["unique_id,ds,y", "a,2024-05-13,1", "a,2024-05-14,2"],
        ['"date" "series" "load"', '"1" 2024-05-13 "a" 1', '"2" 2024-05-14 "a" 2'],
        [",date,series,load", "0,2024-05-13,a,1", "1,2024-05-14,a,2"],
        ["        date series  load", "0 2024-05-13      a     1", "1 2024-05-14      a     2"],
    ],
)
def test_what_nixtla_r_and_pandas_write(read, lines):
    assert read(lines)[["series", "load"]].values.tolist() == [["a", 1], ["a", 2]]


def test_cells_as_spreadsheets_leave_them(read):
    cells = ['"(1,234.5)"', "1234-", "#DIV/0!", "#N/A", "１２３"]
    found = read(["date,load", *(f"2024-05-1{i},{cell}" for i, cell in enumerate(cells))])
    np.testing.assert_array_equal(found["load"], [-1234.5, -1234, np.nan, np.nan, 123])


def test_a_tidy_table_keeps_every_input(read):
    header = "date,series,load,temperature,solar_radiation,pv,wind_forecast,tmax,open"
    found = read([header, "2024-05-13,a,1,2,3,4,5,6,True", "2024-05-14,a,1,2,3,4,5,6,False"])
    assert ",".join(found) == header
    assert found.iloc[:, 2:].values.tolist() == [[1, 2, 3, 4, 5, 6, 1], [1, 2, 3, 4, 5, 6, 0]]


def test_anothers_forecast_of_the_load_is_no_input(read, capsys):
    assert "operator_forecast" not in read(
        ["date,series,load,operator_forecast", "2024-05-13,a,1,2"]
    )
    assert "'operator_forecast'" in capsys.readouterr().err


def test_an_old_workbook(read):
    book, data = xlwt.Workbook(), io.BytesIO()
    sheet, style = book.add_sheet("Use"), xlwt.easyxf(num_format_str="YYYY-MM-DD hh:mm")
    sheet.write(0, 0, "Time")
    sheet.write(0, 1, "kWh")
    for i, (time, value) in enumerate(HOME["bought"].items(), 1):
        sheet.write(i, 0, time.to_pydatetime(), style)
        sheet.write(i, 1, value)
    book.save(data)
    assert_sums(read(data.getvalue(), daily="sum"), HOME["bought"])


def test_sheets_of_import_and_export_and_a_stray_cell(read):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for title, name in (("Import", "bought"), ("Export", "sold")):
        sheet = book.create_sheet(title)
        for row in [("Time", "kWh"), *HOME[name].items()]:
            sheet.append(row)
    sheet["XFD5000"] = "x"
    book.save(data)
    assert_sums(read(data.getvalue(), daily="sum"), HOME["net"])


@pytest.mark.parametrize("seed", range(60))
def test_one_series_in_many_forms(read, seed):
    pick = random.Random(seed).choice
    table = home(pick(["15min", "30min", "1h"]), seed=seed)
    words = pick([("Import", "Export"), ("Afname", "Injectie"), ("Delivered", "Received")])
    tariffs = pick([{"": True}, {" T1": table["night"], " T2": ~table["night"]}])
    wide = pd.DataFrame(
        {
            f"{word}{tariff} (kWh)": table[name] * times
            for word, name in zip(words, ("bought", "sold"), strict=True)
            for tariff, times in tariffs.items()
        }
    )
    form = pick(["opens", "closes", "counts"])
    if form == "counts":
        wide = wide.apply(counted, start=pick([0.5, 81_234.5]))
    elif form == "closes":
        wide.index = table["end"]
    wide = wide.round(3).rename_axis(index="Time", columns="Register")
    wide = wide.assign(**pick([{}, {"Gas (m3)": 0.25}, {"Reactive (kvarh)": 0.5}]))
    written = pick([wide, wide.stack().rename("Value"), wide[::-1]])
    style = pick([{}, {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"}, {"sep": "\t"}])
    assert_sums(read(written.to_csv(**style), daily="sum"), table["net"])


@pytest.mark.parametrize("blank", [1, 3, 60])
def test_blank_imports_are_missing_however_many(read, blank):
    table = HOME.assign(bought=HOME["bought"].astype(object))
    table.iloc[1 : 1 + blank, table.columns.get_loc("bought")] = ""
    lines = ["time,Import (kWh),Export (kWh)", *rows(table, "{start},{bought},{sold}")]
    assert read(lines[: max(25, 2 * blank)], every="1h")["load"].isna().sum() == blank


def test_a_direction_that_is_written_only_while_it_counts_is_else_zero(read):
    lines = rows(HOME[HOME["net"] > -0.1], "{start},Import,{bought}")
    lines += rows(HOME[HOME["sold"] > 0], "{start},Export,{sold}")
    assert read(["time,flow,kWh", *lines], every="1h")["load"].notna().all()
