"""One large join on several threads, for where the plan has no other subtree to sweep.

Each thread joins a range of the larger table with all of the smaller one, in a workspace of its
own. The results are merged into one draft. The threads then take ranges of that for the dominance
rules, which are strict and so may run in any order. Representative sets settle ties, and one thread
chooses them.
"""

from __future__ import annotations

from collections.abc import Callable

from ...graph.arrays import NONE, Costs, costs
from ...graph.budget import Budget, spend
from ...graph.heap import Heap
from ...graph.instance import Instance
from ...runtime.jit import kernel
from ...runtime.thread_pool import ThreadPool
from ..hashing import locate
from .dominance import Surroundings, drop_dominated, survey
from .join import LIMIT, Joiner, join
from .plan import Plan
from .program import Program
from .representatives import NEVER, Basis, classify, drop_represented
from .sweep import (
    MIN_DOMINATED,
    MIN_REPRESENTED,
    STEP,
    TOP,
    Progress,
    Rules,
    Schedule,
    count_dropped,
    limit_at,
    room_for,
    store,
)
from .tables import DONE, DRAFT_FULL, PAUSED, STOPPED, Draft, rehash
from .workspace import Workspace

RANGES_PER_THREAD = 4  # of the draft: their work differs, so a thread that is done takes another

# Fields of the array that describes a draft: its entries, and the bits of their index.
_COUNT, _BITS = range(2)


@kernel
def _join_share(
    plan: Plan, when: Schedule, rules: Rules, p: Progress, limit: int, share: int, shares: int,
    joiner: Joiner, draft: Draft, filled: Costs, meter: Costs,
) -> int:  # fmt: skip
    """Do one of so many shares of the next join of `p`, which is only read."""
    node = when.order[p.counters[STEP]]
    start, middle = p.start[plan.left[node]], p.start[plan.right[node]]
    lefts, rights = middle - start, p.counters[TOP] - middle
    larger = max(lefts, rights)
    first, end = larger * share // shares, larger * (share + 1) // shares
    left = (start, first, end) if lefts >= rights else (start, 0, lefts)
    right = (middle, 0, rights) if lefts >= rights else (middle, first, end)
    limit = limit_at(when, node, limit, rules)
    ending, filled[_COUNT], filled[_BITS] = join(
        plan, node, p.stack, left, right, joiner, draft, limit, NONE, meter
    )
    return ending


@kernel
def _merge(draft: Draft, filled: Costs, other: Draft, others: int) -> int:
    """Add the entries of `other` to `draft`. Of two with one key, the cheaper stays."""
    count, bits = filled[_COUNT], filled[_BITS]
    if count + others > len(draft.key):
        return DRAFT_FULL
    if 2 * (count + others) > 1 << bits:
        bits = rehash(draft, count, count + others)
    for new in range(others):
        at = locate(draft.key, draft.slots, bits, other.key[new])
        entry = draft.slots[at]
        if entry == NONE:
            draft.slots[at], draft.key[count] = count, other.key[new]
            draft.cost[count], draft.origin[count] = other.cost[new], other.origin[new]
            count += 1
        elif other.cost[new] < draft.cost[entry]:
            draft.cost[entry], draft.origin[entry] = other.cost[new], other.origin[new]
    filled[_COUNT], filled[_BITS] = count, bits
    return DONE


@kernel
def _survey(
    g: Instance, plan: Plan, when: Schedule, node: int, around: Surroundings, count: int
) -> int:
    inside = when.turn[node] + 0, when.turn[node] + when.leaves[node]
    return survey(g, plan, node, inside, around, count)


@kernel
def _dominate(
    around: Surroundings, draft: Draft, first: int, end: int, bits: int, size: int, meter: Costs
) -> bool:
    drop_dominated(around, draft, first, end, bits, size, meter)
    return not spend(meter, 0)


@kernel
def _classify(basis: Basis, draft: Draft, first: int, end: int, size: int, meter: Costs) -> bool:
    return classify(basis, draft, first, end, size, meter)


@kernel
def _finish(
    plan: Plan, node: int, p: Progress, draft: Draft, basis: Basis, heap: Heap, count: int,
    policy: int, meter: Costs,
) -> int:  # fmt: skip
    """Choose the representative sets, and store the table."""
    start = p.start[plan.left[node]]
    ending = room_for(p, start, count)
    if ending != DONE:
        return ending
    dominated = count_dropped(draft, count)
    if policy != NEVER:
        drop_represented(basis, draft, heap, count, plan.size[node], policy, meter)
    store(p, draft, node, start, count, dominated)
    return STOPPED if spend(meter, 20 + count) else PAUSED


def _join_shares(
    program: Program, spaces: list[Workspace], filled: Costs, budget: Budget, pool: ThreadPool
) -> int:
    """Fill the draft of the first of `spaces`, whose stack holds the two tables."""
    lead, shares = spaces[0], len(spaces)
    sizes = [filled, *(costs(2) for _ in spaces[1:])]
    task = program.plan, program.when, program.rules, lead.progress, int(lead.joiner.answer[LIMIT])

    def join_share(at: int) -> int:
        own = spaces[at]
        while True:
            with budget.part() as part:
                ending = _join_share(
                    *task, at, shares, own.joiner, own.draft, sizes[at], part.meter
                )
            if ending in (DONE, STOPPED) or not own.grow(ending):
                return ending

    for ending in pool.map(join_share, range(shares)):
        if ending != DONE:
            return ending
    for other, size in zip(spaces[1:], sizes[1:], strict=True):
        if (ending := _merge(lead.draft, filled, other.draft, int(size[_COUNT]))) != DONE:
            return ending
        budget.charge(size[_COUNT])
    return DONE


def _in_ranges(
    work: Callable[[int, int, Costs], bool], count: int, budget: Budget, pool: ThreadPool
) -> bool:
    """Call `work(first, end, meter)` on ranges that cover a draft. Returns whether all finished."""
    ranges = RANGES_PER_THREAD * pool.width()

    def run(at: int) -> bool:
        with budget.part() as part:
            return work(count * at // ranges, count * (at + 1) // ranges, part.meter)

    return all(pool.map(run, range(ranges)))


def split_join(program: Program, space: Workspace, budget: Budget, pool: ThreadPool) -> int:
    """Take the next step of `space`, a join that completes no tree, with the spare threads.

    It ends as the sweep does: with PAUSED once the table is stored, and else with no step taken.
    """
    helpers, filled = [program.borrow() for _ in range(pool.width() - 1)], costs(2)
    ending = _join_shares(program, [space, *helpers], filled, budget, pool)
    for helper in helpers:
        program.give_back(helper)
    if ending != DONE:
        return ending
    plan, when, rules, draft = program.plan, program.when, program.rules, space.draft
    node = int(when.order[space.progress.counters[STEP]])
    size, (count, bits) = int(plan.size[node]), filled.tolist()

    def dominate(first: int, end: int, meter: Costs) -> bool:
        around = space.around._replace(small=space.around.small.copy())
        return _dominate(around, draft, first, end, bits, size, meter)

    def find_kinds(first: int, end: int, meter: Costs) -> bool:
        basis = space.basis._replace(small=space.basis.small.copy())
        return _classify(basis, draft, first, end, size, meter)

    draft.dropped[:count] = False
    if rules.dominance and count >= MIN_DOMINATED:
        budget.charge(_survey(program.g, plan, when, node, space.around, count))
        if not _in_ranges(dominate, count, budget, pool):
            return STOPPED
    policy = rules.policy if size >= MIN_REPRESENTED else NEVER
    if policy != NEVER and not _in_ranges(find_kinds, count, budget, pool):
        return STOPPED
    arrays = draft, space.basis, space.heap, count, policy, budget.meter
    while (ending := _finish(plan, node, space.progress, *arrays)) not in (PAUSED, STOPPED):
        if not space.grow(ending):
            break
    return ending
