"""A streaming query gives the feed's answers."""

import json
import os
import random
import sys

import pandas as pd
import pytest

from tests.spark import needs  # It skips this file, before pyspark is imported.

# isort: split
from pyspark.errors import StreamingQueryException

from streamgain.spark import answers
from tests import clusters, feeds
from tests.snippets import ROOT
from tests.spark import query

pytestmark = needs.QUIET


def test_a_killed_query_gives_the_feeds_answers_each_once(spark, tmp_path):
    rng, clean = random.Random(0), feeds.rounds(5, 24)
    batches = [clean[i : i + 72] for i in range(0, len(clean), 72)]
    late, stale = batches[0].pop(13), clean[15] | {"load": 1.0, "id": "stale"}
    tie = clean[17] | {"load": 1.0, "id": "tie"}
    batches[0].insert(0, tie)
    batches[1] += [late, clean[15] | {"revision": 1, "id": "again"}]
    batches[2] += [stale, {"id": "bad"}]
    (tmp_path / "in").mkdir()
    for i, batch in enumerate(batches):
        file = tmp_path / "in" / str(i)
        file.write_text("".join(f"{json.dumps(m)}\n" for m in rng.sample(batch, len(batch))))
        os.utime(file, (1e9 + i, 1e9 + i))
    feeds.HISTORY.to_parquet(tmp_path / "history.parquet", index=False)
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    with clusters.process_group([sys.executable, query.__file__], cwd=tmp_path, env=env):
        clusters.wait_for((tmp_path / "checkpoint/offsets/1").exists)
    assert not (tmp_path / "checkpoint/commits/3").exists()

    feeds.HISTORY[10:].to_parquet(tmp_path / "history.parquet", index=False)
    with pytest.raises(StreamingQueryException, match="not the one that this checkpoint"):
        query.run(spark, tmp_path)
    feeds.HISTORY.to_parquet(tmp_path / "history.parquet", index=False)
    spark.catalog.clearCache()
    query.run(spark, tmp_path)

    found = [json.loads(row.value) for row in spark.read.parquet(f"{tmp_path}/out").collect()]
    in_turn = [m for batch in batches for m in sorted(batch, key=lambda m: "load" not in m)]
    wanted = [
        {k: v for k, v in a.items() if k != "line"} for a in feeds.undisturbed(tmp_path, in_turn)
    ]
    assert sorted(found, key=lambda a: str(a["id"])) == sorted(wanted, key=lambda a: str(a["id"]))


def test_messages_may_be_columns(spark, tmp_path):
    first, second = feeds.readings("a", 2)
    messages = [first, feeds.asking(second)]
    (tmp_path / "in").mkdir()
    pd.DataFrame(messages).to_parquet(tmp_path / "in/0")
    feeds.HISTORY.to_parquet(tmp_path / "history", index=False)
    schema = "date string, series string, load double, temperature double"
    stream = spark.readStream.schema(schema).parquet(f"{tmp_path}/in")
    rows = answers(stream, spark.read.parquet(f"{tmp_path}/history")).writeStream
    rows.trigger(availableNow=True).start(format="memory", queryName="answers").awaitTermination()
    found = [json.loads(row.value) for row in spark.table("answers").collect()]
    assert found == feeds.undisturbed(tmp_path, messages)
