import os
import random

import numpy as np
from ranking_cases import every_tree, without_idle_leaves
from steiner.graph.budget import Budget
from steiner.hybrid.ranking.corridor import Corridor
from steiner.hybrid.ranking.space import Space
from variant_cases import COMBINATIONS, posed

CASES = int(os.environ.get("STEINER_EXAMPLES", "150"))


def test_it_keeps_every_tree_within_the_ceiling_and_drops_other_edges():
    dropped = 0
    for seed in range(CASES):
        rng = random.Random(seed)
        case = posed(seed, rng.choice(COMBINATIONS), rng.choice([None, "ties"]), 6, 1.8)
        space = Space(case.problem())
        root = case.arguments.get("root", rng.randrange(case.n))
        trees = without_idle_leaves(case, every_tree(case))[0]
        trees = {tree: cost for tree, cost in trees.items() if root in tree[0]}
        corridor = Corridor(space, root, None)
        for ceiling in sorted({*trees.values()})[2::-1]:
            corridor.tighten(ceiling, Budget())
            usable = corridor.within(ceiling)
            assert all(usable[list(tree[1])].all() for tree in trees if trees[tree] <= ceiling), (
                case
            )
            dropped += np.count_nonzero(~usable & (space.g.tail != space.g.head))
    assert dropped > CASES
