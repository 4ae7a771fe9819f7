"""Reads SteinLib's STP format, and PACE 2018's, which is a part of it."""

from __future__ import annotations

import re
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from .....graph.arrays import Ids
from ....model.errors import InputError, shown
from ....model.graphs import arcs_pair_up, assemble
from ....model.problem import Problem, refuse_oversize
from ..numbering import mixed_graph
from ..options import Options
from ..places import StpPlaces
from ..text import Text
from .records import Records, weights_in
from .sections import NUMBER, Scan
from .stp_nodes import has_scores, with_nodes


def is_stp(text: Text) -> bool:
    return text.format == "STP"


def read_stp(text: Text, options: Options) -> Problem:
    """The problem in an STP or PACE file. Its node values are not yet on the edges' scale."""
    scan = Scan(text, options.decimal)
    if "graph" not in scan.sections:
        raise InputError(f"{text.source}: there is no Graph section; is the file cut off?")
    if "nodes" not in scan.counts:
        raise text.error(scan.sections["graph"][0], "the Graph section has no Nodes line")
    n = scan.counts["nodes"][0]
    refuse_oversize(n, 0, text.source)
    problem = _graph(scan, n, options)
    has_nodes = not scan.sections.keys().isdisjoint({"terminals", "profitablevertices"})
    if not has_nodes and not re.search(r"\beof\s*$", text.content[-200:], re.I):
        raise InputError(f"{text.source}: the file is cut off before its Terminals section")
    problem = with_nodes(problem, scan, options.decimal)
    if span := scan.sections.get("presolve"):
        problem = replace(problem, fixed_cost=_fixed_cost(text, *span))
    if span := scan.sections.get("coordinates"):
        problem = replace(problem, coordinates=StpPlaces(n, text.content[slice(*span)]))
    if span := scan.sections.get("treedecomposition"):
        from .decomposition import elimination_rank

        problem = replace(problem, rank=elimination_rank(text, *span, problem))
    return problem


def _graph(scan: Scan, n: int, options: Options) -> Problem:
    edges, arcs = scan.records["e"], scan.records["a"]
    are_free = has_scores(scan) and max(edges.width, arcs.width) <= 3
    columns = _columns(edges, "E", n, are_free)
    m = len(columns[0])
    origin = one_way = np.zeros(0, np.int64)
    lines = count = 0
    if arcs.spans:
        *more, origin, one_way, lines, count = _arcs(arcs, n, are_free)
        if columns[2].dtype != more[2].dtype and m:
            columns[2], more[2] = (c.astype(str).astype(object) for c in (columns[2], more[2]))
        columns = list(map(np.concatenate, zip(columns, more, strict=True))) if m else more
    if "arcs" in scan.counts:
        scan.check_count("arcs", lines, count)
        scan.check_count("edges", m, m + lines)
    else:
        scan.check_count("edges", m + lines, m + count)
    tail, head, values = columns

    def place(e: int) -> str:
        return edges.place(e) if e < m else arcs.place(origin[e - m])

    values = weights_in(values, options.decimal, place)
    fields = {"source": scan.text.source, "weight_named": has_scores(scan)}
    problem = assemble(range(1, n + 1), tail, head, values, place, **fields)
    if options.undirected or arcs_pair_up(problem, m + one_way):
        return problem
    is_arc = np.isin(np.arange(problem.m), m + one_way)
    return mixed_graph(problem.labels, tail, head, values, place, is_arc, **fields)


def _columns(records: Records, keyword: str, n: int, are_free: bool) -> list[Any]:
    if not are_free:
        return records.columns(f"{keyword} node node weight", n, 2)
    tail, head = records.columns(f"{keyword} node node", n, 2)
    return [tail, head, np.zeros(len(tail), np.int64)]


def _arcs(arcs: Records, n: int, are_free: bool) -> tuple[Ids, Ids, Any, Any, Any, int, int]:
    """The edges behind A lines, the line of each, those that lead one way, and two counts.

    The counts are of the lines, and of the arcs that they state.
    """
    if arcs.width != 5:
        tail, head, values = _columns(arcs, "A", n, are_free)
        lines = np.arange(len(tail))
        return tail, head, values, lines, lines, len(lines), len(lines)
    tail, head, values, back = arcs.columns("A node node weight weight", n, 2)
    count, odd = len(tail), np.flatnonzero(values != back)
    # Where the two ways differ, each is an arc of its own.
    tail, head = np.concatenate([tail, head[odd]]), np.concatenate([head, tail[odd]])
    values, origin = np.concatenate([values, back[odd]]), np.concatenate([np.arange(count), odd])
    one_way = np.concatenate([odd, count + np.arange(len(odd))])
    return tail, head, values, origin, one_way, count, 2 * count


def _fixed_cost(text: Text, start: int, end: int) -> int | Fraction:
    lines = re.compile(r"\n[^\S\n]*fixed\b([^\n#]*)", re.I).finditer(text.content, start, end)
    if (line := next(lines, None)) is None:
        return 0
    if again := next(lines, None):
        raise text.error(again.start(1), "this is a second fixed cost; give their sum in one line")
    if not NUMBER.fullmatch(value := line[1].strip()):
        raise text.error(line.start(1), f"Fixed needs a number, 0 or more, not {shown(value)}")
    fixed = Fraction(value)
    return int(fixed) if fixed.denominator == 1 else fixed
