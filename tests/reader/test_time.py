import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from streamgain import read_load

SPRING, AUTUMN = "2023-03-26", "2023-10-29"


def day_in_berlin(day, freq="h"):
    """The day's instants, and loads of 1, 2, 3, ..."""
    start = pd.Timestamp(day, tz="Europe/Berlin")
    times = pd.date_range(start, start + pd.DateOffset(days=1), freq=freq, inclusive="left")
    return list(zip(times, range(1, len(times) + 1), strict=True))


def closing(time):
    return "24:00" if time.hour == 23 else f"{time.hour + 1:02}:00"


WRITERS = {
    "as written": lambda rows: ["time,load", *(f"{t:%F %H:%M},{y}" for t, y in rows)],
    "offsets": lambda rows: ["time,load", *(f"{t.isoformat()},{y}" for t, y in rows[::-1])],
    "hour ending": lambda rows: ["Hour Ending,x1", *(f"{t:%F} {closing(t)},{y}" for t, y in rows)],
    "ending at zero": lambda rows: [
        "Date,Time,load",
        *(f"{t:%F},{closing(t).replace('24', '00')},{y}" for t, y in rows),
    ],
    "counted": lambda rows: ["date,hour,load", *(f"{t:%F},{y},{y}" for t, y in rows)],
    "clock hours": lambda rows: ["date,HE,load", *(f"{t:%F},{t.hour + 1},{y}" for t, y in rows)],
    "from zero": lambda rows: ["date,hour,load", *(f"{t:%F},{t.hour},{y}" for t, y in rows)],
    "two clocks": lambda rows: [
        "datetime_utc,datetime_local,load",
        *(f"{t.tz_convert('UTC'):%F %H:%M},{t:%F %H:%M},{y}" for t, y in rows),
    ],
    "named offset": lambda rows: [
        "Start time UTC,Start time UTC+01:00,load",
        *(f"{t.tz_convert('UTC'):%F %H:%M},{t:%F %H:%M},{y}" for t, y in rows),
    ],
    "utc and counted": lambda rows: [
        "StartTime,SettlementDate,Hour,load",
        *(f"{t.tz_convert('UTC'):%FT%H:%MZ},{t:%F},{y},{y}" for t, y in rows),
    ],
    "across": lambda rows: [
        "date," + ",".join(f"H{i}" for i in range(1, 26)),
        f"{rows[0][0]:%F}," + ",".join(str(y) for _, y in rows) + "," * (25 - len(rows)),
    ],
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    ("day", "hours", "at_eight"), [(SPRING, 23, 8), (AUTUMN, 25, 10), ("2023-06-14", 24, 9)]
)
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_days_of_23_and_25_hours_are_whole(read, writer, day, hours, at_eight, zone):
    lines = WRITERS[writer](day_in_berlin(day))
    for daily, value in {"sum": hours * (hours + 1) / 2, "08:30": at_eight, "peak": hours}.items():
        table = read(lines, daily=daily, timezone=zone)
        assert table[["date", "load"]].to_numpy().tolist() == [[pd.Timestamp(day), value]]


@pytest.mark.parametrize("day", [SPRING, AUTUMN])
@pytest.mark.parametrize(
    "form", ["{:%FT%H:%MZ}", "{:%F %H:%M} UTC", "{0.value:.10}", "{:%F %H:%M}"]
)
def test_utc_is_moved_to_the_time_zone(read, day, form):
    rows = [(t.tz_convert("UTC"), y) for t, y in day_in_berlin(day, "15min")]
    spell = (lambda t: int(t.timestamp())) if "value" in form else form.format
    header = "time (UTC),load" if form.endswith("M}") else "timestamp,load"
    table = read([header, *(f"{spell(t)},{y}" for t, y in rows)], timezone="Europe/Berlin")
    assert table["load"].tolist() == [(len(rows) + 1) / 2]


@pytest.mark.parametrize(("day", "periods"), [(SPRING, 46), (AUTUMN, 50), ("2023-06-14", 48)])
def test_settlement_periods(read, day, periods):
    lines = ["SETTLEMENT_DATE,SETTLEMENT_PERIOD,demand"]
    lines += [f"{day},{i},{i}" for i in range(1, periods + 1)]
    assert read(lines, daily="23:45")["load"].item() == periods
    assert read(lines, daily="00:30")["load"].item() == 2
    assert read(lines)["load"].item() == (periods + 1) / 2


@pytest.mark.parametrize("daily", ["mean", "sum", "peak"])
@pytest.mark.parametrize(("day", "gone"), [("2023-06-14", 2), (SPRING, 12)])
def test_a_day_that_lacks_an_hour_is_left_empty_and_counted(read, capsys, daily, day, gone):
    rows = day_in_berlin(day)
    del rows[gone]
    assert read(WRITERS["as written"](rows), daily=daily)["load"].isna().all()
    assert "too few readings: 1." in capsys.readouterr().err


def test_a_mean_bears_a_short_gap_but_a_sum_does_not(read):
    lines = WRITERS["as written"](day_in_berlin("2023-06-14", "5min")[1:])
    assert read(lines)["load"].item() == 145
    assert np.isnan(read(lines, daily="sum")["load"].item())


def test_the_step_may_change(read):
    rows = [
        (t, 1)
        for day in range(1, 7)
        for t, _ in day_in_berlin(f"2023-06-0{day}", "h" if day < 4 else "15min")
    ]
    assert read(WRITERS["as written"](rows), daily="sum")["load"].tolist() == [24] * 3 + [96] * 3


def test_a_repeat_is_dropped_but_a_conflict_is_refused(read):
    lines = WRITERS["as written"](day_in_berlin(AUTUMN))
    assert read(lines, lines, lines + lines[1:], daily="sum")["load"].item() == 325
    with pytest.raises(ValueError, match=r"b.csv, line 2: .* 12:00:00: 7 here, and 14 at a.csv, l"):
        read(lines, ["time,load", f"{AUTUMN} 12:00,7"])
    with pytest.raises(ValueError, match="conflicting"):
        read(lines, ["time,load", f"{AUTUMN} 02:00,7"])
    with pytest.raises(ValueError, match="conflicting"):
        read(["date,load", f"{AUTUMN},1", f"{AUTUMN},2"])


def test_run_together_dates_are_told_by_their_neighbours(read):
    times = pd.date_range("2011-01-01 01:00", "2012-01-01", freq="h")
    lines = [f"1,{t.month}{t.day}{t.year} {t.hour}:00,{t.day_of_year},40,50" for t in times]
    table = read(["ZONEID,TIMESTAMP,LOAD,w1,w2", *lines], stamps="end", daily="07:00")
    assert table["load"].tolist() == list(range(1, 366))
    assert set(table["temperature"]) == {45}


@pytest.mark.parametrize(
    "text",
    [
        "3. März 2024", "dim. 3 mars 2024", "3 de marzo de 2024", "March 3rd, 2024", "03-MAR-24",
        "2024.03.03", "45354", "3/3/2024 12:00:00 AM", "2024-03-03T00", "03MAR2024:00:00:00",
    ],
)  # fmt: skip
def test_spellings_of_a_date(read, text):
    assert read(["date;load", f"{text};5"])["date"].item() == pd.Timestamp("2024-03-03")


def test_day_or_month_first(read):
    lines = ["date,load", "01/02/2024,1", "02/02/2024,2", "03/02/2024,3"]
    with pytest.raises(ValueError, match=r"line 2: '01/02/2024' .* --date-order"):
        read(lines)
    assert read(lines, date_order="dmy")["date"].dt.day.tolist() == [1, 2, 3]
    assert read(lines, ["date,load", "13/02/2024,4"])["date"].dt.month.tolist() == [2] * 4
    with pytest.raises(ValueError, match="line 6: '02/14/2024' is not a date if the day is first"):
        read([*lines, "13/02/2024,4", "02/14/2024,5"])


def test_columns_of_clock_times_that_end_at_midnight_close_their_period(read):
    header = "Customer,date," + ",".join(f"{i // 2 % 24}:{i % 2 * 30:02}" for i in range(1, 49))
    lines = [header, "7,2023-06-14," + ",".join(map(str, range(48)))]
    assert read(lines, daily="00:10")["load"].item() == 0
    assert read(lines)["load"].item() == 23.5


def test_a_workbook_with_true_dates_and_times(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the data"])
    sheet = book.create_sheet("data")
    sheet.append(["Date", "Time", "Load"])
    for hour in range(1, 25):
        time = datetime.time(hour) if hour < 24 else datetime.timedelta(hours=24)
        sheet.append([datetime.date(2023, 6, 14), time, 1.125])
    book.save(tmp_path / "a.xlsx")
    assert read_load(tmp_path / "a.xlsx", daily="sum")["load"].item() == 27


def test_parquet_with_a_zoned_index(tmp_path):
    times, loads = zip(*day_in_berlin(AUTUMN), strict=True)
    pd.DataFrame({"load": loads}, pd.DatetimeIndex(times)).to_parquet(tmp_path / "a.parquet")
    assert read_load(tmp_path / "a.parquet", daily="sum")["load"].item() == 325


@pytest.mark.parametrize("year", [2024, 2031, 2040])
def test_unix_times_of_any_year(read, year):
    times = pd.date_range(f"{year}-05-01", periods=48, freq="h", tz="UTC")
    found = read(["timestamp,load", *(f"{t.timestamp():.0f},{t.day}" for t in times)])
    assert found["date"].dt.year.tolist() == [year] * 2 and found["load"].tolist() == [1, 2]


@pytest.mark.parametrize(("every", "zone"), [("1h", "America/New_York"), ("1D", "UTC")])
def test_sparks_instants_are_in_utc_but_its_dates_stay(read, every, zone):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    times, file = pd.date_range("2024-07-01", periods=48, freq=every, tz=zone), io.BytesIO()
    table = arrow.table({"time": times, "load": times.day.astype(float)})
    parquet.write_table(table, file, use_deprecated_int96_timestamps=True, store_schema=False)
    found = read(file.getvalue(), timezone="America/New_York")
    assert found["load"].tolist() == found["date"].dt.day.tolist()
