"""Converting text in any encoding and with any line ending to UTF-8 with LF."""

import codecs
import dataclasses
import re

from ..options import ReadOptions

# Windows-1250 is left out: a header's few words do not tell it from 1252, whose m³ is its mł.
_ENCODINGS = "utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 cp1252 cp1251 cp1253 cp932 gb18030"
SAMPLE_BYTES = 2**17
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_JSON = re.compile(rb'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:|\s*\[\s*\[')


def utf8(name: str, data: bytes, options: ReadOptions) -> bytes:
    if data.startswith(b"%PDF"):
        raise ValueError(f"{name} is a PDF, not a table. Export the data as CSV.")
    data = _recoded(name, data, options)
    data = data.replace(codecs.BOM_UTF8, b"") if not data.isascii() else data
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if _CONTROL.search(data, 0, 4096):
        raise ValueError(f"{name} is binary, not a table. Give CSV, TSV, xlsx or Parquet.")
    if _JSON.match(data):
        raise ValueError(f"{name} is JSON, not a table. Ask its service for CSV.")
    if (zero := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, zero) + 1
        raise ValueError(f"{name}, line {line}: the file is damaged, with zero bytes in its text.")
    return data.removesuffix(b"\x1a")  # DOS's end-of-file mark.


def _recoded(name: str, data: bytes, options: ReadOptions) -> bytes:
    """Return the text as UTF-8. Bytes that are no text keep their control characters."""
    encoding = "utf-8" if data.startswith(codecs.BOM_UTF8) else options.encoding
    if _CONTROL.search(data, 0, 4096):  # UTF-16 and UTF-32 have a zero byte beside each digit.
        encoding = _detected(data[:SAMPLE_BYTES]) or "latin-1"
    try:
        return (
            data if not encoding and data.isascii() else data.decode(encoding or "utf-8").encode()
        )
    except UnicodeDecodeError as error:
        start = data.rfind(b"\n", 0, error.start) + 1
    if encoding or not data[:start].isascii():  # Earlier lines have shown that it is UTF-8.
        line = data.count(b"\n", 0, start) + 1
        raise ValueError(
            f"{name}, line {line}: the text is cut off, or is not {encoding or 'utf-8'}. "
            "If it is in another encoding, give --encoding."
        )
    # Only the cells that are not ASCII are evidence, and a table's numbers would drown them.
    cells = re.split(rb"[,;\t\r\n]", data[start : start + SAMPLE_BYTES])
    encoding = _detected(b" ".join(dict.fromkeys(c for c in cells if not c.isascii())) + b" ")
    options.note(f"Text that is not UTF-8 was read as {encoding}. If not so, give --encoding.")
    return _recoded(name, data, dataclasses.replace(options, encoding=encoding or "utf-8"))


def _detected(sample: bytes) -> str | None:
    import chardet  # It is slow to import, and few files need it.

    return chardet.detect(sample, include_encodings=_ENCODINGS.split())["encoding"]
