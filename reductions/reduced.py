"""An instance on its way down: what is left, and how to get back."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graph.arrays import MAX_TOTAL_COST, NONE, Costs, Flags, Ids, flags, ids
from ..graph.budget import Budget
from ..graph.incumbent import Incumbent, Proof
from ..graph.instance import Instance, vertices_of, with_costs
from ..graph.reformulation import Reformulation
from ..graph.spanning import singletons
from ..runtime.thread_pool import ALONE, ThreadPool
from .fixings import Fixings
from .lifting import Lifting
from .postsolve import FIXED_COST, PostsolveStack, new_postsolve, with_room
from .rewrite import rewrite

PROOF = Proof("reductions")


class Reduced(NamedTuple):
    """A reduced instance. Trees and bounds offered to `incumbent` reach the original's.

    If the original has a tree cheaper than its incumbent, then the optimum of `instance` plus
    `fixed_cost` is the original's optimum. Only the newest of a series may be reduced further.
    A step that fails leaves it as it was.
    """

    instance: Instance
    incumbent: Incumbent
    fixed_cost: int
    image: Ids  # per original vertex: its vertex here, or NONE
    rank: Ids | None  # per vertex: its place in the caller's elimination order
    origin: Ids  # per edge: see `postsolve`
    postsolve: PostsolveStack
    original: Incumbent

    @classmethod
    def start(cls, g: Instance, incumbent: Incumbent, rank: Ids | None = None) -> Reduced:
        """`g` itself, with an empty postsolve stack."""
        return cls(
            g,
            incumbent,
            0,
            singletons(g.n),
            rank,
            singletons(g.m),
            new_postsolve(g.n, g.m),
            incumbent,
        )

    def after(
        self,
        fixings: Fixings,
        degree_tests: bool = True,
        degree_three: Budget | None = None,
        pool: ThreadPool = ALONE,
    ) -> Reduced:
        """Apply `fixings`. The incumbent is closed if nothing is left, or no tree at all."""
        g = self.instance
        postsolve = with_room(self._draft(), g.n + 2 * g.m + 64)
        rewritten = rewrite(g, self.origin, fixings, postsolve, degree_tests, degree_three, pool)
        if rewritten is None:
            self.incumbent.close(PROOF)
            return self
        instance, origin, image = rewritten
        if fixings.passed.any() and instance.cost.sum(dtype=np.float64) >= MAX_TOTAL_COST:
            # Replacing a vertex of degree 3 or more counts its edges several times in the total.
            return self.after(fixings._replace(passed=flags(g.n)), degree_tests, degree_three, pool)
        rank, image = self._rank_after(instance, image), np.append(image, np.int32(NONE))
        reduced = self._replace(image=image[self.image], rank=rank)
        reduced = reduced._moved(instance, origin, postsolve)
        if instance.k == 1:
            reduced.incumbent.offer(ids(0))
            reduced.incumbent.close(PROOF)
        return reduced

    def discounted(self, cost: Costs, saving: int) -> Reduced:
        """The same graph with lower costs, under which every optimal tree costs `saving` less."""
        postsolve = self._draft()
        postsolve.state[FIXED_COST] += saving
        return self._moved(with_costs(self.instance, cost), self.origin, postsolve)

    def survivors(self) -> Flags | None:
        """The terminals, and what is left of the original's best tree, if it has one."""
        if self.original.tree is None:
            return None
        liked = flags(self.instance.n + 1)
        liked[self.image[vertices_of(self.original.instance, self.original.tree)]] = True
        return liked[:-1] | self.instance.is_terminal

    def _draft(self) -> PostsolveStack:
        """The postsolve stack with counts of its own, so that what a step adds is not yet ours."""
        return self.postsolve._replace(state=self.postsolve.state.copy())

    def _moved(self, instance: Instance, origin: Ids, postsolve: PostsolveStack) -> Reduced:
        fixed_cost, lift = int(postsolve.state[FIXED_COST]), Lifting(origin, postsolve)
        incumbent = Reformulation(instance, fixed_cost, lift, self.image).linked(self.original)
        return self._replace(
            instance=instance,
            incumbent=incumbent,
            fixed_cost=fixed_cost,
            origin=origin,
            postsolve=postsolve,
        )

    def _rank_after(self, instance: Instance, image: Ids) -> Ids | None:
        """A merged vertex is eliminated when the last of its parts was, which adds no width."""
        if self.rank is None:
            return None
        rank = ids(instance.n + 1, 0)
        np.maximum.at(rank, image, self.rank)
        return rank[:-1]
