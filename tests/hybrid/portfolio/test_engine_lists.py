"""`auto`, choosing among the engines that the user names."""

import itertools
from collections import Counter

import pytest
from gap_cases import gap_case
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.graph.outcome import Ending, Outcome
from steiner.graph.scheduler import Scheduler
from steiner.hybrid.portfolio.forms import solve_form
from steiner.hybrid.portfolio.selector import turns_among
from steiner.hybrid.portfolio.settings import ENGINES, Settings
from steiner.mip.simplex.program import LinearProgram, Status

NAMED = ENGINES[1:]
PLAIN = {"k": 60, "k_over_n": 0.3, "sparsity": 2, "covering": 0, "gap": 9}
WIDE = {"width_seconds": 1e6, "width_ms_per_edge": 1e6}
KINDS = [
    {"k": 10},
    {"width_seconds": 0.1, "width_ms_per_edge": 0.1},
    {"covering": 1},
    {"k_over_n": 0.05},
    {"gap": 1},
    {},
    {"sparsity": 8},
]


def order(engines, kind, flows=True):
    planned = turns_among(engines, (PLAIN | WIDE | kind).__getitem__, flows)[1]
    return [name for name, _ in planned]


def test_in_any_subset_each_engine_gets_a_turn_and_no_other_does():
    subsets = [s for size in range(len(NAMED)) for s in itertools.combinations(NAMED, size + 1)]
    for engines, kind, flows in itertools.product(subsets, KINDS, [True, False]):
        names = order(engines, kind, flows)
        assert {"bb" if name == "flow" else name for name in names} == set(engines)
        assert len(set(names)) == len(names) and (flows or "flow" not in names)


def test_the_program_leads_only_with_few_terminals_or_few_in_a_sparse_graph():
    leaders = [order(("dp", "scip"), kind)[0] for kind in KINDS]
    assert leaders == ["dp", "scip", "scip", "dp", "scip", "scip", "scip"]


@pytest.mark.parametrize("engines", [*zip(NAMED), ("dp", "mip"), ("treewidth", "bb")], ids=str)
def test_only_the_named_engines_run_in_trials_and_in_the_queue(engines, monkeypatch):
    ran, time_slice = Counter(), Scheduler._slice

    def noted(scheduler, task, *rest):
        ran[task.engine] += bool(task.why)  # an engine's own searches give no reason
        return time_slice(scheduler, task, *rest)

    monkeypatch.setattr(Scheduler, "_slice", noted)
    for seed, reduce in itertools.product((0, 3, 5), [True, False]):
        case = gap_case(seed, bases=[20])
        case = case._replace(terminals=case.terminals[: 6 if engines == ("polyspace",) else None])
        g = case.instance()
        incumbent = Incumbent(g)
        report = solve_form(incumbent, Context(), Settings(reduce=reduce, engines=engines))
        assert incumbent.lower == case.check_tree(incumbent.tree) == case.optimum()
        assert report.engine in (*engines, "reductions")
    assert set() < set(+ran) <= set(engines)


@pytest.mark.parametrize("fallback", ["mip", "scip"])
@pytest.mark.parametrize("ending", [Ending.MEMORY, Ending.BUDGET])
def test_branch_and_cut_takes_over_from_the_program(fallback, ending, monkeypatch):
    def hopeless(g, incumbent, budget):
        budget.charge(budget.work_left + 1 if ending == Ending.BUDGET else 0)
        return Outcome(ending)

    monkeypatch.setattr("steiner.dp.pruned.engine.solve", hopeless)
    case = gap_case(0, bases=[20])
    g = case.instance()
    incumbent = Incumbent(g)
    report = solve_form(incumbent, Context(), Settings(reduce=False, engines=("dp", fallback)))
    assert report.engine == fallback and "; dp " in report.why
    assert incumbent.lower == incumbent.tree_cost == case.optimum()


@pytest.mark.parametrize("engines", [None, ("dp", "mip")])
def test_scip_goes_on_when_our_simplex_fails_and_the_report_says_so(engines, monkeypatch):
    for engine in "dp.pruned", "mip.ascent":
        monkeypatch.setattr(
            f"steiner.{engine}.engine.solve", lambda *_, **__: Outcome(Ending.MEMORY)
        )
    monkeypatch.setattr("steiner.mip.cut_model.engine.as_covering", lambda *_: None)
    monkeypatch.setattr(LinearProgram, "solve", lambda *_: Status.FAILED)
    case = gap_case(0, bases=[20])
    g = case.instance()
    incumbent = Incumbent(g)
    report = solve_form(incumbent, Context(), Settings(reduce=False, engines=engines))
    assert report.why.endswith("our simplex failed numerically, so SCIP took over")
    assert incumbent.lower == incumbent.tree_cost == case.optimum()
