"""Solves that go on from their records, against brute force."""

import random
from collections import Counter

import numpy as np
import prize_cases
import pytest
from gap_cases import gap_case, hypercube
from hypothesis import settings as profile
from mid_cases import glued
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.graph.prize_graph import prize_graph
from steiner.hybrid.execution.encoding import decoded, encoded
from steiner.hybrid.execution.store import RecordStore
from steiner.hybrid.portfolio.forms import solve_form
from steiner.hybrid.portfolio.plain import automatic
from steiner.hybrid.portfolio.settings import Settings
from steiner.mip import shared_search
from steiner.mip.covering import sizes
from steiner.mip.node_queue import NodeQueue

SEEDS = range(max(4, profile().max_examples // 25))
SEARCHES = {
    "ascent": Settings("bb", reduce=False),
    "flows": Settings("bb", reduce=False, options={"flow": True}),
    "mip": Settings("mip", reduce=False),
}


def leg(incumbent, settings, stored, work=10**12):
    """One run. Returns its store."""
    budget, store = Context(work), RecordStore(stored)
    budget.checkpoint = store
    with store.recording(incumbent):
        leg.store = store
        if not incumbent.solved:
            solve_form(incumbent, budget, settings)
    return store


@pytest.fixture
def kills(monkeypatch):
    """The records that a kill would leave each time that a node is taken, in any thread."""
    left, take = [], NodeQueue.take

    def watched(queue, patience=0):
        entry = take(queue, patience)
        left.append((leg.store.snapshot(), len(queue.nodes)))
        return entry

    monkeypatch.setattr(NodeQueue, "take", watched)
    monkeypatch.setattr(shared_search, "SOLO_WORK", -1)
    monkeypatch.setattr(shared_search, "LEAST_NODE_WORK", -1)
    monkeypatch.setattr(sizes, "SPLIT_WORK", 0)
    monkeypatch.setattr(sizes, "SPLIT_WORK_PER_EDGE", 3)
    return left


def resume_from_kills(kills, new_incumbent, settings, optimum, rng):
    """Returns how many of the resumed runs began with several open nodes."""
    leg(new_incumbent(), settings, None)
    chosen, deep = rng.sample(kills, min(3, len(kills))), 0
    for stored, nodes in chosen:
        kills.clear()
        other = Settings(**vars(settings) | {"threads": rng.choice([1, 3])})
        leg(incumbent := new_incumbent(), other, stored)
        assert incumbent.lower == incumbent.tree_cost == optimum
        deep += nodes > 1 and any(count > 1 for _, count in kills[:1])
    kills.clear()
    return deep


@pytest.mark.parametrize("name", SEARCHES)
def test_a_run_that_is_killed_at_any_node_resumes_to_the_optimum(name, kills):
    deep = 0
    for seed in range(3 * len(SEEDS)):
        case, rng = gap_case(seed), random.Random(seed)
        start = lambda g=case.instance(): Incumbent(g)  # noqa: B008, E731
        settings = Settings(**vars(SEARCHES[name]) | {"threads": 1 + seed % 2})
        deep += resume_from_kills(kills, start, settings, case.optimum(), rng)
    assert deep > 0


def with_prizes(case, seed):
    """Nearly every terminal is worth joining."""
    rng, (tail, head, cost) = random.Random(seed), zip(*case.edges, strict=True)
    value = [rng.choice([2, 3, 9]) * max(cost) * (v in case.terminals) for v in range(case.n)]
    if directed := seed % 2:
        tail, head, cost = tail + head, head + tail, cost + tuple(c + 1 for c in cost)
    return prize_graph(case.n, tail, head, cost, value, directed=directed)


def test_a_prize_problem_resumes_with_its_parts_and_their_nodes(kills):
    deep = 0
    for seed in range(2 * len(SEEDS)):
        g = with_prizes(gap_case(seed, [20, 100]), seed)
        whole = Incumbent(g)
        if g.n > 14:
            solve_form(whole, Context(), Settings("emv"))
        optimum = whole.upper if whole.solved else prize_cases.optimum(g)
        start, settings = lambda g=g: Incumbent(g), SEARCHES["ascent"]
        deep += resume_from_kills(kills, start, settings, optimum, random)
    assert deep > 0


@pytest.mark.parametrize(
    "settings", [Settings(), Settings("bb"), Settings("mip")], ids=lambda settings: settings.engine
)
def test_stopped_runs_never_fall_back_and_end_at_the_optimum(settings, monkeypatch):
    """The graphs have several blocks, and some stops fall into the reductions."""
    monkeypatch.setattr(automatic.TrialRuns, "at", lambda *_: None)
    legs = Counter()
    for seed in SEEDS:
        rng = random.Random(seed)
        parts = [gap_case(rng.getrandbits(32), [1, 100]) for _ in range(1 + seed % 3)]
        case, optimum = glued(parts, rng, 1), sum(part.optimum() for part in parts)
        last, stored, work = Incumbent(case.instance()), None, 30_000
        while not last.solved:
            incumbent = Incumbent(case.instance())
            stored = leg(incumbent, settings, stored, work).snapshot()
            assert last.lower <= incumbent.lower <= optimum
            assert case.check_tree(incumbent.tree) == incumbent.upper <= last.upper
            last, work, legs[seed] = incumbent, 2 * work, legs[seed] + 1
        assert last.upper == optimum
    assert max(legs.values()) > 3


def test_short_runs_add_up_to_one_that_none_could_finish():
    g, stored, legs = hypercube(5, 100, 3).instance(), None, 0
    solve_form(whole := Incumbent(g), budget := Context(), SEARCHES["ascent"])
    while legs < 30:
        incumbent, legs = Incumbent(g), legs + 1
        stored = leg(incumbent, SEARCHES["ascent"], stored, budget.work // 8).snapshot()
        if incumbent.solved:
            break
    assert legs > 3 and incumbent.lower == whole.upper


def test_what_was_kept_under_a_lower_cost_to_beat_is_not_used():
    g, budget = hypercube(3).instance(), Context()
    budget.checkpoint = RecordStore()
    with budget.recording(first := Incumbent(g, 500)):
        budget.keep("nodes", first, lambda: 7)
    for upper, expected in (500, 7), (501, None):
        with budget.recording(later := Incumbent(g, upper)):
            assert budget.recall("nodes", later) == expected


def test_only_plain_data_is_written_or_read():
    array = np.arange(6, dtype=np.int32).reshape(2, 3)
    data = encoded({"twice": (array, array), "code": (array + 1, print), "late": array > 2}, ())
    values = decoded(data, ())
    assert values.keys() == {"twice", "late"} and values["twice"][0] is values["twice"][1]
    assert (values["twice"][0] == array).all() and (values["late"] == (array > 2)).all()
    with pytest.raises(ValueError, match="print"):
        decoded(b'{"rows": [["print", {}]], "values": {}}\n', ())
