from collections import Counter

import numpy as np
from prize_cases import best_tree, covering_problem, optimum, seeds, started
from steiner.graph.budget import Budget
from steiner.hybrid.portfolio.forms import solve_form
from steiner.hybrid.portfolio.prizes.covering import covering_search
from steiner.hybrid.portfolio.prizes.engines import PartSearch
from steiner.hybrid.portfolio.prizes.parts import Parts
from steiner.hybrid.portfolio.settings import Settings
from steiner.reductions.prizes.free_vertices import without_free_vertices


def test_the_search_by_size_finds_the_optimum_and_never_bounds_it_away():
    stats, improved = Counter(), 0
    for seed in seeds(150):
        g = covering_problem(seed)
        best, part = started(g)
        best.offer_single_vertex(part)
        first, ceilings = best.floor, []

        def examine(vertices, context, best=best, part=part):
            parts = Parts(best, [part.within(vertices)], context, Settings("bb"), solve_form, False)
            parts.solve()
            return not parts.open

        whole = PartSearch(
            part, best, lambda c, _, to=ceilings: to.append(c), examine, None, Settings(), None
        )
        search = covering_search(part, best, whole._linked, examine, stats)
        if search is None:
            continue
        worth, work = best.source.total - optimum(g), 50
        while min(ceilings, default=worth + 1) > best.floor:
            search.run(Budget(work))  # stopped and resumed
            work *= 2
        assert min(ceilings) == best.floor == worth, seed
        improved += worth > first
    assert improved > 80 and stats["vertex_nodes"] > 300


def test_cliques_in_place_of_free_vertices_keep_the_best_worth():
    fired = halved = 0
    for seed in seeds(200):
        g = covering_problem(seed, 8)
        g.cost[seed % g.m] *= 1 + seed % 2
        net = started(g)[1].net
        smaller, free = without_free_vertices(net)
        assert best_tree(smaller).worth == best_tree(net).worth, seed
        fired += free.any()
        halved += smaller.n > np.count_nonzero(~free)
    assert fired > 40 and halved > 5
