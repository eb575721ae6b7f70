import re

import pandas as pd

from tests.spark import needs  # It skips this file, before pyspark is imported.

# isort: split
from tests.snippets import blocks, copy_examples

pytestmark = needs.QUIET


def test_the_pages_snippets_run(spark, tmp_path):
    copy_examples(tmp_path)
    code = "\n".join(blocks("spark.md", "python"))
    # Java keeps the folder in which it started.
    exec(
        re.sub(
            r'"(history\.parquet|forecasts|examples|checkpoint|answers)"', rf'"{tmp_path}/\1"', code
        ),
        {},
    )
    assert len(pd.read_parquet(tmp_path / "forecasts")) == 17 * 30
    assert pd.read_parquet(tmp_path / "answers")["value"].str.contains("forecast").sum() == 2
