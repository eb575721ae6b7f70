"""Converting text in any encoding and with any line ending to UTF-8 with LF."""

import codecs
import re

from ..options import ReadOptions

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_JSON = re.compile(rb'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:|\s*\[\s*\[')
_JMA = "ダウンロードした時刻".encode("cp932")  # How the files of Japan's weather service begin.


def utf8(name: str, data: bytes, options: ReadOptions) -> bytes:
    if data.startswith(b"%PDF"):
        raise ValueError(f"{name} is a PDF, not a table. Export the data as CSV.")
    encoding = (
        _detect_unicode(data) or options.encoding or ("cp932" if data.startswith(_JMA) else None)
    )
    binary = ValueError(f"{name} is binary, not a table. Give CSV, TSV, xlsx or Parquet.")
    if encoding is None and _CONTROL.search(data, 0, 4096):
        raise binary
    if encoding or not data.isascii():
        data = _decoded(name, data, encoding, options).encode()
    data = data.replace(codecs.BOM_UTF8, b"") if not data.isascii() else data
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if _CONTROL.search(data, 0, 4096):
        raise binary
    if _JSON.match(data):
        raise ValueError(f"{name} is JSON, not a table. Ask its service for CSV.")
    if (zero := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, zero) + 1
        raise ValueError(f"{name}, line {line}: the file is damaged, with zero bytes in its text.")
    return data.removesuffix(b"\x1a")  # DOS's end-of-file mark.


def _detect_unicode(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.05 * len(letters):
            return encoding
    return None


def _decoded(name: str, data: bytes, encoding: str | None, options: ReadOptions) -> str:
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        # A legacy code page seldom makes valid UTF-8 by chance.
        lenient = data.decode(errors="replace")
        if encoding or len(re.findall(r"[^\x00-\x7f]", lenient)) > 2 * lenient.count("\ufffd"):
            raise ValueError(
                f"{name}, line {line}: the text is cut off, or is not {encoding or 'utf-8'}. "
                "If it is in another encoding, give --encoding."
            ) from None
    text = data.decode("cp1252", errors="replace")
    # No Western word has four accented letters in a row.
    if "\ufffd" in text or re.search(r"[^\x00-\x7f\xa0]{4}", text):
        raise ValueError(
            f"{name}, line {line}: the text is neither UTF-8 nor Windows-1252. "
            "Give its code page, such as --encoding cp1250."
        )
    options.note("Text that is not UTF-8 was read as Windows-1252. If not so, give --encoding.")
    return text
