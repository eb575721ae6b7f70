import pytest

from streamgain import read_load


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Read text, bytes or lists of lines as the files a.csv, b.csv and so on."""
    monkeypatch.chdir(tmp_path)

    def saved(name, content):
        if isinstance(content, list):
            content = "".join(f"{line}\n" for line in content)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    def read(*contents, weather=None, **options):
        files = [saved(f"{name}.csv", c) for name, c in zip("abcd", contents, strict=False)]
        return read_load(files, temperature=weather and saved("weather.csv", weather), **options)

    return read
