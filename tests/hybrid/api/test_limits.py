import gc
import os
import signal
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from cases import random_case
from steiner.graph.context import Context
from steiner.hybrid import InputError, solve, steiner_tree
from steiner.hybrid.execution import machine
from steiner.hybrid.model.graphs import DEFAULT_WEIGHT, as_problem
from steiner.hybrid.portfolio.forms import solve_form
from steiner.hybrid.portfolio.plain import run
from steiner.hybrid.portfolio.settings import Report, Settings
from steiner.hybrid.variants.choice import transform
from steiner.instances.generators import hypercube

PATH = [(0, 1, 0.5), (1, 2, 1), (0, 2, 4)]
HARD = hypercube(8)


@pytest.fixture(autouse=True)
def no_thread_is_left():
    before = set(threading.enumerate())
    yield
    assert set(threading.enumerate()) <= before


@pytest.fixture
def endless(monkeypatch):
    """Replaces the portfolio by work that finds a poor tree, acts, and waits to be stopped."""

    def install(action=lambda: None):
        def optimise(incumbent, budget, settings):
            incumbent.offer(np.array([2], np.int32))
            settings.on_phase("waiting")
            held = action()
            while not budget.exhausted:
                time.sleep(0.002)
            del held
            return Report("endless", "")

        monkeypatch.setattr(run, "optimise", optimise)
        # This work counts nothing, so a brief run would never end.
        monkeypatch.setattr("steiner.hybrid.api.running.BRIEF_EDGES", -1)

    return install


def press_ctrl_c():
    os.kill(os.getpid(), signal.SIGINT)


@pytest.mark.parametrize("settings", [{}, {"engine": "dp"}, {"engine": "mip"}, {"heuristic": True}])
def test_the_time_limit_ends_a_real_solve_with_a_tree_and_a_bound(settings):
    result = solve(HARD.edges, HARD.terminals, time_limit=0.3, **settings)
    assert result.status == "feasible"
    assert 0 <= result.lower_bound < result.cost and set(HARD.terminals) <= set(result.nodes)


def test_no_time_at_all_still_gives_a_tree():
    result = solve(HARD.edges, HARD.terminals, time_limit=0)
    assert (result.status, result.stopped) == ("feasible", "time limit")


def test_the_heuristic_mode_ends_by_itself(endless, monkeypatch):
    monkeypatch.setattr("steiner.hybrid.api.arguments.HEURISTIC_SECONDS", 0.05)
    endless()
    assert solve(PATH, [0, 2], heuristic=True).stopped == "time limit"


def test_ctrl_c_returns_the_best_tree(endless):
    endless(press_ctrl_c)
    result = solve(PATH, [0, 2])
    assert (result.status, result.cost, result.stopped) == ("feasible", 4, "interrupt")


def test_steiner_tree_passes_ctrl_c_on_with_the_tree(endless):
    endless(press_ctrl_c)
    with pytest.raises(KeyboardInterrupt) as interrupt:
        steiner_tree(PATH, [0, 2])
    assert list(interrupt.value.tree.edges) == [(0, 2)]


def test_another_thread_can_cancel(endless):
    cancel = threading.Event()
    endless(cancel.set)
    result = solve(PATH, [0, 2], cancel=cancel)
    assert (result.cost, result.stopped) == (4, "cancel")


def test_work_that_ignores_its_memory_budget_is_stopped(endless):
    endless(lambda: np.ones(80 << 20, np.uint8))
    result = solve(PATH, [0, 2], memory_limit="40M", time_limit=60)
    assert (result.cost, result.stopped) == (4, "memory limit")


def test_a_failed_allocation_loses_no_tree(endless):
    endless(lambda: np.ones(1 << 60, np.uint8))
    result = solve(PATH, [0, 2])
    assert (result.cost, result.stopped) == (4, "memory limit")


def test_a_fault_in_the_work_reaches_the_caller(endless):
    endless(lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        solve(PATH, [0, 2])


def test_progress_comes_in_the_caller_s_thread_and_unit(endless):
    endless()
    seen, cancel = [], threading.Event()

    def note(now):
        seen.append((threading.current_thread(), now.phase, now.cost, now.gap))
        if now.phase == "waiting":
            cancel.set()

    solve(PATH, [0, 2], progress=note, cancel=cancel)
    here = threading.current_thread()
    assert seen[-2:] == [(here, "waiting", 4, 1), (here, "done", 4, 1)]


def test_an_error_in_the_callback_stops_the_work_and_reaches_the_caller(endless):
    endless()
    with pytest.raises(ZeroDivisionError):
        solve(PATH, [0, 2], progress=lambda now: 1 / 0)


@pytest.mark.parametrize("engine", ["auto", "dp", "mip"])
def test_threads_solve_side_by_side(engine):
    cases = [random_case(seed) for seed in range(24)]

    def cost(case):
        return solve(case.edges, case.terminals, engine=engine, reduce=engine == "auto").cost

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(cost, cases)) == [case.optimum() for case in cases]


def test_many_solves_in_a_row_leak_nothing():
    case = random_case(3, min_nodes=10)

    def held_after(count):
        for _ in range(count):
            solve(case.edges, case.terminals)
        gc.collect()
        files = len(os.listdir("/dev/fd"))
        return tracemalloc.get_traced_memory()[0], files

    held_after(1)
    tracemalloc.start()
    try:
        (memory, files), (later_memory, later_files) = held_after(30), held_after(100)
    finally:
        tracemalloc.stop()
    assert later_files == files and later_memory - memory < 100 * 200


def fake_root(folder, files):
    for name, text in {"proc/meminfo": "MemTotal: 9 kB\nMemAvailable:  8000 kB\n", **files}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return str(folder)


@pytest.mark.parametrize(
    ("files", "free"),
    [
        ({}, 8000 << 10),
        (
            {
                "proc/self/cgroup": "0::/pod/box\n",
                "sys/fs/cgroup/pod/box/memory.max": "max\n",
                "sys/fs/cgroup/pod/memory.max": "5000\n",
                "sys/fs/cgroup/pod/memory.current": "3000\n",
                "sys/fs/cgroup/pod/memory.stat": "anon 5\ninactive_file 500\n",
            },
            2500,
        ),
        (
            {
                "proc/self/cgroup": "3:cpu,cpuacct:/docker/a\n2:memory:/docker/a\n",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": "7000\n",
                "sys/fs/cgroup/memory/memory.usage_in_bytes": "1000\n",
            },
            6000,
        ),
        (
            {
                "proc/self/limits": "Max address space   4096   unlimited   bytes\n",
                "proc/self/status": "VmSize:\t 1 kB\n",
            },
            3072,
        ),
    ],
)
def test_free_memory_follows_the_tightest_limit(tmp_path, files, free):
    assert machine.free_memory(fake_root(tmp_path, files)) == free


def test_cores_follow_the_container_s_quota(tmp_path):
    files = {"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/cpu.max": "50000 100000\n"}
    assert machine.usable_cores(fake_root(tmp_path, files)) == 1


def test_sizes():
    sizes = ["500M", "1.5 gb", "2GiB", 1 << 30]
    assert list(map(machine.parse_size, sizes)) == [500 << 20, 3 << 29, 2 << 30, 1 << 30]
    with pytest.raises(InputError, match="such as 500M"):
        machine.parse_size("500")


def street_grid(side):
    cell, rng = np.arange(side * side).reshape(side, side), np.random.default_rng(1)
    u, v = (
        np.r_[cell[:-1].ravel(), cell[:, :-1].ravel()],
        np.r_[cell[1:].ravel(), cell[:, 1:].ravel()],
    )
    return (u, v, rng.integers(1, 100, len(u))), rng.choice(
        side * side, side * 4, replace=False
    ).tolist()


@pytest.mark.parametrize(
    "kind", ["max_degree", "max_hops", "max_distance", "forest", "budget", "quota"]
)
def test_a_side_constraint_keeps_to_the_work_that_it_is_given(kind):
    edges, places = street_grid(50)
    posed = {"terminals": places, "root": places[0]}
    posed = {
        "max_degree": posed | {"max_degree": 2},
        "max_hops": posed | {"max_hops": 98},
        "max_distance": posed | {"max_distance": 3000},
        "forest": {"forest": np.reshape(places, (-1, 2)).tolist()},
    }.get(kind, {"prizes": dict.fromkeys(places, 200), "root": places[0], kind: 5000})
    form = transform(as_problem(edges, DEFAULT_WEIGHT, False).reaching(**posed))
    for work in 10**4, 10**6, 10**7:
        solve_form(form.new_incumbent(), context := Context(work), Settings())
        assert context.work < work + 300 * len(edges[0])  # a few passes over the graph


def test_a_problem_that_cannot_fit_is_turned_away_before_it_grows():
    edges, places = street_grid(200)
    result = solve(edges, prizes=dict.fromkeys(places, 9), budget=50, memory_limit="20M")
    assert (result.status, result.stopped) == ("unknown", "memory limit") and "MiB" in result.reason
