"""Reads GML, as networkx, igraph, Gephi, yEd and the Internet Topology Zoo save it."""

from __future__ import annotations

import html
import re

from ....model.errors import shown
from ....model.problem import Problem
from ..options import Options
from ..text import Text
from .network import Network

# A key and its value, the end of a list, a comment, or a fault.
_ITEM = re.compile(r'\s*+(?:([A-Za-z_][\w.]*+)\s*+(\[|"[^"]*+"|[^\s\[\]"]++)|(\])|#.*+|(\S))')
_ENTITY = re.compile(r"&(#[0-9]{1,7}|#x[0-9a-fA-F]{1,6}|\w{1,30});")


def read_gml(text: Text, options: Options) -> Problem:
    """The graph in a GML file. Its nodes go by their labels, if each has its own."""
    network, content, at, line, counted = Network(text, options), text.content, 0, 1, 0
    opened: list[tuple[str, int, dict[str, str]]] = []  # each list's path, line and items
    has_graph = False
    while match := _ITEM.match(content, at):
        (key, value, close, fault), at = match.groups(), match.end()
        if fault or (close and not opened):
            rest = content[at - 1 : at + 20].partition("\n")[0]
            raise text.error(at - 1, f"expected a key and its value, not {shown(rest)}")
        if value == "[":
            line, counted = line + content.count("\n", counted, at), at
            opened.append((f"{opened[-1][0][:50] if opened else ''}/{key.lower()}", line, {}))
            if opened[-1][0] == "/graph" and has_graph:
                raise text.fault("a second graph starts here; give one a file", line)
        elif close:
            path, start, items = opened.pop()
            has_graph |= path == "/graph"
            if path in ("/graph", "/graph/node", "/graph/edge"):
                _add(network, path.rpartition("/")[2], start, items)
            elif path == "/graph/node/graphics":
                opened[-1][2].update({axis: items[axis] for axis in "xy" if axis in items})
        elif key and opened:
            opened[-1][2][key] = value = value.strip('" ')
            if "&" in value:
                opened[-1][2][key] = _ENTITY.sub(lambda one: html.unescape(one[0]), value)
    if opened or not has_graph:
        raise text.error(len(content.rstrip()), "the file is cut off: a list is never closed")
    return network.labelled_problem("value")


def _add(network: Network, kind: str, line: int, items: dict[str, str]) -> None:
    try:
        if kind == "graph":  # which closes last
            is_directed = items.pop("directed", "0") not in ("0", "false")
            network.is_arc, number = [is_directed] * len(network.is_arc), 0
        elif kind == "edge":
            number = network.edge(items.pop("source"), items.pop("target"), line, False)
        elif network.index.get(items["id"]) in network.declared:
            raise network.text.fault(f"two nodes have the id {items['id']}", line)
        else:
            number = network.node(items["id"])
    except KeyError as error:
        raise network.text.fault(f"this {kind} has no {error}", line) from None
    items.pop("id", None)
    network.describe(kind, number, items)
