"""The bundled data as a table."""

from pathlib import Path

import pandas as pd


def gefcom2012() -> pd.DataFrame:
    """All zones, as a tidy table: date, series, load, temperature."""
    return pd.read_csv(Path(__file__).with_name("gefcom2012_8am.csv.gz"), parse_dates=["date"])
