"""The peers that are Python libraries, each in a process of its own. Prints JSON."""

import json
import sys
import time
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


if __name__ == "__main__":
    peer, *arguments = sys.argv[1:]
    print(
        json.dumps(duckdb_import(*arguments) if peer == "duckdb" else networkit_solve(*arguments))
    )
