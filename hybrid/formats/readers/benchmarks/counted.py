"""Reads the lists of edges that start with their counts: DIMACS's, and Beasley's OR-Library's."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ....model.assembly import assemble
from ....model.graphs import undirected_if_paired
from ....model.problem import Problem
from ..options import Options
from ..text import Text
from .records import Records, check_count, first_record, header_of, vertex, weights_in

_OTHER_PROBLEMS = ("cnf", "max", "min", "asn")


def read_dimacs(text: Text, options: Options) -> Problem:
    """Below `p kind n m`: arcs `a u v weight`, or edges `e u v`, `e u v weight` or `u v`."""
    content, start = text.content, header_of(text)
    if (kind := start["kind"]).lower() in _OTHER_PROBLEMS:
        raise text.error(start.end(), f"this DIMACS file holds another problem ({kind})")
    spans, at = [], start.end()
    for comment in re.compile(r"\n[ \t]*[cC]\b.*").finditer(content, at):
        spans.append((at, comment.start()))
        at = comment.end()
    spans = [span for span in (*spans, (at, len(content))) if first_record(content, [span])]
    first = (first_record(content, spans) or ["a"])[0][0].lower()
    keyword = first if first in ("a", "e") else ""
    other = re.compile(rf"\n(?![ \t]*+(?:[{keyword or '0-9'}c#\n]|\Z))", re.IGNORECASE)
    if odd := other.search(content, start.end()):
        raise text.error(odd.end(), f"expected a line like '{f'{keyword} node node'.strip()}'")
    records = Records(text, options.decimal, *spans, keyword=bool(keyword))
    has_weights = keyword == "a" or records.width > records.lead + 2
    problem = _graph(records, f"{keyword} node node{' weight' if has_weights else ''}".strip())
    return undirected_if_paired(
        replace(problem, directed=keyword == "a" and not options.undirected)
    )


def read_or_library(text: Text, options: Options) -> Problem:
    """A line `n m`, then m lines `u v weight`, then k and the k terminals."""
    content, start = text.content, header_of(text).end()
    count = re.compile(r"\n[ \t]*[0-9]{1,30}[ \t]*(?=\n|\Z)").search(content, start)
    end = count.start() if count else len(content)
    problem = _graph(
        Records(text, options.decimal, (start, end), keyword=False), "node node weight"
    )
    if count is None:
        return problem
    lines = Records(text, None, (count.end(), len(content))).lines()
    chosen = [vertex(text, line, word, problem.n) for line, words in lines for word in words]
    check_count(text, count.end(), "terminals", int(count[0]), len(chosen))
    terminals = np.array(list(dict.fromkeys(chosen)), np.int32)
    return replace(problem, terminals=terminals, has_terminals=True)


def _graph(records: Records, form: str) -> Problem:
    text, start = records.text, header_of(records.text)
    tail, head, *values = records.columns(form, n := int(start["n"]), 2)
    counts = len(tail), len(tail) * (2 if form[0] == "e" else 1)  # some count an edge both ways
    check_count(text, start.end("n"), f"edges of {text.format} text", int(start["m"]), *counts)
    weights = weights_in(values[0], records.decimal, records.place) if values else None
    return assemble(range(1, n + 1), tail, head, weights, records.place, source=text.source)
