"""The tabu search with penalties, against enumeration."""

from prize_cases import best_tree, covering_problem, seeds, started
from steiner.graph.arrays import INF, where
from steiner.graph.budget import Budget
from steiner.heuristics.prizes.pruning import tree_on
from steiner.heuristics.prizes.tabu import PenaltyTabu
from steiner.hybrid.portfolio.prizes.covering import _instance


def test_it_finds_the_best_tree_of_nearly_every_small_problem_from_one_edge():
    found = left_out = 0
    for seed in seeds(60):
        net, records = started(covering_problem(seed))[1].net, []
        g, penalty = _instance(net)
        PenaltyTabu(g, penalty, where(g.tail == 0)[:1], records.append).run(Budget(200_000))
        worth, optimum = max(tree_on(net, held, 0).worth for held in records), best_tree(net).worth
        assert worth <= optimum and all(held[0] for held in records), seed
        found += worth == optimum
        left_out += not records[-1][penalty < INF].all()
    assert found >= 0.9 * len(seeds(60)) and left_out > 5
