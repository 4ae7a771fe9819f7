"""The tree search on several threads, and on a cluster that loses calls."""

import pickle
import random
import threading
from collections import Counter
from concurrent.futures import Future, ThreadPoolExecutor

import directed_cases
import networkx as nx
import pytest
from cases import Case
from gap_cases import gap_case, hypercube
from hypothesis import settings
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.mip import farming, shared_search
from steiner.mip.ascent.ascent_bound import AscentBound
from steiner.mip.ascent.flow_bound import FlowBound
from steiner.mip.covering import branching, sizes
from steiner.mip.cut_model.cut_loop import CutLoop
from steiner.mip.cut_model.lp_bound import LpBound, solved_root
from steiner.mip.node_queue import Node, NodeQueue
from steiner.mip.options import ALL
from steiner.mip.shared_search import run_shared
from steiner.mip.tree_search import Bounded, TreeSearch
from steiner.runtime.thread_pool import ThreadPool

SEEDS = range(max(10, settings().max_examples // 15))


@pytest.fixture(autouse=True)
def eager(monkeypatch):
    """Even the smallest search shares its nodes, and each slice is one node."""
    for name in "SOLO_WORK", "FARM_WORK", "LEAST_NODE_WORK":
        monkeypatch.setattr(shared_search, name, -1)
    monkeypatch.setattr(farming, "SHORT_SLICE", 1)
    monkeypatch.setattr(farming, "POLL_SECONDS", 0.001)
    monkeypatch.setattr(sizes, "SPLIT_WORK", 0)
    monkeypatch.setattr(sizes, "SPLIT_WORK_PER_EDGE", 3)


def cuts(incumbent, stats):
    bare = ALL._replace(heuristics=False, restarts=False)
    loop = CutLoop(incumbent, incumbent.instance.terminals[0], Context(), bare, stats)
    sub, model = solved_root(loop, None)
    return LpBound(loop, sub.domain, model)


RELAXATIONS = {
    "ascent": lambda incumbent, _: AscentBound(incumbent),
    "flows": lambda incumbent, _: FlowBound(incumbent),
    "cuts": cuts,
    "sizes": lambda incumbent, stats: sizes.SizeBound(incumbent, stats, ALL, splits=True),
}


def with_resources(spare=0, cluster=None, work=10**15):
    budget, pool = Context(work), ThreadPool()
    pool.add_threads(spare)
    budget.pool, budget.cluster = pool, cluster
    return budget


def solved(g, optimum, name, budget, stats):
    """The optimal tree. No bound on the way may pass the optimum."""
    incumbent, bounds, threads = Incumbent(g, optimum + 2), [], threading.active_count()
    incumbent.listeners.append(lambda: bounds.append(incumbent.lower))
    run_shared(TreeSearch(RELAXATIONS[name](incumbent, stats), incumbent, stats), budget)
    assert max(bounds) == incumbent.tree_cost == optimum
    assert budget.cluster or threading.active_count() == threads
    return incumbent.tree


class LossyCluster:
    """Three workers. All that they get and send is pickled, and an answer may be lost."""

    def __init__(self, loss):
        self._loss, self._rng, self._calls = loss, random.Random(0), []
        self.workers = ThreadPoolExecutor(3)

    def room(self):
        return 3 - sum(not call.done() for call in self._calls)

    def share(self, data):
        return data

    def submit(self, function, *arguments):
        def call(lost):
            found = function(*pickle.loads(pickle.dumps(arguments)))
            return None if lost else pickle.loads(pickle.dumps(found))

        self._calls.append(self.workers.submit(call, self._rng.random() < self._loss))
        return self._calls[-1]


@pytest.mark.parametrize("spare", [1, 4])
@pytest.mark.parametrize("name", RELAXATIONS)
def test_threads_agree_with_brute_force(name, spare):
    stats = Counter()
    for case in map(gap_case, SEEDS):
        budget = with_resources(spare)
        case.check_tree(solved(case.instance(), case.optimum(), name, budget, stats))
        assert budget.pool.width() == 1 + spare
    assert stats["threads"] >= 2


@pytest.mark.parametrize("name", ["ascent", "cuts"])
def test_threads_agree_on_directed_graphs(name):
    stats = Counter()
    for a in map(directed_cases.covering_arborescence, SEEDS):
        optimum = directed_cases.optimum(a)
        tree = solved(a, optimum, name, with_resources(2), stats)
        assert directed_cases.checked_cost(a, tree) == optimum
    assert stats["threads"] >= 2


@pytest.mark.parametrize("loss", [0, 0.4])
@pytest.mark.parametrize("name", RELAXATIONS)
def test_a_cluster_agrees_with_one_thread_whatever_it_loses(name, loss, monkeypatch):
    def patient(queue, patience=0):
        """The leading thread leaves most nodes to the cluster."""
        if patience:
            threading.Event().wait(0.003)
        return take(queue, patience)

    take, stats, cluster = NodeQueue.take, Counter(), LossyCluster(loss)
    monkeypatch.setattr(NodeQueue, "take", patient)
    with cluster.workers:
        # Each step of a dive is a call here, so the search by size gets longer ones.
        monkeypatch.setattr(sizes, "SPLIT_WORK_PER_EDGE", 1000)
        for case in map(gap_case, SEEDS):
            budget = with_resources(cluster=cluster)
            case.check_tree(solved(case.instance(), case.optimum(), name, budget, stats))
    assert stats["farmed_nodes"] > 0 and (stats["lost_calls"] > 0) == (loss > 0)


class Hung(LossyCluster):
    def submit(self, *_):
        self._calls.append(Future())
        return self._calls[-1]


class Waiting:
    """Closes each node, once it is let."""

    proof, queue_bytes, let = AscentBound.proof, 0, None

    def replica(self):
        return self

    def bound(self, node, warm, budget):
        assert self.let.wait(60)
        return Bounded()


def test_nodes_that_are_out_hold_the_bound_and_come_back_when_overdue(monkeypatch):
    incumbent, nodes = Incumbent(hypercube(3).instance(), 1000), [*map(Node, range(1, 5))]
    search, seen = TreeSearch(Waiting(), incumbent, Counter(), nodes), []

    def watched(farm):
        if len(farm._calls) == 3:
            seen.append((search.queue.waiting, sorted(search.open_nodes), incumbent.lower))
            monkeypatch.setattr(farming, "OVERDUE_SECONDS", 0)
            Waiting.let.set()
        recall(farm)

    recall = farming.Farm._recall
    monkeypatch.setattr(farming.Farm, "_recall", watched)
    monkeypatch.setattr(Waiting, "let", threading.Event())
    run_shared(search, with_resources(cluster=Hung(0)))
    assert seen == [(0, nodes, 1)] and incumbent.solved and search.stats["nodes"] == 4


@pytest.mark.parametrize("error", [MemoryError, ZeroDivisionError])
def test_an_error_in_another_thread_ends_the_search_and_loses_no_node(error):
    class Failing:
        proof, queue_bytes = AscentBound.proof, 0

        def replica(self):
            return self

        def bound(self, node, warm, budget):
            if threading.current_thread() is not threading.main_thread():
                failed.set()
                raise error
            assert failed.wait(60)
            return Bounded()

    failed, incumbent = threading.Event(), Incumbent(hypercube(3).instance(), 1000)
    search = TreeSearch(Failing(), incumbent, Counter(), [Node(1, ((1, True),)), Node(2)])
    with pytest.raises(error):
        run_shared(search, with_resources(1))
    assert incumbent.lower <= 2 and search.open_nodes == [Node(2)]


def test_the_work_of_all_threads_counts_against_the_budget():
    incumbent, nodes = Incumbent(hypercube(7).instance()), []
    for spare in 0, 3:
        stats = Counter()
        run_shared(
            TreeSearch(AscentBound(incumbent), incumbent, stats), with_resources(spare, work=2e7)
        )
        nodes.append(stats["nodes"])
    assert stats["threads"] == 4 and nodes[1] < 1.5 * nodes[0]


def symmetric_case(seed):
    rng = random.Random(seed)
    n = rng.randint(14, 20)
    graph = nx.circulant_graph(n, [1, rng.randint(2, n // 2)])
    return Case(n, [(a, b, 1) for a, b in graph.edges], [*range(0, n, rng.randint(3, 5))])


@pytest.mark.parametrize("make", [gap_case, symmetric_case])
def test_the_pieces_of_a_dive_need_nothing_but_their_decisions(make, monkeypatch):
    """Each node is searched by a relaxation of its own, in a random order."""
    monkeypatch.setattr(branching, "WORTH_AN_ORBIT", 10**6)
    monkeypatch.setattr(branching, "LAST_FEW", 99)
    mirror, mirrored = branching._mirror, []
    monkeypatch.setattr(branching, "_mirror", lambda *given: mirrored.append(mirror(*given)))
    rng, stats, splits = random.Random(0), Counter(), 0
    for case in map(make, range(40)):
        incumbent, nodes = Incumbent(case.instance(), case.optimum() + 1), [Node()]
        while nodes:
            node = nodes.pop(rng.randrange(len(nodes)))
            search = sizes.size_search(incumbent, stats, nodes=[node], splits=True)
            while search.open_nodes and search.open_nodes[0].decisions == node.decisions:
                search.step(search.queue.take(), search.relaxation, Context())
            nodes += search.open_nodes
            splits += any(kept for _, kept in node.decisions[:-1])
        assert case.check_tree(incumbent.tree) == case.optimum()
    assert splits > 40 and (mirrored or make is gap_case)
