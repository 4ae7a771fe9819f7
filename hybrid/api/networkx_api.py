"""`steiner_tree`: networkx's call, but exact."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable
from typing import Any

import networkx

from ..model.errors import InputError, UnknownNode, shown
from ..model.graphs import DEFAULT_WEIGHT, DIRECTED_REMEDY
from ..model.result import Result, Status
from ..variants.transformed import Infeasible
from .solving import solve


class Disconnected(Infeasible, networkx.NetworkXError):
    """Code that catches networkx's error for this case keeps working."""


class NodeNotFound(UnknownNode, networkx.NodeNotFound, KeyError):
    """networkx raises one or the other of its bases, depending on the method."""

    __str__ = InputError.__str__  # KeyError would quote the message


class NeedsRoot(InputError, networkx.NetworkXNotImplemented):
    """networkx refuses every directed graph. We refuse one without a root."""


class UnknownBackend(InputError, ImportError):
    """networkx raises an ImportError for a backend that it lacks."""


def steiner_tree(
    G: Any,
    terminal_nodes: Iterable[Any] | None = None,
    weight: Any = DEFAULT_WEIGHT,
    method: str | None = None,
    *,
    backend: str | None = None,
    **settings: Any,
) -> Any:
    """A tree of least weight in `G` that holds all `terminal_nodes`, as a new networkx graph.

    Args:
        G: Any graph that `solve` takes. It is never changed.
        terminal_nodes: The nodes to join.
        weight: As for `solve`. As in networkx, a name that no edge has counts each edge as 1.
        method: Accepted so that calls written for networkx work. Each method gives the optimum.
        backend: Accepted for the same reason. No backend of networkx takes part in the solve.
        settings: They go to `solve`. If a limit leaves the tree unproven, a RuntimeWarning says
            so. What the result has in `notes` comes as a UserWarning.

    Returns:
        The tree, with copies of the attributes of `G`, of its nodes and of its edges, and in a
        multigraph the keys of the edges chosen. It is directed if its edges are arcs.

    Raises:
        InputError: The input is unusable, or no tree exists. It is also of the type that networkx
            raises: NodeNotFound, NetworkXNotImplemented, NetworkXError or ImportError.
        TimeoutError: A limit came before any tree.
        KeyboardInterrupt: On Ctrl-C. Its attribute `tree` holds the best tree so far.

    Example:
        >>> import networkx
        >>> list(steiner_tree(networkx.cycle_graph(6), [0, 2]).edges)
        [(0, 1), (1, 2)]
    """
    if method not in (None, "kou", "mehlhorn"):
        raise InputError(f"{shown(method)} is not a method of networkx; leave it out")
    if terminal_nodes is None:
        terminal_nodes = settings.pop("terminals", None)
    _check_backend(backend)
    try:
        result = solve(G, terminal_nodes, _as_networkx_takes(G, weight), **settings)
    except UnknownNode as error:
        raise NodeNotFound(*error.args) from None
    except InputError as error:
        raise (NeedsRoot(*error.args) if DIRECTED_REMEDY in str(error) else error) from None
    if isinstance(G, networkx.Graph):
        tree = _subgraph(G, result)
    else:
        name = weight if isinstance(weight, str) else "weight"
        tree = networkx.DiGraph() if result.directed else networkx.Graph()
        tree.add_nodes_from((node, {}) for node in result.nodes)
        for (u, v), value in zip(result.edges, result.weights, strict=True):
            tree.add_edges_from([(u, v, {str(name): value})])
    for note in result.notes:
        warnings.warn(note, stacklevel=2)
    if result.status == Status.INFEASIBLE:
        raise Disconnected(result.parts, result.reason)
    if result.stopped == "interrupt":
        interrupt: Any = KeyboardInterrupt()
        interrupt.tree = tree
        raise interrupt
    if result.cost is None:
        raise TimeoutError(f"{result.reason} ({result.stopped or result.stats['why']})")
    if result.status != Status.OPTIMAL:
        message = f"the tree is not proven optimal: cost {result.cost}, gap {result.gap:.3%}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return tree


def _check_backend(backend: str | None) -> None:
    if backend not in (None, "networkx"):
        if backend not in getattr(networkx.utils.backends, "backends", ()):
            raise UnknownBackend(f"the backend {shown(backend)} of networkx is not installed")
        warnings.warn(f"the backend {shown(backend)} has no part in an exact solve", stacklevel=3)


def _as_networkx_takes(graph: Any, weight: Any) -> Any:
    """The weight to give `solve`, so that an attribute which no edge has counts each edge as 1.

    That is what networkx does, while `solve` would refuse the name as a slip.
    """
    is_name = isinstance(weight, Hashable) and not callable(weight) and weight is not None
    if not isinstance(graph, networkx.Graph) or not is_name or weight is DEFAULT_WEIGHT:
        return weight
    if not graph.number_of_edges() or any(weight in data for *_, data in graph.edges(data=True)):
        return weight
    if weight == DEFAULT_WEIGHT:
        return DEFAULT_WEIGHT
    warnings.warn(f"each edge counts as 1, since none has a {shown(weight)}", stacklevel=3)
    return None


def _subgraph(graph: Any, result: Result) -> Any:
    kind = "Multi" * graph.is_multigraph() + "Di" * result.directed + "Graph"
    tree = getattr(networkx, kind)()
    tree.graph.update(graph.graph)
    tree.add_nodes_from((node, graph.nodes[node]) for node in result.nodes)
    if graph.is_multigraph():
        chosen = set(result.edge_indices)
        every = graph.edges(keys=True, data=True)
        tree.add_edges_from(edge for at, edge in enumerate(every) if at in chosen)
    else:
        tree.add_edges_from((u, v, graph.edges[u, v]) for u, v in result.edges)
    return tree
