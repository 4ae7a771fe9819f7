"""Reads a tree back from any of the formats that `trees` writes."""

from __future__ import annotations

import csv
import functools
import io
import itertools
import json
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from ...model.errors import InputError
from ...model.problem import Problem
from ...model.result import JSON_VERSION
from ..maps.entry import map_format, require_geo
from .cells import is_number
from .networks.graphml import GraphMl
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
    rows = zip(*plan.attributes.values(), strict=True)
    edges = _steps(dict(zip(plan.attributes, row, strict=True)) for row in rows)
    stored: dict[str, Any] = {"edges": edges}
    if map_format(file) in ("GPKG", "zip"):
        with suppress(InputError):  # a plan may be passed on without its sites
            sites = from_file(file, None, False, encoding).attributes
            rows = zip(*sites.values(), strict=True)
            stored["sites"] = _joined(dict(zip(sites, row, strict=True)) for row in rows)
    return Text(json.dumps(stored, default=str), plan.source)


def _joined(sites: Iterable[dict[str, Any]]) -> list[Any]:
    return [site["node"] for site in sites if "node" in site and site.get("joined", True)]


def _steps(lines: Iterable[dict[str, Any]]) -> list[tuple[Any, Any]]:
    """The edges behind the lines of a plan. A route on a raster lists the cells that it passes."""
    edges: list[tuple[Any, Any]] = []
    for line in lines:
        cells = str(line.get("via") or "").split() if line.get("kind") == "route" else []
        edges += itertools.pairwise([line["source"], *cells, line["target"]])
    return edges


@with_long_cells
def read_tree(file: Any, problem: Problem, encoding: str | None = None) -> list[tuple[Any, Any]]:
    """The edges in a solution file, as pairs of labels that `problem.finder` understands."""
    text, find = load_tree(file, encoding), problem.finder()
    as_read = functools.cache(lambda: {_plain(label): label for label in problem.labels})

    def node(name: Any) -> Any:
        """The label behind a name. In a table, an apostrophe keeps it from running as a formula."""
        is_guarded = text.format == TABLE and str(name).startswith("'")
        for one in (name[1:], name) if is_guarded else (name,):
            if find(one) is not None or find(one := as_read().get(_plain(one))) is not None:
                return one
        return name

    start = text.content.lstrip()[:100]
    if re.match(r"value\s", start, re.IGNORECASE):
        edges = _from_pace(text)
    elif start.startswith("{"):
        edges = _from_json(text, "tree_cost" in problem.others)
    elif text.format == "GraphML":
        edges = _from_graphml(text)
    elif text.format != TABLE:
        raise text.fault(f"this is {text.format}; give a tree as -o writes it")
    else:
        header, *rows = list(csv.reader(io.StringIO(text.content))) or [[]]
        edges = [(row[0], row[1]) for row in rows if len(row) == len(header) > 1]
        # As we wrote it, each cell is a name as it stands. A spreadsheet may have saved it anew.
        is_ours = header[:2] == ["source", "target"] and len(edges) == sum(map(bool, rows))
        if not is_ours or any(find(node(end)) is None for edge in edges for end in edge):
            tree = read_edges(Rows(text), Options(weight=None, undirected=True))
            edges = list(zip(tree.named(tree.tail), tree.named(tree.head), strict=True))
        elif "via" in header:
            edges = _steps(dict(zip(header, row, strict=True)) for row in rows if row)
    return [(node(u), node(v)) for u, v in edges]


def _plain(name: Any) -> str:
    """What is left of a name in any format. XML holds control characters as escapes."""
    escaped = re.sub("[\0-\x08\x0b\x0c\x0e-\x1f]", lambda c: ascii(c[0])[1:-1], str(name))
    return " ".join(tidied(" " + escaped).split())


def _from_graphml(text: Text) -> list[tuple[Any, Any]]:
    reader = GraphMl(text, Options(weight=None))
    reader.name = str  # as it is written, with any blanks
    network = reader.read()
    if re.fullmatch("[0-9]{1,9}", version := network.attribute("graph", "version").of(0) or ""):
        _refuse_newer(text, int(version))
    names = list(network.index)
    ends = [names[v] for v in network.ends]
    return _with_lone_nodes(list(zip(ends[::2], ends[1::2], strict=True)), names)


def _with_lone_nodes(edges: list[tuple[Any, Any]], nodes: Iterable[Any]) -> list[tuple[Any, Any]]:
    """`edges`, and the pair (v, v) for each tree of one node."""
    joined = {str(end) for edge in edges for end in edge}
    return edges + [(v, v) for v in nodes if str(v) not in joined]


def _from_pace(text: Text) -> list[tuple[Any, Any]]:
    lines = [(at, line) for at, line in enumerate(text.content.split("\n"), 1) if line.strip()]
    edges = []
    for number, line in lines[1:]:
        try:
            words = _WORD.findall(line)
            if len(words) == 3 and is_number(words[2]):  # the load
                del words[2]
            u, v = (json.loads(word) if word[0] == '"' else word for word in words)
        except ValueError:
            raise text.fault("expected the two ends of an edge", number) from None
        edges.append((u, v))
    return edges


def _from_json(text: Text, has_lone_sites: bool) -> list[tuple[Any, Any]]:
    try:
        stored = json.loads(text.content)
        version = int(stored.get("version", JSON_VERSION))
        if "features" in stored:
            about = [feature["properties"] for feature in stored["features"]]
            edges = _steps(p for p in about if "source" in p)
            stored["sites"] = _joined(about)
        else:
            edges = [(u, v) for u, v in stored["edges"]]
            edges = _with_lone_nodes(edges, stored.get("nodes") or ())
        edges = _with_lone_nodes(edges, stored.get("sites", ()) if has_lone_sites else ())
    except (ValueError, TypeError, KeyError, RecursionError, OverflowError):
        raise text.fault("this JSON is not a tree that steiner wrote") from None
    _refuse_newer(text, version)
    return edges


def _refuse_newer(text: Text, version: int) -> None:
    if version > JSON_VERSION:
        raise text.fault(f"its format version {version} needs a newer steiner")
