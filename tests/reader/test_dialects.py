"""Tables written in random dialects read back as the daily values that pandas computes."""

import csv
import gzip
import io
import random
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from streamgain import read_load

DATES = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%d-%b-%y", "%Y%m%d", "%b %d, %Y"]
DATES += ["%Y/%m/%d", "%A, %d %B %Y", "%d%b%Y"]
TIMES = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%H:%M:%S.000"]
HEADERS = [
    ("Date", "Time", "Hour", "Zone", "Load (MW)", "Load forecast", "Price"),
    ("Datum", "Uhrzeit", "Stunde", "Zähler", "Verbrauch [kWh]", "Prognose", "Preis"),
    ("Date", "Heure", "Période", "Région", "Consommation", "Prévision J-1", "Prix"),
    ("Fecha", "Hora", "Periodo", "Zona", "Demanda real", "Demanda prevista", "Precio"),
    ("data", "ora", "ora", "zona", "consumo", "previsione", "prezzo"),
]
NAMES = ["north", "Süd-Ost", "St. Mary's, east"]


def readings(rng):
    step = pd.Timedelta(minutes=rng.choice([15, 30, 60, 60, 1440]))
    start = pd.Timestamp(2023, rng.choice([1, 6, 12]), rng.randint(11, 28))
    times = pd.date_range(start, start + pd.Timedelta(days=4), freq=step, inclusive="left")
    values = np.random.default_rng(rng.randrange(10**9)).uniform(-50, 9000, (len(times), 3))
    table = pd.DataFrame(values.round(2), times, NAMES)
    table.iloc[len(times) // 2 : len(times) * 3 // 5 + 1, 1] = np.nan
    return table, step


def expected(table, step, daily):
    days = table.resample("D")
    if daily == "07:10":
        return table.at_time(pd.Timestamp(f"2023-01-01 {daily}").floor(step).time())
    return getattr(days, daily.replace("peak", "max"))().where(
        days.count() == pd.Timedelta("1D") / step
    )


def laid_out(rng, table, step):
    """Rows of cells under a header, and the flags that they need."""
    date, time, hour, zone, load, forecast, price = rng.choice(HEADERS)
    date_form, time_form, flags = rng.choice(DATES), rng.choice(TIMES), {}
    clock = rng.choice(["joined", "apart", "closing", "interval", "numbered", "across"])

    def when(t):
        day = t.strftime(date_form)
        if step.days:
            return {date: day}
        if clock == "apart":
            return {date: day, time: t.strftime(time_form)}
        if clock == "numbered":
            return {date: day, hour: str((t - t.normalize()) // step + 1)}
        start, end = (stamp.strftime(f"{date_form} {time_form}") for stamp in (t, t + step))
        return {date: {"joined": start, "closing": end, "interval": f"{start} - {end}"}[clock]}

    if clock == "across" and not step.days:
        rows = [
            {zone: name, date: day.strftime(date_form)}
            | {f"h{i}": value for i, value in enumerate(part[name], 1)}
            for day, part in table.resample("D")
            for name in NAMES
        ]
    elif rng.random() < 0.5:
        rows = [when(t) | dict(values) for t, values in table.iterrows()]
    else:
        rows = [
            when(t) | {forecast: 1234.5, zone: name, load: value, price: 31.25}
            for t, values in table.iterrows()
            for name, value in values.items()
        ]
    if clock == "closing":
        flags["stamps"] = "end"
    if rng.random() < 0.5:
        rng.shuffle(rows)
    case = rng.choice([str, str.upper, str.lower])
    header = [title if title in NAMES else case(title) for title in rows[0]]
    return header, [list(row.values()) for row in rows], flags


def as_text(rng, header, rows):
    separator, mark = rng.choice(",;\t|"), rng.choice(".,")
    thousands = rng.choice(["", " ", "'", ".,".replace(mark, "")])
    missing = rng.choice(["", "NA", "n/a", "-", "NULL", "#N/A", "ND", "NaN"])
    spelling = str.maketrans({",": thousands, ".": mark})

    def cell(value):
        if isinstance(value, str):
            return value
        return missing if np.isnan(value) else f"{value:,.2f}".translate(spelling)

    text = io.StringIO()
    ending, quoting = (
        rng.choice(["\n", "\r\n", "\r"]),
        rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(
        map(cell, row) for row in dressed(rng, header, rows)
    )
    return text.getvalue().encode(
        rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    )


def dressed(rng, header, rows):
    title = rng.choice([[], [["Load report"], ["Exported", "2024-02-01"], []]])
    footer = rng.choice([[], [[], ["Source: the grid company, 2024"]]])
    gap = rng.choice([[], [[]], [[""] * len(header)]])
    return [*title, header, *rows[:1], *gap, *rows[1:], *footer]


def as_workbook(rng, header, rows):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in dressed(rng, header, rows):
        book.active.append([None if pd.isna(cell) else cell for cell in row])
    book.save(data)
    return data.getvalue()


def as_parquet(rng, header, rows):
    return pd.DataFrame(rows, columns=header).to_parquet()


def packed(rng, data):
    if (way := rng.choice(["plain", "plain", "gzip", "zip"])) != "zip":
        return gzip.compress(data) if way == "gzip" else data
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as file:
        file.writestr("export/load", data)
        file.writestr("readme.txt", "Thank you for downloading.")
    return archive.getvalue()


@pytest.mark.parametrize("seed", range(150))
def test_a_random_dialect_reads_back(seed, tmp_path):
    rng = random.Random(seed)
    table, step = readings(rng)
    header, rows, flags = laid_out(rng, table, step)
    cut, daily = rng.choice([0, len(rows) // 2]), rng.choice(["mean", "sum", "peak", "07:10"])
    for i, part in enumerate(filter(None, [rows[:cut], rows[cut:]])):
        write = rng.choice([as_text] * 4 + [as_workbook, as_parquet])
        (tmp_path / f"part{i}").write_bytes(packed(rng, write(rng, header, part)))
    found = read_load(sorted(tmp_path.iterdir()), daily=daily, quiet=True, **flags)
    found = found.pivot(index="date", columns="series", values="load")[NAMES]
    wanted = expected(table, step, daily)
    assert list(found.index) == list(wanted.index.normalize())
    np.testing.assert_allclose(found, wanted, rtol=1e-12)


@pytest.mark.parametrize("litter", ["desktop.ini", "Thumbs.db", ".DS_Store"])
def test_what_a_system_leaves_in_a_folder_is_passed_over(tmp_path, litter):
    files = {"load.csv": b"date,load\n2024-05-13,1\n", litter: b"\xd0\xcf\x11\xe0\0\0"}
    (folder := tmp_path / "data").mkdir()
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.writestr("data\\", b"")
        for name, content in files.items():
            (folder / name).write_bytes(content)
            archive.writestr(f"data\\{name}", content)
    for path in (folder, tmp_path / "data.zip"):
        assert read_load(path)["load"].tolist() == [1]


def test_a_files_name_is_found_however_its_accents_are_stored(tmp_path):
    for name, value in (("Bu\u0308ro.csv", 5), ("Dach.csv", 1)):
        (tmp_path / name).write_text(f"date,kWh\n2024-05-13,{value}\n")
    assert read_load(tmp_path, add="B\u00fcro.csv", subtract="Dach.csv")["load"].tolist() == [4]


@pytest.mark.parametrize("cell", ["6 120,500", "6\xa0120,500", "6'120.500"])
def test_a_mark_after_another_separator_is_the_decimal(read, cell):
    assert read(["date;load", f"2024-05-13;{cell}"])["load"].tolist() == [6120.5]
