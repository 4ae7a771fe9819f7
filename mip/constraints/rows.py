"""Writes rows over the columns of `SideConstraints`: arcs, then vertices, then our own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...graph.arborescence import Arborescence, tails
from ...graph.arrays import INF, Ids, ascending, where
from ...graph.constrained import HEAD, TAIL, Constrained, short_of_ports
from ..cut_model.cuts import Cuts
from ..cut_model.rows import cut_rows, number_columns
from ..simplex.sparse import Rows


def rows_from(side: ArrayLike, *terms: tuple[ArrayLike, ArrayLike, ArrayLike]) -> Rows:
    """Rows that add up to at least `side`. Each of `terms` has rows, columns and values."""
    parts = (np.broadcast_arrays(*map(np.atleast_1d, term)) for term in terms)
    row, column, value = map(np.concatenate, zip(*parts, strict=True))
    side, order = np.asarray(side, np.float64), ascending(row)
    order = order[value[order] != 0]
    start = np.searchsorted(row[order], np.arange(len(side) + 1)).astype(np.int32)
    return Rows(start, column[order].astype(np.int32), value[order].astype(np.float64), side)


def terms_of(rows: Rows) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
    return np.arange(len(rows.side)).repeat(np.diff(rows.start)), rows.column, rows.value


def covering_rows(sets: Sequence[Ids]) -> Rows:
    """A tree has an arc of each of `sets`."""
    row = np.arange(len(sets)).repeat([len(arcs) for arcs in sets])
    return rows_from(np.ones(len(sets)), (row, np.concatenate([row[:0], *sets]), 1))


def connecting_rows(a: Arborescence, cuts: Cuts) -> Rows:
    """The rows of the directed `cuts`."""
    columns = number_columns(a, np.ones(2 * a.m, np.bool_), np.ones(a.n, np.bool_))
    columns.inward[a.weight[a.twin] >= INF] = columns.vertex[a.terminals] = -1
    return cut_rows(a, columns, cuts)


def port_rows(c: Constrained) -> Rows:
    """A vertex has its ports only as far as it is in the tree."""
    a, is_short = c.a, short_of_ports(c)
    short, row = where(is_short), np.cumsum(is_short) - 1
    terms = [(row[short], 2 * a.m + short, c.ports[short])]
    for end, vertex in (TAIL, tails(a)), (HEAD, a.to):
        arcs = where(is_short[vertex])
        terms.append((row[vertex[arcs]], arcs, -c.takes[end, arcs]))
    return rows_from(np.zeros(len(short)), *terms)


def money_row(c: Constrained) -> Rows:
    """In shares of the budget. Rounding errors are far below what SCIP tolerates in a row."""
    arcs, unit = where(c.money > 0), max(c.budget, 1)
    return rows_from([-c.budget / unit], (0, arcs, -c.money[arcs] / unit))
