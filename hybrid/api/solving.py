"""`solve`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ..execution.supervisor import Flag
from ..model.errors import Stopped
from ..model.graphs import DEFAULT_WEIGHT
from ..model.request import request_in
from ..model.result import Progress, Result
from .arguments import check_hooks, checked_settings
from .places import posed_problem, with_plan
from .running import Run


def solve(
    graph: Any,
    terminals: Iterable[Any] | None = None,
    weight: Any = DEFAULT_WEIGHT,
    *,
    groups: Iterable[Iterable[Any]] | None = None,
    root: Any = None,
    sources: Any = None,
    prizes: Any = None,
    scores: Any = None,
    edge_scores: Any = None,
    confidence: Any = None,
    confidence_cost: str | None = None,
    node_weight: Any = None,
    degree_penalty: float | None = None,
    tree_cost: float | None = None,
    leaves: Iterable[Any] | None = None,
    forest: Iterable[Iterable[Any]] | None = None,
    max_degree: Any = None,
    max_hops: int | None = None,
    max_distance: float | None = None,
    max_length: float | None = None,
    length: Any = None,
    budget: float | None = None,
    quota: float | str | None = None,
    demand: Any = None,
    load_cost: float | None = None,
    capacity: Any = None,
    supply: Any = None,
    skip_missing: bool = False,
    undirected: bool = False,
    engine: str = "auto",
    engines: Iterable[str] | None = None,
    options: Mapping[str, Any] | None = None,
    reduce: bool = True,
    heuristic: bool = False,
    gap: float | None = None,
    time_limit: float | None = None,
    memory_limit: int | str | None = None,
    threads: int | None = None,
    seed: int | None = None,
    start: Result | Iterable[Any] | None = None,
    certificate: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], object] | None = None,
    cancel: Flag | None = None,
) -> Result:
    """Find a tree of least weight that holds all `terminals`, or solve one of its variants.

    Args:
        graph: What `read` returns, a networkx graph, a list or array of edges `(u, v)` or
            `(u, v, weight)`, a tuple of arrays `(tails, heads, weights)`, or an adjacency matrix.
        terminals: The nodes to join. They and `groups` replace the terminals that a file names.
        weight: An edge attribute, a function `(u, v, attributes)`, or None for unit weights.
        groups: Sets of nodes: the tree must hold a node of each.
        root: A node that the tree must hold. In a directed graph, all arcs lead away from it.
        sources: In place of a root: nodes, or a dict of the cost of opening each. The answer is a
            forest with an opened source in each tree.
        prizes: What it costs to leave each node out: a dict, or the name of a node attribute.
        scores: A value of either sign for each node, given as `prizes` are. The answer is the
            connected subgraph of the greatest total. Its edges are free unless `weight` is named.
        edge_scores: An edge attribute, or a number for each edge, of either sign. The subgraph
            then has every positive edge between its nodes, also those that close cycles.
        confidence: In place of `weight`: an edge attribute, or a number for each edge, that says
            how sure the edge is. From 0 to 1, or on STRING's scale up to 1,000.
        confidence_cost: What a confidence c costs: "linear" for 1 - c, or "log" for -log c.
        node_weight: What it costs to use each node, given as `prizes` are.
        degree_penalty: What it costs to use a node, for each neighbour that it has in `graph`.
        tree_cost: Allow any number of trees, each at this cost.
        leaves: Nodes that the tree may not pass through.
        forest: Sets of nodes. Each is joined within itself, and the answer may be several trees.
        max_degree: The most edges of the tree at a node: a number, or one for each node.
        max_hops: The most edges on a path of the tree from `root`.
        max_distance: The most that the edges of a path from `root` may weigh together.
        max_length: The longest that a path from `root` may be, by `length`.
        length: The lengths for `max_length` and `load_cost`: an edge attribute, or a number for
            each edge. By default the weights, and on a map metres.
        budget: The most that the tree's edges and node weights may cost. The result's `cost` is
            then only the prizes left out.
        quota: The least prize to collect, or a share such as "90%". The cost is what is built.
        demand: What each node of the tree draws from the root, given as `prizes` are. By default
            each terminal or prized node draws 1. An edge's load is the demand beyond it.
        load_cost: What an edge costs beyond its weight, for each unit of its load and `length`.
        capacity: The most that an edge carries: a number, an edge attribute, or one for each edge.
        supply: The most that the root or a source gives: a number, or a dict with one for each.
        skip_missing: Leave out the named nodes that the graph lacks, and list them in `notes`.
        undirected: Read the arcs of a directed graph as edges.
        engine: "auto", or an engine by name.
        engines: The engines that "auto" may choose among.
        options: Settings of the engine that `engine` names.
        reduce: Shrink the graph before an engine runs.
        heuristic: Spend the time, 10 s by default, on better trees and not on a proof.
        gap: Stop once the tree is proven this close to the optimum, such as 0.01 for 1%.
        time_limit: Seconds. Compiling kernels on first use does not count.
        memory_limit: How far the process may grow: bytes, or text such as "4G". By default, most
            of the memory that is free to it.
        threads: By default, as many as the process has cores.
        seed: Varies the choice among equally good trees. On one thread, each seed repeats exactly.
        start: A known tree to improve on: an earlier result, or edges `(u, v)`.
        certificate: Where to write a proof that `steiner verify` checks.
        checkpoint: A file that keeps the solve's state. If it exists, the solve resumes from it.
        scheduler: The address of a trusted Dask scheduler, whose workers then share the search.
        progress: Called in the calling thread, on each change and twice a second.
        cancel: A `threading.Event` that ends the solve when set.

    Returns:
        The best tree found, checked on `graph`, and a lower bound. After a limit, a cancel or
        Ctrl-C, `stopped` names the cause, and the status is "feasible" unless the bounds had met.
        Without a tree, `cost` is None, and the status is "infeasible" or, after a limit, "unknown".

    Raises:
        InputError: The graph or an argument is unusable, or the arguments do not combine.

    Example:
        >>> edges = [("a", "hub", 1), ("b", "hub", 1), ("c", "hub", 4), ("a", "b", 3)]
        >>> solve(edges, ["a", "b"]).edges
        [('a', 'hub'), ('b', 'hub')]
        >>> solve(edges, prizes={"a": 5, "b": 5, "c": 3})
        <Result: optimal, cost 5, 2 edges>
    """
    settings = checked_settings(engine, reduce, heuristic, threads, options, engines, seed)
    check_hooks(progress, cancel)
    run = Run(settings, time_limit, memory_limit, progress, cancel, gap)
    request = request_in(locals())
    try:
        problem = posed_problem(
            graph, weight, undirected, request, skip_missing, run.supervisor.build
        )
    except Stopped as error:
        return run.without_graph(error)
    return with_plan(problem, run.solve(problem, start, certificate, checkpoint, scheduler))
