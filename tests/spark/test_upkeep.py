"""A checkpoint over the years: refits, upgrades, and dates that have a time zone."""

import json
import os

import pandas as pd
import pytest

from tests.spark import needs  # noqa: F401 (it skips this file, before pyspark is imported)

# isort: split
from pyspark.errors import StreamingQueryException

from streamgain import Feed
from streamgain.spark import _stream, backtest
from tests import feeds
from tests.feeds import HISTORY, asking, readings
from tests.snippets import ROOT
from tests.spark import query
from tests.streams import zone

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::FutureWarning:pyspark")
STORE = "spark.sql.streaming.stateStore.providerClass"
ROCKS = "org.apache.spark.sql.execution.streaming.state.RocksDBStateStoreProvider"


def send(folder, messages):
    (folder / "in").mkdir(exist_ok=True)
    count = len(os.listdir(folder / "in"))
    (folder / "in" / str(count)).write_text("\n".join(map(json.dumps, messages)))


def answered(spark, folder, history, **options):
    """The answers so far that have an id."""
    history.to_parquet(folder / "history.parquet", index=False)
    query.run(spark, folder, **options)
    answers = [json.loads(row.value) for row in spark.read.parquet(f"{folder}/out").collect()]
    return {answer["id"]: answer for answer in answers if "id" in answer}


@pytest.mark.parametrize("large", [False, True])
def test_a_changed_history_is_refused_whole_and_then_refitted(
    spark, tmp_path, monkeypatch, request, large
):
    if large:  # RocksDB, and pasts that are joined.
        spark.conf.set(STORE, ROCKS)
        request.addfinalizer(lambda: spark.conf.unset(STORE))
        monkeypatch.setattr(_stream, "BROADCAST_BYTES", 0)
    *days, last = readings("a", 400)
    asked = [asking(last) | {"series": name} for name in ("a", "north", "west", "erased")]
    first = [*days, days[0] | {"series": "erased"}, asking(last)]
    second = [
        {"series": "a", "date": days[5]["date"], "delete": True},
        {"series": "erased", "delete": "all"},
    ]
    changed = pd.concat([HISTORY, zone("west", 9, days=200)])
    send(tmp_path, first)
    answered(spark, tmp_path, HISTORY)
    send(tmp_path, [asked[1] | {"id": "before"}])  # A series that has no state yet.
    with pytest.raises(StreamingQueryException, match="refit with history_version=1"):
        answered(spark, tmp_path, changed)
    before = answered(spark, tmp_path, HISTORY)["before"]
    send(tmp_path, second + [m | {"id": m["series"]} for m in asked])
    after = answered(spark, tmp_path, changed, history_version=1)
    with Feed(tmp_path / "feed.db", HISTORY) as feed:
        assert before == feeds.close_to(feed.answer(asked[1] | {"id": "before"}))
        feed.refit(changed)
        feed.answer_many(first + second)
        for message in asked:
            assert after[message["series"]] == feeds.close_to(
                feed.answer(message | {"id": message["series"]})
            )


def test_a_checkpoint_of_the_first_format_goes_on_and_is_refitted(spark, tmp_path):
    then = json.loads((ROOT / "tests/stored/spark-series-1.json").read_text())
    data, name = (ROOT / "tests/stored/spark-series-1.npz").read_bytes(), then["message"]["series"]

    def store(key, parts, state):
        state.update((data,))
        yield pd.DataFrame({"series": [name], "value": ["{}"]})

    send(tmp_path, [{}])
    rows = spark.readStream.text(f"{tmp_path}/in").selectExpr(f"nullif('{name}', value) as series")
    rows = rows.groupBy("series").applyInPandasWithState(
        store, "series string, value string", "saved binary", "append", "NoTimeout"
    )
    writer = rows.writeStream.option("checkpointLocation", f"{tmp_path}/checkpoint")
    writer.trigger(availableNow=True).start(f"{tmp_path}/out", "parquet").awaitTermination()
    found = []
    for version in (0, 1):
        send(tmp_path, [then["message"] | {"id": version}])
        found.append(answered(spark, tmp_path, HISTORY, history_version=version)[version])
    assert found[0] == feeds.as_released(then["answer"]) | {"ignored": ["wind"], "id": 0}
    assert found[0]["forecast"] != found[1]["forecast"] == pytest.approx(found[0]["forecast"], 0.03)


def test_local_midnights_stay_on_their_day_or_are_refused(spark, tmp_path):
    instants = HISTORY.assign(
        date=HISTORY["date"].dt.tz_localize("Europe/Paris").dt.tz_convert("UTC")
    )
    instants.to_parquet(tmp_path / "instants", index=False)
    HISTORY.to_parquet(tmp_path / "dates", index=False)

    def rows(table, **options):
        return backtest(table, days=5, **options).orderBy("series", "date").collect()

    wanted = rows(spark.read.parquet(f"{tmp_path}/dates"))
    as_text = spark.createDataFrame(instants.astype({"date": str}))
    for table in (spark.read.parquet(f"{tmp_path}/instants"), as_text):
        with pytest.raises(ValueError, match="its day depends on the time zone"):
            rows(table)
        assert rows(table, timezone="Europe/Paris") == wanted
