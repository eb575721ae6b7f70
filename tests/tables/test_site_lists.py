"""The table of sites, as people write it."""

import datetime
import gzip
import math

import pandas as pd
import pytest

from streamgain._sites.sites import Site, read_sites

DAY = datetime.date
WANTED = {
    "007": Site(DAY(2025, 3, 14).toordinal(), math.inf, "Süd", 1234.5, ()),
    "=b": Site(
        -math.inf, DAY(2025, 4, 1).toordinal(), "", None, (DAY(2025, 1, 2), DAY(2025, 1, 3))
    ),
}
PLAIN = """series,start,end,group,expected_load,days_off
007,2025-03-14,,Süd,1234.5,
'=b,,2025-04-01,,,2025-01-02..2025-01-03
"""
FILES = {
    "plain": PLAIN.encode(),
    "gzipped": gzip.compress(PLAIN.encode()),
    "utf-16 with tabs": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "german": """Kundenliste

Meter;Start date;End date;Group;Expected load (kWh);Closures
007;14.03.2025;31.12.9999;Süd;1.234,5;
=b;-;01.04.2025;;n/a;"02.01.2025; 03.01.2025"
;;;;;
""".encode("cp1252"),
    "american": """\ufeffsite,from,to,group,expectedLoad,days off
"=""007\""",3/14/2025 00:00,,Süd,"1,234.5"
=b,,4/1/2025 23:59,,,"1/2/2025,1/3/2025\"""".encode(),
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_is_read_however_it_is_written(tmp_path, name):
    (tmp_path / "sites").write_bytes(FILES[name])
    assert read_sites(tmp_path / "sites") == WANTED


@pytest.mark.parametrize("kind", ["frame", "indexed", "xlsx", "parquet"])
def test_a_table_may_hold_dates_and_lists(tmp_path, kind):
    table = pd.DataFrame(
        {
            "series": ["007", "=b"],
            "start": pd.to_datetime(["2025-03-14", None]),
            "end": [None, DAY(2025, 4, 1)],
            "group": ["Süd", None],
            "expected_load": [1234.5, None],
            "days_off": [[], [DAY(2025, 1, 2), DAY(2025, 1, 3)]],
        }
    )
    given = table.set_index("series") if kind == "indexed" else table
    if kind == "xlsx":
        cells = {"series": ["007", "'=b"], "days_off": ["", "2025-01-02 2025-01-03"]}
        table.assign(**cells).to_excel(given := tmp_path / "sites.xlsx", index=False, startrow=2)
    elif kind == "parquet":
        table.to_parquet(given := tmp_path / "sites.parquet")
    assert read_sites(given) == WANTED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("series,group\na,x\nb,x\na,y\n", "line 4: the series 'a' is repeated"),
        (
            "series,start,end\na,2025-02-01,2025-01-31\n",
            "line 2: the end of 'a', .* before its start",
        ),
        ("series,group\n,x\n", "line 2: the series has no name"),
        ("series,expected_load\na,-3\n", "must be above 0"),
        ("series,expected_load\na,big\n", "'big' is not a number"),
        ("series;expected_load\na;1,234\n", "could be thousands or a decimal"),
        ("series,start\na,01/02/2025\n", "the day or the month first"),
        ("series,start\na,soon\n", "'soon' is not a date"),
        ("series,start\na,9999-12-31\n", "is not a date"),
        ("series,days_off\na,2025-01-05..2025-01-02\n", "no span of days"),
        ("series,days_off\na,2025-01-02,2025-01-03\n", "3 cells under a header of 2"),
        ('series,group\na,"x\nb,y\n', "stray quote"),
        ("meter,site,group\na,b,c\n", "each of 'meter', 'site' could be series"),
        ("a,2025-01-01\n", "no header with a column 'series'"),
    ],
)
def test_a_doubtful_file_is_refused(tmp_path, text, cause):
    (tmp_path / "sites.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_sites(tmp_path / "sites.csv")


def test_a_column_that_is_not_understood_is_named():
    with pytest.warns(UserWarning, match="not used: 'strat'"):
        assert read_sites(pd.DataFrame({"series": [7], "strat": ["2025-01-01"]})) == {"7": Site()}
