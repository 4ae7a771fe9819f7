"""Reads edge lists: CSV, TSV and plain columns, with or without a header."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .....graph.arrays import Ids, ids
from ....model.columns import AXES, DEGREES, NODE_WORDS, choose_ends, choose_weight, words
from ....model.errors import InputError, shown
from ....model.problem import Problem
from ..cells import is_comment, is_number, plain_numbers
from ..numbering import Numbering, mixed_graph
from ..options import Options
from ..own_columns import typed
from ..places import Places
from ..text import Text
from .edge_header import EdgeHeader
from .rows import Rows, with_long_cells
from .table import Table

_SAMPLE_EDGES = 20_000  # enough to show whether the rows are arcs


class _Edges(EdgeHeader):
    """The table of edges, and which of its columns hold what."""

    def __init__(self, rows: Rows, options: Options) -> None:
        super().__init__(rows, options)
        self.table = table = Table(rows, self, options.header)
        if not self.full or len(table.names) < 2:
            raise rows.text.fault(
                "there are no edges; expected an edge list with two or more "
                "columns, a matrix, or another of the formats that the manual lists"
            )
        sample = [table.column(at) for at in range(len(table.names))]
        ways = [at for at in range(len(sample)) if _holds_ways(table, at) and not options.directed]
        with rows.text.cited(table.line):
            # Without a header, the ends come first, and directions are not among their rivals.
            names = [name for at, name in enumerate(table.names) if at < 2 or at not in ways]
            names = table.names if table.header or options.ends else names
            self.keys, notes = choose_ends(names, sample, options.ends, bool(table.header))
            self.way = next((at for at in ways if at not in self.keys), None)
            names = ["" if at == self.way else name for at, name in enumerate(table.names)]
            self.weight, more = choose_weight(names, sample, self.keys, options.weight)
        self.required = [*self.keys, *([] if self.weight is None else [self.weight])]
        lines = (any(cell[:10].upper() == "LINESTRING" for cell in cells) for cells in sample)
        self.course = next((at for at, has_lines in enumerate(lines) if has_lines), None)
        self.axes = _place_columns(table.names, self.keys)
        rows.text.note_all([*notes, *more])
        if table.sample[:1] == [["0", "1", "2"]] and rows.delimiter == ",":
            if options.header is None and not table.header:
                cause = "0,1,2 is read as an edge; --header takes it for the columns' numbers"
                rows.text.note(cause, table.line)

    def keeps(self, line: int, cells: list[str]) -> bool:
        if self.weight is not None and not any(map(str.isdigit, cells[self.weight])):
            return False
        name = cells[0].lstrip("#%/")
        if cells[0] in self._sure_names:
            return True
        if 0 not in self.keys:  # a column of ids, or of text
            is_edge = not any(map(is_number, self.table.column(0))) and not name[0].isspace()
        else:
            is_spaced = self.rows.delimiter == " " or name[0] == " "
            is_edge = not is_spaced and name not in self._sure_names
        if is_edge:
            self.table.asides["this starts like a comment, but is read as an edge"].append(line)
        elif self.weight is not None or cells[self.keys[1]] in self._sure_names:
            self.table.asides["this looks like an edge, but is left out as a comment"].append(line)
        return is_edge

    @cached_property
    def _sure_names(self) -> set[str]:
        """The names of all ends, but for those in rows that start like a comment."""
        rows = (
            row for _, batch in self.rows.batches() for row in batch if len(row) > max(self.keys)
        )
        return {row[at].strip() for row in rows if not is_comment(row[0]) for at in self.keys}


def _holds_ways(table: Table, column: int) -> bool:
    """Whether U marks an edge there, and D an arc. One letter alone may mean anything."""
    marks = set(map(str.upper, table.column(column)))
    is_called_so = not table.header or any(w[:3] == "dir" for w in words(table.names[column]))
    return marks == {"U", "D"} or (is_called_so and marks in ({"U"}, {"D"}))


def _place_columns(header: list[str], ends: Sequence[int]) -> list[int]:
    """The columns of x and y at both ends, such as `from_lon`; none unless all four are there."""
    named = [set(words(name)) for name in header]
    columns = []
    for end in ends:
        own = [
            at for at in range(len(named)) if named[at] & (named[end] - NODE_WORDS or named[end])
        ]
        for axis in 0, 1:
            columns += [at for at in own if axis in map(AXES.get, named[at])][:1]
    return columns if len(set(columns)) == 4 else []


def read_edges(rows: Rows, options: Options) -> Problem:
    """The graph in an edge list. It has no terminals."""
    text, edges = rows.text, _Edges(rows, options)
    table, names, last = edges.table, Numbering(text), 0
    further = [at for at in (edges.weight, edges.way, edges.course, *edges.axes) if at is not None]
    columns: dict[int, list[str]] = {at: [] for at in further}
    for lines, (tails, heads, *others) in table.chunks([*edges.keys, *columns]):
        ends, last = tails * 2, lines[-1]
        ends[::2], ends[1::2] = tails, heads
        names.add(ends)
        for cells, more in zip(columns.values(), others, strict=True):
            cells += more
    if not names.count:
        raise text.fault("there are no edges below the header")
    if 0 < rows.open_width() < len(table.names) and last > text.content.count("\n"):
        raise text.fault("the file is cut off in this row", last)
    labels, numbers = names.result()
    tail, head = numbers[::2].copy(), numbers[1::2].copy()
    del names, numbers  # the peak of memory is still to come
    values, name = None, ""
    if edges.weight is not None:
        name = table.names[edges.weight]
        values = plain_numbers(columns[edges.weight], options.decimal, rows.delimiter, table.place)
    places = None
    if edges.axes:
        xs, ys = (columns[edges.axes[axis]] + columns[edges.axes[axis + 2]] for axis in (0, 1))
        crs = "EPSG:4326" if DEGREES & set(words(table.names[edges.axes[0]])) else None
        places = Places(len(labels), np.append(tail, head), xs, ys, bool(crs), crs=crs)
    if edges.course is not None:
        courses = dict(enumerate(columns[edges.course]))
        places = replace(places or Places(len(labels), ids(0), [], [], True), courses=courses)
    is_arc: Any = options.directed
    if edges.way is not None and not options.undirected:
        is_arc = _arcs(table, table.names[edges.way], columns[edges.way])
    fields: dict[str, Any] = {"source": text.source, "weight_name": name, "coordinates": places}
    fields["weight"] = options.weight
    if options.keeps_columns:
        fields["edge_columns"] = partial(_own_columns, text, options)
    problem = mixed_graph(labels, tail, head, values, table.place, is_arc, **fields)
    is_open = not (options.directed or options.undirected or edges.way)
    table.account("edges", [*edges.keys, *further], options.settled(bool(name)))
    if is_open and (sign := _sign_of_arcs(problem)):
        text.note(f"each row leads both ways, though {sign}; --directed reads the rows as arcs")
    return problem


@with_long_cells
def _own_columns(text: Text, options: Options, wanted: Ids) -> dict[str, list[Any]]:
    """The further cells of these edges. The table is read again, so that only they are kept."""
    edges = _Edges(rows := Rows(text), options)
    table, first, found = edges.table, 0, {}
    own = [at for at, name in enumerate(table.header) if name and at not in edges.keys]
    chosen = set(wanted.tolist())
    for lines, cells in table.chunks(own) if own else ():
        for row in chosen.intersection(range(first, first + len(lines))):
            found[row] = [column[row - first] for column in cells]
        first += len(lines)
    columns = zip(*(found[row] for row in wanted.tolist() if own), strict=True)
    return {
        table.header[at]: typed(cells, options.decimal, rows.delimiter)
        for at, cells in zip(own, columns, strict=False)
    }


def _arcs(table: Table, name: str, cells: list[str]) -> list[bool]:
    if odd := set(cells) - set("UDud"):
        row = next(at for at, cell in enumerate(cells) if cell in odd)
        cause = f"in the column {shown(name)}, {shown(cells[row])} is neither U (edge) nor D (arc)"
        raise InputError(f"{table.place(row)}: {cause}; --undirected reads all rows as edges")
    if any(is_arc := [cell in "Dd" for cell in cells]):
        table.text.note(
            f"by the column {shown(name)}, a row with D is an arc and one with U an edge"
        )
    return is_arc


def _sign_of_arcs(problem: Problem) -> str | None:
    """A pair of opposite rows that differ, which suggests that each leads one way only."""
    order = np.argsort(-problem.cost[:_SAMPLE_EDGES])  # of parallel rows, the last one stays
    tail, head, cost = (part[order].tolist() for part in (problem.tail, problem.head, problem.cost))
    cheapest = dict(zip(zip(tail, head, strict=True), cost, strict=True))
    odd = (ends for ends, cost in cheapest.items() if cheapest.get(ends[::-1], cost) != cost)
    names = [shown(problem.labels[v]) for v in min(odd, default=())]
    return f"{' to '.join(names)} and back differ in weight" if names else None
