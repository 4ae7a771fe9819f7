"""The directed cut model for SCIP, on the separation loop that our simplex uses too."""

from __future__ import annotations

import numpy as np

from ...graph.arborescence import finite_costs, links_of, pairs_of
from ...graph.arrays import Flags, Ids, Reals, costs, flags, ids, where
from ...graph.incumbent import Proof, tidied
from ..cut_model.cut_loop import CutLoop, Point, Subproblem
from ..cut_model.cut_lp import core_of, entry_costs
from ..cut_model.cuts import Cuts, no_cuts
from ..cut_model.domain import undecided, whole
from ..cut_model.rows import cut_rows, degree_rows, number_columns
from ..cut_model.safe_bound import Bound, Domain, safe_bound
from ..simplex.sparse import Rows, stacked
from .driver import optimise
from .formulation import Formulation, Lp, Review
from .probing import Probing, can_probe
from .side_constraints import SideConstraints

# At the root, SCIP's duals are evaluated in integers on a domain that they alone have narrowed.
ROOT_PROOF = Proof("SCIP")
RECOMBINE_EVERY = 64  # guesses; a recombination costs about a quarter as much as these

PARAMETERS: dict[str, object] = {
    # The separation loop says when to branch.
    "separating/maxrounds": -1,
    "separating/maxstallrounds": -1,
    "separating/maxstallroundsroot": -1,
    "separating/maxcuts": 1 << 30,
    "separating/maxcutsroot": 1 << 30,
    "conflict/enable": False,
    "lp/rowagelimit": 4,
    "branching/relpscost/maxreliable": 2,
    "branching/relpscost/inititer": 30,
    "branching/relpscost/maxlookahead": 4,
}
# Our test of reduced costs is stronger, unless there are rows whose duals it does not know.
_WITHOUT_SIDE: dict[str, object] = {"propagating/redcost/freq": -1}


def placed(rows: Rows, is_kept: Flags, constants: Reals) -> Rows:
    """`rows` on the kept columns alone. The others are `constants`, and move to the side."""
    count, kept = len(rows.side), is_kept[rows.column]
    row = np.arange(count).repeat(np.diff(rows.start))
    side = rows.side - np.bincount(row, constants[rows.column] * rows.value, count)
    start = np.searchsorted(row[kept], np.arange(count + 1)).astype(np.int32)
    column = (is_kept.cumsum() - 1)[rows.column[kept]].astype(np.int32)
    return Rows(start, column, rows.value[kept], side)


class ArcModel(Formulation):
    """A variable for each arc that a dual ascent leaves, for each non-terminal, and then those of
    the side constraints.
    """

    def __init__(
        self,
        loop: CutLoop,
        inherited: Cuts | None = None,
        side: SideConstraints | None = None,
        probing: Probing | None = None,
    ) -> None:
        g, self._loop, self._plain, self._probing = loop.g, loop, side is None, probing
        self._side = side = side or SideConstraints()
        loop.proof, loop.heuristics.admits = ROOT_PROOF, side.admits
        ascent, cuts = loop.first_cuts(inherited)
        domain = probing.narrowed(whole(g)) if probing else whole(g)
        self.root = self._sub = Subproblem(domain, True)
        loop.tighten(self.root, Bound(1, ascent.bound, ascent.reduced, costs(g.n, 0)))
        self._node, self._root_ended, self._made = 0, False, 0
        self._sets: dict[int, tuple[int, Ids]] = {}  # by a cut's number: its anchor and vertices
        self._duals: dict[int, float] = {}

        allowed, required = self.root.domain
        self._core, self._arcs = core_of(g, pairs_of(g, allowed))
        self._columns = number_columns(self._core, allowed[self._arcs], ~g.is_terminal)
        self._kept = np.concatenate((allowed, ~g.is_terminal, ~flags(len(side.upper))))
        paid, own = entry_costs(g, self.root.domain), len(side.upper)
        self.offset, self.step = int(paid.sum()), loop.step
        self.objective = self._column_values((finite_costs(g) - paid[g.to]) // loop.step, 0, 0)
        self.lower = self._column_values(0.0, required, 0.0)
        self.upper = self._column_values(1.0, 1.0, side.upper)
        self.whole = self._column_values(True, True, side.whole)
        self.priority = self._column_values(0, 1, ids(own, 1))
        if side.priority is not None:
            self.priority = side.priority[self._kept]
        inner = where(np.arange(g.n) != g.root)
        self.rows = stacked(degree_rows(self._core, self._columns, inner), self._placed(side.rows))
        self.first_cuts = stacked(self._numbered(cuts), self._placed(side.first_cuts))
        self.equations, self._made = len(inner), len(self.first_cuts.side)
        self.general_cuts = side.general_cuts
        self.parameters = PARAMETERS | (_WITHOUT_SIDE if self._plain else dict(side.parameters))

    def _column_values(self, arcs: object, vertices: object, own: object) -> np.ndarray:
        sizes = 2 * self._loop.g.m, self._loop.g.n, len(self._side.upper)
        parts = map(np.broadcast_to, map(np.asarray, (arcs, vertices, own)), sizes)
        return np.concatenate(list(parts))[self._kept]

    def _spread(self, values: Reals | Flags) -> tuple[Reals, Reals, Reals]:
        """`values` in the numbering of side constraints, and its parts for arcs and vertices."""
        g, full = self._loop.g, np.zeros(len(self._kept))
        full[2 * g.m + g.terminals] = 1
        full[self._kept] = values
        return full, full[: 2 * g.m], full[2 * g.m : 2 * g.m + g.n]

    def _placed(self, rows: Rows) -> Rows:
        return placed(rows, self._kept, self._spread(np.zeros(len(self.lower)))[0])

    def _numbered(self, cuts: Cuts) -> Rows:
        """The rows of `cuts`, which are remembered under the numbers that SCIP's driver gives."""
        sets = np.split(cuts.vertex, cuts.start[1:])
        for anchor, members in zip(cuts.anchor.tolist(), sets, strict=False):
            self._sets[self._made] = anchor, members.copy()
            self._made += 1
        return cut_rows(self._core, self._columns, cuts, self._loop.techniques.short_rows)

    def binding_cuts(self) -> tuple[Cuts, Reals]:
        """The cuts with a positive dual in the last LP, and those duals."""
        duals = {i: dual for i, dual in self._duals.items() if dual > 0 and i in self._sets}
        if not duals:
            return no_cuts(), np.zeros(0)
        anchors, sets = zip(*(self._sets[i] for i in duals), strict=True)
        start = np.cumsum([0, *map(len, sets)], dtype=np.int64)
        cuts = Cuts(start, np.concatenate(sets), np.array(anchors, np.int32))
        return cuts, np.array(list(duals.values()))

    def _subproblem(self, lp: Lp) -> Subproblem:
        if (node := lp.node()) == 0:
            # No node can bring back a cut that has left the root's LP.
            self._sets = {i: self._sets[i] for i in self._duals if i in self._sets}
            return self.root
        lower, upper = lp.bounds()
        domain = Domain(self._spread(upper)[1] > 0, self._spread(lower)[2] > 0)
        if node != self._node:
            self._node, self._sub = node, Subproblem(domain, False)
        self._sub.domain = domain
        return self._sub

    def review(self, lp: Lp, values: Reals, whole: bool) -> Review:
        loop, g, self._duals = self._loop, self._loop.g, lp.duals()
        sub, (full, x, y) = self._subproblem(lp), self._spread(values)
        before, (binding, duals) = sub.domain, self.binding_cuts()
        bound = safe_bound(g, before, binding, duals)
        loop.budget.charge(25_000 + 20 * g.m + len(binding.vertex))
        if not loop.tighten(sub, bound):
            return Review(closed=True)
        if (probing := self._probing) and not whole:
            if not probing.keep_up():
                self.root.domain = probing.narrowed(self.root.domain)
                return Review(stop=True)
            sub.domain = probing.narrowed(sub.domain)
        if self._plain and not undecided(g, sub.domain).any():
            loop.heuristics.span(sub.domain.required)
            return Review(closed=True)
        point = Point(x, y, lp.objective(), lp.work(), self._core, self._arcs)
        if sub.at_root and not whole:
            self._side.guess(full, loop.budget)
        cuts = loop.violated(sub, point) if whole else loop.next_cuts(sub, point)
        rows = self._numbered(no_cuts() if cuts is None else cuts)
        if cuts is not None:
            rows = stacked(rows, more := self._placed(self._side.separate(full, loop.budget)))
            self._made += len(more.side)
        if sub.at_root and not (len(rows.side) or self._root_ended):
            self._root_ended = True
            loop.end_root(sub, x, bound)
        zeros = self._column_values(before.allowed & ~sub.domain.allowed, False, False)
        ones = self._column_values(False, sub.domain.required & ~before.required, False)
        return Review(rows, where(zeros), where(ones), sub.bound > loop.target, loop.wants_restart)

    def offer(self, values: Reals) -> None:
        g = self._loop.incumbent.instance
        if found := tidied(g, links_of(g, where(self._spread(values)[1] > 0.5))):
            self._loop.heuristics.keep(found[0])

    def guess(self, values: Reals, at_root: bool) -> None:
        loop, (full, x, _) = self._loop, self._spread(values)
        self._side.guess(full, loop.budget)
        if loop.techniques.heuristics and not at_root:
            loop.heuristics.after_round(x, loop.budget)
            if loop.heuristics.calls % RECOMBINE_EVERY == 0:
                loop.heuristics.recombine(x, loop.budget)


def with_scip(
    loop: CutLoop, inherited: Cuts | None, side: SideConstraints | None = None, flows: bool = False
) -> tuple[Domain, Cuts] | None:
    """A `Solver` for `branch_and_cut`. With `flows`, the flow relaxation goes before SCIP."""
    # A restart that came before the first LP has no cuts to pass on, so the ascent's are used.
    inherited = inherited if inherited and len(inherited.anchor) else None
    probing = Probing(loop) if flows and side is None and can_probe(loop) else None
    if probing and not probing.keep_up():
        return probing.narrowed(whole(loop.g)), inherited or no_cuts()
    model = ArcModel(loop, inherited, side, probing)
    if model.root.bound > loop.target:
        loop.incumbent.close(Proof("dual ascent"))
    else:
        optimise(model, loop.incumbent, loop.budget, loop.stats)
    return (model.root.domain, model.binding_cuts()[0]) if loop.wants_restart else None
