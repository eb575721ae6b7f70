from pathlib import Path

import pandas as pd
import pytest


@pytest.fixture
def run(cli):
    """Give a table, or a file's lines, to the job."""

    def forecast(table, *flags, state="feed.db"):
        if isinstance(table, pd.DataFrame):
            table.to_csv("today.csv", index=False)
        else:
            Path("today.csv").write_text("".join(f"{line}\n" for line in table), encoding="utf-8")
        kept = ["--state", state] if state else []
        result = cli("forecast", "today.csv", "--out", "out.csv", *kept, *flags)
        result.rows = pd.read_csv("out.csv") if result.code == 0 else None
        return result

    return forecast
