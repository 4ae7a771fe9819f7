"""Local search for a small connected dominating set, where edges of a kind cost about the same.

There a tree's cost hangs on how many non-terminals it has. So the search holds that number fixed,
and swaps one vertex at a time until the set has no flaw.

Near the least size such sets are rare, and the search soon loses one that it has found. Where costs
differ, it therefore makes that set its *home*, and goes back there whenever a short excursion has
found no other. Another tree becomes the home by Metropolis's rule. Once the homes stop getting
cheaper, the search roams again.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..graph.arrays import INF, NONE, Costs, Ids, Reals, costs, ids, where
from ..graph.budget import Budget, spend
from ..graph.heap import Heap, new_heap
from ..graph.incumbent import Incumbent
from ..graph.instance import Instance, cost_of, vertices_of
from ..graph.ties import scramble
from ..runtime.jit import kernel, step
from .construction import restart_tree
from .cover_moves import (
    BARE,
    FIELDS,
    MEMBERS,
    PARTS,
    SPLIT,
    WORK,
    Cover,
    flip,
    rate_members,
    spanning_cost,
)
from .cover_swaps import TURN, UNIT, Swaps, add_best, drop_any, drop_best, reweigh
from .shortest_path_heuristic import tree_on

NEAR, STRAYS = 0.2, 0.1  # an edge may be this far from its kind's mean, and this share farther
LEAVES = 1.5  # terminals are taken for leaves if their edges cost this many times the others
SPELL = 10_000_000  # work at one size, where costs differ
HOPEFUL = 30  # spells without a smaller set, after which fewer of them look for one
EXCURSION = 40  # moves
# Moves for each member: without a cheaper home, before it roams; and then before it may settle.
PATIENCE, ROAMING = 40, 10
TEMPERATURE = 3.5  # in mean distances of an edge's cost from its kind's
# Costs count this many times their share in a move's rate. More leads to cheaper trees, and to
# fewer. So the factor rises while a home turns up within PROMPT moves a member, and else falls.
LEAST_EMPHASIS, HOME_EMPHASIS, MOST_EMPHASIS, EMPHASIS_STEP, PROMPT = 0.25, 2.0, 8.0, 1.3, 80
OPTIMISM = 15  # in temperatures: how much cheaper than its first home a size may turn out

_STOPPED, _RECORD, _SETTLED, _LEFT = range(4)
# Fields of `_Walk.state`. _HOME is the home's cost, or INF, and _BEST_HOME the least since it
# settled. The last three are turns: of its last time at home, its last new home, and the next time
# that it may settle or must leave.
_SIZE, _LEAST_SIZE, _LEAST_COST, _HOME, _BEST_HOME, _SEEN, _MOVED, _DUE = range(8)


class _Walk(NamedTuple):
    temperature: float  # 0 if it never settles
    home: Ids  # a list of members
    lived_at: Costs  # per vertex: the last turn at which it was in a new home
    heap: Heap
    state: Costs


@step
def _go_home(g: Instance, c: Cover, w: _Walk) -> None:
    for at in range(c.state[MEMBERS] - 1, c.fixed - 1, -1):
        if w.lived_at[c.members[at]] != w.state[_MOVED]:
            flip(g, c, c.members[at] + 0, -1)
    for v in w.home[: w.state[_SIZE]]:
        if not c.link[v]:
            flip(g, c, v, 1)


@step
def _consider_home(c: Cover, w: _Walk, cost: int, turn: int) -> None:
    """A tree of the home's cost is mostly the home itself, and must not prolong the excursion."""
    own, chance = w.state, (scramble(-1 - 2 * turn) % UNIT + 1) / UNIT
    if cost != own[_HOME] and cost - own[_HOME] < -w.temperature * math.log(chance):
        own[_HOME], own[_SEEN], own[_MOVED] = cost, turn, turn
        for at in range(c.state[MEMBERS]):
            w.home[at], w.lived_at[c.members[at]] = c.members[at], turn
    if cost < own[_BEST_HOME]:
        own[_BEST_HOME], own[_DUE] = cost, turn + PATIENCE * (own[_SIZE] - c.fixed)


@kernel
def _wander(g: Instance, c: Cover, swaps: Swaps, w: _Walk, meter: Costs) -> int:
    """Move until the set gives a tree of record size or cost, or it settles or leaves."""
    s, own = c.state, w.state
    while not spend(meter, s[WORK] // 2 + 20):
        s[WORK], swaps.state[TURN] = 0, swaps.state[TURN] + 1
        turn, has_home = swaps.state[TURN], own[_HOME] < INF
        if has_home and turn > own[_DUE]:
            return _LEFT
        if has_home and turn > own[_SEEN] + EXCURSION:
            own[_SEEN] = turn
            _go_home(g, c, w)
            drop_any(g, c, swaps)
        rate_members(g, c)
        is_tree = s[PARTS] == 1 and s[BARE] == 0
        if is_tree:
            cost = spanning_cost(g, c, w.heap)
            if s[MEMBERS] < own[_LEAST_SIZE] or cost < own[_LEAST_COST]:
                own[_LEAST_SIZE] = min(own[_LEAST_SIZE], s[MEMBERS])
                own[_LEAST_COST] = min(own[_LEAST_COST], cost)
                return _RECORD
            if w.temperature and s[MEMBERS] == own[_SIZE] and (has_home or turn > own[_DUE]):
                _consider_home(c, w, cost, turn)
                if not has_home:
                    return _SETTLED
        reweigh(g, c, swaps, is_tree)
        if s[MEMBERS] >= own[_SIZE]:
            drop_best(g, c, swaps)
            rate_members(g, c)
        if s[MEMBERS] < own[_SIZE]:
            add_best(g, c, swaps)
    return _STOPPED


@kernel
def _fill(g: Instance, c: Cover, vertices: Ids) -> None:
    for v in vertices:
        flip(g, c, v, 1)


def _kinds(g: Instance) -> tuple[Ids, Reals]:
    """How many terminal ends each edge has, and the mean cost of the edges with 0, 1 and 2."""
    ends = g.is_terminal[g.tail].astype(np.int32) + g.is_terminal[g.head]
    return ends, np.bincount(ends, g.cost, 3) / np.maximum(np.bincount(ends, minlength=3), 1)


def suits(g: Instance) -> bool:
    """Whether edges with equally many terminal ends cost about the same."""
    ends, mean = _kinds(g)
    return mean[1] > 0 and (abs(g.cost - mean[ends]) > NEAR * mean[ends]).mean() <= STRAYS


def _start(g: Instance, tree: Ids) -> Cover:
    n, (ends, mean) = g.n, _kinds(g)
    relays = not 0 < LEAVES * mean[0] < mean[1]
    excess = np.clip((g.cost - mean[ends]) / max(mean[int(relays)], 1), -8, 8) * UNIT
    cover = np.where(g.is_terminal, 0, 2).astype(np.int32)
    if relays:
        cover[g.tail[ends == 2]] = cover[g.head[ends == 2]] = 2
    link = cover * g.is_terminal
    fixed, bare = where(link > 0), where(cover == 0)
    lists, state = ids((2, n)), costs(FIELDS, 0)
    lists[0, : len(fixed)], lists[1, : len(bare)] = fixed, bare
    state[[MEMBERS, BARE, SPLIT]] = len(fixed), len(bare), UNIT
    rates = excess.astype(np.int64)[g.edge], costs(n, UNIT), ids(n, 0), costs(n)
    search = ids(n), ids(n, NONE), ids(n), ids(n), ids(n), costs(n, 0)
    c = Cover._make([relays, len(fixed), *lists, cover, link, *rates, *search, state])
    _fill(g, c, where(vertices_of(g, tree) & ~g.is_terminal))
    return c


class _Search:
    """A walk from `tree`, with its sizes and its emphasis on costs."""

    def __init__(self, g: Instance, tree: Ids) -> None:
        self._g, (ends, mean) = g, _kinds(g)
        self.cover = c = _start(g, tree)
        self._swaps = Swaps(costs(g.n, 0), costs(g.n, 0), np.array([0, UNIT * g.k]))
        # Where `tree` runs through terminals that are now leaves, it needs more vertices.
        state = np.array([c.state[MEMBERS] + g.k * (not c.relays), INF, INF, INF, INF, 0, 0, 0])
        temperature = TEMPERATURE * float(abs(g.cost - mean[ends]).mean()) * bool(c.excess.any())
        self._walk = _Walk(temperature, ids(g.n), costs(g.n, NONE), new_heap(2 * g.m), state)
        self._excess, self._emphasis = c.excess.copy(), 1.0
        self._roams_since = self._spent = 0  # a turn, and the work in this spell
        self._spell = self._shrank_in = 0
        self._homes: dict[int, list[int]] = {}  # by size: the cheapest of each time that it settled

    @property
    def record(self) -> int:
        return int(self._walk.state[_LEAST_COST])

    def forget(self) -> None:
        self._walk.state[_LEAST_COST] = INF

    def next_record(self, budget: Budget) -> bool:
        """Go on until `cover` is a tree of record size or cost. False if the budget ends."""
        state = self._walk.state
        while not budget.exhausted:
            least, has_home = state[_LEAST_SIZE], state[_HOME] < INF
            if self._spent >= SPELL and not has_home:
                self._begin(self._spell + 1)
            with budget.part(SPELL if has_home else SPELL - self._spent) as part:
                event = _wander(self._g, self.cover, self._swaps, self._walk, part.meter)
                self._react(event, part)
            self._spent += part.work
            if state[_LEAST_SIZE] < least:
                # So small a set may not turn up again soon: but for the first descent, stay by it.
                self._shrank_in = self._spell
                self._begin(self._spell | (self._spell > 0))
            if event == _RECORD:
                return True
        return False

    def _begin(self, spell: int) -> None:
        """Some spells look for a smaller set. Costs would only distract those."""
        self._spell, self._spent, state = spell, 0, self._walk.state
        every = 2 if spell < 2 * self._shrank_in + HOPEFUL else 4
        shrinks = not self._walk.temperature or spell % every == 0
        if (least := int(state[_LEAST_SIZE])) < INF:
            state[_SIZE] = least - 1 if shrinks else min(least, least + 1, key=self._hope)
        self._roam(0, 0.0 if shrinks else self._emphasis)

    def _hope(self, size: int) -> float:
        """The cost that further homes of this size may come down to."""
        homes = self._homes.get(size)
        return min(homes) - OPTIMISM * self._walk.temperature / len(homes) ** 0.5 if homes else 0

    def _react(self, event: int, budget: Budget) -> None:
        state = self._walk.state
        members = int(state[_SIZE]) - self.cover.fixed
        if event == _SETTLED:
            is_prompt = self._swaps.state[TURN] - self._roams_since < PROMPT * members
            moved = self._emphasis * EMPHASIS_STEP ** (1 if is_prompt else -2)
            self._emphasis = min(max(moved, LEAST_EMPHASIS), MOST_EMPHASIS)
            self._emphasise(max(self._emphasis, HOME_EMPHASIS))
        elif event == _LEFT:
            self._homes.setdefault(int(state[_SIZE]), []).append(int(state[_BEST_HOME]))
            self._roam(ROAMING * members, self._emphasis)
        budget.charge(2000 + self._g.m)

    def _roam(self, moves: int, emphasis: float) -> None:
        self._roams_since = int(self._swaps.state[TURN])
        self._walk.state[[_HOME, _BEST_HOME, _DUE]] = INF, INF, self._roams_since + moves
        self._emphasise(emphasis)

    def _emphasise(self, factor: float) -> None:
        self.cover.excess[:] = self._excess * factor


class CoverSearch:
    """Offers the incumbent each better tree at once. `improved` says if the last run found one."""

    def __init__(self, g: Instance, incumbent: Incumbent, seed: int = 0) -> None:
        """It starts from the incumbent's tree, unless it has another `seed` than 0."""
        self._g, self._incumbent, self._seed, self.improved = g, incumbent, seed, True
        self._search: _Search | None = None
        self.record = INF  # the cost of the best tree that it has found
        self.found: Ids | None = None  # the best tree since `forget`

    def forget(self) -> None:
        """Let the next tree be `found` even if it sets no record."""
        self.found = None
        if self._search:
            self._search.forget()

    def run(self, budget: Budget) -> None:
        """Go on until the budget ends."""
        g, incumbent, self.improved = self._g, self._incumbent, False
        if self._search is None:
            if (tree := incumbent.tree) is None or self._seed:
                incumbent.offer(tree := restart_tree(g, self._seed, budget))
            self._search = _Search(g, tree)
        while not incumbent.solved and self._search.next_record(budget):
            chosen = g.is_terminal | (self._search.cover.link > 0)
            tree, self.record = tree_on(g, chosen), min(self.record, self._search.record)
            if self.found is None or cost_of(g, tree) < cost_of(g, self.found):
                self.found = tree
            if cost_of(g, tree) < incumbent.tree_cost:
                self.improved |= incumbent.offer(tree)
