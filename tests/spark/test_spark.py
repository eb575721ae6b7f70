import json
import os
import random
import re
import subprocess
import sys

import pandas as pd
import pytest

from tests.spark import needs  # noqa: F401 (it skips this file, before pyspark is imported)

# isort: split
from pyspark.errors import StreamingQueryException

from streamgain import Feed
from streamgain._forecaster.inputs.grid import DAYS
from streamgain._forecaster.inputs.history import split
from streamgain._forecaster.options import Options
from streamgain._live.messages import parse
from streamgain._tables.columns import backtest_columns
from streamgain._tables.replay import backtest as in_one_process
from streamgain.spark import answers, backtest
from streamgain.spark._series import Series
from streamgain.spark._stream import _Shared
from streamgain.spark._tidy import Tidy
from tests import clusters, feeds, hours
from tests.snippets import ROOT, blocks, copy_examples
from tests.spark import query
from tests.streams import zone

# py4j leaves its sockets to the garbage collector.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::FutureWarning:pyspark")


def zones(count):
    table = pd.concat(zone(f"{i:03}", i, days=80, heating=0.01 + i / 3000) for i in range(count))
    return table.assign(wind=table["load"].shift(7) % 3).sample(frac=0.98, random_state=0)


def ordered(rows):
    rows = rows.astype({"date": "datetime64[us]"})[backtest_columns(DAYS)]
    return rows.sort_values(["series", "date"], ignore_index=True)


def test_batch_forecasts_equal_one_processes_and_bad_rows_become_errors(spark, tmp_path):
    good = zones(80)
    bad = pd.concat(
        [zone("twice", days=80)] * 2 + [zone("hot", days=80).assign(load=1, temperature=999)]
    )
    rows = pd.concat([good, bad], ignore_index=True).astype({"date": str, "load": str})
    odd = [("2020", "000", "1"), ("2020-06-01", None, "1"), ("2020-06-01", "000", "n/a")]
    rows = pd.concat([rows, pd.DataFrame(odd, columns=["date", "series", "load"])])
    rows.to_parquet(tmp_path / "in", index=False)
    backtest(spark.read.parquet(f"{tmp_path}/in"), country="FR").write.parquet(f"{tmp_path}/out")
    found = pd.read_parquet(tmp_path / "out")
    errors = sorted(found["error"].dropna())
    causes = ["is impossible", "more than one row", "date 2020 is not", "load n/a", "no series"]
    assert [cause in error for cause, error in zip(causes, errors, strict=True)] == [True] * 5
    wanted = in_one_process(split(good, "FR"), baselines=False).forecasts
    pd.testing.assert_frame_equal(
        ordered(found[found["error"].isna()]), ordered(wanted), check_exact=True
    )


def test_the_command_on_a_standalone_cluster_equals_one_process(cli, tmp_path):
    zones(12).astype({"date": "datetime64[ns]"}).to_parquet("in", partition_cols=["series"])
    zones(12).to_csv("in.csv", index=False)
    wanted = cli("backtest", "in.csv", "--all", "--out", "wanted.csv")
    with clusters.standalone(tmp_path) as url:
        command = [sys.executable, "-m", "streamgain", "backtest", "in", "--all", "--spark", url]
        env = os.environ | clusters.LOOPBACK
        said = subprocess.check_output([*command, "--out", "out"], env=env, text=True)
    assert said == wanted.out
    rows = pd.read_csv("wanted.csv", dtype={"series": str})
    pd.testing.assert_frame_equal(ordered(pd.read_parquet("out")), ordered(rows), rtol=1e-12)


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


@pytest.mark.parametrize("start", ["2024-02-20", "2024-10-15"])
def test_hours_across_a_clock_change(spark, tmp_path, start):
    table = hours.on_a_clock(start, 24, "30min")
    table.to_parquet(tmp_path / "history", index=False)
    history, clock = (
        spark.read.parquet(f"{tmp_path}/history"),
        {"every": "1h", "timezone": hours.ZONE},
    )
    expected = in_one_process(split(table, None, "1h")).forecasts
    as_text = spark.createDataFrame(table.assign(time=table["time"].map(pd.Timestamp.isoformat)))
    for given in (history, as_text):
        rows = backtest(given, **clock).orderBy("series", "time")
        found = rows.selectExpr("unix_seconds(time) as time", "forecast").collect()
        found = pd.DataFrame(found, columns=["time", "forecast"])
        assert found["time"].tolist() == [time.timestamp() for time in expected["time"]]
        assert found["forecast"].tolist() == pytest.approx(expected["forecast"].tolist())

    new = expected.query("series == 'a'")[["time", "load"]].assign(series="new", temperature=9.0)
    messages = [row | {"time": row["time"].isoformat()} for row in new.to_dict("records")]
    del messages[-1]["load"]
    messages[3]["temperature_forecast"] = 8.0
    messages.insert(-1, {"series": "new", "time": messages[-5]["time"], "delete": True})
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "1").write_text("\n".join(map(json.dumps, messages[::-1])))
    writer = answers(spark.readStream.text(f"{tmp_path}/in"), history, **clock).writeStream
    writer.format("memory").queryName("hours").trigger(availableNow=True).start().awaitTermination()
    with Feed(tmp_path / "feed.db", table, **clock) as feed:
        assert [json.loads(row.value) for row in spark.table("hours").collect()] == [
            pytest.approx(answer) for answer in feed.answer_many(messages)
        ]


@pytest.mark.parametrize(
    "name",
    [
        "spark-series-1.npz",
        "spark-series-2.bin",
        "spark-days-2d380f5.bin",
        "spark-hours-2d380f5.bin",
    ],
)
def test_a_stored_series_opens(spark, tmp_path, name):
    path = ROOT / "tests/stored" / name
    then = json.loads(path.with_suffix(".json").read_text())
    wanted = feeds.close_to(then["answer"])
    if name == "spark-series-1.npz":
        wanted = feeds.as_released(then["answer"]) | {"ignored": ["wind"]}
    history, clock = feeds.HISTORY, (None, None)
    if "hours" in name:
        history = hours.on_a_clock("2024-10-01", 45).round({"load": 3, "temperature": 2})
        history, clock = history[history["time"] < "2024-10-20"], ("1h", hours.ZONE)
    history.to_parquet(tmp_path / "history", index=False)
    tidy = Tidy(spark.read.parquet(f"{tmp_path}/history"), None, *clock)
    series, shared = Series.opened(path.read_bytes()), _Shared.of(tidy, Options())
    for _ in range(2):  # And again once it has been stored in today's format.
        assert not shared.needs_refit(series.origin)
        found = shared.rules[series.origin.began].answer(
            parse(then["message"], tidy.inputs.grid), {then["message"]["series"]: series}.get
        )
        assert found == wanted
        series = Series.opened(series.saved())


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
