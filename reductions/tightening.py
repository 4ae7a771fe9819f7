"""Ever better dual solutions for one instance, with the trees that come with them."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ..bounds.dual_ascent import Ascent, dual_ascent
from ..bounds.dual_solution import (
    BYTES_PER_ENTRY,
    DualSolution,
    ascent_dual,
    fits,
    topped_up,
)
from ..bounds.fitted_regions import fitted_columns
from ..bounds.flow_methods import SPARSE, is_long, method_for
from ..bounds.flow_relaxation import SHARED_COLUMNS, FlowRelaxation, columns_for
from ..graph.arborescence import Graph, rooted_at
from ..graph.arrays import Ids, Reals
from ..graph.budget import Budget, clock
from ..graph.hints import UNWANTED, Hints
from ..graph.incumbent import Incumbent, Proof
from ..graph.instance import Instance
from ..heuristics.construction import fractional_tree
from ..runtime.thread_pool import ALONE, ThreadPool
from .spare_cores import SideJobs

PROOF = Proof("flow relaxation")
# The steps before the first dual solution. The second figure grows with the vertices per terminal.
FIRST_LOOK, FIRST_GLOBAL_LOOK = 240, 21
GROWTH = 1.4  # of the steps from one dual solution to the next
# The method has stalled once two dual solutions in a row close less than this share of the gap.
# Large graphs start slowly, so a stall counts only after PATIENCE x the square root of the
# vertices.
PROGRESS, PATIENCE = 0.15, 15
MAX_TERMINALS = 256  # with more, the simplex method on short cuts is the faster way to this bound
GLOBAL_STEPS = 120  # that a long graph usually takes
COLD_START = 200  # vertices per terminal from which a long graph gains nothing from an ascent
MAX_STEPS = 20_000
LAST_LOOK = 3  # epochs that a dual solution and its tree take, at most
LEAST_SHARED_EDGES = 20_000  # in a smaller graph, few terminals never share columns
LONG_ENTRIES = 60_000_000  # as MAX_ENTRIES, for a long graph, which takes far fewer steps
# Fitted regions are for finishing a graph, after the cheaper tests: their work for each step and
# edge is put high, and they stall once one dual solution closes less than this share.
FINE_WORK, FINE_PROGRESS = 100, 0.3
PARALLEL_ENTRIES = 1_000_000  # edges x terminals from which steps and looks gain from a core
LEAST_FIT = 0.9  # the share of the ascent's bound that the regions must hold


def suits(g: Graph, budget: Budget) -> bool:
    """Whether each terminal can have a column of its own."""
    if g.k > MAX_TERMINALS:
        return False
    return fits(g, budget) or (fits(g, budget, LONG_ENTRIES) and is_long(g))


def expected_work(g: Graph) -> float:
    """Roughly what `tightening` takes on an instance whose LP bound is its optimum."""
    if is_long(g):
        return GLOBAL_STEPS * (g.m * (7 + g.k / 6) + 200)
    return (300 + 25 * g.n**0.5 + 4 * g.k) * (g.m * (1.5 + g.k / 24) + 200)


def shares_columns(g: Graph, budget: Budget) -> bool:
    """Whether `g` is large and sparse, with terminals enough to gain from shared columns."""
    fits = (g.n + g.m) * columns_for(g) * BYTES_PER_ENTRY < budget.memory
    gains = g.k > MAX_TERMINALS or (g.k > 2 * SHARED_COLUMNS and g.m > LEAST_SHARED_EDGES)
    return fits and gains and g.m < SPARSE * g.n and not (suits(g, budget) and is_long(g))


def shared_work(g: Graph) -> float:
    """Roughly what `tightening` takes with shared columns, until its gains are small."""
    step = FINE_WORK if _is_finishing(g) else 5 * columns_for(g) / SHARED_COLUMNS
    return (300 + 25 * (g.n / g.k) ** 0.5) * step * g.m


def _is_finishing(g: Graph) -> bool:
    return columns_for(g) > SHARED_COLUMNS and g.k > MAX_TERMINALS


def start_for(g: Graph, budget: Budget, roots: int, is_shared: bool) -> DualSolution | Ascent:
    """Where `tightening` starts best, with ascents from at most that many `roots`."""
    root = int(g.terminals[0]) if isinstance(g, Instance) else g.root
    if is_shared:
        return dual_ascent(rooted_at(g, root), budget, record=True)
    if not is_long(g):
        return ascent_dual(g, budget, roots)
    return ascent_dual(g, budget) if g.n < COLD_START * g.k else Ascent(root, 0, g.weight, False)


def tightening(
    g: Graph,
    start: DualSolution | Ascent,
    incumbent: Incumbent,
    budget: Budget,
    polish: Callable[[Ids, Reals], None] | None = None,
    pool: ThreadPool = ALONE,
    hints: Hints = UNWANTED,
    side: SideJobs | None = None,
) -> Iterator[DualSolution]:
    """Yield each dual solution that beats all before it, until the bounds meet or stall.

    It also ends with the budget. `polish` may look for a better tree, given the one that follows
    the LP and the LP's use of each arc. From a recorded ascent, the terminals share columns.

    The steps do not wait for a search for trees that gets a core from `side`. If it lowers the cost
    to beat, the last dual solution is yielded again, since it then rules out more.
    """
    is_shared = isinstance(start, Ascent) and start.cuts is not None
    if budget.exhausted or not (is_shared or suits(g, budget)):
        return
    a, layout, is_fine = rooted_at(g, start.root), None, is_shared and _is_finishing(g)
    if is_fine and isinstance(g, Instance) and isinstance(start, Ascent) and start.cuts:
        layout = fitted_columns(a, start.cuts, SHARED_COLUMNS)
    relaxation = FlowRelaxation(a, start, method_for(g, is_shared), layout=layout)
    first = start.total / start.scale if isinstance(start, DualSolution) else start.bound
    if is_shared and relaxation.radii.sum() < LEAST_FIT * first:
        return
    values, goal = [first], float(FIRST_LOOK)
    patience = PATIENCE * (g.n * min(1, columns_for(g) / g.k if is_shared else 1)) ** 0.5
    if relaxation.method.pace:
        goal, patience = FIRST_GLOBAL_LOOK * (g.n / g.k) ** 0.2, 0
    last: DualSolution | None = None
    upper = incumbent.upper  # when `last` was yielded

    def stalls() -> bool:
        before, share = (values[-2], FINE_PROGRESS) if is_fine else (values[-3:][0], PROGRESS)
        settled = len(values) > 3 and relaxation.steps > patience
        return settled and max(values[-2:]) - before < share * (incumbent.upper - before)

    while not incumbent.solved and goal < MAX_STEPS:
        while relaxation.steps < goal and not budget.exhausted:
            began = clock()
            relaxation.advance(budget, pool=pool)
            # Steps that no dual solution follows are lost.
            if LAST_LOOK * (clock() - began) > budget.seconds_left > clock() - began:
                break
            if side and last and incumbent.upper < upper and not side.running:
                upper = incumbent.upper
                yield last
        goal = GROWTH * max(relaxation.steps, 1)
        if budget.exhausted:
            return
        polishing = polish if relaxation.method.pace or len(values) % 2 == 0 else None
        dual = _look(g, relaxation, incumbent, budget, pool, hints, polishing, side)
        if dual is None:
            return
        value = dual.total / dual.scale
        if value > max(values) and not incumbent.solved:
            last, upper = dual, incumbent.upper
            yield dual
        values.append(value)
        if side and stalls():
            side.wait()  # progress is measured against the gap, which a better tree narrows
        if stalls():
            return


def _look(
    g: Graph,
    relaxation: FlowRelaxation,
    incumbent: Incumbent,
    budget: Budget,
    pool: ThreadPool,
    hints: Hints,
    polish: Callable[[Ids, Reals], None] | None,
    side: SideJobs | None,
) -> DualSolution | None:
    """Give the incumbent the present bound and tree."""
    usage, is_shared = relaxation.usage(), relaxation.shares_columns

    def bound() -> DualSolution | None:
        guides = is_shared and suits(g, budget)
        if (
            dual := relaxation.by_terminal(budget) if guides else relaxation.dual(budget)
        ) is not None:
            # The cuts that fit into no region are left to an ascent.
            dual = topped_up(relaxation.g, dual, budget) if is_shared else dual
            if not is_shared and dual.bound >= incumbent.lower:
                hints.leave(incumbent, "dual", (dual.root, dual))
            incumbent.bound_every_tree(dual.bound, PROOF)
        return dual

    def follow() -> None:
        if not (incumbent.solved or budget.exhausted):
            incumbent.offer(tree := fractional_tree(g, relaxation.g.root, usage, budget))
            if polish and not incumbent.solved:
                polish(tree, usage)

    if side and side.start(follow):
        return bound()
    jobs: list[Callable[[], DualSolution | None]] = [bound, follow]
    is_large = g.m > LEAST_SHARED_EDGES or g.m * g.k > PARALLEL_ENTRIES
    pool = pool if is_shared or is_large else ALONE
    return pool.map(lambda job: job(), jobs)[0]
