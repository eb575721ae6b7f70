"""Text in encodings other than UTF-8, of which a table has only a few words to judge by."""

import subprocess
import sys

import pytest

NAMES = {
    "cp1252": ["Süd", "Coruña", "Tromsø", "Hall m²", "Période Énergie", "Größe", "São João"],
    "cp1251": ["Север"],
    "cp1253": ["Αθήνα"],
    "cp932": ["東京の工場"],
    "gb18030": ["北京工厂"],
    **dict.fromkeys(["utf-16", "utf-16-le", "utf-16-be", "utf-32"], ("Łódź", "plain")),
}


@pytest.mark.parametrize(("encoding", "name"), [(e, n) for e in NAMES for n in NAMES[e]])
def test_a_name_is_read_in_its_encoding(read, encoding, name):
    text = "date,meter,load\n" + "".join(f"2024-05-{day},{name},1.5\n" for day in range(13, 20))
    assert set(read(text.encode(encoding))["series"]) == {name}


def test_the_first_accent_may_come_late(read, capsys):
    names = [*(f"meter {i}" for i in range(12_000)), "Süd"]
    text = "date,meter,load\n" + "".join(f"2024-05-13,{name},1.5\n" for name in names)
    assert read(text.encode("cp1252"))["series"].tolist() == names
    assert "read as Windows-1252" in capsys.readouterr().err


def test_a_mark_of_unicode_overrides_the_flag(read):
    for encoding in ("utf-8-sig", "utf-16"):
        data = "date,meter,load\n2024-05-13,Łódź,1.5\n".encode(encoding)
        assert read(data, encoding="cp1250")["series"].tolist() == ["Łódź"]


def test_utf_8_needs_no_detector(tmp_path):
    (tmp_path / "a.csv").write_text("date,meter,load\n2024-05-13,Łódź,1.5\n", "utf-8")
    code = "import sys, streamgain as s; s.read_load('a.csv'); sys.exit('chardet' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 0
