"""Fixings hold for every optimal tree, which is what lets tests use each other's findings."""

import itertools
import random

import naive
import numpy as np
import pytest
from cases import Case, cases
from hypothesis import given
from hypothesis import strategies as st
from reduction_rules import FIXING_RULES, Scene
from steiner.bounds.dual_ascent import dual_ascent
from steiner.dp.pruned import engine as dp
from steiner.graph.arborescence import rooted_at
from steiner.graph.arrays import NONE, flags
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.graph.paths import nearest_terminals
from steiner.graph.rooted import root_tree
from steiner.instances import generators
from steiner.reductions.fixings import count, no_fixings
from steiner.reductions.reduced import Reduced
from steiner.reductions.rules.extended.evidence import find_conflicts
from steiner.reductions.rules.extended.reduce import Depth, extended
from steiner.reductions.rules.local_walks import local_steiner_distance
from steiner.reductions.rules.reduced_costs import excluded_arcs
from steiner.reductions.rules.steiner_distance import terminal_walks

# The spanning tree test keeps one tree among those that tie.
RULES = [rule for name, rule in FIXING_RULES.items() if name != "spanning tree"]

small = cases(max_nodes=12, max_terminals=7)
margins, seeds = st.sampled_from([1, 1, 3]), st.integers(0, 1000)


def optimal_trees(case, rng):
    """For each optimal set of vertices, some of its minimum spanning trees, as sets of edge ids."""
    others = [v for v in range(case.n) if v not in case.terminals]
    choices = (c for size in range(len(others) + 1) for c in itertools.combinations(others, size))
    priced = [(naive.spanning_cost({*case.terminals, *c}, case.edges), c) for c in choices]
    for chosen in 3 * [c for cost, c in priced if cost == min(priced)[0]]:
        part, tree = {v: v for v in (*case.terminals, *chosen)}, set()
        for e in sorted(range(len(case.edges)), key=lambda e: (case.edges[e][2], rng.random())):
            u, v, _ = case.edges[e]
            if u in part and v in part and part[u] != part[v]:
                part = {w: part[u] if own == part[v] else own for w, own in part.items()}
                tree.add(e)
        yield tree


def assert_respected(g, fixings, tree):
    assert not fixings.deleted[list(tree)].any()
    assert set(fixings.contracted.nonzero()[0]) <= tree
    for v in range(g.n):
        used = [i for i, e in enumerate(g.edge[g.first[v] : g.first[v + 1]]) if e in tree]
        assert used or not fixings.promoted[v]
        if fixings.passed[v] and used:
            assert len(used) == 2
            assert all(fixings.partners[g.first[v] + i] >> j & 1 for i, j in (used, used[::-1]))


def tied_scene(case, margin, seed):
    """As with costs so large that no ties can be broken."""
    g, upper = case.instance(), case.optimum() + margin
    scene = Scene(Reduced.start(g, Incumbent(g, upper)), seed)
    scene.g, scene.limit, scene.nearest = g, upper - 1, nearest_terminals(g, 3)
    scene.walks = terminal_walks(g, scene.nearest)
    return scene


@given(small, margins, seeds)
def test_rules_that_share_their_fixings_keep_all_trees_that_tie(case, margin, seed):
    scene, rng = tied_scene(case, margin, seed), random.Random(seed)
    fixings = no_fixings(scene.g)
    for rule in rng.sample(RULES, rng.randint(1, len(RULES))):
        rule(scene, fixings)
    for tree in optimal_trees(case, rng):
        assert_respected(scene.g, fixings, tree)


@pytest.mark.parametrize(
    ("rule", "kinds"),
    [
        ("cut vertices", ["deleted", "promoted"]),
        ("Voronoi bounds", ["deleted", "passed"]),
        ("reduced costs", ["deleted", "passed"]),
        ("reduced costs of flows", ["deleted", "passed"]),
        ("degree k", ["passed", "partners"]),
        ("extended by distances", ["deleted", "passed", "partners"]),
    ],
)
def test_a_rule_with_several_kinds_of_fixing_gives_each_and_each_is_true(rule, kinds):
    fired = dict.fromkeys(kinds, 0)

    @given(small, margins, seeds)
    def check(case, margin, seed):
        scene = tied_scene(case, margin, seed)
        fixings, blank = no_fixings(scene.g), no_fixings(scene.g)
        FIXING_RULES[rule](scene, fixings)
        for kind in kinds:
            fired[kind] += (getattr(fixings, kind) != getattr(blank, kind)).any()
        for tree in optimal_trees(case, random.Random(seed)):
            assert_respected(scene.g, fixings, tree)

    check()
    assert min(fired.values()) >= 3, fired


def test_no_optimal_tree_hung_from_the_root_has_an_excluded_arc():
    one_way = []

    @given(small, st.sampled_from([0, 0, 2]), seeds)
    def check(case, margin, seed):
        g = case.instance()
        root = g.terminals[seed % g.k]
        ascent = dual_ascent(rooted_at(g, root), Context())
        excluded = excluded_arcs(g, root, ascent.reduced, case.optimum() + margin - ascent.bound)
        one_way.append((excluded & ~excluded[g.twin] & (g.to != root)).any())
        for tree in optimal_trees(case, random.Random(seed)):
            in_tree = flags(g.m)
            in_tree[list(tree)] = True
            assert not excluded[root_tree(g, in_tree, root).up[g.to] == g.edge].any()

    check()
    assert sum(one_way) >= 20


def test_an_implied_profit_deletes_an_edge_that_no_walk_is_shorter_than():
    """The walk 0-2-1 costs 12, but with vertex 2 in the tree, terminal 3 saves `second` - 1."""
    for second, deleted in ((3, False), (4, True)):
        edges = [(0, 1, 10), (0, 2, 6), (2, 1, 6), (3, 2, 1), (3, 4, second), (4, 0, 20)]
        case = Case(7, [*edges, (5, 0, 1), (6, 1, 1)], [3, 5, 6])
        g = case.instance()
        fixings = no_fixings(g)
        local_steiner_distance(g, fixings, Context())
        assert fixings.deleted[0] == deleted
        for tree in optimal_trees(case, random.Random(0)):
            assert_respected(g, fixings, tree)


def test_a_walk_gets_no_profit_from_a_terminal_that_it_uses():
    """Vertex 1 has a profit of 9 from terminal 0, which must not shorten the walk 0-1-2."""
    g = Case(3, [(0, 1, 5), (1, 2, 10), (0, 2, 14)], [0, 2]).instance()
    fixings = no_fixings(g)
    local_steiner_distance(g, fixings, Context())
    assert not fixings.deleted.any()


def with_replacements(g, seed):
    """`g` with its passed vertices replaced, each by edges for all pairs of its neighbours."""
    start, fixings = Reduced.start(g, Incumbent(g)), no_fixings(g)
    FIXING_RULES["extended by distances"](Scene(start, seed), fixings)
    return start.after(no_fixings(g)._replace(passed=fixings.passed), degree_tests=False)


def test_conflicts_hold_in_an_optimal_tree_and_add_findings():
    marked = gains = 0
    for seed in range(60):
        made, rng = generators.grid(9, 9, 8, 10, seed), random.Random(seed)
        case = Case(made.n, [(u, v, rng.randint(5, 12)) for u, v, _ in made.edges], made.terminals)
        reduced = with_replacements(case.instance(), seed)
        conflicts = find_conflicts(reduced.postsolve, reduced.origin)
        scene, found = Scene(reduced, seed), []
        for own in (conflicts._replace(marks=np.full_like(conflicts.marks, NONE)), conflicts):
            fixings = no_fixings(scene.g)
            extended(scene.g, scene.walks, [], own, Depth(6, 50, 4, 1), fixings, Context())
            found.append(count(fixings))
        best = Incumbent(scene.g)
        dp.solve(scene.g, best, Context(), bounds=False)
        assert_respected(scene.g, fixings, set(best.tree.tolist()))
        marks = [set(row) - {NONE} for row in conflicts.marks[best.tree].tolist()]
        assert not any(a & b for a, b in itertools.combinations(marks, 2))
        marked, gains = marked + any(marks), gains + (found[1] > found[0])
    assert marked >= 10 and gains >= 3, (marked, gains)
