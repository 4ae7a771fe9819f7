from cases import random_case
from hypothesis import settings
from steiner.graph.budget import Budget
from steiner.graph.spanning import singletons, tidy_tree
from steiner.hybrid.portfolio.exact_tries import try_exactly
from steiner.reductions import windows
from steiner.reductions.windows import better_piece, piece_around


def test_an_exchange_gives_a_cheaper_tree_and_a_whole_piece_the_optimum(monkeypatch):
    monkeypatch.setattr(windows, "REACH", 20)
    gains = 0
    for seed in range(settings().max_examples):
        case = random_case(seed)
        g = case.instance()
        tree = tidy_tree(g, singletons(g.m))
        for keys in 2, 4, g.n:
            piece = piece_around(g, tree, case.terminals[0], keys)
            if exchange := better_piece(g, tree, piece, Budget(), try_exactly):
                cost, tree = case.check_tree(tree), exchange.applied(g, tree)
                assert case.optimum() <= case.check_tree(tree) < cost
                gains += keys < g.n
        assert case.check_tree(tree) == case.optimum()
    assert gains >= 10
