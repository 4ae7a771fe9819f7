import itertools
import json
import math
import os
import random
import threading
from collections import Counter
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from loaded_cases import EXACT, FREE_KINDS, LIMITS, LOADS, carrying, combine
from map_cases import BLOCK, LOCAL, frame, steiner, write_raster
from steiner.hybrid import InputError, read, solve
from steiner.hybrid.cli import main
from steiner.hybrid.formats.writers.drawing import figure_of
from steiner.hybrid.variants.check import checked_cost
from steiner.hybrid.variants.kinds.sources import rooted
from steiner.hybrid.variants.kinds.variant import BadTree

CASES = int(os.environ.get("STEINER_EXAMPLES", "150")) // 40
# The direct edge to b is dear, but short and wide.
PIPES = "u,v,cost,metres,most\nr,a,2,5,3\na,b,1,5,3\nr,b,6,4,9\n"
HOMES = "node,kw\na,1.5\nb,2\n"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pipes.csv").write_text(PIPES)
    Path("homes.csv").write_text(HOMES)


def pipes():
    return nx.from_pandas_edgelist(
        pd.read_csv("pipes.csv").rename(columns={"cost": "weight"}), "u", "v", True
    )


def verified(arguments):
    return CliRunner().invoke(main, ["verify", *arguments.split()])


def agrees(case, **settings):
    result, optimum = case.solve(threads=1, **settings), case.optimum()
    proven = "feasible" if result.stats.get("grid_too_coarse") else "optimal"
    assert result.status == ("infeasible" if optimum == math.inf else proven), case
    case.check(result, optimum)
    return result


@pytest.mark.parametrize("kind", LOADS)
def test_each_kind_and_each_pair_agrees_with_brute_force(kind):
    statuses = Counter()
    for other, at in itertools.product([*LOADS, *FREE_KINDS, *LIMITS], range(CASES)):
        case = carrying(f"{kind} {other} {at}", [kind, other], most=5)
        statuses[agrees(case, reduce=at % 3 < 2).status] += 1
    assert statuses["optimal"] and statuses["infeasible"]


def test_many_kinds_at_once_agree_with_brute_force():
    for at in range(20 * CASES):
        rng = random.Random(at)
        kinds = [rng.choice(LOADS), *rng.sample(FREE_KINDS, 3), *rng.sample([*LIMITS, *LOADS], 2)]
        if combine(kinds):
            agrees(carrying(at, kinds, most=5), engine="auto" if at % 4 else "scip")


def test_demands_alone_change_no_cost_and_give_the_loads():
    for at, other in enumerate(FREE_KINDS):
        case = carrying(at, ["demand", other], "small", most=5)
        result = agrees(case)
        del case.arguments["demand"]
        assert case.solve().cost == result.cost and case.solve().loads == []


def test_a_solve_that_is_stopped_at_once_keeps_its_start():
    cancel, kept = threading.Event(), 0
    cancel.set()
    for at, (kind, other) in enumerate(itertools.product(LOADS, FREE_KINDS)):
        case = carrying(at, [kind, other], EXACT[at % 4], most=5)
        if (best := case.solve()).cost is not None:
            case.check(again := case.solve(start=best, cancel=cancel), case.optimum())
            kept += again.cost == best.cost
            assert again.cost == best.cost, case
    assert kept > 10


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"demand": {"b": 40}, "capacity": 25}, "'b' draws 40, and no edge carries more than 25"),
        (
            {"demand": {"a": 3.5}, "capacity": "most"},
            "'a' draws 3.5, and no edge to it carries more than 3",
        ),
        (
            {"supply": 1.5},
            "the terminals draw 2, and 'r' gives at most 1.5",
        ),
        (
            {"capacity": [1, 0.5, 9]},
            "the terminals draw 2, and the edges from the root carry at most 1.5 together",
        ),
        (
            {"root": None, "sources": ["r", "a"], "demand": {"b": 5}, "supply": {"r": 4, "a": 3}},
            "'b' draws 5, and no source gives more than 4",
        ),
    ],
)
def test_an_impossible_request_has_a_simple_reason(arguments, reason):
    result = solve(pipes(), ["a", "b"], **{"root": "r"} | arguments)
    assert (result.status, result.reason) == ("infeasible", reason)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"root": None, "load_cost": 1}, "load_cost needs a root"),
        ({"root": None, "demand": {"a": 1}}, "demand needs a root"),
        ({"forest": [["a", "b"]], "capacity": 1}, "forest does not combine with capacity"),
        ({"groups": [["a", "b"]], "supply": 1}, "supply with groups needs demands"),
        ({"demand": {"a": -1}}, "demand: node 'a': the demand -1 is negative"),
        ({"demand": {"z": 1}}, "'z' is not in the graph"),
        ({"load_cost": -1}, "load_cost must be a finite number"),
        ({"capacity": -1}, "capacity must be a finite number"),
        ({"capacity": "size"}, "no edge has the capacity 'size'; edges have 'weight'"),
        ({"capacity": [1, 2]}, "capacity has 2 entries, for 3 edges"),
        ({"capacity": [1, "x", 2]}, r"edge \('r', 'b'\): the capacity 'x' is not a number"),
        ({"capacity": {("r", "a"): 1}}, "capacity must name an edge attribute"),
        ({"supply": {"a": 3}}, "supply is for the sources or the root, and not for 'a'"),
        ({"load_cost": 2**40, "demand": {"a": 2**20, "b": 1}}, "use a coarser unit"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve(pipes(), ["a", "b"], **{"root": "r"} | arguments)


def test_the_last_check_recomputes_the_loads():
    def paid(**arguments):
        problem = read("pipes.csv", "a,b", "cost", root="r", demand={"a": 1, "b": 2}, **arguments)
        return checked_cost(rooted(problem), [0, 1], [0, 1, 2])

    assert paid(load_cost=1, length="metres", capacity="most", supply=3) == 3 + 5 * 3 + 5 * 2
    with pytest.raises(BadTree, match=r"\('r', 'a'\) carries 3, and its capacity is 2.9"):
        paid(capacity=2.9)
    with pytest.raises(BadTree, match="'r' gives 3, and its supply is 2"):
        paid(supply=2)


def test_a_capacity_holds_to_the_last_digit_of_long_demands():
    demand = {"a": 0.1 + 0.2, "b": 2**0.5}
    both = sum(Fraction(str(one)) for one in demand.values())
    for capacity, cost in (both, 3), (both - Fraction(1, 10**30), 8):
        result = solve(pipes(), ["a", "b"], root="r", demand=demand, capacity=capacity)
        assert (result.status, result.cost) == ("optimal", cost)


def test_every_way_in_gives_the_same_loads():
    flags = "pipes.csv -t homes.csv --root r --weight cost --length metres --load-cost 0.5"
    graph = pipes()
    nx.set_node_attributes(graph, {"a": 1.5, "b": 2}, "kw")
    usual = {"root": "r", "load_cost": 0.5, "length": "metres"}
    frame = pd.read_csv("pipes.csv")
    results = [
        solve(graph, "ab", demand="kw", capacity="most", **usual).to_dict(),
        solve(
            frame, "ab", "cost", demand={"a": 1.5, "b": 2}, capacity=frame["most"], **usual
        ).to_dict(),
        *(
            json.loads(steiner(f"{flags} --capacity most --json --demand {given}").stdout)
            for given in ("kw", "homes.csv", "homes.csv:kw", "a=1.5,b=2")
        ),
    ]
    for result in results:
        assert result["breakdown"] == {"edges": 8, "loads": 7.75} and result["cost"] == 15.75
        assert result["loads"] == [1.5, 2] and not [n for n in result["notes"] if "most" in n]


@pytest.mark.parametrize("name", ["t.txt", "t.csv", "t.json", "t.graphml"])
def test_every_saved_tree_has_its_loads_and_reads_back(name):
    flags = "-t homes.csv --root r --weight cost --demand kw"
    run = steiner(f"pipes.csv {flags} -o {name}")
    assert "loads     up to 3.5 on an edge" in run.stderr and "3.5" in Path(name).read_text()
    assert (
        verified(f"pipes.csv {name} {flags} --capacity 3.5").exit_code == 3
    )  # valid, and no proof
    refused = verified(f"pipes.csv {name} {flags} --capacity 3")
    assert refused.exit_code == 2 and "carries 3.5" in refused.stderr


def test_exports_have_the_loads():
    result = solve(graph := pipes(), "ab", root="r", demand={"b": 2})
    assert result.to_dataframe()["load"].tolist() == [2, 2]
    assert result.to_networkx(graph).edges["a", "b"]["load"] == 2 and "load" not in graph["a"]["b"]


def test_a_map_takes_loads_from_attributes_and_draws_them():
    streets = frame(BLOCK, size=[4, None, None, None])
    sites = frame(
        ["POINT (20 -10)", "POINT (110 60)", "POINT (50 -10)"], kw=[None, 5, 1], out=[7, None, None]
    )
    usual = {"root": 0, "demand": "kw", "supply": "out"}
    free = solve(read(streets, sites, load_cost=0.1, **usual))
    assert free.breakdown == pytest.approx({"edges": 170, "loads": 0.1 * (5 * 160 + 50)})
    assert sorted(free.plan.lines["load"]) == [1, 5, 5, 5, 6, 6]
    problem = read(streets, sites, capacity="size", **usual)
    assert solve(problem).status == "infeasible"  # the plant's own street is too narrow
    problem = read(streets, sites, **usual)
    lines = figure_of(problem, solve(problem)).axes[0].lines
    assert (
        len(
            {
                line.get_linewidth()
                for line in lines
                if line.get_color() == "#1f5fbf" and len(line.get_xdata())
            }
        )
        == 3
    )


def test_a_route_on_a_raster_has_one_load():
    write_raster("costs.tif", np.ones((1, 5)))
    sites = frame(["POINT (5 -5)", "POINT (25 -5)", "POINT (45 -5)"], LOCAL, kw=[0, 1, 2])
    result = solve(read("costs.tif", sites, root=0, demand="kw", load_cost=1))
    assert result.plan.lines["load"].tolist() == [3, 2] and result.breakdown[
        "loads"
    ] == pytest.approx(100)


def test_a_checkpoint_is_for_its_own_loads():
    arguments = {"root": "r", "load_cost": 1, "checkpoint": "run.json"}
    first = solve(pipes(), "ab", **arguments)
    assert solve(pipes(), "ab", **arguments).cost == first.cost
    with pytest.raises(InputError):
        solve(pipes(), "ab", **arguments, demand={"a": 3})


def test_pins_with_a_load_cost_have_the_optimum_of_a_finer_grid():
    rng, longer = random.Random(0), 0
    grid = nx.grid_2d_graph(9, 9)
    for _ in range(4 * CASES):
        pins = [(2 * x, 2 * y) for x, y in rng.sample([*itertools.product(range(5), repeat=2)], 6)]
        price = rng.choice([0.1, 0.5, 2])
        result = solve(read(pins, rectilinear=True, root=pins[0], load_cost=price))
        fine = solve(grid, pins, root=pins[0], load_cost=price)
        assert (result.status, result.cost) == ("optimal", fine.cost)
        longer += result.breakdown["edges"] > solve(read(pins, rectilinear=True)).cost
    assert longer


def test_the_shorter_parallel_edge_stays_where_rounding_ties_their_rates():
    far, graph = 10**12, nx.MultiGraph()
    graph.add_edges_from([(0, 1, {"metres": far + 1}), (0, 1, {"metres": far})], weight=1)
    loads = {"demand": {1: 1 / 3}, "load_cost": 1, "length": "metres"}
    result = solve(graph, root=0, prizes={1: 100}, budget=1 + Fraction(str(1 / 3)) * far, **loads)
    assert (result.status, result.cost, result.edge_indices) == ("optimal", 0, [1])


def test_branches_that_fit_only_by_rounding_leave_a_tree():
    edges = [(u, v, 1 if u else 10) for u, v in itertools.combinations(range(4), 2)]
    demand = dict.fromkeys([1, 2, 3], 0.1 + 0.2)
    result = solve(edges, [1, 2, 3], root=0, demand=demand, capacity=0.6)
    assert (result.status, result.cost) == ("optimal", 30)
