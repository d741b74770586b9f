"""The peers that are Python libraries, each in a process of its own. Prints JSON."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path


def duckdb_import(memory: str, threads: str) -> dict[str, float]:
    """Reads, symmetrises, drops loops and repeats, sorts and stores."""
    import duckdb

    Path("graph.duckdb").unlink(missing_ok=True)
    settings = {"memory_limit": f"{memory}iB", "threads": threads}
    with duckdb.connect("graph.duckdb", config=dict(settings)) as database:
        database.execute("SET enable_progress_bar = false")
        database.execute("""
            CREATE TABLE arcs AS
            SELECT DISTINCT unnest([u, v]) AS source, unnest([v, u]) AS target
            FROM read_csv('edges.txt', delim = '\t', header = false,
                          columns = {u: 'UINTEGER', v: 'UINTEGER'})
            WHERE u <> v ORDER BY source, target
        """)
        database.execute("CHECKPOINT")
        [(arcs,)] = database.execute("SELECT count(*) FROM arcs").fetchall()
    return {"arcs": arcs}


def networkit_solve(threads: str) -> dict[str, float]:
    """Loads the text, then finds an independent set and a matching, and checks both."""
    import networkit

    networkit.setNumberOfThreads(int(threads))
    started = time.perf_counter()
    graph = networkit.graphio.EdgeListReader("\t", 0, directed=False).read("edges.txt")
    graph.removeSelfLoops()
    loaded = time.perf_counter()
    luby = networkit.independentset.Luby()
    members = luby.run(graph)
    solved = time.perf_counter()
    suitor = networkit.matching.SuitorMatcher(graph, False, False)
    suitor.run()
    matched = time.perf_counter()
    return {
        "edges": graph.numberOfEdges(),
        "load": loaded - started,
        "mis": solved - loaded,
        "matching": matched - solved,
        "valid": luby.isIndependentSet(members, graph) and suitor.getMatching().isProper(graph),
    }


def pairs_table() -> dict[str, float]:
    """Turns the generator's text into the table that everybody starts from."""
    import duckdb

    duckdb.execute("""
        COPY (FROM read_csv('pairs.txt', delim = '\t', header = false,
                            columns = {id_l: 'BIGINT', id_r: 'BIGINT', similarity: 'DOUBLE'}))
        TO 'pairs.parquet'
    """)
    return {}


def scipy_components(threshold: str) -> dict[str, float]:
    """From the pairs at or above a threshold, to a table with each id's component."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    started, least = time.perf_counter(), float(threshold)
    pairs = pq.read_table("pairs.parquet", columns=None if least else ["id_l", "id_r"])
    left, right = (pairs[end].to_numpy() for end in ("id_l", "id_r"))
    ids = 1 + max(left.max(), right.max())
    if least:
        similar = pairs["similarity"].to_numpy() >= least
        left, right = left[similar], right[similar]
    graph = coo_array((np.ones(len(left), bool), (left, right)), shape=(ids, ids))
    count, labels = connected_components(graph, directed=False)
    pq.write_table(pa.table({"vertex": np.arange(ids), "answer": labels}), "theirs.parquet")
    return {"components": count, "seconds": time.perf_counter() - started}


def splink_components(threshold: str) -> dict[str, float]:
    """The same, with Splink's clustering on DuckDB."""
    import duckdb
    from splink import DuckDBAPI
    from splink.clustering import cluster_pairwise_predictions_at_threshold

    started, database = time.perf_counter(), duckdb.connect()
    database.execute("SET enable_progress_bar = false")
    database.execute("""
        CREATE VIEW edges AS SELECT id_l, id_r, similarity AS match_probability
        FROM 'pairs.parquet'
    """)
    [(last,)] = database.execute("SELECT max(greatest(id_l, id_r)) FROM edges").fetchall()
    database.execute(f"CREATE TABLE nodes AS SELECT range AS id FROM range({last + 1})")
    api = DuckDBAPI(connection=database)
    clusters = cluster_pairwise_predictions_at_threshold(
        *(api.table_to_splink_dataframe(name, name) for name in ("nodes", "edges")),
        db_api=api,
        node_id_column_name="id",
        threshold_match_probability=float(threshold) or None,
    )
    clusters.to_parquet("theirs.parquet", overwrite=True)
    seconds = time.perf_counter() - started
    counted = database.execute("SELECT count(DISTINCT cluster_id) FROM 'theirs.parquet'")
    return {"components": counted.fetchall()[0][0], "seconds": seconds}


PEERS: dict[str, Callable[..., dict[str, float]]] = {
    "duckdb": duckdb_import,
    "networkit": networkit_solve,
    "pairs": pairs_table,
    "SciPy": scipy_components,
    "Splink": splink_components,
}

if __name__ == "__main__":
    print(json.dumps(PEERS[sys.argv[1]](*sys.argv[2:])))
