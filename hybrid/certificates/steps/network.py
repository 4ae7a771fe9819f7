"""Any problem as a choice of arcs, and the inequalities that its trees keep.

Direct a tree away from a new vertex 0, by a *start* to its root. Give each group a new vertex that
hangs from a member. Then a tree is a set of *links*, at most one into each vertex, and each link
has the cost and the money of its head too.

A case may *unfold* the vertices into *nodes*: one copy for each depth, or in a forest for each set
that may lead its tree. A tree holds at most one copy of a vertex. Copy `i` of vertex `v` is node
`v + i * span`, and its copy of link `e` is arc `e + i * len(links)`.

Only trees of a certain form count, and one of these is as cheap as any: each leaf but the root is
one of the `ends`, and a root that is free to choose is the first of the `starts` in the tree.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

from ..checker import Arcs, distances, require
from .limits import Limited, Use


class Link(NamedTuple):
    tail: int
    head: int
    cost: int
    use: Use
    ports: int = 0  # 1 if it counts for the degrees of its ends


class Row(NamedTuple):
    """The arcs and nodes of any tree add up to `least` or more, by these values."""

    arcs: Mapping[int, int]
    nodes: Mapping[int, int] = {}
    least: int = 0


class Network:
    """The links of `problem`. In a forest, `roots` ranks the sets by naming a vertex of each."""

    def __init__(self, problem: Limited, vertices: int, roots: list[int]) -> None:
        graph, parts = problem.graph, problem.parts()
        self.problem, self.ports, self.vertices = problem, problem.ports(), vertices
        part = {v: members for members in parts for v in members}
        named = sorted(min(part.get(v, [0])) for v in roots)
        require(named == list(map(min, parts)), "it must name each set of a forest once")
        self.rank = {v: at for at, root in enumerate(roots) for v in part[root]}
        self.fellow: dict[int, int] = {}  # leads round each set
        for members in map(sorted, parts):
            self.fellow |= dict(zip(members, members[1:] + members[:1], strict=True))
        terminals = {min(group) for group in graph.groups if len(group) == 1}
        groups = sorted(sorted(group) for group in graph.groups if len(group) != 1)
        self.span = vertices + len(groups) + 1
        self.required = frozenset({*terminals, *part, *range(vertices + 1, self.span)})
        self.starts = roots
        if problem.sets is None:
            starts = range(1, vertices + 1) if graph.directed else sorted(terminals)[:1]
            starts = starts or min(groups, key=len, default=range(1, vertices + 1))
            self.starts = sorted([problem.root] if problem.root else starts, key=self.worth)
        free = Use(0, (0,) * len(problem.depths), 0, sum(problem.demands.values()))
        links = [Link(*arc, problem.counts(*arc[:2])) for arc in sorted(problem.arcs())]
        links += [Link(0, v, 0, free) for v in self.starts]
        links += [Link(v, g, 0, free) for g, own in enumerate(groups, vertices + 1) for v in own]
        self.links = [self.with_head(link) for link in links]
        gains = {link.head for link in self.links if min(link.cost, link.use.money) < 0}
        self.ends = self.required | gains  # plucking any other leaf costs and breaks nothing

    def worth(self, v: int) -> tuple[int, int, int]:
        return self.problem.graph.weights.get(v, 0), self.problem.takes.get(v, 0), v

    def with_head(self, link: Link) -> Link:
        weight, money, _ = self.worth(link.head)
        use = link.use._replace(money=link.use.money + money) if money else link.use
        return Link(link.tail, link.head, link.cost + weight, use, link.ports)

    def link(self, arc: int) -> Link:
        return self.links[arc % len(self.links)]

    def tree(self, arcs: Iterable[int]) -> list[int]:
        """What 0 reaches over `arcs`, as a proof names a tree. They have distinct heads."""
        out: dict[int, list[tuple[int, int, int]]] = {}
        for arc in arcs:
            u, v, *_ = self.links[first := (at := arc % len(self.links))]
            while first and self.links[first - 1][:2] == (u, v):
                first -= 1
            out.setdefault(u, []).extend([(u, v, at - first)] if v <= self.vertices else [])
        links = out.pop(0, [])
        for _, v, _ in links:  # which grows
            links += out.pop(v, [])
        return [number for link in links for number in link]


class Choice:
    """The arcs that a tree may still use, each with its tail and head. It never changes."""

    def __init__(self, net: Network, arcs: dict[int, tuple[int, int]], is_unfolded: bool) -> None:
        self.net, self.arcs, self.is_unfolded = net, arcs, is_unfolded
        self.into: dict[int, dict[int, int]] = {}  # per node and arc: the tail
        for arc, (tail, head) in arcs.items():
            self.into.setdefault(head, {})[arc] = tail

    @cached_property
    def out(self) -> dict[int, list[int]]:
        out: dict[int, list[int]] = {v: [] for v in (0, *self.into)}
        for arc, (tail, _) in self.arcs.items():
            out.setdefault(tail, []).append(arc)
        return out

    def keeping(self, arcs: Iterable[int]) -> Choice:
        return Choice(self.net, {arc: self.arcs[arc] for arc in arcs}, self.is_unfolded)

    def within(self, length: Mapping[int, int], room: int) -> Choice:
        """Only the arcs on a path from 0 to a leaf that is shorter than `room`."""
        net = self.net
        out: Arcs = {v: {} for v in self.out}
        back: Arcs = {v: {} for v in self.out}
        for arc, (u, v) in self.arcs.items():
            out[u][v] = back[v][u] = min(length[arc], out[u].get(v, room))
        before = distances(out, {0: 0}, room)
        after = distances(back, {v: 0 for v in self.into if v % net.span in net.ends}, room)
        return self.keeping(
            arc
            for arc, (u, v) in self.arcs.items()
            if before.get(u, room) + length[arc] + (after.get(v, room) if u else 0) < room
        )

    def tidied(self) -> Choice:
        """Without the arcs on which a path alone would break a limit."""
        problem, link, choice = self.net.problem, self.net.link, self
        for at, most in enumerate(problem.depths):
            choice = choice.within({a: link(a).use.lengths[at] for a in choice.arcs}, most + 1)
        money = {arc: link(arc).use.money for arc in choice.arcs}
        if problem.money is not None and min(money.values(), default=0) >= 0:
            return choice.within(money, problem.money + 1)
        return choice.within(dict.fromkeys(money, 0), 1)

    def unfolded(self, copy: Callable[[int, Link], int], charge: Callable[[int], None]) -> Choice:
        """`copy` says which copy of its head a link reaches from a copy of its tail, or is -1."""
        require(not self.is_unfolded, "the case is unfolded already")
        net, arcs, waiting, seen = self.net, {}, [0], {0}
        while waiting:
            own, u = divmod(tail := waiting.pop(), net.span)
            for arc in self.out[u]:
                if (at := copy(own, link := net.links[arc])) >= 0:
                    head = link.head + at * net.span * (link.head <= net.vertices)
                    arcs[arc + own * len(net.links)] = tail, head
                    waiting += [] if head in seen else [head]
                    seen.add(head)
            charge(len(arcs))
        return Choice(net, arcs, True)

    # Each of the following is a row. One about a node that has gone says nothing.

    def limit(self, which: int) -> Row:
        """0: the money keeps its limit, even without that for loads. 1: one tree at most starts.
        2: one at least. 3: the demands keep within the supply.
        """
        problem, starts = self.net.problem, self.out[0]
        if which == 0 and problem.money is not None:
            return Row({a: -self.net.link(a).use.money for a in self.arcs}, {}, -problem.money)
        if which == 1 and problem.sets is None:
            return Row(dict.fromkeys(starts, -1), {}, -1)
        if which == 3 and problem.supply is not None:
            drawn = {node: -problem.demands.get(node % self.net.span, 0) for node in self.into}
            return Row({}, drawn, -problem.supply)
        require(which == 2 and problem.graph.nodes, "the problem has no such limit")
        return Row(dict.fromkeys(starts, 1), {}, 1)

    def degree(self, node: int) -> Row:
        """A node has its ports only if the tree holds it."""
        require((most := self.net.ports.get(node % self.net.span)) is not None, "it has no limit")
        arcs = [*self.into.get(node, ()), *self.out.get(node, ())]
        return Row({arc: -self.net.link(arc).ports for arc in arcs}, {node: most or 0})

    def balance(self, node: int) -> Row:
        """A tree that enters a node by an edge leaves it, unless it is an end."""
        require(node and node % self.net.span not in self.net.ends, f"a tree may end at {node}")
        entering = {arc: -1 for arc, tail in self.into.get(node, {}).items() if tail}
        return Row(entering | dict.fromkeys(self.out.get(node, ()), 1))

    def first(self, v: int) -> Row:
        """A tree that holds one of the starts does not start at a later one."""
        net, graph = self.net, self.net.problem.graph
        is_free = not (graph.directed or self.is_unfolded) and v in net.starts
        require(is_free, f"a tree that holds {v} may start anywhere")
        later = [arc for arc in self.out[0] if net.worth(self.arcs[arc][1]) > net.worth(v)]
        return Row(dict.fromkeys(later, -1), {v: -1}, -1)

    def together(self, node: int) -> Row:
        """The tree of one member of a set holds the next member too."""
        require((v := node % self.net.span) in self.net.fellow, f"{v} is in no set")
        nodes = Counter({node - v + self.net.fellow[v]: 1})
        nodes[node] -= 1
        return Row({}, nodes)

    def climbs(self, v: int, height: Mapping[int, int], rise: Callable[[int, int], int]) -> Row:
        """The path from 0 to a copy of `v` climbs that copy's height. Unlisted nodes have none.

        An arc that climbs counts as `rise` says.
        """
        require(0 not in height, "vertex 0 has no height")
        arcs, below = {}, height.get
        for node, top in height.items():
            for arc, tail in self.into.get(node, {}).items():
                if (climb := top - below(tail, 0)) > 0:
                    arcs[arc] = rise(arc, climb)
        return Row(arcs, {node: -top for node, top in height.items() if node % self.net.span == v})

    def jump(self, v: int, depth: int, height: Mapping[int, int]) -> Row:
        """A path that climbs above a limit on depth, and keeps it, has an arc that climbs more than
        its length (Dahl's jump inequality).
        """
        require(depth < len(self.net.problem.depths), "the problem has no such limit")
        row = self.climbs(v, height, lambda a, climb: climb > self.net.link(a).use.lengths[depth])
        most = self.net.problem.depths[depth]
        return Row(row.arcs, {node: -1 for node in row.nodes if height[node] > most})

    def fill(self, unit: int, vertices: set[int]) -> Row:
        """The arcs into `vertices` have room for what those that are required draw. Counted in
        whole multiples of `unit`, both sides may be rounded up.
        """
        net, arcs = self.net, {}
        require(unit and 0 not in vertices and net.problem.root not in vertices, "a bad set")
        for arc in self.arcs:
            if (link := net.link(arc)).head in vertices and link.tail not in vertices:
                arcs[arc] = -(-link.use.capacity // unit)
        drawn = sum(net.problem.demands.get(v, 0) for v in vertices & net.required)
        return Row(arcs, {}, -(-drawn // unit))
