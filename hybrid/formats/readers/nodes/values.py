"""Finds a prize, a score or a weight for each node in a file about nodes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ....model.columns import AXES, words
from ....model.errors import InputError, listed, shown
from ....model.node_values import per_vertex
from ....model.unused import VALUE_WORDS
from ..cells import is_number, plain_numbers
from .table import NodeTable


class Role(NamedTuple):
    noun: str
    flag: str
    words: frozenset[str]  # of a header that plainly names such values
    if_empty: str = "counts as 0"

    @property
    def plural(self) -> str:
        return "supplies" if self.noun == "supply" else self.noun + "s"


ROLES = {
    "prizes": Role("prize", "--prizes", VALUE_WORDS["prize"]),
    "scores": Role("score", "--scores", VALUE_WORDS["score"]),
    "node_weight": Role("node weight", "--node-weights", VALUE_WORDS["node weight"]),
    "sources": Role("opening cost", "--sources", VALUE_WORDS["node weight"], "is no source"),
    "max_degree": Role(
        "degree limit", "--max-degree", VALUE_WORDS["degree limit"], "sets no limit"
    ),
    "demand": Role("demand", "--demand", VALUE_WORDS["demand"]),
    "supply": Role("supply", "--supply", VALUE_WORDS["supply"], "sets no limit"),
}
_NOT_A_GAIN = frozenset("p q pvalue pval padj qvalue fdr rank".split())


def values(
    table: NodeTable,
    role: Role,
    column: str | None,
    node_column: str | int | None,
    decimal: str | None,
) -> list[tuple[Any, str]]:
    """Pairs of a node and its value. An empty cell gives a node none."""
    text = table.text
    if not table.rows:
        raise text.fault(f"there are no {role.plural} in it")
    if not table.header:
        if all(len(cells) == 1 for _, cells in table.rows):
            raise InputError(f"{table.place(0)}: expected a node and its {role.noun} on each line")
        table = table.with_numbered_columns()
    at = _named_column(table, role) if column is None else table.column(column)
    nodes = _node_column(table, at, node_column)
    at = _only_figures(table, nodes, role) if at is None else at
    table = table.using(nodes, at)
    if role.noun in ("prize", "score") and _NOT_A_GAIN & set(words(table.header[at])):
        text.note(f"in {shown(table.header[at])} lower is better, but a higher {role.noun} is")
    empty = [line for line, cells in table.rows if not cells[at]]
    if not (rows := [row for row in table.rows if row[1][at]]):
        raise text.fault(f"the column {shown(table.header[at])} is empty")
    text.note_lines(empty, f"an empty {role.noun} {role.if_empty}")
    labels = [table.label(cells[nodes]) for _, cells in rows]

    def place(row: int) -> str:
        return f"{text.place(rows[row][0])}: node {shown(labels[row])}"

    figures = plain_numbers([c[at] for _, c in rows], decimal, table.delimiter, place, role.noun)
    index: dict[Any, int] = {}
    numbers = np.array([index.setdefault(label, len(index)) for label in labels], np.int32)
    per_vertex(len(index), numbers, figures, place, role.noun)  # a check, while lines are known
    return list(zip(labels, figures, strict=True))


def _named_column(table: NodeTable, role: Role) -> int | None:
    named = [at for at, name in enumerate(table.header) if role.words & set(words(name))]
    if len(named) > 1:
        raise _question(table, named, role)
    return named[0] if named else None


def _node_column(table: NodeTable, at: int | None, given: str | int | None) -> int:
    if given is not None:
        return table.column(given)
    header = table.header
    if at is None and len(header) == 2 and not any(map(table.is_named, range(2))):
        first, second = (sum(cell in table.names for cell in table.cells(c)) for c in range(2))
        if table.names.are_numbers or first >= second:
            return 0
    return table.node_column([] if at is None else [at], "Call its column 'node'")


def _only_figures(table: NodeTable, nodes: int, role: Role) -> int:
    header = table.header
    others = [at for at in range(len(header)) if at != nodes and header[at]]
    figures = [at for at in others if any(is_number(c.strip("$€£¥ ")) for c in table.cells(at))]
    figures = [at for at in figures if not (table.is_named(at) or AXES.keys() & words(header[at]))]
    found = figures or (others if len(others) == 1 else [])
    if len(found) != 1:
        raise _question(table, found or others, role)
    if not header[found[0]].isdecimal():
        table.text.note(f"the {role.plural} are taken from the column {shown(header[found[0]])}")
    return found[0]


def _question(table: NodeTable, columns: list[int], role: Role) -> InputError:
    names = listed((table.header[at] for at in columns), 20)
    remedy = f"Name it after the file, as in {role.flag} FILE:COLUMN"
    return table.text.fault(f"which of {names} holds the {role.plural}? {remedy}")
