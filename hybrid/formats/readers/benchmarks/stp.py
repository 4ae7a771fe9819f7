"""Reads SteinLib's STP format, and PACE 2018's, which is a part of it."""

from __future__ import annotations

import re
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ....model.assembly import assemble
from ....model.errors import shown
from ....model.graphs import arcs_pair_up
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
        raise text.fault("there is no Graph section; is the file cut off?")
    if "nodes" not in scan.counts:
        raise text.error(scan.sections["graph"][0], "the Graph section has no Nodes line")
    n = scan.counts["nodes"][0]
    refuse_oversize(n, 0, text.source)
    problem = _graph(scan, n, options)
    has_nodes = not scan.sections.keys().isdisjoint({"terminals", "profitablevertices"})
    if not has_nodes and not re.search(r"\beof\s*$", text.content[-200:], re.I):
        raise text.fault("the file is cut off before its Terminals section")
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
    parts = [_columns(edges, "E", n, are_free)]
    if arcs.width == 5:  # where the two ways of a line differ, each is an arc of its own
        tail, head, values, back = arcs.columns("A node node weight weight", n, 2)
        one_way = values != back
        parts += [tail, head, values], [head[one_way], tail[one_way], back[one_way]]
    else:
        parts.append(_columns(arcs, "A", n, are_free))
        one_way = np.ones(len(parts[1][0]), np.bool_)
    m, lines = len(parts[0][0]), len(one_way)
    count = 2 * lines if arcs.width == 5 else lines
    if "arcs" in scan.counts:
        scan.check_count("arcs", lines, count)
        scan.check_count("edges", m, m + lines)
    else:
        scan.check_count("edges", m + lines, m + count)
    parts = [part for part in parts if len(part[0])] or parts[:1]
    if len({part[2].dtype for part in parts}) > 1:
        parts = [[*part[:2], part[2].astype(str).astype(object)] for part in parts]
    tail, head, values = map(np.concatenate, zip(*parts, strict=True)) if lines else parts[0]
    is_arc = np.ones(len(tail), np.bool_)
    is_arc[:m], is_arc[m : m + lines] = False, one_way

    def place(e: int) -> str:
        line = e - m if e < m + lines else int(np.flatnonzero(one_way)[e - m - lines])
        return edges.place(e) if e < m else arcs.place(line)

    values = weights_in(values, options.decimal, place)
    fields = {"source": scan.text.source, "weight_named": has_scores(scan)}
    problem = assemble(range(1, n + 1), tail, head, values, place, **fields)
    if options.undirected or arcs_pair_up(problem, np.flatnonzero(is_arc)):
        return problem
    return mixed_graph(problem.labels, tail, head, values, place, is_arc, **fields)


def _columns(records: Records, keyword: str, n: int, are_free: bool) -> list[Any]:
    if not are_free:
        return records.columns(f"{keyword} node node weight", n, 2)
    tail, head = records.columns(f"{keyword} node node", n, 2)
    return [tail, head, np.zeros(len(tail), np.int64)]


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
