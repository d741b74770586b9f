"""`graphq.spark`, on real Spark in local mode. Its start is slow, so all share one session."""

import doctest
import os
import shutil
import signal
import sys
from decimal import Decimal
from pathlib import Path

import dask.config
import pyarrow as pa
import pytest
from conftest import run
from pyspark.errors import PythonException
from pyspark.sql import SparkSession

import graphq
import graphq.spark

pytestmark = pytest.mark.filterwarnings("ignore:PySpark does not yet fully support pandas")

ADDED = ["answer", "status", "probes", "disk_probes", "radius"]


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    settings = {
        # Two threads, and two tries for a task.
        "spark.master": "local[2,2]",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
        "spark.local.dir": str(tmp_path_factory.mktemp("spark")),
        "spark.sql.execution.arrow.maxRecordsPerBatch": "100",
    }
    with pytest.MonkeyPatch.context() as patch:
        # Java stays in the folder that it starts in, and the manual's paths are relative.
        patch.chdir(tmp_path_factory.mktemp("session"))
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        with SparkSession.builder.config(map=settings).getOrCreate() as session:
            yield session


def added(rows):
    """The columns that we add, with names as JSON Lines has them."""
    cells = ([row[name] for name in ADDED] for row in rows)
    return [[answer if answer is None else str(answer), *rest] for answer, *rest in cells]


def test_the_manual_runs(spark):
    manual, flags = Path(__file__).parents[3] / "docs/python.md", doctest.NORMALIZE_WHITESPACE
    with dask.config.set(scheduler="threads"):
        failed, tried = doctest.testfile(str(manual), False, optionflags=flags)
    assert tried and not failed


def test_rows_are_those_of_one_run_although_a_worker_dies(spark, kronecker, server, tmp_path):
    def die_once_midway(batches):
        for batch in batches:
            if 1500 in batch["id"].to_pylist() and not (tmp_path / "died").exists():
                (tmp_path / "died").touch()
                os.kill(os.getpid(), signal.SIGKILL)
            yield batch

    ids = spark.range(2000, numPartitions=4)
    expected = added(run(kronecker, "matching", range(2000), "--seed=4"))
    rows = graphq.spark.ask(ids, "id", "matching", kronecker, seed=4)
    assert rows.columns == ["id", *ADDED]
    found = rows.mapInArrow(die_once_midway, rows.schema).collect()
    assert (tmp_path / "died").exists()
    assert [row.id for row in found] == list(range(2000)) and added(found) == expected
    remote = graphq.spark.ask(ids, "id", "matching", server.url(kronecker), seed=4)
    assert added(remote.collect()) == expected
    whole = graphq.spark.ask(ids, "id", "matching", kronecker, seed=4, plan="whole").collect()
    assert [row[:2] for row in added(whole)] == [row[:2] for row in expected]


def test_new_items_get_the_rows_of_one_run(spark, buckets, server):
    path, items, expected = buckets
    frame = spark.createDataFrame(pa.Table.from_pandas(items, preserve_index=False))
    for store in (path, server.url(path)):
        rows = graphq.spark.ask(frame, "id,band0,band1", "cluster", store, new=True)
        assert added(rows.collect()) == added(expected)


def test_nulls_pairs_and_unsigned_names(spark, path):
    store = graphq.pack([(2**63, 1)], path)
    ends = pa.array([Decimal(2**63), Decimal(1), None], pa.decimal128(20, 0))
    frame = spark.createDataFrame(pa.table({"u": ends, "v": [1, 1, 1], "note": [["a"], [], None]}))
    assert [
        tuple(row)[2:5] for row in graphq.spark.ask(frame, "u", "neighbors", store).collect()
    ] == [
        (["a"], [1], "ok"),
        ([], [2**63], "ok"),
        (None, None, "unknown-vertex"),
    ]
    rows = graphq.spark.ask(frame, ["u", "v"], "edge", store).collect()
    assert [row.answer for row in rows] == [True, False, None]


def test_spark_takes_a_table_as_it_is(spark, path):
    table = graphq.pack([("a", "b")], path).ask("neighbors", ["a", None], ids=True, to="arrow")
    assert [row.asDict() for row in spark.createDataFrame(table).collect()] == table.to_pylist()


def test_a_worker_needs_the_drivers_graph(spark, kronecker, path):
    shutil.copy(kronecker, path)
    rows = graphq.spark.ask(spark.range(3, numPartitions=1), "id", "degree", path)
    graphq.pack([(1, 2)], path, force=True)
    with pytest.raises(PythonException, match=f"{path} holds another graph"):
        rows.collect()
    path.unlink()
    with pytest.raises(PythonException, match=f"(?s)No such file.*{path}.*a worker on"):
        rows.collect()


def test_mistakes_raise_before_any_task(spark, kronecker):
    ids = spark.range(3)
    for frame, column, kind, words in [
        (ids, "id", "miss", "no kind"),
        (ids, "name", "mis", "one column 'name'"),
        (ids, "id", "edge", "pairs"),
        (ids.withColumn("Status", ids.id), "id", "mis", "'status' already"),
    ]:
        with pytest.raises(ValueError, match=words):
            graphq.spark.ask(frame, column, kind, kronecker)
    with pytest.raises(TypeError, match="Spark"):
        graphq.spark.ask([1], "id", "mis", kronecker)
