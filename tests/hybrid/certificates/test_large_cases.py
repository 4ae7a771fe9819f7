"""The prover's means for large graphs, and the solver's hints, forced onto small ones."""

import random
from collections import Counter

import networkx as nx
import pytest
from gap_cases import gap_case, hypercube
from mid_cases import glued, mid_case
from steiner.hybrid import solve, verify
from steiner.hybrid.certificates import attempts, regions, relaxations, search
from steiner.hybrid.certificates.handover import Handover


@pytest.fixture(autouse=True)
def no_dives(monkeypatch):
    monkeypatch.setattr(search, "is_covering", lambda draft: False)


def proven(case, path, **settings):
    """The result, and how often its whole proof takes each step."""
    result = solve(case.edges, case.terminals, certificate=path, threads=1, **settings)
    assert result.certified and verify(case.edges, case.terminals, certificate=path)
    return result, Counter(line.split()[0] for line in path.read_text().splitlines())


def test_blocks_with_gaps_are_proven_one_by_one(tmp_path, monkeypatch):
    monkeypatch.setattr(search, "DEAR_TABLE", 0)
    blocks = 0
    for seed in range(6):
        parts = [gap_case(4 * seed + at, bases=[10, 100]) for at in range(4)]
        result, steps = proven(glued(parts, random.Random(seed), 1), tmp_path / "proof")
        assert result.cost == sum(part.optimum() for part in parts)
        blocks += steps["block"]
    assert blocks >= 3


def share_columns(monkeypatch):
    """Returns a list that says of each packing in shared columns whether it shrank its case."""
    for name in "SPREAD_SIZE", "REGION_TERMINALS", "REGION_EDGES", "MAX_LEVELS":
        monkeypatch.setattr(search, name, 0)
    monkeypatch.setattr(search, "SPARSE", 99)
    monkeypatch.setattr(search, "CHEAP_TABLE", 0)
    monkeypatch.setattr(search.packings, "WORTHWHILE", 0)
    monkeypatch.setattr(regions, "COLUMNS", 4)
    by_regions, shrank = search.by_regions, []

    def watched(draft, ascent, known):
        size = draft.case.size()
        known = by_regions(draft, ascent, known)
        shrank.append(draft.case.size() < size)
        return known

    monkeypatch.setattr(search, "by_regions", watched)
    return shrank


def test_vertices_are_spread_and_regions_give_packings(tmp_path, monkeypatch):
    shrank = share_columns(monkeypatch)
    steps = sum((proven(mid_case(seed), tmp_path / "proof")[1] for seed in range(14)), Counter())
    assert steps["spread"] and any(shrank)


def test_the_cut_lp_gets_no_vertex_that_shared_columns_left_without_edges(monkeypatch, tmp_path):
    shrank, by_cuts, followed = share_columns(monkeypatch), search.by_cuts, []

    def watched(draft, ascent, cuts):
        assert all(draft.case.arcs.values()) and ascent.view.g.n == len(draft.case.arcs)
        followed.append(shrank[-1:] == [True])
        return by_cuts(draft, ascent, cuts)

    monkeypatch.setattr(search.packings, "PROGRESS", 0.3)
    monkeypatch.setattr(search, "_suits_flows", lambda *_: False)
    monkeypatch.setattr(search, "by_cuts", watched)
    for seed in range(14):
        proven(mid_case(seed), tmp_path / "proof")
    assert any(followed)


def test_a_large_case_gets_new_regions_for_as_long_as_they_gain(monkeypatch, tmp_path):
    shrank, by_cuts = share_columns(monkeypatch), search.by_cuts

    def watched(draft, ascent, cuts):
        assert not shrank[-1]
        return by_cuts(draft, ascent, cuts)

    monkeypatch.setattr(search, "SLOW_LP", 0)
    monkeypatch.setattr(search, "SIMPLIFYING", 1)
    monkeypatch.setattr(search.packings, "PROGRESS", 0.3)
    monkeypatch.setattr(search, "_suits_flows", lambda *_: False)
    monkeypatch.setattr(search, "by_cuts", watched)
    for seed in range(14):
        proven(mid_case(seed), tmp_path / "proof")
    assert any(shrank)


def test_the_flows_end_while_there_is_time_to_write_them(monkeypatch, tmp_path):
    """With a checker that seems too slow for a second round, each call takes one."""
    rounds, by_flows, due = [], search.by_flows, relaxations.is_due
    monkeypatch.setattr(search, "DEAR_TABLE", 0)
    monkeypatch.setattr(search, "_suits_flows", lambda *_: True)
    monkeypatch.setattr(search.packings, "WORTHWHILE_LEVELS", -1)
    monkeypatch.setattr(relaxations, "LONG_SURVIVORS", -1)
    monkeypatch.setattr(relaxations, "CHECKED_PER_SECOND", 1e-9)
    monkeypatch.setattr(relaxations, "is_due", lambda *a: rounds[-1].append(1) or due(*a))
    monkeypatch.setattr(search, "by_flows", lambda *a: rounds.append([]) or by_flows(*a))
    proven(hypercube(5, 100, 10), tmp_path / "proof", time_limit=600)
    assert rounds and all(len(each) == 1 for each in rounds)


@pytest.mark.parametrize(
    ("settings", "flows", "hints"),
    [
        ({"engine": "bb", "options": {"flow": True}}, True, {"dual", "branches"}),
        ({"engine": "mip", "reduce": False}, False, {"cuts", "branches"}),
    ],
)
def test_the_solver_s_hints_reach_the_prover(settings, flows, hints, tmp_path, monkeypatch):
    monkeypatch.setattr(search, "_suits_flows", lambda *_: flows)
    monkeypatch.setattr(search, "DEAR_TABLE", 0)
    monkeypatch.setattr("steiner.mip.cut_model.engine.as_covering", lambda *_: None)
    result, _ = proven(hypercube(5, 100, 10), tmp_path / "proof", **settings)
    assert hints <= {*result.stats["certificate"]["hints"]}


@pytest.mark.parametrize("fails", [False, True])
def test_lower_aims_get_a_turn_in_a_long_search_for_the_whole_proof(monkeypatch, tmp_path, fails):
    case, path, descend = hypercube(5, 100, 10), tmp_path / "proof", search._descend

    def failing(draft, *rest):
        yield
        return draft.aim < draft.checker.goal and (yield from descend(draft, *rest))

    monkeypatch.setattr(search, "DEAR_TABLE", 0)
    monkeypatch.setattr(search, "_descend", failing if fails else descend)
    monkeypatch.setattr(attempts, "HEDGE_UNTIL", 0)
    monkeypatch.setattr(attempts, "STRIDE_TO_TREE", 2)
    bounds = []
    for start in 0, 2:  # never, and at the first pause
        monkeypatch.setattr(attempts, "HEDGE_FROM", start)
        result = solve(case.edges, case.terminals, certificate=path, threads=1, time_limit=600)
        bounds.append(verify(case.edges, case.terminals, certificate=path).lower_bound)
        assert bounds[-1] == result.stats["certificate"]["bound"]
    assert bounds[0] < bounds[1] < result.cost if fails else bounds == [result.cost] * 2


def grid_with_prizes(side, count, seed=0):
    rng = random.Random(seed)
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    edges = [(u, v, rng.randint(50, 70)) for u, v in grid.edges]
    gap = 60 * side // count**0.5
    return edges, {v: int(gap * rng.uniform(0.5, 2)) for v in rng.sample([*grid], count)}


def test_prizes_get_packings_in_shared_columns(tmp_path, monkeypatch):
    shrank = share_columns(monkeypatch)
    monkeypatch.setattr(regions, "COLUMNS", 16)
    for seed in range(3):
        edges, prizes = grid_with_prizes(14, 30, seed)
        assert solve(edges, prizes=prizes, certificate=tmp_path / "proof").certified
        assert verify(edges, prizes=prizes, certificate=tmp_path / "proof")
    assert any(shrank)


@pytest.mark.parametrize("shared", [False, True])
def test_the_solver_s_dual_for_prizes_reaches_the_prover(tmp_path, monkeypatch, shared):
    edges, prizes = grid_with_prizes(30, 25)
    monkeypatch.setattr("steiner.hybrid.portfolio.prizes.parts.LEAST_PAIRS", 0)
    if shared:
        share_columns(monkeypatch)
    chains, shares = Handover.chains, []

    def watched(self, view, goal):
        """In the case, the weights of the anchors' chains add up to nearly the optimum."""
        if found := chains(self, view, goal):
            weight = found.height[found.anchor == found.vertex].sum()
            shares.append((view.base + weight) / goal)
        return found

    monkeypatch.setattr(Handover, "chains", watched)
    arguments = {"prizes": prizes, "root": min(prizes), "certificate": tmp_path / "proof"}
    result = solve(edges, **arguments, threads=1)
    assert result.certified and verify(edges, **arguments)
    assert result.stats["certificate"]["hints"] == ["chains"]
    assert shares == [pytest.approx(1, abs=0.1)]


def test_costs_that_views_round_still_get_blocks_and_spreads(tmp_path, monkeypatch):
    monkeypatch.setattr(search, "DEAR_TABLE", 0)
    share_columns(monkeypatch)
    monkeypatch.setattr("steiner.hybrid.certificates.view.FINE_BITS", 30)
    steps = Counter()
    for seed in range(4):
        rng = random.Random(seed)
        case = glued([mid_case(2 * seed + at) for at in range(2)], rng, 1)
        edges = [(u, v, (cost % 1000 + 1 << 28) + rng.randrange(9)) for u, v, cost in case.edges]
        steps += proven(type(case)(case.n, edges, case.terminals), tmp_path / "proof")[1]
    assert steps["block"] and steps["spread"]
