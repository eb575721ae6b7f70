import re
from pathlib import Path

from streamgain import _reader
from streamgain._reader.text.vocabulary import WORDS


def test_each_list_of_words_that_the_code_names_exists():
    """No type checker sees these names."""
    code = "".join(path.read_text("utf-8") for path in Path(_reader.__path__[0]).rglob("*.py"))
    named = re.findall(r'(?:WORDS\[|\bhas\((?:[^()]|\([^()]*\))*?,\s*)"(\w+)"\s*[\])]', code)
    assert len(named) > 50
    assert set(named) <= WORDS.keys()
