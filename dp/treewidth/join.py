"""The join of two tables, which also forgets the vertices that leave the bag.

The *shared* vertices are those on both old bags. Two entries fit together if they use the same
shared vertices, their forests close no cycle, and no tree of the union is cut off from the new bag.

The first two conditions depend only on how each entry partitions the shared vertices, which we call
its *kind*. So they are tested once for each pair of kinds, and not for each pair of entries. Keys
are linear in their labels (see `tables`), so the key of a joined pair then takes just one
multiplication for each tree that passes through shared vertices.
"""

from __future__ import annotations

from typing import NamedTuple

from ...graph.arrays import NONE, Bytes, Costs, CostTable, Ids, costs, ids
from ...graph.budget import spend
from ...runtime.jit import inline, step
from ..hashing import locate
from .plan import Plan
from .tables import (
    CACHED_BITS,
    DONE,
    DRAFT_FULL,
    MAX_BAG,
    PARTS_FULL,
    PLACE,
    STOPPED,
    Draft,
    Stack,
    group,
    rehash,
    unpack,
)

# A piece is the part of a block that stays on the new bag, packed as its weight << 5 | its label
# there. This one stands for a block of which nothing stays.
_NOTHING = 31

# Rows of `Joiner.small`. NEW and SHARED give each old position's new and shared position, in one
# row for the left table and one for the right. The others are scratch for one entry or one pair.
_NEW, _SHARED, _LABELS, _PIECE, _LEADER, _PARENT, _TREE, _SUM = 0, 2, 4, 5, 6, 7, 8, 9
# Columns of an entry's row in `Joiner.parts`; a piece for each shared position follows.
_KEY, _COST, _ENTRY, _PIECES = range(4)
# Fields of `Joiner.answer`.
LIMIT, ANSWER_NODE, ANSWER_ORIGIN = range(3)


class Joiner(NamedTuple):
    """Scratch space. Entries of both tables are numbered together, the left table's first."""

    parts: Costs  # a row per entry, and then the rows of one kind, summed by tree
    leaders: Bytes  # per entry and shared position: the first shared position of its block, plus 1
    next_kind: Ids  # per entry: the next kind of the right table that uses the same vertices
    first_kind: Ids  # per set of shared vertices; 0 between joins
    small: CostTable
    answer: Costs  # entries must cost less than LIMIT; the best whole tree so far


def small_arrays() -> tuple[Ids, CostTable]:
    """The arrays of a Joiner that never grow."""
    return ids(1 << MAX_BAG, 0), costs((_SUM + 1, MAX_BAG + 1), 0)


@inline
def _add(piece: int, other: int) -> int:
    return (piece & ~31) + (other & ~31) | min(piece & 31, other & 31)


@step
def _match_bags(plan: Plan, node: int, a: int, b: int, small: CostTable) -> int:
    """Give each old position its new and its shared position. Returns how many are shared.

    A shared vertex that stays on the bag is put there by the left table alone.
    """
    shared = 0
    for side in range(2):
        own, other = (a, b) if side == 0 else (b, a)
        new = at = shared = 0
        for i in range(plan.size[own]):
            v = plan.bag[own, i]
            while new < plan.size[node] and plan.bag[node, new] < v:
                new += 1
            while at < plan.size[other] and plan.bag[other, at] < v:
                at += 1
            stays = new < plan.size[node] and plan.bag[node, new] == v
            both = at < plan.size[other] and plan.bag[other, at] == v
            small[_NEW + side, i] = new if stays and not (both and side) else NONE
            small[_SHARED + side, i] = shared if both else NONE
            shared += both
    return shared


@inline
def _split(j: Joiner, key: int, side: int, size: int, shared: int, entry: int) -> int:
    """Write the pieces and leaders of an entry, and the part of the new key that it fixes alone.

    Returns its kind.
    """
    labels, piece, leader = j.small[_LABELS], j.small[_PIECE], j.small[_LEADER]
    unpack(key, size, labels)
    leader[0] = 0
    for i in range(size):
        piece[i + 1], leader[i + 1] = _NOTHING, 0
        new = j.small[_NEW + side, i]
        if new != NONE and labels[i]:
            piece[labels[i]] = _add(piece[labels[i]], PLACE[new] << 5 | new + 1)
    row, kind, fixed = entry * (_PIECES + shared), 0, 0
    for i in range(size):
        at, label = j.small[_SHARED + side, i], labels[i]
        if at != NONE:
            j.parts[row + _PIECES + at] = _NOTHING
            if label and not leader[label]:
                leader[label] = at + 1
                j.parts[row + _PIECES + at], piece[label] = piece[label], _NOTHING
            j.leaders[entry * shared + at] = leader[label]
            kind += leader[label] * PLACE[at]
    for label in range(1, size + 1):
        fixed += (piece[label] >> 5) * (piece[label] & 31)
    j.parts[row + _KEY] = fixed
    return kind


@inline
def _used(j: Joiner, entry: int, shared: int) -> int:
    mask = 0
    for at in range(shared):
        mask |= (j.leaders[entry * shared + at] != 0) << at
    return mask


@inline
def _links(j: Joiner, entry: int, shared: int) -> int:
    """A bit for each pair of the first shared positions that lie in one block.

    Two kinds with a bit in common close a cycle: a quick test that finds most cycles.
    """
    links, row = 0, entry * shared
    for at in range(min(shared, 11)):
        leader = j.leaders[row + at]
        for other in range(at):
            links = links << 1 | (leader == j.leaders[row + other]) & (leader != 0)
    return links


@inline
def _unite(j: Joiner, a: int, b: int, shared: int) -> int:
    """Number the trees that two kinds form, in row _TREE. Returns how many, or NONE for a cycle."""
    parent, tree = j.small[_PARENT], j.small[_TREE]
    for at in range(shared):
        parent[at] = j.leaders[a * shared + at] - 1
        x, y = at, j.leaders[b * shared + at] - 1
        if y != NONE and y != at:
            while parent[x] != x:
                x = parent[x]
            while parent[y] != y:
                y = parent[y]
            if x == y:
                return NONE
            parent[max(x, y)] = min(x, y)
    trees = 0
    for at in range(shared):
        # An unused position has no piece, so any tree will do for it.
        tree[at] = trees if parent[at] == at else 0 if parent[at] == NONE else tree[parent[at]]
        trees += parent[at] == at
    return trees


@inline
def _sum_by_tree(j: Joiner, row: int, shared: int, trees: int, out: Costs, start: int) -> None:
    if trees:
        for tree in range(trees):
            out[start + tree] = _NOTHING
        for at in range(shared):
            to = start + j.small[_TREE, at]
            out[to] = _add(out[to], j.parts[row + _PIECES + at])


@inline
def _gather(j: Joiner, link: Ids, head: int, shared: int, trees: int, start: int) -> int:
    """Copy the rows of one kind to `start`, with their pieces summed by tree. Returns the end."""
    entry, end = head, start
    while entry != NONE:
        row = entry * (_PIECES + shared)
        for column in range(_PIECES):
            j.parts[end + column] = j.parts[row + column]
        _sum_by_tree(j, row, shared, trees, j.parts, end + _PIECES)
        entry, end = link[entry], end + _PIECES + trees
    return end


@inline
def _pair_up(
    j: Joiner, draft: Draft, row: int, rows: tuple[int, int], trees: int, count: int, bits: int,
    limit: int, finishing: int,
) -> int:  # fmt: skip
    """Join one left entry with the gathered `rows`. Returns the new number of entries.

    `finishing` is the node if it has forgotten every terminal, and else NONE.
    """
    parts, own = j.parts, j.small[_SUM]
    own_key, own_cost, own_origin = parts[row + _KEY], parts[row + _COST], parts[row + _ENTRY] << 32
    for other in range(rows[0], rows[1], _PIECES + trees):
        cost = own_cost + parts[other + _COST]
        if cost >= limit:
            continue
        key, closed = own_key + parts[other + _KEY], 0
        for tree in range(trees):
            x, y = own[tree], parts[other + _PIECES + tree]
            label = min(x & 31, y & 31)
            key += label * ((x >> 5) + (y >> 5))
            closed += label == _NOTHING
        origin = own_origin | parts[other + _ENTRY]
        if closed:
            if finishing != NONE and closed == 1 and key == 0 and cost < j.answer[LIMIT]:
                j.answer[LIMIT], j.answer[ANSWER_NODE] = cost, finishing
                j.answer[ANSWER_ORIGIN] = origin
            continue
        at = locate(draft.key, draft.slots, bits, key)
        entry = draft.slots[at]
        if entry == NONE:
            draft.slots[at], draft.key[count] = count, key
            draft.cost[count], draft.origin[count] = cost, origin
            count += 1
        elif cost < draft.cost[entry]:
            draft.cost[entry], draft.origin[entry] = cost, origin
    return count


@step
def join(
    plan: Plan, node: int, stack: Stack, left: tuple[int, int, int], right: tuple[int, int, int],
    j: Joiner, draft: Draft, limit: int, finishing: int, meter: Costs,
) -> tuple[int, int, int]:  # fmt: skip
    """Join two tables on the stack into `draft`, keeping costs below `limit`.

    `left` and `right` each say where a table starts, and from which of its entries up to which to
    take. Returns how the join ended, the number of new entries, and the bits of their index.
    """
    lefts = left[2] - left[1]
    total = lefts + right[2] - right[1]
    shared = _match_bags(plan, node, plan.left[node], plan.right[node], j.small)
    stride = _PIECES + shared
    if total > len(draft.key):
        return DRAFT_FULL, 0, 0
    if (2 * total - lefts) * stride > len(j.parts):
        return PARTS_FULL, 0, 0
    for entry in range(total):
        side = int(entry >= lefts)
        size = plan.size[plan.right[node] if side else plan.left[node]]
        start, own = (right[0], right[1] + entry - lefts) if side else (left[0], left[1] + entry)
        draft.kind[entry] = _split(j, stack.key[start + own], side, size, shared, entry)
        j.parts[entry * stride + _COST] = stack.cost[start + own]
        j.parts[entry * stride + _ENTRY] = own
        if spend(meter, 2 + size):
            return STOPPED, 0, 0
    left_kinds = group(draft, 0, lefts, 0)
    kinds = group(draft, lefts, total, left_kinds)
    for b in draft.heads[left_kinds:kinds]:
        used = _used(j, b, shared)
        j.next_kind[b], j.first_kind[used] = j.first_kind[used], b
        draft.kind[b] = _links(j, b, shared)
    ending, count, bits = DONE, 0, rehash(draft, 0, total)
    for head in draft.heads[:left_kinds]:
        b, links = j.first_kind[_used(j, head, shared)], _links(j, head, shared)
        while b and ending == DONE:
            clash = links & draft.kind[b]
            trees = NONE if clash else _unite(j, head, b, shared)
            if spend(meter, 1 if clash else shared):
                ending = STOPPED
            if trees != NONE:
                rows = total * stride, _gather(j, draft.link, b, shared, trees, total * stride)
                most = (rows[1] - rows[0]) // (_PIECES + trees)
                a = head
                while a != NONE and ending == DONE:
                    if count + most > len(draft.key):
                        ending = DRAFT_FULL
                        break
                    if 2 * (count + most) > 1 << bits:
                        bits = rehash(draft, count, count + most)
                    _sum_by_tree(j, a * stride, shared, trees, j.small[_SUM], 0)
                    count = _pair_up(
                        j, draft, a * stride, rows, trees, count, bits, limit, finishing
                    )
                    if spend(meter, 3 + most * max(1, bits + 1 - CACHED_BITS)):
                        ending = STOPPED
                    a = draft.link[a]
            b = j.next_kind[b]
    for b in draft.heads[left_kinds:kinds]:
        j.first_kind[_used(j, b, shared)] = 0
    return ending, count, bits
