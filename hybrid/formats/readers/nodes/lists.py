"""Finds the terminals or the groups in a file about nodes."""

from __future__ import annotations

import itertools
import re
from typing import Any

import numpy as np

from ....model.columns import axis_columns, words
from ....model.errors import InputError, listed, shown
from ....model.problem import Problem
from ....model.unused import VALUE_WORDS
from ..cells import is_number, truth
from ..options import Options
from ..places import number_or_nan
from ..text import load
from .names import Names
from .table import NodeTable

_REMEDY = "Name it with --terminal-column (terminal_column=), by header or by number"
_NODES_OR_SITES = (
    "does {0!r} name nodes of the graph? Node {1} lies elsewhere. If so, give --terminal-column "
    "{0}; if the rows are sites to join at their coordinates, rename that column"
)
_VALUES = frozenset[str]().union(*VALUE_WORDS.values())
_MARK_WORDS = frozenset(
    "terminal terminals required mandatory selected connect include included must flag".split()
)


def members(
    table: NodeTable, what: str, column: str | int | None, has_values: bool = False
) -> list[Any]:
    """The nodes that a file lists or marks.

    `column` names the nodes' column, or that of the marks. With `has_values` the table gives
    prizes too, and only a node that is marked is required.
    """
    text = table.text
    if not table.rows:
        raise text.fault(f"there are no {what} in it")
    remedy = _REMEDY if what == "terminals" else "Name it after the file, as in FILE:COLUMN"
    if not table.header:
        if column is None and not _has_values_beside(table):
            _refuse_table(table, what)
            return [label for _, cells in table.rows for label in table.labels(cells)]
        if column is not None and all(len(cells) == 1 for _, cells in table.rows):
            text.note(f"it is a plain list, so there is no column {shown(column)} to choose")
            return table.labels(table.cells(0))
        table = table.with_numbered_columns()
    nodes, marks = _columns(table, None if column is None else table.column(column), remedy)
    table = table.using(nodes, marks)
    if marks is None and has_values:
        text.note("its nodes have values, so each is optional; a column 'terminal' requires some")
        return []
    if marks is None:
        return table.labels(table.cells(nodes))
    chosen = list(itertools.compress(table.cells(nodes), map(truth, table.cells(marks))))
    if column is None and len(chosen) < len(table.rows):
        cause = f"the column {shown(table.header[marks])} marks {len(chosen)} of {len(table.rows)}"
        text.note(f"{cause} rows as {what}; to take all, name the column of the nodes")
    if not chosen and not has_values:
        raise text.fault(f"the column {shown(table.header[marks])} marks no row")
    return table.labels(chosen)


def _has_values_beside(table: NodeTable) -> bool:
    """Whether each line is a name and then figures or marks, which cannot be nodes."""
    names, rest = table.names, [cell for _, cells in table.rows for cell in cells[1:] if cell]
    are_values = bool(rest) and all(is_number(cell) or truth(cell) is not None for cell in rest)
    may_be_nodes = (cell in names or (names.are_numbers and cell.isdecimal()) for cell in rest)
    return are_values and not any(may_be_nodes)


def _refuse_table(table: NodeTable, what: str) -> None:
    widths = {len(cells) for _, cells in table.rows}
    if len(table.rows) > 2 and len(widths) == 1 and 1 < min(widths) < 4:
        cause = f"this looks like a table; put a header such as 'node' above the {what}"
        cause += ", or give their column's number with --terminal-column" * (what == "terminals")
        raise InputError(f"{table.place(0)}: {cause}")


def _holds_marks(table: NodeTable, column: int) -> bool:
    rows = zip(table.rows, table.cells(column), strict=True)
    cells = [cell for (_, row), cell in rows if cell and any(map(table.names.__contains__, row))]
    return bool(cells) and all(truth(cell) is not None for cell in cells)


def _is_called_marks(name: str) -> bool:
    return not _MARK_WORDS.isdisjoint(words(name))


def _columns(table: NodeTable, chosen: int | None, remedy: str) -> tuple[int, int | None]:
    """The column of the nodes, and the one that marks some of them."""
    header = table.header
    marking = [at for at in range(len(header)) if _holds_marks(table, at)]
    marking = [at for at in marking if _is_called_marks(header[at]) or not table.is_named(at)]
    if len(marking) == len(header):
        marking = marking[1:]
    if chosen is not None and chosen not in marking:
        if _is_called_marks(header[chosen]) and not table.names.has_all(table.cells(chosen)):
            odd = next(cell for cell in table.cells(chosen) if cell and truth(cell) is None)
            if sum(truth(cell) is not None for cell in table.cells(chosen)) > len(table.rows) / 2:
                place = table.place(table.cells(chosen).index(odd))
                raise InputError(f"{place}: {shown(odd)} is neither yes nor no")
        return chosen, None
    nodes = table.node_column(marking, "Call its column 'node'" if chosen is not None else remedy)
    if chosen is not None:
        return nodes, chosen
    called = [at for at in marking if _is_called_marks(header[at])]
    if len(called) > 1:
        columns = listed(header[at] for at in called)
        raise table.text.fault(f"which of {columns} marks the nodes? {remedy}")
    if (
        not called
        and len(header) == 2
        and marking
        and _VALUES.isdisjoint(words(header[marking[0]]))
    ):
        # A count with gaps is no mark: it takes a plain no, or words, to make one.
        cells = set(table.cells(marking[0]))
        if any(map(truth, cells)) and not cells <= {"", "1", "1.0"}:
            called = marking
    return nodes, called[0] if called else None


def are_sites(file: Any, graph: Problem, options: Options) -> bool:
    """Whether a table of terminals gives places to join to the graph, and not nodes of it."""
    table = NodeTable(load(file, options.encoding), Names(graph))
    header, are_numbers = table.header, table.names.are_numbers
    xs, ys, _ = axis_columns(header) or ([], [], False)
    if not xs and not (header and "POINT" in str(table.rows[:2])):
        return False
    named = [at for at in range(len(header)) if table.is_named(at) or not are_numbers]
    naming = [at for at in named if at not in xs + ys and table.share(at) > 0]
    is_sure = bool(re.search("(?i)node|vertex|osmid|nearest|closest", " ".join(header)))
    if naming and xs and are_numbers and not is_sure:
        points, find = np.asarray(graph.points()), graph.finder()
        near = 1e-4 * np.fmax.reduce(abs(points - np.fmin.reduce(points)), axis=None)
        for name, *place in zip(*map(table.cells, (naming[0], xs[0], ys[0])), strict=True):
            if (v := find(name)) is not None:
                if (abs(points[v] - list(map(number_or_nan, place))) > near).any():
                    raise table.text.fault(_NODES_OR_SITES.format(header[naming[0]], name))
    return not naming and not is_sure


def groups(table: NodeTable) -> list[list[Any]]:
    """The groups in a file, one a line or as rows of a group and a node."""
    header = table.header
    if not table.rows:
        raise table.text.fault("there are no groups in it")
    keys = [at for at, name in enumerate(header) if {"group", "set", "net"} & set(words(name))]
    named = [at for at in range(len(header)) if at not in keys and table.is_named(at)]
    if len(keys) != 1 or not (len(header) == 2 or named):
        return [table.labels(cells) for _, cells in table.rows]
    nodes = table.node_column(keys, "Keep only that column")
    table = table.using(nodes, keys[0], is_required=True)
    found: dict[str, list[Any]] = {}
    for key, name in zip(table.cells(keys[0]), table.cells(nodes), strict=True):
        found.setdefault(key, []).append(table.label(name))
    return list(found.values())


def node_column_among(table: NodeTable, column: str | int | None) -> str | int | None:
    """`column`, unless it holds marks and not the nodes themselves."""
    is_nodes = column is None or not table.header or not _holds_marks(table, table.column(column))
    return column if is_nodes else None
