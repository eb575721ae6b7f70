import pandas as pd
import pytest

from streamgain import read_load
from streamgain._reader import read as reader
from streamgain._reader.layouts import toml


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Read text, bytes or lists of lines as the files a.csv, b.csv and so on.

    Each table must come out the same again by its saved layout, without the flags that it needed.
    """
    monkeypatch.chdir(tmp_path)
    results, real = [], reader.read
    monkeypatch.setattr(
        reader, "read", lambda *a, **k: results.append(real(*a, **k)) or results[-1]
    )

    def saved(name, content):
        if isinstance(content, list):
            content = "".join(f"{line}\n" for line in content)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    def read(*contents, weather=None, **options):
        files = [saved(f"{name}.csv", c) for name, c in zip("abcd", contents, strict=False)]
        weather = weather and saved("weather.csv", weather)
        if "layout" in options:
            options["layout"] = saved("layout.toml", options["layout"])
        table = read_load(files, temperature=weather, **options)
        layout = saved("saved.toml", toml.dump(results[-1].layouts))
        of_result = {name: options[name] for name in ("every", "daily") if name in options}
        pd.testing.assert_frame_equal(real(files, weather, layout, **of_result).table, table)
        return table

    return read
