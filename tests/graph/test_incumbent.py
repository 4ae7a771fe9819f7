import threading

import numpy as np
import pytest
from steiner.graph.arrays import INF
from steiner.graph.incumbent import FalseBound, Incumbent, Proof
from steiner.graph.instance import build
from steiner.graph.reformulation import Reformulation

# A triangle on 0, 1, 2 with a tail to the terminal 3, and the same without the tail.
WHOLE = build(4, [0, 1, 0, 2], [1, 2, 2, 3], [2, 3, 9, 10], [0, 3])
PART = build(3, [0, 1, 0], [1, 2, 2], [2, 3, 9], [0, 2])
EXACT, ROUGH = Proof("exact"), Proof("rough", exact=False)


def edges(*numbers):
    return np.array(numbers, np.int32)


def part_of(parent):
    return Reformulation(PART, 10, lambda tree: np.append(tree, edges(3))).linked(parent)


def test_keeps_the_best_tree_tidied_and_tells_its_listeners():
    incumbent, seen = Incumbent(WHOLE), []
    incumbent.listeners.append(lambda: seen.append(incumbent.upper))
    assert incumbent.offer(edges(0, 2, 3)) and sorted(incumbent.tree) == [2, 3]
    assert incumbent.offer(edges(0, 1, 2, 3, 3)) and sorted(incumbent.tree) == [0, 1, 3]
    assert not incumbent.offer(edges(2, 3))
    assert seen == [19, 15] and not incumbent.solved


def test_refuses_edges_that_leave_the_terminals_apart():
    incumbent = Incumbent(WHOLE)
    with pytest.raises(AssertionError, match="does not join"):
        incumbent.offer(edges(0, 3))
    assert incumbent.tree is None and incumbent.upper == INF


def test_a_tree_dearer_than_the_cost_to_beat_is_kept_but_lowers_nothing():
    incumbent = Incumbent(WHOLE, 16)
    assert not incumbent.offer(edges(2, 3))
    assert (incumbent.upper, incumbent.tree_cost) == (16, 19)


def test_the_bound_only_rises_stays_below_the_tree_and_prefers_an_exact_proof():
    incumbent = Incumbent(WHOLE, 15)
    steps = [(8, ROUGH), (7, EXACT), (8, EXACT), (8, ROUGH), (99, ROUGH), (15, EXACT)]
    states = [(8, ROUGH), (8, ROUGH), (8, EXACT), (8, EXACT), (15, ROUGH), (15, EXACT)]
    for step, state in zip(steps, states, strict=True):
        incumbent.raise_lower(*step)
        assert (incumbent.lower, incumbent.proof) == state
        assert incumbent.solved == (state[0] == 15)


def test_a_reduced_incumbent_shifts_bounds_both_ways_and_lifts_trees():
    parent = Incumbent(WHOLE)
    child = part_of(parent)
    assert child.upper == INF
    child.raise_lower(4, EXACT)
    child.offer(edges(2))
    assert (parent.lower, parent.upper, sorted(parent.tree)) == (14, 19, [2, 3])
    parent.offer(edges(0, 1, 3))
    assert (child.lower, child.upper, child.solved) == (4, 5, False)
    child.close(ROUGH)
    assert child.solved and (parent.lower, parent.proof) == (15, ROUGH)


def test_a_reduced_incumbent_closed_without_any_tree_is_solved():
    child = part_of(Incumbent(WHOLE))
    child.close(EXACT)
    assert child.solved


def test_a_thread_cannot_close_while_the_same_tree_is_still_being_lifted():
    parent, lifting, go_on = Incumbent(WHOLE, 19), threading.Event(), threading.Event()

    def slow_lift(tree):
        lifting.set()
        go_on.wait()
        return np.append(tree, edges(3))

    def finish():
        child.offer(edges(0, 1))
        child.close(EXACT)

    child = Reformulation(PART, 10, slow_lift).linked(parent)
    first, second = threading.Thread(target=finish), threading.Thread(target=finish)
    first.start()
    lifting.wait()
    second.start()
    second.join(0.05)
    closed_early = parent.solved
    go_on.set()
    first.join()
    second.join()
    assert not closed_early and parent.lower == parent.tree_cost == 15


def test_a_tree_whose_lift_failed_is_passed_on_when_it_comes_again():
    parent, failures = Incumbent(WHOLE, 19), [MemoryError]

    def lift(tree):
        if failures:
            raise failures.pop()
        return np.append(tree, edges(3))

    child = Reformulation(PART, 10, lift).linked(parent)
    with pytest.raises(MemoryError):
        child.offer(edges(0, 1))
    assert child.tree is None and (child.tree_cost, child.upper) == (INF, 9)
    assert child.offer(edges(0, 1)) and parent.tree_cost == 15


@pytest.mark.parametrize("reduced", [False, True])
def test_a_tree_below_an_earlier_bound_fails_the_check(reduced):
    parent = Incumbent(WHOLE)
    incumbent = part_of(parent) if reduced else parent
    incumbent.check()
    parent.raise_lower(16, EXACT)
    parent.offer(edges(2, 3))
    incumbent.check()
    parent.offer(edges(0, 1, 3))
    assert (parent.lower, parent.upper) == (16, 15)
    with pytest.raises(FalseBound, match="from exact"):
        incumbent.check()


def test_a_bound_on_every_tree_may_pass_the_cost_to_beat_but_not_a_tree_of_its_own_instance():
    child = part_of(Incumbent(WHOLE, 15))
    child.offer(edges(2))
    with pytest.raises(FalseBound, match="costs 9, less than the lower bound 10"):
        child.bound_every_tree(10, EXACT)
    child.bound_every_tree(9, EXACT)
    assert child.lower == child.upper == 5


def test_a_cost_to_beat_below_zero_is_no_fault():
    incumbent = Incumbent(PART, -3)
    incumbent.check()
    assert incumbent.solved and incumbent.lower == -3


def test_a_tree_that_is_better_by_one_reaches_the_parent():
    parent = Incumbent(WHOLE, 16)
    assert part_of(parent).offer(edges(0, 1)) and parent.tree_cost == 15
