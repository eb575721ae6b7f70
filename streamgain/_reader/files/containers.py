"""Opening files and archives, within limits."""

import gzip
import io
import itertools
import os
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from ..._files import StrPath
from ..._text import listing
from ..options import ReadOptions
from ..text.vocabulary import PATTERNS

MAX_BYTES = 2 * 2**30
MAX_CELLS = MAX_BYTES // 8
MAX_COLUMNS = 20_000
MAX_MEMBERS = 20_000
# Load data packs up to about 50-fold. Small archives may pack as well as they like.
MAX_RATIO, ANY_RATIO_BYTES = 200, 64 * 2**20
MAX_DEPTH = 3
MAX_XML_DEPTH, MAX_XML_TEXT = 50, 2**20
CHUNK = 2**24

ZIP, GZIP, PARQUET, XLS = b"PK\x03\x04", b"\x1f\x8b", b"PAR1", b"\xd0\xcf\x11\xe0"
BINARY = ZIP, XLS, PARQUET  # Once archives are unpacked, a ZIP is a workbook.
_EMPTY_ZIP = b"PK\x05\x06"


class TooManyCells(ValueError):
    pass


def unpack(path: StrPath, options: ReadOptions) -> Iterator[tuple[str, bytes]]:
    """Yield the name and content of the file at `path`, or of each in a folder or archive."""
    name = os.fspath(path)
    if os.path.isdir(path):
        entries = _data_files(name, sorted(os.listdir(path)), options)
        members = [Path(path, entry) for entry in entries]
        if any(member.is_dir() for member in members):
            raise ValueError(f"{name} has folders in it. Give the files themselves.")
        if not members:
            raise ValueError(f"The folder {name} holds no data file.")
        for member in members:
            yield from unpack(member, options)
        return
    with open(path, "rb") as file:
        data = _up_to(MAX_BYTES, file) if os.fstat(file.fileno()).st_size <= MAX_BYTES else None
    if data is None or len(data) > MAX_BYTES:
        raise ValueError(f"{name} is over the limit of {MAX_BYTES >> 30} GiB. Split it.")
    yield from _Unpacker(len(data), options).files(name, data, 0)


def _up_to(most: int, file: io.BufferedIOBase) -> bytes:
    """Stop once past `most` bytes. Asking for them at once would make Windows commit so many."""
    chunks = iter(lambda: file.read(CHUNK), b"")
    return b"".join(itertools.islice(chunks, most // CHUNK + 1))


def check_width(name: str, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise ValueError(f"{name} has more columns than the limit of {MAX_COLUMNS:,}.")


def check_cells(name: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise TooManyCells(f"{name} has more cells than the limit of {MAX_CELLS:,}.")


def _data_files(holder: str, names: list[str], options: ReadOptions) -> list[str]:
    wanted, others = list[str](), list[str]()
    for name in names:
        path = PurePosixPath(name.replace("\\", "/"))  # Some Windows archivers write backslashes.
        if not (PATTERNS["hidden_file"].fullmatch(path.name) or "__MACOSX" in path.parts):
            (others if PATTERNS["not_data"].fullmatch(path.name) else wanted).append(name)
    if others:
        options.note(f"{holder}: files left out: {listing(others)}.")
    return wanted


class _Unpacker:
    """Unpacks one file's nested archives, within a limit on their total size."""

    def __init__(self, packed: int, options: ReadOptions) -> None:
        self.options = options
        self.bytes_left = min(MAX_BYTES, max(ANY_RATIO_BYTES, MAX_RATIO * packed))

    def files(self, name: str, data: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
        if not data.startswith((ZIP, GZIP, _EMPTY_ZIP)):
            yield name, data
            return
        if depth == MAX_DEPTH:
            raise ValueError(f"{name} is packed more than {MAX_DEPTH} deep. Unpack it.")
        try:
            if data.startswith(GZIP):
                data = _up_to(self.bytes_left, gzip.GzipFile(fileobj=io.BytesIO(data)))
                self._spend(name, len(data))
                yield from self.files(name, data, depth + 1)
            else:
                yield from self._unzip(name, data, depth)
        except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError):
            raise ValueError(f"{name} is cut off or damaged, and cannot be unpacked.") from None
        except RuntimeError:
            raise ValueError(f"{name} is encrypted or packed in a rare way. Unpack it.") from None

    def _unzip(self, name: str, data: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            if len(members) > MAX_MEMBERS:
                raise ValueError(f"{name} holds more files than the limit of {MAX_MEMBERS:,}.")
            self._spend(name, sum(member.file_size for member in members))
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):  # A workbook.
                yield name, data
                return
            files = [entry for entry in archive.namelist() if not entry.endswith(("/", "\\"))]
            wanted = set(_data_files(name, files, self.options))
            members = [m for m in members if m.filename in wanted]
            if not members:
                raise ValueError(f"{name} holds no data file.")
            for member in members:
                with archive.open(member) as file:
                    content = file.read(member.file_size)
                self.options.archived.add(f"{name}/{member.filename}")
                yield from self.files(f"{name}/{member.filename}", content, depth + 1)

    def _spend(self, name: str, size: int) -> None:
        self.bytes_left -= size
        if self.bytes_left < 0:
            raise ValueError(
                f"{name} unpacks to more than the limit: {MAX_BYTES >> 30} GiB, or "
                f"{MAX_RATIO} times its own size. Unpack or split it."
            )
