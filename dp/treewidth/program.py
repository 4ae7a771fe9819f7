"""What all threads of one sweep share: the plan, the perturbed costs, and their workspaces."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...graph.arrays import NONE, Costs, Ids, costs, ids, where
from ...graph.budget import Budget
from ...graph.instance import Instance, with_costs
from ...graph.ties import spare_bits
from . import sweep
from .join import ANSWER_NODE, ANSWER_ORIGIN, LIMIT
from .plan import Plan, plan_bytes
from .workspace import Memory, Workspace

THREAD_BYTES = 64 << 20  # with less memory for each, threads would only crowd each other out


def _tolls(g: Instance) -> Costs:
    """For each terminal the cost of its cheapest edge, and zero for other vertices."""
    return np.minimum.reduceat(g.weight, g.first[:-1]) * g.is_terminal


def _favour_early(g: Instance, turn: Ids) -> tuple[Instance, int]:
    """`g` with each cost `c` replaced by `(c << shift) - noise`, and `shift`, as in `graph.ties`.

    The dominance rules drop an entry only for a strictly better one, so ties must be broken. Of two
    equal edges, the one that the sweep meets first becomes the cheaper. A connection made inside a
    node then beats an equal one left to the outside, and only one of the two entries stays.
    """
    size_bits = g.n.bit_length()
    bits = min(g.m.bit_length() + 1, spare_bits(g) - size_bits)
    if bits < 1:
        return g, 0
    noise = (1 << bits) - 1 - (turn.astype(np.int64) << bits - 1) // g.m
    return with_costs(g, (g.cost << bits + size_bits) - noise), bits + size_bits


class Program:
    """One sweep, from its first leaf to the tree. A *step* is a position in `when.order`."""

    def __init__(
        self, g: Instance, plan: Plan, policy: int, dominance: bool, memory: int, threads: int
    ) -> None:
        toll = _tolls(g)
        self.plan, self.when = plan, sweep.schedule(g, plan, toll)
        self.g, shift = _favour_early(g, self.when.turn[: g.m]) if dominance else (g, 0)
        self.rules = sweep.Rules(policy, dominance, int(toll.sum()), shift)
        self.memory = Memory(memory - plan_bytes(g))
        self.is_shared = 1 < threads <= self.memory.free // THREAD_BYTES
        self._workspaces: list[Workspace] = []
        self._idle: list[Workspace] = []
        self._per_node = costs(2 * g.m), costs(2 * g.m)
        self._begun: list[tuple[Workspace, range]] = []  # children come before their parents

    def borrow(self) -> Workspace:
        """A workspace with an empty stack, for one thread to use until it gives it back."""
        try:
            return self._idle.pop()
        except IndexError:
            space = Workspace(self.g, self.plan, self.when.turn, *self._per_node, self.memory)
            self._workspaces.append(space)
            return space

    def give_back(self, space: Workspace) -> None:
        self._idle.append(space)

    def begin(self, space: Workspace, steps: range) -> None:
        """Have `space` take these steps next. The tables that they need must be on its stack."""
        space.progress.counters[sweep.STEP] = steps.start
        self._begun.append((space, steps))

    def advance(
        self, space: Workspace, end: int, upper: int, pause: int, large: int, budget: Budget
    ) -> int:
        """Run `sweep.sweep` in `space`, looking for trees cheaper than `upper`."""
        answer = space.joiner.answer
        answer[LIMIT] = min(int(answer[LIMIT]), (upper - 1 << self.rules.shift) + 1)
        arrays = space.progress, space.joiner, space.draft, space.around, space.basis, space.heap
        return sweep.sweep(
            self.g, self.plan, self.when, *arrays, self.rules, end, pause, large, budget.meter
        )

    def take_tree(self, space: Workspace) -> Ids | None:
        """The best whole tree that `space` has found since the last call, if any."""
        answer = space.joiner.answer
        node, origin = int(answer[ANSWER_NODE]), int(answer[ANSWER_ORIGIN])
        if node == NONE:
            return None
        chosen = ids(2 * self.g.m, NONE)
        chosen[self.plan.left[node]], chosen[self.plan.right[node]] = divmod(origin, 1 << 32)
        # All below `node` is finished, so other threads no longer write what is read here.
        for owner, steps in self._begun[::-1]:
            nodes = self.when.order[steps.start : steps.stop]
            sweep.trace(self.plan, owner.progress, nodes, chosen)
        answer[ANSWER_NODE] = NONE
        return where(chosen[: self.g.m] == 0)

    def stats(self) -> dict[str, Any]:
        """How many entries were generated, kept in the largest table, and dropped each way."""
        counters = [space.progress.counters.tolist() for space in self._workspaces]
        return {
            "entries": sum(own[sweep.GENERATED] for own in counters),
            "largest_table": max((own[sweep.LARGEST] for own in counters), default=0),
            "dominated": sum(own[sweep.DOMINATED] for own in counters),
            "represented": sum(own[sweep.REPRESENTED] for own in counters),
            "table_bytes": sum(space.bytes for space in self._workspaces),
        }
