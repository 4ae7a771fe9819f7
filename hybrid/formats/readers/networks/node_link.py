"""Reads graphs in JSON: Cytoscape's, and the nodes and links of networkx and D3."""

from __future__ import annotations

import json
from typing import Any

from ....model.errors import InputError, at_line
from ....model.problem import Problem
from ..options import Options
from ..text import Text
from .network import Network

_BOOKKEEPING = ("id", "source", "target", "key", "SUID", "selected")


def read_node_link(text: Text, options: Options) -> Problem:
    """The graph in such a file. Numbers keep the digits that they are written with."""
    try:
        whole = json.loads(text.content, parse_float=str, parse_int=str, parse_constant=str)
        nodes, edges = _lists(whole)
        network = Network(text, options, "edge")
        is_directed = whole.get("directed", options.directed) is True
        # Without ids, D3's links give a node's name, or else its place in the list.
        by_name = edges[0]["source"] in [node.get("name") for node in nodes]
        for at, node in enumerate(nodes):
            name = _name(node.get("id", node.get("name") if by_name else at))
            if network.index.get(name) in network.declared:
                raise InputError(f"{text.source}: two nodes have the id {name}")
            network.describe("node", network.node(name), _attributes(node))
        for at, edge in enumerate(edges, 1):
            number = network.edge(_name(edge["source"]), _name(edge["target"]), at, is_directed)
            network.describe("edge", number, _attributes(edge))
    except json.JSONDecodeError as error:
        raise at_line(
            text.source, error.lineno, f"the JSON is cut off or malformed: {error.msg}"
        ) from None
    except (TypeError, KeyError, AttributeError, RecursionError):
        cause = (
            "a graph needs a list of nodes, and one of edges or links with a source and a target"
        )
        raise InputError(
            f"{text.source}: this JSON is neither a graph nor a map; {cause}"
        ) from None
    network.rename_weight("value")
    return network.problem(network.ids())


def _lists(whole: Any) -> tuple[list[Any], list[Any]]:
    """The nodes and the edges, each as one dict."""
    if (elements := whole.get("elements")) is None:
        nodes, edges = whole.get("nodes", []), whole["links" if "links" in whole else "edges"]
    else:
        groups = [elements] if isinstance(elements, list) else elements.values()
        flat = [one.get("position", {}) | one["data"] for group in groups for one in group]
        edges = [one for one in flat if "source" in one and "target" in one]
        nodes = [one for one in flat if "source" not in one or "target" not in one]
    if not edges:
        raise KeyError
    return nodes, edges


def _name(value: Any) -> str:
    """A list is how networkx saves a node such as (0, 1)."""
    if value is None or isinstance(value, dict):
        raise TypeError
    return ",".join(map(_name, value)) if isinstance(value, list) else str(value).strip()


def _attributes(given: dict[str, Any]) -> dict[str, str]:
    kept = (name for name in given if name not in _BOOKKEEPING and given[name] is not None)
    return {name: str(given[name]).strip() for name in kept}
