"""Reads Cytoscape's simple interaction format: lines `node relation node ...`."""

from __future__ import annotations

import re

from ....model.assembly import assemble
from ....model.columns import DEFAULT_WEIGHT, end_columns
from ....model.errors import listed, shown
from ....model.problem import Problem
from ..cells import is_comment, is_number
from ..numbering import Numbering
from ..options import Options
from ..text import Text

# Cytoscape's own relations, and the verbs of pathway databases.
_RELATION = re.compile(
    r"pp|pd|pr|rc|cr|gl|pm|mp|ppi|(activat|inhibit|interact|bind|regulat|repress|phosphorylat)\w*"
    r"|(interacts|in|reacts|controls|catalysis|neighbor|used|consumption|chemical)[-_ ][a-z_ -]+",
    re.IGNORECASE,
)


def _rows(content: str) -> list[tuple[int, list[str]]]:
    """If a file has tabs, only they part the names."""
    delimiter = "\t" if "\t" in content else None
    lines = enumerate(content.split("\n"), 1)
    rows = ((at, line.split(delimiter)) for at, line in lines if not is_comment(line))
    rows = ((at, [name for cell in row if (name := cell.strip().strip('"'))]) for at, row in rows)
    return [(at, row) for at, row in rows if row]


def is_sif(text: Text, options: Options) -> bool:
    """Whether its name or its middle column says so, and the user names no other columns."""
    if options.ends is not None and tuple(map(str, options.ends)) != ("1", "3"):
        return False
    if options.weight not in (None, DEFAULT_WEIGHT):
        return False
    head = text.content[: 1 << 13]
    rows = [row for _, row in _rows(head if len(head) < 1 << 13 else head.rpartition("\n")[0])]
    rows = [row for row in rows if len(row) > 1]
    if not rows or end_columns(rows[0]) == (0, 1):
        return False
    if all(len(row) > 2 and _RELATION.fullmatch(row[1]) for row in rows):
        return True
    if not re.search(r"\.sif(\.gz)?$", text.source, re.IGNORECASE):
        return False
    # Under that name too, people save two ends and a weight.
    middles = {row[1] for row in rows}
    is_weighted = all(len(row) == 3 and is_number(row[2]) for row in rows)
    has_relations = all(is_number(row[0]) for row in rows) and not any(map(is_number, middles))
    return any(len(row) > 2 for row in rows) and (has_relations or not is_weighted)


def read_sif(text: Text, options: Options) -> Problem:
    """Each interaction is an edge of weight 1. A line of one name is a node without edges."""
    rows = _rows(text.content)
    first = rows[0][1]
    is_named = end_columns(first) == (0, 2) and not _RELATION.fullmatch(first[1])
    if is_named if options.header is None else options.header:
        text.note("this is taken for a header", rows.pop(0)[0])
    ends, alone, relations = [], [], []
    for line, (name, *rest) in rows:
        if len(rest) == 1:
            raise text.fault(f"{shown(name)} has a relation, but no partner", line)
        alone += [name] * (not rest)
        relations += rest[:1] * (len(rest) - 1)
        ends += [end for partner in rest[1:] for end in (name, partner)]
    if not ends:
        raise text.fault("there are no interactions in it")
    if options.weight is not None:
        kinds = listed(dict.fromkeys(relations))
        text.note(f"it is read as SIF: each interaction ({kinds}) counts as 1")
    names = Numbering(text)
    names.add(ends + alone)
    labels, numbers = names.result()
    tail, head = (numbers[side : len(ends) : 2].copy() for side in (0, 1))
    fields = {"source": text.source, "weight_name": "", "directed": options.directed}
    if options.keeps_columns:
        fields["edge_columns"] = lambda edges: {"interaction": [relations[e] for e in edges]}
    return assemble(labels, tail, head, None, None, **fields)
