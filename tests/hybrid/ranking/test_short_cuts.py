"""On graphs too large to enumerate, the short cuts must not change any answer."""

import os
import random
from collections import Counter

import networkx as nx
import pytest
from steiner.hybrid import alternatives, sensitivity
from steiner.hybrid.ranking import family, space
from steiner.hybrid.ranking.corridor import Corridor

CASES = max(int(os.environ.get("STEINER_EXAMPLES", "150")) // 25, 6)


def mid_case(seed):
    """Every third is a cover, on which ascents leave a gap."""
    rng = random.Random(seed)
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 6))
    places = rng.sample(range(30), 7)
    if seed % 3 == 0:
        graph, places = nx.Graph(), range(9)
        graph.add_edges_from((v, w) for v in range(9, 21) for w in [*rng.sample(places, 3), 21])
        graph.add_edges_from((v, v + 9) for v in places)
    unit = rng.choice([1, 1, 0.1, 2**0.5])
    for *_, data in graph.edges(data=True):
        data["weight"] = unit * (rng.randint(20, 30) if seed % 3 == 0 else rng.randint(0, 9))
    if seed % 3 == 1:
        return graph, {"prizes": {v: unit * rng.randint(3, 20) for v in places}}
    return graph, {"terminals": places}


def test_they_fire_and_change_nothing(monkeypatch):
    fired = Counter()

    def counting(owner, name, is_hit):
        def counted(self, *arguments):
            answer = original(self, *arguments)
            fired[name] += bool(is_hit(self, answer))
            return answer

        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, counted)

    counting(family.Family, "_fix_by_tolls", lambda self, _: len(self.fixed))
    counting(Corridor, "without", lambda _, usable: usable is None)
    counting(Corridor, "narrowed", lambda self, other: other is not self)
    counting(Corridor, "polish", lambda self, _: self._best and self._best[1].scale > 1)
    monkeypatch.setattr(family, "EDGES_PER_TURN", 1)
    monkeypatch.setattr("steiner.hybrid.ranking.extra_costs.POLISH_SHARE", 100)
    for seed in range(CASES):
        graph, request = mid_case(seed)

        def answers(graph=graph, request=request):
            listed = alternatives(graph, count=4, threads=1, **request)
            priced = sensitivity(graph, threads=1, **request)
            assert listed.ranked == len(listed) and priced.complete
            figures = [tree.cost for tree in listed]
            return [*figures, listed.complete, *priced.edges.values(), *priced.nodes.values()]

        with monkeypatch.context() as without:
            without.setattr(space.Space, "__init__", plainly(space.Space.__init__))
            slow = answers()
        assert answers() == pytest.approx(slow, abs=1e-7), seed
    assert all(fired[name] for name in ("_fix_by_tolls", "without", "narrowed", "polish")), fired


def plainly(make):
    def made(self, *arguments):
        make(self, *arguments)
        self.is_additive = self.may_reweigh = False

    return made
