"""Batteries, registers, tables at several steps, simulations and DataFrames."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from streamgain import read_load
from tests.reader.home import assert_sums, home, rows

HOME = home()
DAYS = HOME["bought"].resample("D").sum().round(3)
HOURLY = [("time", "kWh"), *HOME["bought"].items()]
DAILY = [("time", "kWh"), *DAYS.items()]


def book(epoch=None, **sheets):
    workbook, data = openpyxl.Workbook(), io.BytesIO()
    workbook.epoch = epoch or workbook.epoch
    for title, lines in sheets.items():
        sheet = workbook.create_sheet(title)
        for line in lines:
            sheet.append(line)
    workbook.save(data)
    return data.getvalue()


def text(lines):
    return [",".join(map(str, line)) for line in lines]


@pytest.mark.parametrize(
    ("header", "cells", "load"),
    [
        ("Consumption-Today(kWh),Charged-This Day(kWh),Discharged-This Day(kWh)", "9,2,1", 9),
        ("Import (kWh),Export (kWh),Battery export (kWh)", "9,2,1", 7),
        ("Energy charged (kWh)", "9", 9),
        ("VERBR_KWH_181,GELVR_KWH_281,VERBR_KWH_X,GELVR_KWH_X,VERBR_GAS_X", "800,70,9,2,1", 7),
        ("use [kW],gen [kW],Grid [kW]", "9,2,7", 9),
        ("Mains_A (kWhs),Mains_B (kWhs),Stove (kWhs),Time Bucket", "4,5,1,", 9),
        ("meterreadingdate,reading1,usage1,usage2,usage3,usage4", "2024-05-13,80,5,4,2,", 7),
    ],
)
def test_one_meters_columns_make_one_series(read, capsys, header, cells, load):
    assert read([f"Date & Time,{header}", f"2024-05-13,{cells}"])["load"].tolist() == [load]
    assert "warning" not in capsys.readouterr().err


def test_home_assistants_statistics_are_one_count(read):
    table = HOME.assign(sum=HOME["bought"].cumsum(), state=HOME["bought"].cumsum() % 20)
    lines = rows(table, "sensor.house,kWh,{start},{state:.3f},{sum:.3f}")
    lines = [
        "statistic_id,unit,start,state,sum",
        "sensor.house,kWh,2024-05-12 23:00:00,0,0",
        *lines,
    ]
    assert_sums(read(lines, daily="sum")[1:], HOME["bought"])


@pytest.mark.parametrize("start", ["2024-06-13", "2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("title", ["sum", "state"])
def test_home_assistants_statistics_count_to_the_end_of_each_hour(read, start, title):
    times = pd.date_range(start, periods=72, freq="h", tz="Europe/Berlin")
    used = pd.Series(1.0 + times.day % 3 + times.hour % 5, times)
    lines = [f"sensor.house,kWh,{time:%d.%m.%Y %R},{n}" for time, n in used.cumsum().items()]
    table = read([f"statistic_id,unit,start,{title}", *lines], every="1h", timezone="Europe/Berlin")
    assert table["time"].tolist() == times[1:].tolist()
    assert table["load"].tolist() == used[1:].tolist()


@pytest.mark.parametrize(
    ("header", "warned"),
    [
        ("P,Q", True),
        ("usage1,usage2", True),
        ("Mains_A (kWhs),Mains_B (kWhs)", True),
        ("north_load,south_load", False),
    ],
)
def test_columns_that_become_several_series_get_a_warning(read, capsys, header, warned):
    read([f"date,{header}", "2024-05-13,1,2"])
    assert ("warning" in capsys.readouterr().err) == warned
    read([f"date,{header}", "2024-05-13,1,2"], load_column=header.split(","))
    assert "warning" not in capsys.readouterr().err


def test_the_account_gives_each_series_own_sum(read, capsys):
    read(["date,Shop import,Shop export,Barn import,Barn export", "2024-05-13,5,1,7,2"])
    said = capsys.readouterr().err
    assert "The load of 'shop' is 'Shop import', less 'Shop export'." in said
    assert "sum of" not in said


def test_duplicates_name_the_column_that_tells_them_apart(read):
    lines = [
        "time,volts,Channel,kWh",
        *rows(HOME, "{start},230,1,{bought}", "{start},230,2,{sold}"),
    ]
    with pytest.raises(ValueError, match="Column 'Channel' tells them apart, as '1', '2'"):
        read(lines)
    assert_sums(read(lines, subtract="2", daily="sum"), HOME["net"])


@pytest.mark.parametrize("form", ["book", "text", "text with other titles"])
def test_of_tables_at_several_steps_one_is_read(read, capsys, form):
    months = [("time", "kWh"), (pd.Timestamp("2024-04-01"), 99), (pd.Timestamp("2024-05-01"), 98)]
    daily = [("day", "Daily kWh"), *DAILY[1:]] if "titles" in form else DAILY
    data = [*text(daily), "", *text(HOURLY), "", *text(months)]
    data = book(days=DAILY, hours=HOURLY, months=months) if form == "book" else data
    assert_sums(read(data), HOME["bought"] / 24)
    assert "the reader takes" in capsys.readouterr().err
    assert_sums(read(data, layout=f"sheets = '{'days' if form == 'book' else 1}'"), DAYS)


def test_tables_of_other_times_or_series_are_all_read(read):
    assert len(read(book(a=DAILY[:3], b=HOURLY[:1] + HOURLY[49:]), daily="sum")) == 4
    north, south = [("time", "North"), *DAILY[1:]], [("time", "South"), *HOURLY[1:]]
    assert read(book(a=north, b=south))["series"].unique().tolist() == ["North", "South"]


def test_serial_days_count_from_the_workbooks_own_epoch(read):
    lines = [("date", "load"), (43963, 1), (43964, 2)]
    assert str(read(book(CALENDAR_MAC_1904, a=lines))["date"][0].date()) == "2024-05-13"
    assert str(read(book(a=lines))["date"][0].date()) == "2020-05-12"


def test_an_archives_other_files_are_left_out_by_name(read, capsys):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("site.csv", "key,value\nowner,A\n")
        archive.writestr("meter_metadata.csv", "installed,size\n2020-01-01,3\n")
        archive.writestr("use.csv", "\n".join([*text(HOURLY), ""]))
    assert_sums(read(packed.getvalue(), daily="sum"), HOME["bought"])
    said = capsys.readouterr().err
    assert "site.csv" in said and "meter_metadata.csv" in said


def test_energyplus_needs_its_year(read):
    titles = "Site Outdoor Air Drybulb Temperature [C]", "Electricity:Facility [J]", "Gas [J]"
    lines = rows(HOME.assign(h=HOME.index.hour + 1), " {start:%m/%d}  {h:02}:00:00,9.5,{bought},3 ")
    lines = [",".join(["Date/Time", *(f"{title}(Hourly)" for title in titles)]), *lines]
    with pytest.raises(ValueError, match=r"without a year.*--layout"):
        read(lines)
    found = read(lines, layout="year = 2024", daily="sum")
    assert_sums(found, HOME["bought"])
    assert set(found["temperature"]) == {9.5}


def test_pvgis_is_in_utc_and_a_typical_year_takes_the_loads(read):
    stamps = pd.date_range("2011-05-13", periods=24, freq="h")
    weather = [
        "Latitude (decimal degrees): 45.000",
        "month,year",
        *(f"{m},2011" for m in range(1, 13)),
    ]
    weather += ["time(UTC),T2m,RH,G(h),Gb(n),WS10m"]
    weather += [f"{t:%Y%m%d:%H%M},{t.hour}.5,90,{500 * (t.hour == 11)},7,1" for t in stamps]
    weather += [
        "",
        "T2m: 2-m air temperature (degree Celsius)",
        "PVGIS (c) European Union, 2001-2024",
    ]
    layout = "weather = true\nyear = 2024"
    found = read(text(HOURLY), weather=weather, layout=layout, every="1h", timezone="Europe/Rome")
    assert found.iloc[13][["temperature", "irradiance"]].tolist() == [11.5, 500]


@pytest.mark.parametrize(("title", "cell"), [("t2m", 276.65), ("Temp (K)", 276.65)])
def test_kelvins_become_celsius(read, title, cell):
    found = read(["date,load", "2024-01-15,1"], weather=[f"date,{title}", f"2024-01-15,{cell}"])
    assert found["temperature"].tolist() == [3.5]


def test_smart_meter_texas_starts_the_repeated_hour_by_the_old_clock(read):
    times = pd.date_range("2022-11-06", periods=101, freq="15min", tz="America/Chicago")
    starts = [f"{t:%H:%M}" if i != 8 else "02:00" for i, t in enumerate(times[:-1])]
    lines = ["ESIID,USAGE_DATE,USAGE_START_TIME,USAGE_END_TIME,USAGE_KWH"]
    lines += [f"17,11/06/2022,{s},{times[i + 1]:%H:%M},{i % 7}" for i, s in enumerate(starts)]
    found = read(lines, every="15min", timezone="America/Chicago")
    assert found["load"].tolist() == [i % 7 for i in range(100)]


def test_nem12_with_export_alone_is_negative(read, capsys):
    day = f"300,20240513,{'0.5,' * 48}A,,,20240514000000,"
    found = read(["100,NEM12,2024,A,B", "200,N17,B1,1,B1,N1,M1,KWH,30,", day, "900"], daily="sum")
    assert found["load"].tolist() == [-24]
    assert "The load is zero, less 'B1'." in capsys.readouterr().err


@pytest.mark.parametrize(
    "frame",
    [
        HOME["bought"].rename(None),
        HOME[["bought"]].tz_localize("Europe/Paris"),
        HOME[["bought"]].rename_axis("time").reset_index().sample(frac=1, random_state=0),
        HOME[["bought"]].astype("Float64").assign(site="a").set_index("site", append=True),
        pl.DataFrame({"time": HOME.index.to_numpy(), "kWh": HOME["bought"].to_numpy()}),
    ],
)
def test_a_dataframe_is_read_as_a_file_is(frame):
    before, weather = frame.__copy__(), pd.DataFrame({"temp": np.arange(4.0)}, DAYS.index)
    found = read_load(frame, temperature=weather, daily="sum")
    assert_sums(found, HOME["bought"])
    assert found["temperature"].tolist() == [0, 1, 2, 3]
    assert frame.equals(before)


def test_a_sheet_that_no_other_repeats_is_never_left_out(read):
    later = home("15min", start="2024-05-17")["bought"]
    overlapping = [*HOURLY, (later.index[0], later.iloc[0])]
    assert len(read(book(old=overlapping, new=[HOURLY[0], *later.items()]))) == 8
    sold = [HOURLY[0], *home("15min")["sold"].items()]
    found = read(book(Import=HOURLY, Export=sold), add="Import", subtract="Export", daily="sum")
    assert found["load"].sum() == pytest.approx(HOME["bought"].sum() - home("15min")["sold"].sum())
    assert_sums(read(book(hours=HOURLY[:25], days=DAILY), daily="sum"), DAYS)


def test_a_summary_of_the_day_holds_for_its_hours(read):
    weather = ["STATION,DATE,REPORT_TYPE,DailyAverageDryBulbTemperature"]
    weather += [f"17,2024-05-{day}T23:59:00,SOD,{day}" for day in range(13, 17)]
    found = read(text(HOURLY), weather=weather, every="1h")
    assert found["temperature"].tolist() == found["time"].dt.day.tolist()


def test_titles_like_energypluss_are_not_enough(read):
    assert read(["ID,Date/Time,Load [kW](avg)", "1,2024-05-13 00:00,5"])["load"].tolist() == [5]
