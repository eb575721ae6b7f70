"""The words and patterns of vocabulary.toml, by their names there."""

import re
import tomllib
from pathlib import Path

_FILE = tomllib.loads(Path(__file__).with_name("vocabulary.toml").read_text("utf-8"))
MONTHS: list[list[str]] = [names.split() for names in _FILE["months"].values()]
PATTERNS = {name: re.compile(form, re.VERBOSE) for name, form in _FILE["patterns"].items()}
PHRASES: dict[str, str] = _FILE["phrases"]
CHANGING_ZONES: list[str] = _FILE["clocks"]["changing_zones"].split()
LISTS: dict[str, dict[str, str]] = _FILE["lists"]
MISSING: frozenset[str] = frozenset(_FILE["cells"]["missing"])


def _words(name: str) -> frozenset[str]:
    listed = _FILE["words"][name].split()
    return frozenset().union(*(_words(word[1:]) if word[0] == "+" else [word] for word in listed))


WORDS = {name: _words(name) for name in _FILE["words"]}
