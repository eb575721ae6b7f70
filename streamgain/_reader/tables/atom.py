"""The entries of an Atom feed. No entity is expanded, and nothing is fetched."""

import dataclasses
import re
from xml.parsers import expat

from ..files.containers import MAX_XML_DEPTH, MAX_XML_TEXT


@dataclasses.dataclass
class Entry:
    line: int
    kind: str = ""  # The name of the element in its content.
    # The links' targets are grouped by their relation.
    links: dict[str, list[str]] = dataclasses.field(default_factory=dict)
    # This holds the text of the first element of each name.
    fields: dict[str, str] = dataclasses.field(default_factory=dict)
    # The elements that are named as records: each one's line, and the fields that were asked for.
    records: list[tuple[int, *tuple[str, ...]]] = dataclasses.field(default_factory=list)


def is_xml(data: bytes) -> bool:
    head = data[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return bool(
        re.match(rb"<(\?xml|!--|!doctype|html|(\w+:)?(feed|entry)\b|[\w:]+\s+xmlns)", head, re.I)
    )


def entries(name: str, data: bytes, record: str, fields: tuple[str, ...]) -> list[Entry]:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    found: list[Entry] = []
    path: list[str] = []
    current: dict[str, str] = {}  # The fields of the record or entry that is open.
    text = ""

    def refuse(cause: str) -> None:
        raise ValueError(f"{name}, line {parser.CurrentLineNumber}: {cause}.")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal current, text
        tag, text = tag.rpartition(":")[2], ""
        if tag == record:
            current = {}
        elif tag == "entry":
            found.append(Entry(parser.CurrentLineNumber))
            current = found[-1].fields
        elif tag == "link" and path[-1:] == ["entry"]:
            links = found[-1].links.setdefault(attributes.get("rel", ""), [])
            links.append(attributes.get("href", "").rstrip("/"))
        elif found and path[-1] == "content":
            found[-1].kind = tag
        path.append(tag)
        if len(path) > MAX_XML_DEPTH:
            refuse(f"elements are nested deeper than the limit of {MAX_XML_DEPTH}")

    def characters(more: str) -> None:
        nonlocal text
        if len(text := text + more) > MAX_XML_TEXT:
            refuse(f"a text is longer than the limit of {MAX_XML_TEXT:,} characters")

    def end(_: str) -> None:
        nonlocal current, text
        tag = path.pop()
        if tag == record and found:
            values = (current.get(field, "") for field in fields)
            found[-1].records.append((parser.CurrentLineNumber, *values))
            current = found[-1].fields
        elif tag == "entry":
            current = {}
        elif tag not in current:
            current[tag] = text.strip()
        text = ""

    parser.StartDoctypeDeclHandler = lambda *_: refuse(
        "a DOCTYPE is not read. Of XML and HTML, only Green Button's files are, and they have none"
    )
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = characters
    try:
        parser.Parse(data.lstrip(), True)
    except (expat.ExpatError, LookupError) as error:
        raise ValueError(f"{name} is cut off, or is not sound XML: {error}.") from None
    return found
