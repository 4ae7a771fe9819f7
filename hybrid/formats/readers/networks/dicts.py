"""Reads graphs whose edges are dicts: Cytoscape's JSON, node-link JSON, and networkx's lists."""

from __future__ import annotations

import ast
import json
from typing import Any

from ....model.problem import Problem
from ..options import Options
from ..text import Text
from .network import Network

_LONGEST_DICT = 10_000  # characters; Python's parser is not made for hostile input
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
                raise text.fault(f"two nodes have the id {name}")
            network.describe("node", network.node(name), _attributes(node))
        for at, edge in enumerate(edges, 1):
            number = network.edge(_name(edge["source"]), _name(edge["target"]), at, is_directed)
            network.describe("edge", number, _attributes(edge))
    except json.JSONDecodeError as error:
        raise text.fault(f"the JSON is cut off or malformed: {error.msg}", error.lineno) from None
    except (TypeError, KeyError, AttributeError, RecursionError):
        cause = (
            "a graph needs a list of nodes, and one of edges or links with a source and a target"
        )
        raise text.fault(f"this JSON is neither a graph nor a map; {cause}") from None
    return network.problem(network.ids(), "value")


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
    return {str(name): str(given[name]) for name in kept}


def read_attribute_list(text: Text, options: Options) -> Problem:
    """What networkx's `write_edgelist` saves: lines such as `a b {'weight': 3}`."""
    network = Network(text, options)
    for number, line in enumerate(text.content.split("\n"), 1):
        if (words := line.split(None, 2)) and not words[0].startswith("#"):
            try:
                data = _attributes({**ast.literal_eval(words[2][:_LONGEST_DICT].strip())})
            except Exception:  # the parser raises errors of many types
                raise text.fault("expected `u v {'name': value, ...}`", number) from None
            network.describe(
                "edge", network.edge(words[0], words[1], number, options.directed), data
            )
    return network.problem(network.ids())
