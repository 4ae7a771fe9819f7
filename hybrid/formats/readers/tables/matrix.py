"""Reads a square table of distances or of adjacency, with or without the nodes' names."""

from __future__ import annotations

import itertools
import re
from typing import Any, NamedTuple

import numpy as np

from ....model.assembly import assemble
from ....model.columns import end_columns
from ....model.errors import InputError, listed, shown
from ....model.matrices import edge_cells
from ....model.problem import Problem
from ..cells import is_comment, is_number, is_total, plain_numbers, typed_labels
from ..options import Options
from ..places import number_or_nan
from .rows import Rows

MOST_CELLS = 25_000_000
_HEAD_ROWS = 12
_NO_EDGE = frozenset(
    ["", "-", "--", "\u2013", "\u2014", "x", "na", "n/a", "nan", "null", "none", "inf", "\u221e"]
) | {"infinity", "+inf"}


class Shape(NamedTuple):
    start: int  # the line of the first row of figures
    names: list[str] | None  # of the columns
    lead: int  # 1 if each row starts with its name
    n: int


def matrix_shape(rows: Rows, options: Options) -> Shape | None:
    """How the matrix lies, if the first rows show one: by its names, or by its diagonal."""
    if options.ends is not None:
        return None
    head = rows.below(0)[: _HEAD_ROWS + 8]
    for (_, top, _), (start, *_) in itertools.islice(itertools.pairwise(head), 8):
        body = [row.cells for row in head if row.line >= start and not is_total(row.cells[0])]
        if end_columns(top[:50]):
            return None
        for names in top[1:], top:
            # The rows' spelling counts, if the header differs from it only in letter case.
            spelt = {row[0].casefold(): row[0] for row in body}
            if len({name.casefold() for name in names}) == len(names) == len(spelt):
                names = [spelt.get(name.casefold(), name) for name in names]
            if _has_named_rows(names, body):
                return Shape(start, names, 1, len(names))
        if len(top) > 2 and not any(map(is_number, top)) and _has_diagonal(body, len(top)):
            return Shape(start, top, 0, len(top))
    # Without a header, three columns are an edge list.
    head = [row for row in head if len(row.cells) > 1]
    for lead in (0, 1) if head and len(head[0].cells) > 3 else ():
        if _has_diagonal([row.cells[lead:] for row in head], n := len(head[0].cells) - lead):
            return Shape(head[0].line, None, lead, n)
    return None


def _are_figures(cells: list[str]) -> bool:
    return all(cell.lower() in _NO_EDGE or re.search("[0-9]", cell) for cell in cells[:50])


def _has_named_rows(names: list[str], body: list[list[str]]) -> bool:
    own = [row[0] for row in body[: len(names)]]
    if len(names) < 2 or len(set(own)) < max(len(own), 2) or not all(own):
        return False
    if not set(own) <= set(names) or any(len(row) > len(names) + 1 for row in body[: len(own)]):
        return False
    if len(names) < 3 and (len(body) > 2 or any(map(is_number, names))):
        return False
    if all(map(is_number, names)):  # which rows of edges could match by chance
        places = [names.index(name) + 1 for name in own]
        diagonal = {"".join(row[at : at + 1]) for row, at in zip(body, places, strict=False)}
        if len(diagonal) > 1:
            return False
    return all(_are_figures(row[1:]) for row in body[: len(own)])


def _has_diagonal(body: list[list[str]], n: int) -> bool:
    if not min(n, _HEAD_ROWS) <= len(body) <= n or any(len(row) != n for row in body):
        return False
    is_zero = (re.fullmatch(r"0([.,]0*)?(e.0+)?", row[at]) for at, row in enumerate(body))
    return all(is_zero) and all(map(_are_figures, body))


def read_matrix(rows: Rows, options: Options, shape: Shape) -> Problem:
    """The graph with an edge for each cell. It is directed if the two triangles differ."""
    text = rows.text
    names, lines, cells = _square(rows, shape)
    n = shape.n
    given = [at for at, cell in enumerate(cells) if cell.lower() not in _NO_EDGE]

    def place(cell: int) -> str:
        return text.place(lines[cell // n])

    figures = [cells[at] for at in given]
    figures = plain_numbers(figures, options.decimal, rows.delimiter, lambda i: place(given[i]))
    reals = np.full(n * n, np.nan)
    reals[given] = list(map(number_or_nan, figures))
    for odd in np.flatnonzero(np.isnan(reals[given]))[:1].tolist():
        raise InputError(f"{place(given[odd])}: {shown(figures[odd])} is not a number")
    with text.cited():
        tail, head, directed, notes = edge_cells(reals.reshape(n, n), options.zeros)
    if names is None:
        notes.append(f"it is read as a matrix, whose nodes are numbered from 1 to {n}")
    text.note_all(notes)
    chosen = tail.astype(np.int64) * n + head
    values = [figures[at] for at in np.searchsorted(given, chosen).tolist()]
    labels: Any = range(1, n + 1) if names is None else typed_labels(names, text)
    if len(set(labels)) < n:
        raise text.fault("two columns of the matrix name the same node")
    if options.directed and not directed and ((tail < head).all() or (tail > head).all()):
        directed = np.nan_to_num(reals.reshape(n, n)[head, tail], posinf=0).sum() == 0
    fields = {"source": text.source, "directed": bool(directed) and not options.undirected}
    return assemble(
        labels, tail, head, values, lambda e: place(chosen[e]), options.weight, **fields
    )


def _square(rows: Rows, shape: Shape) -> tuple[list[str] | None, list[int], list[str]]:
    """The names, the line of each node's row, and all cells, with rows in the columns' order."""
    text, n = rows.text, shape.n
    index = {name: at for at, name in enumerate(shape.names or ())}
    found: dict[int, tuple[int, list[str]]] = {}
    own = []
    for line, row in rows.numbered():
        if not (is_node := row[0] in index) and is_comment(row[0]):
            continue
        if line < shape.start:
            is_header = [*map(str.casefold, row[-n:])] == [*map(str.casefold, shape.names or ())]
            if not is_header:
                text.note("a title is left out", line)
            continue
        if is_total(row[0]) and not is_node:
            text.note("a row of totals is left out", line)
            continue
        if len(row) > n + shape.lead or (not shape.lead and len(row) < n):
            raise text.fault(f"this row has {len(row)} cells, not {n + shape.lead}", line)
        node = index.get(row[0], n) if index and shape.lead else len(found)
        if node >= n or node in found:
            cause = "is listed twice" if node in found else "has no column"
            raise text.fault(f"in this matrix, the row {shown(row[0])} {cause}", line)
        own.append(row[0])
        found[node] = line, row[shape.lead :]
    if len(found) < n:
        lacking = listed(name for name, at in index.items() if at not in found)
        cause = f"the matrix has {n} columns, but {len(found)} rows"
        raise text.fault(f"{cause}{f'; it lacks {lacking}' * bool(lacking)}")
    if n * n > MOST_CELLS:
        raise text.fault(f"{n * n:,} cells are more than the limit of {MOST_CELLS:,}")
    last, widths = found[n - 1][1], [len(row) for _, row in found.values()]
    if len(last) < n and widths.count(n) == n - 1 and not text.content.endswith("\n"):
        raise text.fault("the file is cut off in this row", found[n - 1][0])
    cells = [cell for at in range(n) for cell in found[at][1] + [""] * (n - len(found[at][1]))]
    return shape.names or (own if shape.lead else None), [found[at][0] for at in range(n)], cells
