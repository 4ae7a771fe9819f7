"""The sweep on several threads, with its thresholds lowered so that small plans are shared."""

import itertools
import threading
from collections import Counter
from unittest.mock import patch

import pytest
from cases import cases, random_case
from hypothesis import given, settings
from hypothesis import strategies as st
from mesh_cases import baseline, mesh
from steiner.dp.treewidth import engine, split_join, subtrees, workspace
from steiner.dp.treewidth.planner import first_plan
from steiner.dp.treewidth.program import Program
from steiner.graph.arrays import INF
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent, Proof
from steiner.graph.outcome import Ending
from steiner.heuristics.construction import restart_tree

WAYS = {
    "subtrees": {"LEAST_WORK": 2000, "LARGE_JOIN": INF},
    "joins": {"LEAST_WORK": INF, "LARGE_JOIN": 30},
    "both": {"LEAST_WORK": 2000, "LARGE_JOIN": 30},
}


def run(g, incumbent, way, threads=2, context=None, **options):
    before = set(threading.enumerate())
    with (
        patch.multiple(subtrees, PAUSE=200, **WAYS[way]),
        (context or Context()).on_threads(threads) as own,
    ):
        outcome = engine.solve(g, incumbent, own, **options)
        assert own.pool.width() == threads and not set(threading.enumerate()) - before
    return outcome


@pytest.fixture
def calls(monkeypatch):
    """Counts the calls of some functions, and apart from them those on a spare thread."""
    counts = Counter()

    def count(owner, name):
        def counted(*arguments):
            counts[name] += 1
            counts[f"spare {name}"] += threading.current_thread() is not threading.main_thread()
            return function(*arguments)

        function = getattr(owner, name)
        monkeypatch.setattr(owner, name, counted)

    count(Program, "advance")
    count(workspace.Workspace, "push")
    for name in ("_join_share", "_merge", "_dominate", "_classify"):
        count(split_join, name)
    return counts


@settings(max_examples=60)
@given(cases(max_nodes=13, max_terminals=8), st.sampled_from(list(engine.POLICIES)), st.booleans())
def test_a_plan_cut_at_every_fork_agrees_with_brute_force(case, policy, dominance):
    g, optimum = case.instance(), case.optimum()
    for upper in (INF, optimum + 1, optimum):
        incumbent = Incumbent(g, upper)
        with patch.dict(WAYS, finest={"LEAST_WORK": 1, "LARGE_JOIN": 12}):
            run(g, incumbent, "finest", policy=policy, dominance=dominance)
        assert incumbent.lower == incumbent.upper == optimum
        assert upper == optimum or case.check_tree(incumbent.tree) == optimum


@pytest.mark.parametrize(
    ("way", "fired"),
    [
        ("subtrees", ["spare advance", "push"]),
        ("joins", ["spare _join_share", "_merge", "spare _dominate", "spare _classify"]),
        ("both", ["spare advance", "push", "_merge"]),
    ],
)
def test_threads_do_share_the_work_and_keep_the_optimum_among_ties(way, fired, calls):
    dropped = Counter()
    for seed in range(16):
        case = random_case(seed, 17, 12, min_nodes=12) if seed % 2 else mesh(seed, 5, 7, 9)
        g, optimum = case.instance(), case.optimum() if seed % 8 == 1 else baseline(case)
        incumbent = Incumbent(g, optimum + 1 + seed % 3 * optimum)
        outcome = run(g, incumbent, way, 2 + seed % 3, policy="always", dominance=seed % 4 < 2)
        assert case.check_tree(incumbent.tree) == incumbent.lower == optimum
        dropped.update(outcome.stats)
    assert all(calls[name] for name in fired), calls
    assert dropped["dominated"] and dropped["represented"]


@pytest.mark.parametrize("way", WAYS)
def test_threads_generate_the_entries_that_one_would_even_as_every_array_grows(way):
    case = mesh(1, 5, 6, 30)
    g = case.instance()
    options = {"policy": "never", "dominance": False}
    alone = run(g, Incumbent(g, case.optimum()), way, 1, **options)
    with patch.multiple(workspace, FIRST_ROWS=0, ROWS_PER_STATE=0, GROWTH=2):
        shared = run(g, Incumbent(g, case.optimum()), way, 3, **options)
    assert shared.ending == Ending.SOLVED and shared.stats["entries"] == alone.stats["entries"]


@given(cases(max_nodes=25, min_nodes=4), st.sampled_from([1, 1000, 10_000]))
def test_the_pieces_take_each_step_once(case, least):
    g = case.instance()
    program = Program(g, first_plan(g, Context(), None).plan, 0, True, 1 << 30, 2)
    with patch.object(subtrees, "LEAST_WORK", least):
        root, *others = pieces = subtrees._cut(program)
    steps = [step for piece in pieces for step in (*piece.before, *piece.after)]
    assert sorted(steps) == list(range(2 * g.m - 1)) and root.root == 2 * g.m - 2
    assert sorted(node for piece in pieces for node in piece.inputs) == sorted(
        piece.root for piece in others
    )


@pytest.mark.parametrize("way", WAYS)
def test_nothing_is_proven_wherever_the_work_runs_out(way):
    case = mesh(2, 5, 7, 9)
    g, stopped_midway = case.instance(), 0
    for work in itertools.count(0, 2000):
        outcome = run(g, incumbent := Incumbent(g), way, 2, Context(work))
        if outcome.ending != Ending.BUDGET:
            break
        assert incumbent.lower == 0
        stopped_midway += outcome.stats.get("entries", 0) > 0
    assert stopped_midway and incumbent.lower == incumbent.upper == baseline(case)


@pytest.mark.parametrize("fault", ["memory", "stop"])
@pytest.mark.parametrize(
    ("way", "owner", "name"),
    [
        ("subtrees", Program, "advance"),
        ("subtrees", workspace.Workspace, "pop"),
        ("joins", split_join, "_join_share"),
        ("joins", split_join, "_classify"),
    ],
)
def test_nothing_is_proven_once_a_thread_has_failed_or_been_stopped(way, owner, name, fault):
    g, function = mesh(2, 5, 7, 9).instance(), getattr(owner, name)
    for nth in (0, 1, 5):
        context, turns = Context(), itertools.count()

        def failing(*arguments, nth=nth, context=context, turns=turns):
            if next(turns) == nth:
                if fault == "memory":
                    raise MemoryError
                context.stop()
            return function(*arguments)

        with patch.object(owner, name, failing):
            outcome = run(g, incumbent := Incumbent(g), way, 2, context)
        assert outcome.ending == (Ending.MEMORY if fault == "memory" else Ending.BUDGET)
        assert incumbent.lower == 0


def test_one_thread_starts_again_if_the_arrays_of_two_do_not_fit(monkeypatch, calls):
    monkeypatch.setattr(workspace.Memory, "take", lambda self, size: False)
    case = mesh(2, 5, 7, 9)
    g = case.instance()
    assert run(g, incumbent := Incumbent(g), "subtrees").ending == Ending.SOLVED
    assert case.check_tree(incumbent.tree) == baseline(case) and not calls["push"]


def test_a_rivals_proof_ends_the_sweep_and_is_not_made_exact(monkeypatch):
    g, context, rivals = mesh(1, 5, 9, 12).instance(), Context(), Proof("SCIP", exact=False)
    incumbent, begin = Incumbent(g), Program.begin
    incumbent.offer(restart_tree(g, 0, context))
    monkeypatch.setattr(Program, "begin", lambda *a: incumbent.close(rivals) or begin(*a))
    assert engine.solve(g, incumbent, context).ending == Ending.SOLVED
    assert incumbent.proof == rivals
