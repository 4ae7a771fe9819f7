"""Reads a tree back from any of the formats that `trees` writes."""

from __future__ import annotations

import csv
import functools
import io
import json
import re
from typing import Any

from ...model.errors import InputError, at_line
from ...model.problem import Problem
from ...model.result import JSON_VERSION
from ..maps.entry import map_format, require_geo
from .networks.markup import XmlReader
from .options import Options
from .signatures import TABLE
from .tables.edges import read_edges
from .tables.rows import Rows, with_long_cells
from .text import Text, load, tidied

_WORD = re.compile(r'"(?:[^"\\]|\\.)*"|\S+')


def load_tree(file: Any, encoding: str | None = None) -> Text:
    """The text of a solution file. A plan in GeoPackage or Shapefile comes as our JSON."""
    if map_format(file) in (None, "GeoJSON"):
        return load(file, encoding)
    require_geo("a plan in this format")
    from ..maps.files import from_file

    plan = from_file(file, None, True, encoding)
    if not {"source", "target"} <= plan.attributes.keys():
        raise InputError(f"{plan.source}: this map is not a plan that steiner wrote")
    edges = zip(plan.attributes["source"], plan.attributes["target"], strict=True)
    return Text(json.dumps({"edges": list(edges)}, default=str), plan.source)


@with_long_cells
def read_tree(file: Any, problem: Problem, encoding: str | None = None) -> list[tuple[Any, Any]]:
    """The edges in a solution file, as pairs of labels that `problem.finder` understands."""
    text, find = load_tree(file, encoding), problem.finder()

    @functools.cache
    def as_read() -> dict[str, Any]:
        return {_plain(label): label for label in problem.labels}

    def node(name: Any) -> Any:
        """The label behind a name that writing or reading may have changed."""
        if is_csv and str(name).startswith("'"):  # which keeps a spreadsheet from seeing a formula
            if find(bare := node_called(name[1:])) is not None:
                return bare
        return node_called(name)

    def node_called(name: Any) -> Any:
        return name if find(name) is not None else as_read().get(_plain(name), name)

    start, is_csv = text.content.lstrip()[:100], False
    if re.match(r"value\s", start, re.IGNORECASE):
        edges = _from_pace(text)
    elif start.startswith("{"):
        edges = _from_json(text)
    elif text.format == "GraphML":
        _refuse_newer(text, _graphml_version(text))
        edges = _Tree(text).edges()
    elif text.format != TABLE:
        raise InputError(f"{text.source}: this is {text.format}; give a tree as -o writes it")
    else:
        is_csv, (header, *rows) = True, list(csv.reader(io.StringIO(text.content))) or [[]]
        edges = [(row[0], row[1]) for row in rows if len(row) == len(header) > 1]
        # As we wrote it, each cell is a name as it stands. A spreadsheet may have saved it anew.
        is_ours = header[:2] == ["source", "target"] and len(edges) == sum(map(bool, rows))
        if not is_ours or any(find(node(end)) is None for edge in edges for end in edge):
            tree = read_edges(Rows(text), Options(weight=None, undirected=True))
            edges = list(zip(tree.named(tree.tail), tree.named(tree.head), strict=True))
    return [(node(u), node(v)) for u, v in edges]


def _plain(name: Any) -> str:
    """What is left of a name in any format. XML holds control characters as escapes."""
    escaped = re.sub("[\0-\x08\x0b\x0c\x0e-\x1f]", lambda c: ascii(c[0])[1:-1], str(name))
    return " ".join(tidied(" " + escaped).split())


class _Tree(XmlReader):
    def edges(self) -> list[tuple[Any, Any]]:
        """The ends as they are written, or the pair (v, v) for a tree of one node."""
        self._nodes: list[Any] = []
        self._edges: list[tuple[Any, Any]] = []
        self.parse()
        return self._edges or [(node, node) for node in self._nodes if len(self._nodes) == 1]

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag.rpartition(":")[2] == "node":
            self._nodes.append(attributes.get("id"))
        elif tag.rpartition(":")[2] == "edge":
            self._edges.append((attributes.get("source"), attributes.get("target")))


def _from_pace(text: Text) -> list[tuple[Any, Any]]:
    lines = [(at, line) for at, line in enumerate(text.content.split("\n"), 1) if line.strip()]
    edges = []
    for number, line in lines[1:]:
        try:
            u, v = (json.loads(word) if word[0] == '"' else word for word in _WORD.findall(line))
        except ValueError:
            raise at_line(text.source, number, "expected the two ends of an edge") from None
        edges.append((u, v))
    return edges


def _from_json(text: Text) -> list[tuple[Any, Any]]:
    try:
        stored = json.loads(text.content)
        version = int(stored.get("version", JSON_VERSION))
        if "features" in stored:
            about = [feature["properties"] for feature in stored["features"]]
            edges = [(p["source"], p["target"]) for p in about if "source" in p]
        else:
            edges = [(u, v) for u, v in stored["edges"]]
            if not edges and len(nodes := list(stored.get("nodes") or ())) == 1:
                edges = [(nodes[0], nodes[0])]
    except (ValueError, TypeError, KeyError, RecursionError, OverflowError):
        raise InputError(f"{text.source}: this JSON is not a tree that steiner wrote") from None
    _refuse_newer(text, version)
    return edges


def _graphml_version(text: Text) -> int:
    """The version as we write it. Another program's GraphML has none."""
    key = re.search(r'<key id="(\w+)" for="graph" attr.name="version"', text.content)
    stated = key and re.search(rf'<data key="{key[1]}">([0-9]{{1,9}})<', text.content)
    return int(stated[1]) if stated else JSON_VERSION


def _refuse_newer(text: Text, version: int) -> None:
    if version > JSON_VERSION:
        raise InputError(f"{text.source}: its format version {version} needs a newer steiner")
