import threading

import pytest
from steiner.graph.crew import Crew


def crew_with(spare):
    crew = Crew()
    crew.hire(spare)
    return crew


def test_without_spare_cores_all_runs_in_order_in_the_calling_thread():
    crew, calls = Crew(), []
    crew.map(lambda item: calls.append((item, threading.get_ident())), range(5))
    assert calls == [(item, threading.get_ident()) for item in range(5)]
    assert crew.start(lambda: None) is None and crew.hands() == 1


def test_map_runs_items_side_by_side_and_returns_their_results_in_order():
    crew, all_three = crew_with(2), threading.Barrier(3)

    def square(item):
        all_three.wait(30)
        return item * item

    assert crew.map(square, range(9)) == [item * item for item in range(9)]
    assert (crew.hands(), crew.hands(worthwhile=False)) == (3, 1)


def test_nested_maps_do_each_item_once():
    crew, done = crew_with(2), []
    crew.map(lambda row: crew.map(done.append, range(50 * row, 50 * row + 50)), range(20))
    assert sorted(done) == list(range(1000)) and crew.hands() == 3


def test_a_core_is_lent_once_and_comes_back_with_the_error_of_its_job():
    crew, go_on = crew_with(1), threading.Event()
    job = crew.start(lambda: go_on.wait() / 0)
    second = crew.start(lambda: None)
    go_on.set()
    with pytest.raises(ZeroDivisionError):
        job.wait()
    assert second is None and crew.hands() == 2


def test_map_raises_what_any_item_raised():
    crew = crew_with(1)
    with pytest.raises(ZeroDivisionError):
        crew.map(lambda item: 1 / item, [3, 2, 1, 0])
    assert crew.hands() == 2
