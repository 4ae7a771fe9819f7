import threading
from functools import partial

import pytest
from steiner.runtime.crew import Crew
from steiner.runtime.thread_pool import ThreadPool


@pytest.mark.parametrize("spare", [0, 1, 5])
def test_each_step_ends_before_the_next_and_the_cores_come_back(spare):
    pool, done = ThreadPool(), []
    pool.add_threads(spare)
    with Crew(pool) as crew:
        for step in range(20):
            crew.run([partial(done.append, step)] * 3)
    assert done == sorted([*range(20)] * 3) and pool.width() == 1 + spare


def test_an_error_in_a_helper_reaches_the_caller():
    pool, together = ThreadPool(), threading.Barrier(2, timeout=60)
    pool.add_threads()

    def refuse():
        together.wait()
        raise MemoryError

    with pytest.raises(MemoryError), Crew(pool) as crew:
        crew.run([together.wait, refuse])
    assert pool.width() == 2
