"""Reads Beasley's OR-Library text: `n m`, then m lines `u v weight`, then k and the k terminals."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ....model.errors import shown
from ....model.graphs import assemble
from ....model.problem import Problem
from ..options import Options
from ..text import Text
from .records import Records, header_of, weights_in

_NO_EDGE = re.compile(r"\n[ \t]*[0-9]+[ \t]*(?=\n|\Z)")


def read_or_library(text: Text, options: Options) -> Problem:
    """The problem in an OR-Library file."""
    content, start, decimal = text.content, header_of(text), options.decimal
    n, m = int(start["n"]), int(start["m"])
    count = _NO_EDGE.search(content, start.end())
    end = count.start() if count else len(content)
    edges = Records(text, decimal, keyword=False)
    edges.spans.append((start.end(), end))
    tail, head, values = edges.columns("node node weight", n, 2)
    if len(tail) != m:
        cause = f"as OR-Library text this announces {m} edges, but {len(tail)} follow"
        raise text.error(start.start("n"), cause + "; is the file cut off?" * (len(tail) < m))
    values = weights_in(values, decimal, edges.place)
    problem = assemble(range(1, n + 1), tail, head, values, edges.place, source=text.source)
    if count is None:
        return problem
    announced, *words = content[end:].split()
    for word in words:
        if not re.fullmatch("[0-9]{1,18}", word) or not 1 <= int(word) <= n:
            raise text.error(content.find(word, end), f"{shown(word)} is not a node from 1 to {n}")
    if announced.lstrip("0") != str(len(words)).lstrip("0"):
        cause = f"{announced[:30]} terminals are announced, but {len(words)} follow"
        raise text.error(count.end(), cause + "; is the file cut off?")
    terminals = np.array(list(dict.fromkeys(int(word) - 1 for word in words)), np.int32)
    return replace(problem, terminals=terminals, has_terminals=True)
