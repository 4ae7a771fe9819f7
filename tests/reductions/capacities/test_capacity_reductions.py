"""Each reduction for capacities alone, against all trees of small graphs."""

from collections import Counter

from hypothesis import given, settings
from loaded_cases import FREE_KINDS, LIMITS, forms, optimum_of, trees_of
from steiner.graph.arborescence import pairs_of
from steiner.graph.arrays import INF
from steiner.graph.budget import Budget
from steiner.graph.incumbent import tidied
from steiner.graph.loaded import loads_of
from steiner.reductions.capacities.presolve import presolve
from steiner.reductions.capacities.ranges import load_ranges
from steiner.reductions.capacities.relaxations import without_limits, without_loads
from steiner.reductions.capacities.windows import on_these_pairs, sketch, subtrees

ANY = forms(["capacity"], [*FREE_KINDS, "load_cost", "load_cost", "supply", *LIMITS[2:]], most=5)
FEWER = settings(max_examples=settings().max_examples // 2)


def test_every_tree_keeps_the_ranges_and_is_no_dearer_in_the_relaxations():
    fired = Counter()

    @FEWER
    @given(ANY)
    def check(loaded):
        ranges, present = load_ranges(loaded), loaded.c.a.weight < INF
        relaxations = without_loads(loaded), without_limits(loaded)
        for tree, cost in trees_of(loaded):
            load = loads_of(loaded, tree)
            assert (ranges.least[tree] <= load).all() and (load <= ranges.most[tree]).all()
            for how in relaxations:
                assert tidied(how.form, tree)[1] + how.offset <= cost
        fired["arcs go"] += (present & ~ranges.usable).any()
        fired["narrower"] += (ranges.usable & (ranges.most < loaded.capacity)).any()
        fired["loads pay"] += relaxations[0].offset > 0
        fired["less budget"] += relaxations[0].form.budget < loaded.c.budget

    check()
    assert min(fired.values()) > 0, fired


def test_presolve_keeps_every_tree_at_its_cost():
    merged = []

    @FEWER
    @given(ANY)
    def check(loaded):
        how = presolve(loaded, Budget())
        lifted = {tuple(sorted(how.lift(tree).tolist())): cost for tree, cost in trees_of(how.form)}
        assert lifted == {tuple(tree.tolist()): cost for tree, cost in trees_of(loaded)}
        for tree, cost in trees_of(loaded):
            assert tidied(how.form, how.lower(tree))[1] == cost
            merged.append(len(how.lower(tree)) < len(tree))

    check()
    assert any(merged)


def test_a_window_holds_its_tree_and_only_trees_of_the_whole():
    improved = []

    @FEWER
    @given(ANY)
    def check(loaded):
        a, trees = loaded.c.a, list(trees_of(loaded))
        every = {frozenset(tree.tolist()): cost for tree, cost in trees}
        for tree, cost in sorted(trees, key=lambda one: one[1])[-1:]:
            for pairs in (
                subtrees(loaded, tree, 3, 1),
                sketch(loaded, 1, Budget()) | pairs_of(a, tree),
            ):
                how = on_these_pairs(loaded, pairs)
                assert tidied(how.form, how.lower(tree))[1] == cost
                for own, own_cost in trees_of(how.form):
                    assert every[frozenset(how.lift(own).tolist())] == own_cost
                improved.append(optimum_of(how.form) < cost)

    check()
    assert any(improved[::2]) and any(improved[1::2])
