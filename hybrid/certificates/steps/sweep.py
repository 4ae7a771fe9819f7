"""The step `sweep`, which finds the value of a plain case by dynamic programming over its edges.

The proof says in which order to join the edges into ever larger sets. The *bag* of such a set is
the vertices with edges both inside and outside it. A tree meets the inside in a forest, which the
outside knows only by its *partition*: the tree's vertices in the bag, in one *block* for each of
the forest's components. A set's table has the cost of one forest for each of some partitions.

    Each entry is a forest of inside edges that holds the inside's terminals, and each of whose
    components meets the bag. The partition of every cheapest tree has an entry that is no dearer
    than that tree's forest.

The last terminal never leaves the bag, so the table of all edges holds the cost of a cheapest tree.
Each vertex in a bag has a bit. A block is a sum of bits, and a partition a set of blocks.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from heapq import heappop, heappush
from itertools import combinations
from operator import or_
from typing import NamedTuple

from ..checker import Arcs, Case, TooLarge, require

MAX_BITS, MAX_ENTRIES = 1000, 10**6  # in all the tables that wait to be joined
MAX_BAG = 24  # vertices; this bounds the size of an entry
FEW_ENTRIES = 12  # a smaller table is not worth the searches that would thin it
SCANS_PER_ENTRY, LEAST_SCANS = 4, 20  # arcs, for those searches

Partition = frozenset[int]
Entry = tuple[list[int], list[int], int]  # the blocks that a join touches, the others, and a cost


class Table(NamedTuple):
    outside: dict[int, set[int]]  # per vertex of the bag: its neighbours by edges outside
    costs: dict[Partition, int]


def within(count: int, most: int) -> None:
    if count > most:
        raise TooLarge("the tables pass the checker's limits on memory")


def bits_of(block: int) -> list[int]:
    bits = []
    while block:
        bits.append(block & -block)
        block &= block - 1
    return bits


def kinds_of(table: Table, shared: int) -> dict[int, dict[Partition, list[Entry]]]:
    """The entries by the `shared` vertices that they hold, and then by their partition of those."""
    kinds: dict[int, dict[Partition, list[Entry]]] = {}
    for partition, cost in table.costs.items():
        touched = [block for block in partition if block & shared]
        kind = frozenset([block & shared for block in touched])
        entry = touched, [block for block in partition if not block & shared], cost
        kinds.setdefault(sum(kind), {}).setdefault(kind, []).append(entry)
    return kinds


def united(one: Partition, other: Partition) -> list[int] | None:
    """The blocks that two partitions of one set make together. None if they close a cycle."""
    blocks = list(one)
    for link in other:
        met = [block for block in blocks if block & link]
        if len(met) < link.bit_count():
            return None
        blocks = [block for block in blocks if not block & link] + [sum(met)]
    return blocks


def gathered(entries: list[Entry], links: list[int], bag: int) -> Iterator[Entry]:
    """Each entry with one block for each of `links`: all that meet it, as far as they stay."""
    for touched, others, cost in entries:
        yield [sum([b for b in touched if b & link]) & bag for link in links], others, cost


class Sweep:
    """`plan` is in postfix order: two vertices are an edge, and 0 joins the last two sets."""

    def __init__(self, case: Case, plan: list[int], charge: Callable[[int], None]) -> None:
        plain = case.terminals and not (case.directed or case.weights)
        require(plain and all(map(case.arcs.get, case.terminals)), "it needs a plain graph")
        self.case, self.plan, self.charge = case, plan, charge
        charge(5 * len(plan) + case.size())
        # Only a dearer entry can be dropped, so ties are broken: the earlier edge is cheaper.
        # All that is added to a tree is less than one `unit`.
        self.unit = len(plan) ** 2 + 1
        self.arcs: Arcs = {v: {} for v in case.arcs}
        ends = [v for v in plan if v]
        require(len(ends) % 2 == 0, "an edge needs two ends")
        for turn, (u, v) in enumerate(zip(ends[::2], ends[1::2], strict=True), 1):
            self.arcs[u][v] = self.arcs[v][u] = case.length(u, v) * self.unit + turn
        listed = sum(map(len, self.arcs.values()))
        require(len(ends) == listed == case.size() - len(case.arcs), "it must list each edge once")
        self.endless = sum(sum(at.values()) for at in self.arcs.values())
        self.bit: dict[int, int] = {}
        self.taken = 0  # the sum of those bits
        self.terminals_left = len(case.terminals)

    def value(self) -> int:
        waiting: list[Table] = []
        numbers = iter(self.plan)
        for u in numbers:
            if u:
                v = next(numbers)
                require(v, "an edge needs two ends")
                waiting.append(self.edge(u, v))
            else:
                require(len(waiting) > 1, "there is nothing to join")
                waiting.append(self.thinned(self.joined(waiting.pop(), waiting.pop())))
            self.charge(len(waiting))
            within(sum(len(table.costs) for table in waiting), MAX_ENTRIES)
        require(len(waiting) == 1, "it must join all edges")
        costs = (self.case.spent + cost // self.unit for cost in waiting[0].costs.values())
        return min([self.case.aside, *costs])

    def forget(self, outside: dict[int, set[int]]) -> int:
        """Take the vertices without edges outside from a new bag. Returns the bits of the rest."""
        self.charge(50 + sum(map(len, outside.values())))
        for v in [v for v, others in outside.items() if not others]:
            if v not in self.case.terminals or self.terminals_left > 1:
                self.terminals_left -= v in self.case.terminals
                self.taken -= self.bit.pop(v)
                del outside[v]
        within(len(outside), MAX_BAG)
        return sum(map(self.bit.__getitem__, outside))

    def edge(self, u: int, v: int) -> Table:
        for end in (u, v):
            if end not in self.bit:
                self.bit[end] = ~self.taken & (self.taken + 1)
                self.taken += self.bit[end]
        within(len(self.bit), MAX_BITS)
        a, b = self.bit[u], self.bit[v]
        needed = sum(self.bit[end] for end in (u, v) if end in self.case.terminals)
        table = Table({u: self.arcs[u].keys() - {v}, v: self.arcs[v].keys() - {u}}, {})
        bag = self.forget(table.outside)
        # If an end is forgotten, the edge and no edge can give one partition. The later is cheaper.
        for blocks in [a + b], [a, b], [a], [b], []:
            partition = frozenset([block & bag for block in blocks])
            if sum(blocks) & needed == needed and 0 not in partition:
                table.costs[partition] = self.arcs[u][v] if blocks == [a + b] else 0
        return table

    def joined(self, one: Table, other: Table) -> Table:
        """Two forests fit if they hold the same shared vertices, close no cycle, and leave no
        component cut off from the new bag.
        """
        outside, shared = one.outside | other.outside, 0
        for v in one.outside.keys() & other.outside.keys():
            outside[v], shared = one.outside[v] & other.outside[v], shared + self.bit[v]
        bag, width, costs = self.forget(outside), len(outside) + 4, dict[Partition, int]()
        self.charge(width * (len(one.costs) + len(other.costs)))
        others = kinds_of(other, shared)
        for held, kinds in kinds_of(one, shared).items():
            for kind, entries in kinds.items():
                for other_kind, other_entries in others.get(held, {}).items():
                    self.charge(2 * held.bit_count() + 5)
                    if (links := united(kind, other_kind)) is None:
                        continue
                    self.charge(width * len(entries) * len(other_entries))
                    seconds = list(gathered(other_entries, links, bag))
                    for first, rest, cost in gathered(entries, links, bag):
                        for second, more, extra in seconds:
                            key = frozenset([*map(or_, first, second), *rest, *more])
                            if 0 not in key and cost + extra < costs.get(key, self.endless):
                                costs[key] = cost + extra
                        within(len(costs), MAX_ENTRIES)
        return Table(outside, costs)

    def search(self, start: int, table: Table, scans: int, mends: bool) -> dict[int, int]:
        """Prim's algorithm from `start`, for about `scans` arcs. Gives a cost for each bag's bit.

        If it `mends`, some walk to that vertex has no longer stretch. Otherwise an edge costs that
        much on each path to it that keeps outside, and has no vertex of the bag in between.
        """
        found, best, heap, level = dict[int, int](), {start: 0}, [(0, start)], 0
        while heap and scans > 0 and len(found) < len(table.outside):
            length, v = heappop(heap)
            if length > best[v]:
                continue
            level, arcs = max(level, length), self.arcs[v]
            if v in self.case.terminals or not mends:
                length = best[v] = 0
            if v in table.outside:
                found.setdefault(v, level)
                if not mends:
                    arcs = {u: arcs[u] for u in table.outside[v]} if v == start else {}
            scans -= len(arcs) + 1
            for u, cost in arcs.items():
                if length + cost < best.get(u, self.endless):
                    best[u] = length + cost
                    heappush(heap, (length + cost, u))
        self.charge(3 * len(best) + 2 * len(table.outside))
        unknown = level if heap and not mends else self.endless
        return {self.bit[v]: found.get(v, unknown) for v in table.outside}

    def thinned(self, table: Table) -> Table:
        """Drop each partition p that no cheapest tree has.

        Put the forest of a similar entry q in the place of such a tree's own. If that, and the
        change named below, joins all terminals for less, then p goes. So q may itself be dropped.

        - q merges two blocks of p. That closes a cycle, which leaves each of the two by a path
          outside to another block. Delete the dearest edge of either path.
        - q splits a block of p, or lacks one of its vertices, or has a further block of one
          vertex. At worst two parts are left. As for `drop`, add a stretch of a walk between them.
        - q has one more vertex in a block of p. Nothing need change.
        - q lacks a non-terminal that is a block of p. If it has just one edge outside, delete that.
        """
        costs, vertex = table.costs, {self.bit[v]: v for v in table.outside}
        if len(costs) < FEW_ENTRIES:
            return table
        self.charge(len(costs) * (len(vertex) ** 2 // 2 + 10))
        scans, bits = SCANS_PER_ENTRY * len(costs) // len(vertex) + LEAST_SCANS, cache(bits_of)
        optional = sum(bit for bit, v in vertex.items() if v not in self.case.terminals)
        row = cache(lambda bit, mends: self.search(vertex[bit], table, scans, mends))
        stub = {
            bit: self.arcs[v][min(table.outside[v])] if len(table.outside[v]) == 1 else 0
            for bit, v in vertex.items()
        }

        @cache
        def between(a: int, b: int, mends: bool) -> int:
            """The least that `search` gives from a vertex of `a` to one of `b`."""
            if rest := a & (a - 1):
                return min(between(rest, b, mends), between(a - rest, b, mends))
            return min(map(row(a, mends).__getitem__, bits(b)), default=self.endless)

        def is_beaten(p: Partition, cost: int) -> bool:
            """On the way, it notes the entries that `p` beats."""
            held = sum(p)
            for a in p:
                for v in bits(a & optional):
                    q = p ^ {a, a - v} if a != v else p - {a}
                    if (other := costs.get(q)) is not None:
                        if other < cost + stub[v] and (
                            a == v or other + between(v, a - v, True) < cost
                        ):
                            return True
                        if cost < other and (a != v or cost + between(v, held - v, True) < other):
                            beaten.add(q)
            for a, b in combinations(p, 2):
                if (other := costs.get(q := p ^ {a, b, a + b})) is not None:
                    if other - cost < between(a, held - a, False):
                        return True
                    if other - cost < between(b, held - b, False):
                        return True
                    if cost + between(a, b, True) < other:
                        beaten.add(q)
            return False

        beaten: set[Partition] = set()
        for p, cost in costs.items():
            if p not in beaten and is_beaten(p, cost):
                beaten.add(p)
        return Table(table.outside, {p: cost for p, cost in costs.items() if p not in beaten})
