import pytest
from cases import random_case
from mesh_cases import baseline, mesh
from steiner.dp.treewidth import engine, subtrees, workspace
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.graph.outcome import Ending


def solved(case, upper, **options):
    g = case.instance()
    incumbent = Incumbent(g, upper)
    outcome = engine.solve(g, incumbent, Context(), **options)
    assert outcome.ending == Ending.SOLVED
    return case.check_tree(incumbent.tree), outcome.stats


@pytest.mark.parametrize(
    ("options", "fired", "idle"),
    [
        ({"policy": "never"}, ["dominated"], ["represented"]),
        ({"policy": "always", "dominance": False}, ["represented"], ["dominated"]),
        ({"policy": "large", "dominance": False}, ["represented"], ["dominated"]),
        ({"policy": "always"}, ["dominated", "represented"], []),
    ],
)
def test_each_way_of_dropping_entries_fires_and_keeps_the_optimum(options, fired, idle):
    dropped = dict.fromkeys(fired + idle, 0)
    for seed in range(80):
        case = random_case(seed, 17, 12, min_nodes=12) if seed % 2 else mesh(seed, 5, 7, 9)
        optimum = case.optimum() if seed % 10 == 1 else baseline(case)
        cost, stats = solved(case, optimum + 1 + seed % 3 * optimum, **options)
        assert cost == optimum
        dropped = {name: count + stats[name] for name, count in dropped.items()}
    assert all(dropped[name] > 100 for name in fired)
    assert not any(dropped[name] for name in idle)


def test_representative_sets_keep_tables_within_the_papers_bound():
    case = mesh(1, 7, 12, 84)
    runs = {p: solved(case, 2**60, policy=p, dominance=False) for p in engine.POLICIES}
    assert {cost for cost, _ in runs.values()} == {case.optimum()}
    largest = {policy: stats["largest_table"] for policy, (_, stats) in runs.items()}
    bound = 2 ** (runs["large"][1]["border"] - 1)  # every vertex is a terminal
    assert largest["always"] <= largest["large"] <= bound < largest["never"]


def test_a_good_incumbent_saves_entries():
    case = mesh(4, 6, 6, 4)
    optimum = baseline(case)
    assert solved(case, optimum + 1)[1]["entries"] < solved(case, 2**60)[1]["entries"]


def test_a_sweep_that_pauses_and_outgrows_every_array_finds_the_same_optimum(monkeypatch):
    for name, value in {"FIRST_ROWS": 0, "ROWS_PER_STATE": 0, "GROWTH": 2}.items():
        monkeypatch.setattr(workspace, name, value)
    monkeypatch.setattr(subtrees, "LONE_PAUSE", 1)
    for seed in range(20):
        case = mesh(seed, 6, 6, 2 + seed % 8)
        assert solved(case, 2**60)[0] == baseline(case)
