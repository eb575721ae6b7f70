"""A streaming query's stored state, through refits and upgrades."""

import json
import os

import numpy as np
import pandas as pd
import pytest

from tests.spark import needs  # It skips this file, before pyspark is imported.

# isort: split
from pyspark.errors import StreamingQueryException

from streamgain import Feed, datasets
from streamgain._forecaster.options import Options
from streamgain._live.log import END
from streamgain._live.messages import parse
from streamgain.spark import _stream
from streamgain.spark._series import Origin, Series
from streamgain.spark._stream import _Shared
from streamgain.spark._tidy import Tidy
from tests import feeds, hours, released
from tests.feeds import HISTORY, asking, readings
from tests.snippets import ROOT
from tests.spark import query
from tests.streams import zone

pytestmark = needs.QUIET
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
    assert found[0] == released.near(then["answer"]) | {"ignored": ["wind"], "id": 0}
    assert found[1] == feeds.close_to(found[0] | {"id": 1})  # The history is the same.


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
    wanted = released.near(then["answer"])
    if name == "spark-series-1.npz":
        wanted |= {"ignored": ["wind"]}
    history, clock = feeds.HISTORY, (None, None)
    if "hours" in name:
        history = hours.on_a_clock("2024-10-01", 45).round({"load": 3, "temperature": 2})
        history, clock = history[history["time"] < "2024-10-20"], ("1h", hours.ZONE)
    history.to_parquet(tmp_path / "history", index=False)
    tidy = Tidy(spark.read.parquet(f"{tmp_path}/history"), None, *clock)
    series, shared = Series.opened(path.read_bytes()), _Shared.of(tidy, Options())
    for _ in range(2):  # And again once it has been stored in today's format.
        assert not shared.needs_refit(series.origin)
        found = shared.rules.answer(
            parse(then["message"], tidy.inputs.grid), {then["message"]["series"]: series}.get
        )
        assert found == wanted
        series = Series.opened(series.saved())


@pytest.mark.parametrize("version", ["6f55e88", "4"])
@pytest.mark.parametrize("step", ["days", "hours"])
def test_a_series_keeps_its_readings_its_site_and_what_it_learned(spark, tmp_path, step, version):
    then = released.sequel(name := f"spark-{step}-{version}")
    history = datasets.gefcom2012(every=then["every"]).query(then["history"])
    history.to_parquet(tmp_path / "history", index=False)
    tidy = Tidy(spark.read.parquet(f"{tmp_path}/history"), "US", then["every"], None)
    shared, data = _Shared.of(tidy, Options()), (released.STORED / f"{name}.bin").read_bytes()

    def answer(message):
        return shared.rules.answer(parse(message, tidy.inputs.grid), {"new": series}.get)

    for _ in range(2):  # And again once it has been stored in today's format.
        series = Series.opened(data)
        data = series.saved()
        assert not shared.needs_refit(series.origin)
        assert list(map(answer, then["messages"])) == then["answers"]
        readings = [[r.tick, r.revision, *r.values[:2]] for r in series.between(0, END)]
        assert readings == then["readings"]
        found = released.by_messages(answer, "new", then["follows"])
        released.assert_as_good(found, then["forecasts"], then["follows"]["load"])


def test_a_checkpoint_that_holds_an_alias_is_of_the_same_country():
    def origin(country, history_version=0):
        return Origin(json.dumps([country, [], 365, 12345]), history_version)

    assert not _Shared({}, origin("AU"), None).needs_refit(origin("AUS"))
    assert _Shared({}, origin("AU", 1), None).needs_refit(origin("AUS"))
    with pytest.raises(ValueError, match="the country is not the one"):
        _Shared({}, origin("AT"), None).needs_refit(origin("AUS"))


def test_a_series_that_took_the_sun_for_a_further_input_keeps_its_readings(spark, tmp_path):
    history = HISTORY.assign(irradiance=HISTORY["temperature"] % 7, wind=HISTORY.index % 5)
    history.to_parquet(tmp_path / "history", index=False)
    tidy = Tidy(spark.read.parquet(f"{tmp_path}/history"), None, None, None)
    shared = _Shared.of(tidy, Options())
    *sent, last = [
        r | {"irradiance": 10.0 + i, "wind": 2.0} for i, r in enumerate(readings("a", 30))
    ]
    in_stored_order = ("load", "temperature", "irradiance", "wind")
    table = [[tidy.inputs.grid.tick(r["date"]), 0, *map(r.get, in_stored_order)] for r in sent]
    old = Series(shared.origin._replace(began=2), np.array(table, float))
    series = Series.opened(old.saved(), tidy.inputs.columns)
    found = shared.rules.answer(parse(asking(last), tidy.inputs.grid), {"a": series}.get)
    with Feed(tmp_path / "feed.db", history) as feed:
        assert found == feeds.close_to(feed.answer_many([*sent, asking(last)])[-1])
