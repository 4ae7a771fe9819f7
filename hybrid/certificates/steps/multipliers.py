"""Follows a proof by multipliers on the rows of a `network`, and by branching on its arcs.

A case is a choice of arcs, and the vertices that a tree must hold. As in the core, no tree of it
that is below `aside` is below `lower`, and a step only removes trees that are not below `aside`.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from ..checker import Refused, in_pairs, require
from .limits import Claim, Family, tree_cost
from .network import Choice, Link, Network, Row

ROWS = "limit", "degree", "balance", "first", "together"  # those that one number names


@dataclass
class Branch:
    choice: Choice
    required: frozenset[int]
    aside: int
    lower: int = 0
    waiting: int = 0  # the size of the cases that come after it

    def shown(self) -> int:
        """Its bound. A case that lacks a required vertex has no tree."""
        span = self.choice.net.span
        is_empty = not self.required <= {node % span for node in self.choice.into}
        return self.aside if is_empty else min(self.lower, self.aside)


class Dual:
    """A case's costs, times `scale`, less multiples of rows.

    A tree costs at least `total`, plus what is `left` on its arcs, plus the `toll` of its nodes,
    plus the price of each demand that has not `flowed`, along its path.
    """

    def __init__(self, case: Branch, scale: int) -> None:
        require(scale > 0, "a bad scale")
        self.case, self.scale, self.link = case, scale, case.choice.net.link
        self.left = {arc: scale * self.link(arc).cost for arc in case.choice.arcs}
        self.toll, self.surcharge = Counter[int](), Counter[int]()
        self.total, self.flowed = 0, set[int]()
        self.money_price = 0  # the loads' money was left out of its row, and is theirs to pay

    def add(self, row: Row, times: int) -> int:
        """Returns the work."""
        left = self.left
        for arc, value in row.arcs.items():
            left[arc] -= times * value
        for node, value in row.nodes.items():
            self.toll[node] -= times * value
        self.total += times * row.least
        return len(row.arcs) + len(row.nodes)

    def capacity(self, arc: int, price: int) -> None:
        """Raise the price of a load on `arc`, and refund that of its whole capacity."""
        require(arc in self.left, f"there is no arc {arc}")
        self.surcharge[arc] += price
        self.left[arc] -= price * self.link(arc).use.capacity

    def flow(self, v: int, height: dict[int, int]) -> Row:
        """The climbs to `v`, less what its demand pays on each arc. That is spent only once."""
        require(v not in self.flowed, f"the demand of {v} has flowed already")
        self.flowed.add(v)
        demand = self.case.choice.net.problem.demands.get(v, 0)

        def rise(arc: int, climb: int) -> int:
            use = self.link(arc).use
            price = self.scale * use.rate + self.money_price * use.money_rate + self.surcharge[arc]
            return max(climb - demand * price, 0)

        return self.case.choice.climbs(v, height, rise)

    def finish(self, claim: Claim) -> None:
        """Raise the case's bound, and delete and demand what a tree below `aside` forces.

        A tree enters a vertex once, or never if it is not required. Take the cheapest way for each.
        What a tree pays beyond these is no less than on any one path, or for any vertex missed.
        """
        case, span, left = self.case, self.case.choice.net.span, self.left
        least: dict[int, int] = {}
        for node, arcs in case.choice.into.items():
            cheapest, v = min(map(left.__getitem__, arcs)) + self.toll[node], node % span
            least[v] = min(cheapest, least.get(v, cheapest if v in case.required else 0))
        total = self.total + sum(least.values())
        case.lower = max(case.lower, claim.rounded_up(total, self.scale))
        room = (claim.floor + claim.unit * (case.aside - 1)) * self.scale - total + 1
        if room > 0:
            heads = case.choice.arcs.items()
            extra = {arc: left[arc] + self.toll[v] - least[v % span] for arc, (_, v) in heads}
            case.choice = case.choice.within(extra, room)
            case.required |= {v for v, gain in least.items() if -gain >= room}


class Multipliers(Family):
    """`network v v ...` begins it. In a forest it ranks the sets, by the root of each."""

    def __init__(self, claim: Claim, roots: list[int]) -> None:
        super().__init__(claim)
        graph = self.problem.graph
        named = [*graph.groups, *(self.problem.sets or ()), graph.weights, self.problem.takes]
        vertices = max([graph.nodes, *(max(e[:2]) for e in graph.edges), *set().union(*named)])
        self.charge(10 * (vertices + len(graph.edges)), vertices)
        self.net = net = Network(self.problem, vertices, roots)
        choice = Choice(net, {at: link[:2] for at, link in enumerate(net.links)}, False)
        if self.problem.sets is not None:
            choice = choice.unfolded(self.leader, self.hold)
        self.cases = [Branch(choice, net.required, claim.goal)]
        self.dual: Dual | None = None

    def leader(self, own: int, link: Link) -> int:
        """The tree that a set leads starts at its root, and holds no set that ranks before it."""
        rank = self.net.rank.get(link.head, len(self.net.starts))
        if link.tail == 0:
            return rank
        return own if rank >= own and link.head != self.net.starts[own] else -1

    def hold(self, more: int) -> None:
        """Refuse a case of `more` arcs, if all together would hold too many."""
        self.charge(10, more + sum(case.waiting for case in self.cases[-1:]))

    def only_tree(self, case: Branch) -> int:
        """The cost of the one tree that `case` has left, or `aside` if that breaks a limit."""
        heads = [head % self.net.span for _, head in case.choice.arcs.values()]
        require(sorted(heads) == sorted(case.required), "the case still has a choice")
        try:
            cost = tree_cost(self.problem, self.net.tree(case.choice.arcs))
        except Refused:
            return case.aside
        return self.claim.rounded_up(cost, 1)

    def step(self, name: str, numbers: list[int]) -> None:
        case, dual = self.cases[-1], self.dual
        choice, span = case.choice, self.net.span
        is_long = not dual or name in ("bound", "fill")
        if name != "close":  # the step that made the case has paid for that
            self.charge(10 + 5 * len(numbers) + is_long * 6 * len(choice.arcs))
        if dual and name in ("levels", "flow", "jump"):
            heights = numbers[3::2] if name == "jump" else numbers[1::2]
            self.charge(sum(len(choice.into.get(node, ())) for node in heights))
        match dual, name, numbers:
            case None, "tidy", []:
                case.choice = choice.tidied()
            case None, "unfold", [depth, unit] if unit and depth < len(self.problem.depths):
                most = self.problem.depths[depth] // unit

                def layer(own: int, link: Link) -> int:
                    return at if (at := own + link.use.lengths[depth] // unit) <= most else -1

                case.choice = choice.unfolded(layer, self.hold)
            case None, "aim", [cost]:
                case.aside = min(case.aside, cost)
            case None, "scale", [scale]:
                self.dual = Dual(case, scale)
            case Dual(), _, _ if name in ROWS:
                for which, times in in_pairs(numbers):
                    self.charge(dual.add(getattr(choice, name)(which), times))
                    dual.money_price += times if (name, which) == ("limit", 0) else 0
            case Dual(), "levels", [v, *rest]:
                dual.add(choice.climbs(v, dict(in_pairs(rest)), lambda _, climb: climb), 1)
            case Dual(), "jump", [times, v, depth, *rest]:
                dual.add(choice.jump(v, depth, dict(in_pairs(rest))), times)
            case Dual(), "fill", [times, unit, *vertices]:
                dual.add(choice.fill(unit, set(vertices)), times)
            case Dual(), "capacity", _:
                for arc, price in in_pairs(numbers):
                    dual.capacity(arc, price)
            case Dual(), "flow", [v, *rest]:
                dual.add(dual.flow(v, dict(in_pairs(rest))), 1)
            case Dual(), "bound", []:
                dual.finish(self.claim)
                self.dual = None
            case None, "exact", []:
                self.charge(10 * len(self.net.links))
                case.lower = self.only_tree(case)
            case None, "branch", [v, *arcs] if 0 < v < span:
                # A tree enters `v` by one of these arcs, or by none. No arcs stand for all.
                size = 1 + len(choice.arcs) + len(case.required)
                self.hold(2 * size)
                entering = {arc for arc, (_, head) in choice.arcs.items() if head % span == v}
                named = entering.intersection(arcs) if arcs else entering
                others = entering - named
                inside = choice.keeping(a for a in choice.arcs if a not in others)
                held, waiting = case.required | {v}, case.waiting + size
                self.cases.append(Branch(inside, held, case.aside, case.lower, waiting))
                case.choice = choice.keeping(a for a in choice.arcs if a not in named)
            case None, "close", [claim]:
                require(claim <= case.shown(), f"the steps only show {case.shown()}, not {claim}")
                self.proven = min(self.proven, claim)
                self.cases.pop()
            case _:
                raise Refused("the step is unknown, malformed or out of place")
