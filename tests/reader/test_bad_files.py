import gzip
import importlib.util
import io
import random
import zipfile

import pandas as pd
import pytest

from streamgain import read_load
from streamgain._reader.files import containers

GOOD = "date,zone,load\n" + "".join(f"2024-01-{day},a,12{day}.5\n" for day in range(10, 20))


def zipped(data):
    with zipfile.ZipFile(archive := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("load.csv", data)
    return archive.getvalue()


CASES = {
    "is empty": b"",
    "no row with a date": "date,load\n",
    "binary": random.Random(0).randbytes(5000),
    "damaged or encrypted": b"\xd0\xcf\x11\xe0" + bytes(100),
    "line 11: 2 cells .* cut off": GOOD[:-8],
    "line 11: 1 cells .* cut off": GOOD[:-14],
    "line 11.* cut off in its last number": GOOD[:-5],
    "line 11: .* quotation mark": GOOD[:-7] + '"12',
    "line 12: .* zero bytes": GOOD + " " * 5000 + "\0\0",
    "cut off or damaged, and": gzip.compress(GOOD.encode())[:-12],
    "cannot be unpacked": zipped(GOOD)[:-30],
    "as Parquet": pd.DataFrame({"load": [1]}).to_parquet()[:-9],
    "line 4: 4 cells under a header of 3": GOOD.replace("1212", "1,212"),
    "line 4, column 'load': '12l2.5' is not a number": GOOD.replace("1212", "12l2"),
    "line 4, column 'load': '1,5' does not have": GOOD.replace("1212.5", '"1,5"'),
    "line 4, column 'load': inf is too large": GOOD.replace("1212.5", "1e999"),
    "line 4: '2024-02-30' is not a date": GOOD.replace("01-12", "02-30"),
    "line 4: '' is not a date": GOOD.replace("2024-01-12", ""),
    "line 12: the text is cut off, or is not utf-8": GOOD.replace(",a,", ",é,").encode() + b"\xe9",
    "line 4: the series' name": GOOD.replace("12,a", "12,"),
    "line 4: 'a' has conflicting duplicates": GOOD.replace("01-12", "01-11"),
    "line 3: '25:00' is not a time": "time,load\n2024-01-15 01:00,1\n2024-01-15 25:00,2\n",
    "line 2, .* thousands or a decimal.* --decimal": "date;load\n2024-01-15;1,234\n",
    "mixes units": "date,usage,unit\n2024-01-15,950,kWh\n2024-01-16,1.05,MWh\n",
    "AM and PM": "date,time,half,load\n2024-01-15,1:00,AM,1\n2024-01-15,1:00,PM,2\n",
    "line 3: a second header": "date,a,b\n2024-01-15,1,2\ndate,b,a\n2024-01-16,2,1\n",
    "another unit": "date;load\n2024-01-15;1 kW\n2024-01-16;1 MW\n",
    "a day is the longest step": "date,load\n" + "".join(f"2024-0{m}-01,1\n" for m in "1234"),
    "more periods than fit": "date,hour,load\n2024-01-15,1,1\n2024-01-15,25,1\n",
    "more columns than the limit": "date" + ",a" * 30_000 + "\n2024-01-15" + ",1" * 30_000,
    "unpacks to more than the limit": zipped(b"0" * 70 * 2**20),
    "packed more than 3 deep": zipped(zipped(zipped(zipped(GOOD)))),
}


@pytest.mark.parametrize("message", CASES)
def test_a_bad_file_is_refused_with_its_cause(read, message):
    with pytest.raises(ValueError, match=message):
        read(CASES[message])


def test_a_file_past_the_size_limit_is_not_read(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(containers.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="over the limit"):
        read_load(tmp_path / "huge.csv")


def test_a_missing_extra_is_named(read, monkeypatch):
    data = pd.DataFrame({"load": [1]}).to_parquet()
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match=r'pip install "\.\[parquet\]"'):
        read(data)


@pytest.mark.parametrize(
    "option", [{"daily": "25:00"}, {"stamps": "mid"}, {"timezone": "Paris"}, {"encoding": "hex"}]
)
def test_a_bad_option_is_named(read, option):
    with pytest.raises(ValueError, match=next(iter(option.values()))):
        read(GOOD, **option)


@pytest.mark.parametrize("seed", range(4))
def test_a_mutated_file_is_read_or_refused_with_a_message_of_ours(read, seed):
    rng = random.Random(seed)
    hourly = "Date;Hour;a;b\n" + "".join(f"29.10.2023;{h};1,5;2\n" for h in range(1, 26))
    for _ in range(60):
        text = list(rng.choice([GOOD, hourly]))
        for _ in range(rng.randint(1, 4)):
            start = rng.randrange(len(text))
            text[start : start + rng.choice([0, 1, 9])] = rng.choice([*',;"\n -:.09é', "", "\n\n"])
        try:
            assert list(read("".join(text), quiet=True))[:4] == [
                "date",
                "series",
                "load",
                "temperature",
            ]
        except ValueError as error:
            assert "a.csv" in str(error)
