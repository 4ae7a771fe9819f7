"""Representative sets by Gaussian elimination over GF(2), after Bodlaender et al.

Among the entries that use the same `u` vertices, give each partition a row such that "p and q form
one tree" is a linear function of the row of p. If a row is a sum of rows that are no dearer, then
whatever completes it completes one of those, and its entry can go.

The paper's rows have a column for each of the 2^(u-1) cuts. An optimal tree has no cycle, so we may
use the minors of a forest's incidence matrix instead: a column is a set of vertices that holds the
first one, and a row has a 1 there if the set has one vertex from each block. The bound of 2^(u-1)
stays, but the matrix falls apart by the number `b` of blocks into parts with C(u-1, b-1) columns,
and its rows are sparse. The basis is kept fully reduced, so that testing a row costs one addition
for each of its ones.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...graph.arrays import NONE, Costs, CostTable, Ids, costs, ids
from ...graph.budget import spend
from ...graph.heap import Heap, pop, push
from ...runtime.jit import inline, step
from .tables import MAX_BAG, Draft, group, unpack

NEVER, ALWAYS, LARGE = range(3)

# Words for one basis. Rows that find no room are kept in the table without joining the basis.
BASIS_WORDS = 1 << 20

_BINOMIAL = np.array(
    [[math.comb(n, k) for k in range(MAX_BAG + 1)] for n in range(MAX_BAG + 1)], np.int64
)
_LABELS, _MEMBERS, _CHOICE = range(3)


class Basis(NamedTuple):
    """Scratch space for the elimination."""

    rows: Costs  # packed bits; the row under test follows the basis
    column: Ids  # per set of vertices: one more than its column, or 0
    sets: Ids  # per column: its set
    pivot: Ids  # per column: the only row with a 1 there, or NONE
    small: CostTable


def new_basis(bag: int) -> Basis:
    """Room for bags of up to `bag` vertices."""
    columns = math.comb(bag, bag // 2)
    words = min(BASIS_WORDS, (columns + 1) * (columns // 64 + 1))
    small = costs((_CHOICE + 1, MAX_BAG + 1))
    return Basis(costs(words), ids(1 << bag, 0), ids(columns), ids(columns), small)


@inline
def _list_blocks(basis: Basis, key: int, size: int) -> tuple[int, int]:
    """Write each block's positions as a mask. Returns the used positions, and how many blocks."""
    labels, members = basis.small[_LABELS], basis.small[_MEMBERS]
    unpack(key, size, labels)
    used = blocks = 0
    for i in range(size):
        if labels[i] == i + 1:
            labels[i], members[blocks] = blocks, 1 << i
            blocks += 1
            used |= 1 << i
        elif labels[i]:
            members[labels[labels[i] - 1]] |= 1 << i
            used |= 1 << i
    return used, blocks


@inline
def _write_row(basis: Basis, row: Costs, blocks: int, columns: int) -> tuple[int, int]:
    """Write the row of the listed blocks, reduced by the basis.

    Columns are numbered as they turn up. Returns their new number, and the row's ones.
    """
    members, choice, words = basis.small[_MEMBERS], basis.small[_CHOICE], len(row)
    for word in range(words):
        row[word] = 0
    chosen = ones = 0
    for block in range(1, blocks):
        choice[block] = members[block] & -members[block]
        chosen |= choice[block]
    block = 0
    while block < blocks:
        if not basis.column[chosen]:
            basis.sets[columns], basis.pivot[columns] = chosen, NONE
            columns += 1
            basis.column[chosen] = columns
        column = basis.column[chosen] - 1
        row[column >> 6] ^= 1 << (column & 63)
        if basis.pivot[column] != NONE:
            other = basis.rows[basis.pivot[column] * words :]
            for word in range((columns + 63) >> 6):
                row[word] ^= other[word]
        ones += 1
        block = 1
        while block < blocks:  # count on, like an odometer
            higher = members[block] & -2 * choice[block]
            rest = higher if higher else members[block]
            chosen ^= choice[block] ^ (rest & -rest)
            choice[block] = rest & -rest
            if higher:
                break
            block += 1
    return columns, ones


@inline
def _enter(basis: Basis, row: Costs, rank: int, word: int) -> None:
    """Make `row`, whose last one is in `word`, row `rank` of the basis."""
    bit, words = 63, len(row)
    while not row[word] >> bit & 1:
        bit -= 1
    basis.pivot[64 * word + bit] = rank
    for start in range(0, rank * words, words):
        if basis.rows[start + word] >> bit & 1:
            other = basis.rows[start:]
            for at in range(word + 1):
                other[at] ^= row[at]


@step
def _keep_lightest_basis(
    basis: Basis, draft: Draft, heap: Heap, queued: int, size: int, bound: int, meter: Costs
) -> None:
    words = (bound + 63) >> 6
    rank = columns = 0
    while queued:
        _, entry, queued = pop(heap, queued)
        if rank == bound:
            draft.dropped[entry] = True
            continue
        row = basis.rows[rank * words : (rank + 1) * words]
        blocks = _list_blocks(basis, draft.key[entry], size)[1]
        columns, ones = _write_row(basis, row, blocks, columns)
        word = words - 1
        while word >= 0 and not row[word]:
            word -= 1
        work = 2 * size + ones * (1 + words // 16)
        if word < 0:
            draft.dropped[entry] = True
        elif (rank + 2) * words <= len(basis.rows):
            _enter(basis, row, rank, word)
            rank += 1
            work += rank // 8
        if spend(meter, work):
            break
    for chosen in basis.sets[:columns]:
        basis.column[chosen] = 0


@step
def classify(basis: Basis, draft: Draft, first: int, end: int, size: int, meter: Costs) -> bool:
    """Write in `draft.kind` the part of the matrix that each of these entries belongs to.

    Returns False if the budget ended first. The kinds are then of no use.
    """
    for entry in range(first, end):
        draft.kind[entry] = NONE
        if not draft.dropped[entry]:
            used, blocks = _list_blocks(basis, draft.key[entry], size)
            if blocks > 1:
                draft.kind[entry] = used << 5 | blocks
            if spend(meter, size // 2):
                return False
    return True


@step
def drop_represented(
    basis: Basis, draft: Draft, heap: Heap, count: int, size: int, policy: int, meter: Costs
) -> None:
    """Mark the entries outside a lightest basis, once all are classified.

    `policy` says whether to do so in all parts, or only in those that pass their bound. Of two
    equally cheap entries either may stand for the other, so one thread must decide a whole part.
    """
    for head in draft.heads[: group(draft, 0, count, 0)]:
        vertices = members = 0
        for i in range(size):
            vertices += draft.kind[head] >> 5 + i & 1
        bound = _BINOMIAL[vertices - 1, (draft.kind[head] & 31) - 1]
        entry = head
        while entry != NONE:
            members, entry = members + 1, draft.link[entry]
        if members > (bound if policy == LARGE else 2):
            queued, entry = 0, head
            while entry != NONE:
                queued, entry = push(heap, queued, draft.cost[entry], entry), draft.link[entry]
            _keep_lightest_basis(basis, draft, heap, queued, size, bound, meter)
        if spend(meter, size):
            return
