import threading

import pytest
from steiner.graph.budget import Budget
from steiner.reductions.spare_cores import in_regions, map_eagerly
from steiner.runtime.thread_pool import ThreadPool


@pytest.mark.parametrize("spare", [0, 3])
@pytest.mark.parametrize("count", [0, 1, 7, 5000])
def test_regions_cover_each_item_once_and_share_no_scratch_space(spare, count):
    pool, tested = ThreadPool(), []
    pool.add_threads(spare)

    def new_test():
        owner = threading.get_ident()

        def test(first, end):
            assert threading.get_ident() == owner
            tested.extend(range(first, end))

        return test

    in_regions(new_test, count, Budget(), pool)
    assert (sorted(tested) if spare else tested) == list(range(count))


def test_no_region_begins_after_a_stop():
    budget, begun = Budget(), []
    in_regions(lambda: lambda *ends: begun.append(budget.stop()), 50_000, budget, ThreadPool())
    assert len(begun) == 1


def test_a_core_that_becomes_free_joins_in():
    pool, together = ThreadPool(), threading.Barrier(2, timeout=60)

    def double(item):
        pool.add_threads() if item == 0 else together.wait()
        return 2 * item

    assert map_eagerly(pool, double, [0, 1, 2]) == [0, 2, 4]
