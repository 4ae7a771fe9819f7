"""Runs in a peer's own interpreter, which has that package and need not have ours.

`python packages.py PACKAGE` reads a task as JSON, and prints the fields of a `Run` as JSON.
"""

from __future__ import annotations

import json
import sys
import time
from typing import Any


def steinerpy(task: dict[str, Any]) -> dict[str, Any]:
    import networkx as nx
    from steinerpy import SteinerProblem

    graph = nx.Graph()
    graph.add_weighted_edges_from(task["edges"])
    began = time.perf_counter()
    try:
        found = SteinerProblem(graph, task["sets"]).get_solution(
            time_limit=task["limit"], threads=1
        )
        status = "optimal" if found.gap <= 1e-4 else "feasible"  # the tolerance of its HiGHS
        answer = {"status": status, "cost": round(found.objective)}
    except RuntimeError:  # its way to say that the limit came before any forest
        answer = {"status": "stopped"}
    return answer | {"seconds": time.perf_counter() - began}


def pcst_fast(calls: list[list[Any]]) -> dict[str, Any]:
    """The nodes, the edges and the seconds of each call."""
    import numpy as np
    import pcst_fast as package

    answers = []
    for *lists, root in [calls[0], *calls]:  # the first only warms up
        arrays = [np.array(one) for one in lists]
        began = time.perf_counter()
        nodes, edges = package.pcst_fast(*arrays, root, 1, "strong", 0)
        seconds = time.perf_counter() - began
        answers.append([nodes.tolist(), edges.tolist(), seconds])
    return {"status": "feasible", "details": {"answers": answers[1:]}}


if __name__ == "__main__":
    do = {"steinerpy": steinerpy, "pcst_fast": pcst_fast}[sys.argv[1]]
    print(json.dumps(do(json.load(sys.stdin))))
