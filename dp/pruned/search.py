"""One run of the program: sets it up, gives it memory as it grows, and passes its trees on."""

from __future__ import annotations

import numpy as np

from ...bounds.dual_solution import DualSolution
from ...graph.arrays import INF, NONE, Ids, costs, enlarged, flags, ids, where
from ...graph.budget import Budget
from ...graph.incumbent import Incumbent, Proof
from ...graph.instance import Instance
from ...graph.outcome import Ending, Outcome
from ...graph.paths import voronoi
from ...graph.ties import break_ties, random_integers
from ...runtime.thread_pool import ALONE, ThreadPool
from . import tables as col
from .ahead import Ahead
from .guide import new_guide
from .program import EVERYTHING, FINISHED, FULL, PAUSED, Index, Rules, best_tree, run
from .separator import new_closure
from .spread import new_front
from .subset_tree import COMMON
from .tables import Tables, rehash

SIGNATURE_WORDS = 4  # longer signatures refuse more subtrees, and make each node dearer
FEW_TERMINALS = 13  # with no more, good signatures save less than it costs to find them
# The separator test makes a set up to five times dearer, the more so in a large graph, and pays
# only once the sets multiply. So the bounds prune alone until the sets of one size number, on
# average, this share of the vertices.
CROWD = 0.1
SLICE = 5_000_000  # work between looks at the incumbent, which another thread may improve
SOLO_WORK = 5_000_000  # a run that ends sooner gains nothing from other threads
SETUP_WORK = 20_000
PROBE_LOOKS = 32  # how often a probe checks its pace, at most
PROOF = Proof("dynamic program")
_MAX_ROWS = 2**31 - 1


def _first_tables(g: Instance) -> Tables:
    """Tables that hold the set of all terminals, and each single terminal waiting."""
    member = np.arange(g.k)
    sets = costs((4 * g.k + 256, col.BITS + (g.k + 63) // 64), 0)
    singles = sets[1 : g.k + 1]
    singles[:, col.HASH] = random_integers(g.k, 0, 1 << 62)
    singles[member, col.BITS + (member >> 6)] = 1 << (member & 63)
    sets[EVERYTHING] = np.bitwise_xor.reduce(singles)
    singles[:, col.SIZE], singles[:, col.PAIRS], singles[:, col.NEXT] = 1, NONE, member
    singles[0, col.NEXT] = singles[:, col.START] = NONE
    waiting, state = ids(g.k + 1, NONE), costs(col.STATE, 0)
    waiting[1], state[col.SET_COUNT], state[col.LEVEL] = g.k, g.k + 1, 1
    labels = 8 * g.n + 4096
    return _hashed(
        Tables(sets, ids(0), waiting, ids((len(sets), 3)), ids((labels, 5)), costs(labels), state)
    )


def _hashed(t: Tables) -> Tables:
    t = t._replace(slots=ids(1 << (3 * len(t.sets) // 2).bit_length(), NONE))
    rehash(t)
    return t


def _clusters(g: Instance, count: int) -> Ids:
    """At most `count` clusters of nearby vertices, as a number per vertex."""
    if g.n <= count or g.k <= FEW_TERMINALS:
        return (np.arange(g.n) * min(count, g.n) // g.n).astype(np.int32)
    centres = (np.arange(count) * g.n // count).astype(np.int32)
    return np.searchsorted(centres, voronoi(g, centres).base).astype(np.int32)


class SubsetSearch:
    """One run of the program on an instance with three terminals or more. It can be resumed.

    It looks only for trees cheaper than `target`. If it ends without one, that is a lower bound.
    """

    def __init__(
        self,
        g: Instance,
        incumbent: Incumbent,
        dual: DualSolution | None,
        subset_tree: bool = True,
        meet_in_middle: bool = True,
        target: int = INF,
    ) -> None:
        self._incumbent = incumbent
        self._setup = SETUP_WORK + 20 * g.m + g.n * g.k // 4
        self.work, self.finished = 0, False
        self._g, shift = break_ties(g, 0)
        self._guide = new_guide(g, dual)
        self._tables, self._ahead = _first_tables(g), Ahead(self._g, self._guide)
        self._front, self._closure = new_front(g), new_closure(g.n)
        upper = self._tables.state[col.UPPER] = min(incumbent.upper, target, int(g.cost.sum()) + 1)
        gap = upper * self._guide.scale - self._guide.total
        crowd = int(CROWD * g.n) if dual else 0
        self._rules = Rules(shift, max(0, gap.bit_length() - 29), meet_in_middle, crowd)
        signature = min(SIGNATURE_WORDS, (g.n + 63) // 64)
        columns = COMMON + self._tables.sets.shape[1] - col.BITS + signature
        self._index = Index(
            costs((len(self._tables.sets), columns)),
            _clusters(g, 64 * signature),
            costs(columns),
            ids(g.k + 3 if subset_tree else 0),
            ids(len(self._tables.sets)),
            ids(g.n, NONE),
        )

    @property
    def stats(self) -> dict[str, int]:
        """The sets processed, the pairs and labels stored, and the size of the sets now in turn."""
        entries = {
            "sets": col.PROCESSED,
            "pairs": col.PAIR_COUNT,
            "labels": col.LABEL_COUNT,
            "level": col.LEVEL,
        }
        return {name: int(self._tables.state[entry]) for name, entry in entries.items()}

    def resume(self, budget: Budget, pool: ThreadPool = ALONE) -> Outcome:
        """Go on until the instance is solved, or the budget's work or memory ends."""
        state = self._tables.state
        while not (budget.exhausted or self.finished or self._incumbent.solved):
            upper = state[col.UPPER] = min(state[col.UPPER], self._incumbent.upper)
            with budget.part(SLICE) as part:
                ending = self._run(part, pool)
            self.work += part.work
            budget.charge(self._setup)
            self._setup = 0
            if state[col.UPPER] < upper:
                used = flags(self._g.m)
                best_tree(self._g, self._tables, ids(self._g.k + 3), used)
                self._incumbent.offer(where(used))
            if ending == FINISHED:
                self._incumbent.raise_lower(state[col.UPPER], PROOF)
                self.finished = True
            elif ending == FULL and not self._grow(budget.memory):
                return Outcome(Ending.MEMORY, "its tables reached the memory limit", self.stats)
        return Outcome(Ending.SOLVED if self._incumbent.solved else Ending.BUDGET, "", self.stats)

    def _run(self, budget: Budget, pool: ThreadPool) -> int:
        g, t = self._g, self._tables
        workspace = self._front, self._closure, self._index, self._guide, self._rules
        ending = PAUSED
        while ending == PAUSED and not budget.exhausted:
            own = INF
            if self.work > SOLO_WORK and pool.width() > 1:
                own = self._ahead.label(t, self._rules, pool, budget)
            ending = run(g, t, *workspace, own, budget.meter)
        return ending

    def probe(self, budget: Budget, allowance: float, pool: ThreadPool = ALONE) -> Outcome:
        """Resume, unless the pace so far shows that the whole run takes more work than `allowance`.

        The forecast is hopeful: it takes every size of set to cost what the earlier ones did.
        """
        outcome = Outcome(Ending.BUDGET, "", self.stats)
        levels, state = self._g.k // 2, self._tables.state
        while outcome.ending == Ending.BUDGET and not (budget.exhausted or self.finished):
            if self.work * levels > allowance * min(levels, state[col.LEVEL]):
                break
            with budget.part(allowance / min(levels, PROBE_LOOKS)) as part:
                outcome = self.resume(part, pool)
        return outcome

    def _grow(self, memory: int) -> bool:
        """Double a table that is nearly full, unless both copies together pass `memory`."""
        t, x = self._tables, self._index
        leaves = t.state[col.NODE_COUNT] // 2 + 2
        needs: list[tuple[list[np.ndarray], int]] = [
            ([t.sets, t.slots], t.state[col.SET_COUNT] + leaves),
            ([t.pairs], t.state[col.PAIR_COUNT] + leaves),
            ([t.labels, t.cost], t.state[col.LABEL_COUNT] + self._g.n),
            ([x.nodes, x.found], t.state[col.NODE_COUNT] + 2),
        ]
        held = self._guide.potential.nbytes + sum(a.nbytes for arrays, _ in needs for a in arrays)
        arrays = next(arrays for arrays, rows in needs if rows > len(arrays[0]))
        rows = 2 * len(arrays[0])
        # The upper half of a new table is not touched until the old one is gone.
        if rows > _MAX_ROWS or held + sum(a.nbytes for a in arrays) > memory:
            return False
        try:
            if arrays[0] is t.sets:
                self._tables = _hashed(t._replace(sets=enlarged(t.sets, rows)))
            elif arrays[0] is t.pairs:
                self._tables = t._replace(pairs=enlarged(t.pairs, rows))
            elif arrays[0] is t.labels:
                self._tables = t._replace(
                    labels=enlarged(t.labels, rows), cost=enlarged(t.cost, rows)
                )
            else:
                self._index = x._replace(nodes=enlarged(x.nodes, rows), found=ids(rows))
        except MemoryError:
            return False
        return True
