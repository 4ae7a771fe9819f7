from fractions import Fraction

import numpy as np
import pytest
from steiner.graph.incumbent import FalseBound, Incumbent, Proof
from steiner.graph.instance import build, with_costs
from steiner.graph.reformulation import Reformulation

# Three ways from 0 to 3, which cost 10, 7 and 4.
G = build(4, [0, 0, 1, 0, 2], [3, 1, 3, 2, 3], [10, 3, 4, 2, 2], [0, 3])
DEAR, FAIR, CHEAP = (np.array(tree, np.int32) for tree in ([0], [1, 2], [3, 4]))
PROOF = Proof("test")


def started(**how):
    parent = Incumbent(G, accepts=how.pop("accepts", None))
    parent.offer(DEAR)
    form = how.pop("form", G)
    return parent, Reformulation(form, 0, lambda tree: tree, **how).linked(parent)


def test_a_relaxation_whose_best_tree_does_not_fit_gives_only_its_bound():
    parent, child = started(relaxes=True, accepts=lambda tree: 3 not in tree)
    child.offer(FAIR)
    child.offer(CHEAP)
    child.close(PROOF)
    assert child.solved and not parent.solved and (parent.lower, parent.upper) == (4, 7)


def test_a_restriction_gives_only_its_trees_and_follows_the_cost_to_beat():
    parent, child = started(restricts=True)
    child.offer(FAIR)
    child.close(PROOF)
    assert (parent.lower, parent.upper, child.lower) == (0, 7, 7)
    parent.offer(CHEAP)
    child.check()
    assert child.solved and child.upper == 4


@pytest.mark.parametrize("scale", [3, Fraction(1, 2)])
def test_a_scaled_bound_closes_the_parent_exactly_at_the_cost_to_beat(scale):
    form = with_costs(G, np.array([int(cost * scale) for cost in G.cost]))
    parent, child = started(form=form, relaxes=True, scale=scale)
    assert child.in_parent(child.upper - 1) < parent.upper <= child.in_parent(child.upper)


def test_a_tree_below_a_child_s_own_bound_is_a_fault():
    _, child = started(restricts=True)
    child.raise_lower(7, PROOF)
    child.offer(CHEAP)
    with pytest.raises(FalseBound):
        child.check()
