"""The scheduler, with scripted engines."""

import threading
from functools import partial

import pytest
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent, Proof
from steiner.graph.instance import build
from steiner.graph.outcome import Ending, Outcome
from steiner.graph.scheduler import SPARE_CORE_BOOST, Scheduler, Task
from steiner.runtime.thread_pool import ThreadPool

MEMORY, ENDLESS = 1000, 10**15
PROOF = Proof("a test")


def opened(spare=0):
    """A scheduler whose incumbent has the optimal tree, of cost 5, and no bound."""
    g = build(2, [0], [1], [5], [0, 1])
    incumbent, budget, pool = Incumbent(g), Context(memory=MEMORY), ThreadPool()
    incumbent.offer(g.edge[:1])
    pool.add_threads(spare)
    return Scheduler(incumbent, budget, pool), incumbent, budget


def wait_for_stop(budget):
    stopped = threading.Event()
    with budget.on_stop(stopped.set):
        assert stopped.wait(60)


def run(needs, spare=0):
    """Queues engines, each given as the work and the memory that it needs, with slices of 10."""
    (scheduler, incumbent, _), turns = opened(spare), []

    def engine(name, part):
        turns.append(name)
        work, memory = needs[name]
        if memory > part.memory:
            return Outcome(Ending.MEMORY, "out of memory")
        if work == ENDLESS and part.work_left > work:
            wait_for_stop(part)
        part.charge(min(work, part.work_left + 1))
        if part.exhausted:
            return Outcome(Ending.BUDGET)
        incumbent.close(PROOF)
        return Outcome(Ending.SOLVED, stats={"by": name})

    with scheduler:
        last = scheduler.queue([Task(name, "a rule", partial(engine, name), 10) for name in needs])
    assert scheduler.stats == ({"by": scheduler.winner.engine} if incumbent.solved else {})
    return scheduler.winner or last, turns


def test_every_engine_gets_its_turn_back_with_a_larger_share():
    winner, turns = run({"a": (ENDLESS, 0), "b": (500, 0), "c": (ENDLESS, 0)})
    assert "".join(turns) == "abcabcab"
    assert winner[:2] == ("b", "a rule; a used up its share of work")


def test_the_only_engine_left_is_not_stopped():
    winner, turns = run({"a": (0, 2 * MEMORY), "b": (10**9, 0)})
    assert turns == ["a", "b"] and winner.why == "a rule; a gave up: out of memory"


@pytest.mark.parametrize("spare", [0, 1])
def test_engines_that_all_give_up_say_why(spare):
    last, _ = run({"a": (0, 2 * MEMORY), "b": (0, 2 * MEMORY)}, spare)
    assert last.why == f"a rule; {last.engine} gave up: out of memory"


def test_the_spare_core_races_to_the_end():
    winner, turns = run({"a": (ENDLESS, 0), "b": (10**9, 0)}, spare=1)
    assert turns.count("b") == 1 and winner[:2] == ("b", "a rule; it raced a")


def test_an_engine_that_lacked_half_the_memory_gets_all_of_it():
    winner, turns = run({"a": (0, MEMORY), "b": (0, 2 * MEMORY)}, spare=1)
    assert turns.count("a") == 2 and winner.engine == "a"


def test_a_task_that_is_behind_gets_its_share_and_a_heuristic_never_runs_alone():
    (scheduler, _, _), slices = opened(), []

    def exact(part):
        slices.append(("exact", part.work_left))
        if len(slices) > 4:
            raise MemoryError
        part.charge(part.work_left + 1)

    def heuristic(part):
        slices.append(("heuristic", part.work_left))
        part.charge(part.work_left + 1)

    tasks = Task("exact", "", exact, 80), Task("tabu", "", heuristic, 80, lambda: 1 / 8, False)
    last = scheduler.queue(tasks, growth=3)
    assert [work for _, work in slices] == [80, 10, 240, 30, 720]
    assert last.why.endswith("exact gave up: the machine refused it more memory")


def test_a_task_that_returns_with_work_left_is_not_asked_again():
    (scheduler, incumbent, _), calls = opened(), []
    scheduler.queue([Task(name, "", calls.append, 10) for name in "ab"])
    assert len(calls) == 2 and not incumbent.solved


@pytest.mark.parametrize(
    ("spare", "here", "boost"), [(0, False, 1), (1, True, 1), (1, False, SPARE_CORE_BOOST)]
)
def test_a_trial_run_that_closes_the_gap_wins_and_stops_the_rest(spare, here, boost):
    (scheduler, incumbent, budget), seen = opened(spare), []

    def too_large(_):
        raise MemoryError

    def tasks(factor):
        seen.append(factor)
        yield Task("first", "", too_large)
        yield Task("second", "", lambda _: incumbent.close(PROOF))
        yield Task("third", "", seen.append)

    with scheduler:
        scheduler.trial(tasks, here)
        wait_for_stop(budget)
    assert scheduler.winner.name == "second" and seen == [boost]


def test_a_gap_closed_outside_any_task_has_no_winner_and_stops_the_spare_core():
    scheduler, incumbent, budget = opened(spare=1)
    started = threading.Event()
    with scheduler:
        scheduler.trial(lambda _: [Task("dp", "", lambda own: started.set() or wait_for_stop(own))])
        assert started.wait(60) and scheduler.busy
        incumbent.raise_lower(5, PROOF)
    assert budget.exhausted and scheduler.winner is None and not scheduler.busy


@pytest.mark.parametrize("spare", [0, 1])
def test_a_fault_in_a_task_is_not_swallowed(spare):
    scheduler, _, _ = opened(spare)
    started = threading.Event()
    with pytest.raises(ZeroDivisionError), scheduler:
        scheduler.trial(lambda _: [Task("dp", "", lambda _: started.set() or 1 / 0)])
        assert started.wait(60)


def spreading(incumbent, cores):
    """A parallel task that asks for room until it has `cores`, and then closes the gap."""

    def run(part):
        pool, make_room = part.pool, part.make_room
        while pool.width() < cores and not part.stopped:
            make_room()
            threading.Event().wait(0.001)
        incumbent.close(PROOF)

    return Task("tree", "", run, 10**12, parallel=True)


@pytest.mark.parametrize("leads", [True, False])
def test_a_parallel_task_gets_the_core_of_a_rival_that_is_behind_it_or_overdue(leads):
    scheduler, incumbent, _ = opened(spare=1)
    tasks = [spreading(incumbent, 2), Task("rival", "", wait_for_stop, 10**12 if leads else 1)]
    with scheduler:
        scheduler.queue(tasks if leads else tasks[::-1])
    assert scheduler.winner.name == "tree" and scheduler._pool.width() == 2


def test_a_rival_within_its_share_keeps_its_core():
    (scheduler, incumbent, _), asked = opened(spare=1), threading.Event()

    def leader(part):
        assert asked.wait(60) and not part.stopped
        incumbent.close(PROOF)

    def ask(part):
        part.make_room()
        asked.set()

    with scheduler:
        scheduler.queue([Task("dp", "", leader, 10**12), Task("tree", "", ask, 10, parallel=True)])
    assert scheduler.winner.name == "dp"


def test_a_rival_that_made_room_gets_its_turn_afterwards():
    (scheduler, incumbent, _), started = opened(spare=1), threading.Event()

    def tree(part):
        assert started.wait(60)
        part.make_room()
        return Outcome(Ending.REFUSED)

    def rival(part):
        if started.is_set():
            return incumbent.close(PROOF)
        started.set()
        wait_for_stop(part)

    with scheduler:
        scheduler.queue([Task("tree", "", tree, 10, parallel=True), Task("dp", "", rival, 10)])
    assert scheduler.winner.name == "dp"


def test_a_trial_run_can_be_left_to_finish():
    (scheduler, incumbent, _), started = opened(spare=1), threading.Event()

    def slow(part):
        started.set()
        threading.Event().wait(0.05)
        if not part.stopped:
            incumbent.close(PROOF)

    with scheduler:
        scheduler.trial(lambda _: [Task("treewidth", "", slow)])
        assert started.wait(60)
        scheduler.finish_trial("treewidth")
        scheduler.queue([Task("treewidth", "", lambda _: 1 / 0)])
    assert incumbent.solved
