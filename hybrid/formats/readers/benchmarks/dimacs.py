"""Reads the DIMACS challenges' graphs: a line `p kind nodes edges`, then a line for each edge."""

from __future__ import annotations

import re

from ....model.graphs import assemble, undirected_if_paired
from ....model.problem import Problem
from ..options import Options
from ..text import Text
from .records import Records, first_record, header_of, weights_in

_COMMENT = re.compile(r"\n[ \t]*[cC]\b.*")
_OTHER_PROBLEMS = ("cnf", "max", "min", "asn")


def read_dimacs(text: Text, options: Options) -> Problem:
    """Lines `a u v weight` are arcs; `e u v`, `e u v weight` and a bare `u v` are edges."""
    content, start = text.content, header_of(text)
    n, m = int(start["n"]), int(start["m"])
    if (kind := start["kind"]).lower() in _OTHER_PROBLEMS:
        raise text.error(start.end(), f"this DIMACS file holds another problem ({kind})")
    spans, at = [], start.end()
    for comment in _COMMENT.finditer(content, at):
        spans.append((at, comment.start()))
        at = comment.end()
    spans = [span for span in (*spans, (at, len(content))) if first_record(content, [span])]
    first = (first_record(content, spans) or ["a"])[0][0].lower()
    keyword = first if first in ("a", "e") else ""
    other = re.compile(rf"\n(?![ \t]*+(?:[{keyword or '0-9'}c#\n]|\Z))", re.IGNORECASE)
    if odd := other.search(content, start.end()):
        raise text.error(odd.end(), f"expected a line like '{f'{keyword} node node'.strip()}'")
    records = Records(text, options.decimal, keyword=bool(keyword))
    records.spans = spans
    has_weights = keyword == "a" or records.width > records.lead + 2
    form = f"{keyword} node node{' weight' * has_weights}".strip()
    tail, head, *values = records.columns(form, n, 2)
    if m not in (len(tail), 2 * len(tail) if keyword == "e" else len(tail)):
        cause = f"{m} edges are announced, but {len(tail)} follow"
        raise text.error(start.end(), cause + "; is the file cut off?" * (len(tail) < m))
    weights = weights_in(values[0], options.decimal, records.place) if values else None
    fields = {"source": text.source, "directed": keyword == "a" and not options.undirected}
    problem = assemble(range(1, n + 1), tail, head, weights, records.place, **fields)
    return undirected_if_paired(problem)
