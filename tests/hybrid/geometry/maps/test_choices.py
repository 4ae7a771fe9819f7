"""Service lines, bridges, crossings and existing lines that the solver chooses among."""

import itertools
import re

import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from map_cases import BLOCK, frame
from steiner.hybrid import InputError, read, solve

TWO_STREETS = ["LINESTRING (0 0, 200 0, 200 30, 0 30)"]
NEIGHBOURS = ["POINT (0 -5)", "POINT (0 16)"]


def plan(lines, sites, existing=None, **options):
    existing = existing and frame(existing)
    return solve(read(frame(lines), frame(sites), existing=existing, **options))


def near(value):
    return pytest.approx(value, abs=0.005)


def test_a_site_may_join_the_street_behind_it():
    assert plan(TWO_STREETS, NEIGHBOURS).cost == near(449)
    result = plan(TWO_STREETS, NEIGHBOURS, service_lines=2)
    assert result.cost == near(21) and list(result.plan.lines["kind"]) == ["service"] * 2


def test_a_second_candidate_gets_past_a_stray_stub():
    lines, sites = [BLOCK[0], "LINESTRING (95 12, 100 12)"], ["POINT (0 5)", "POINT (100 10)"]
    assert plan(lines, sites).status == "infeasible"
    assert plan(lines, sites, service_lines=2).cost == near(115)


@pytest.mark.parametrize("leaves", [None, "2", [2]])
def test_a_site_with_several_candidates_is_no_short_cut(leaves):
    sites = frame([*NEIGHBOURS, "POINT (0 90)"])
    problem = read(frame(TWO_STREETS), sites, service_lines=2, leaves=leaves)
    assert solve(problem).cost == solve(problem, leaves=[0]).cost == near(35 + 14 + 60)  # not 95


def test_one_street_in_many_pieces_is_one_candidate():
    pieces = [f"LINESTRING ({x} 0, {x + 5} 0)" for x in range(0, 100, 5)]
    lines = [*pieces, *pieces, "LINESTRING (0 0, 0 50, 100 50)"]
    assert plan(lines, ["POINT (90 10)", "POINT (90 50)"], service_lines=2).cost == near(40)


def test_a_candidate_that_crosses_no_building_comes_first():
    lines = ["LINESTRING (0 0, 100 0, 100 50, 0 50)"]
    sites = ["POLYGON ((5 4, 25 4, 25 12, 5 12, 5 4))", "POLYGON ((10 20, 20 20, 15 24, 10 20))"]
    for count, expected in (None, 20), (1, 26), (3, 20):
        result = plan(lines, sites, service_lines=count)
        assert result.plan.lines.query("kind == 'service'")["length"].max() == near(expected)
        assert result.plan.sites.geometry[1].y == near(24 if expected == 26 else 20)


def test_a_bridge_joins_only_parts_that_are_apart_at_the_price_of_a_service_line():
    lines = ["LINESTRING (0 0, 0 500, 40 500, 40 0)", "LINESTRING (-50 250, -100 250)"]
    sites = ["POINT (0 0)", "POINT (40 0)", "POINT (-100 250)"]
    assert plan(lines, sites, bridge_gaps=49).status == "infeasible"
    result = plan(lines, sites, bridge_gaps=60, service_cost=3)
    assert result.cost == near(1040 + 50 + 3 * 50)
    assert list(result.plan.lines.query("kind == 'bridge'")["length"]) == [50]


def test_a_bridge_goes_round_a_building_if_it_can():
    lines = [BLOCK[0], "LINESTRING (20 10, 20 40, 80 40, 80 15)"]
    sites = ["POINT (20 0)", "POINT (20 40)", "POLYGON ((10 3, 30 3, 30 6, 10 6, 10 3))"]
    for metres, expected in (20, 15), (12, 10):
        bridges = plan(lines, sites, bridge_gaps=metres).plan.lines.query("kind == 'bridge'")
        assert list(bridges["length"]) == [expected]


def test_crossings_are_noted_and_join_on_request():
    lines = [BLOCK[0], "LINESTRING (50 -50, 50 50)", "LINESTRING (100 0, 100 50, 50 50)"]
    sites = ["POINT (0 0)", "POINT (50 -50)"]
    result = plan(lines, sites)
    assert result.cost == near(300) and "at (50.00, 0.00), and do not join" in result.notes[0]
    result = plan(lines, sites, join_crossings=True)
    assert result.cost == near(100) and result.notes == []
    overshot = plan([BLOCK[0], "LINESTRING (50 -0.05, 50 50)"], sites[:1])
    assert not any("cross" in note for note in overshot.notes)


def test_existing_lines_are_the_source_and_are_tapped_anywhere():
    lines, homes = (
        ["LINESTRING (0 -5, 0 100, 900 100, 900 -5)"],
        ["POINT (0 100)", "POINT (900 100)"],
    )
    grid = ["LINESTRING (-9 0, 400 0)", "LINESTRING (500 0, 909 0)"]
    result = plan(lines, [*homes, "POINT (200 -7)", "POINT (600 0)"], grid)
    assert (result.cost, result.root) == (near(207), "existing")
    assert sorted(result.plan.sites["path_len"]) == [0, 7, 100, 100]
    assert sorted(result.plan.lines.length) == near([0, 7, 100, 100])
    with pytest.raises(InputError, match="name the --root"):
        plan(lines, homes, grid, max_degree=2)


def test_with_a_root_existing_lines_are_free_but_have_to_be_reached():
    lines, homes = (
        ["LINESTRING (0 -5, 0 100, 900 100, 900 -5)"],
        ["POINT (0 100)", "POINT (900 100)"],
    )
    result = plan(lines, homes, ["LINESTRING (-9 0, 909 0)"], root=0, cost_per_metre=2)
    assert result.cost == near(400) and result.plan.sites["path_len"][1] == near(1100)
    assert list(result.plan.lines.query("kind == 'existing'")["cost"]) == [0]
    assert plan(lines, homes, ["LINESTRING (-9 0, 50 0)"], root=0).cost == near(900)


def test_a_site_that_is_cut_off_gets_a_note_also_if_it_is_optional():
    lines = frame([BLOCK[0], "LINESTRING (40 19, 60 19)"])
    sites = frame(["POINT (0 0)", "POINT (50 10)"], gain=[0, 1000]).set_axis(["plant", "house"])
    for result in (
        solve(lines, sites, root="plant", prizes="gain"),
        solve(read(lines, sites), [], root="plant", prizes={"house": 1000}),
    ):
        assert result.edges == [] and len(result.notes) == 2
        assert result.notes[0].startswith("cut off: 'house'. The nearest gap is 19 m wide")


def test_a_gap_that_only_a_site_spans_is_named_with_its_remedy():
    lines = [BLOCK[0], "LINESTRING (0 40, 100 40)"]
    sites = ["POINT (0 0)", "POINT (50 20)", "POINT (0 40)"]
    result = plan(lines, sites, service_lines=2)
    assert result.status == "infeasible" and result.notes[1].startswith("--bridge-gaps 42 ")
    assert len(result.notes) == 2 and plan(lines, sites, service_lines=2, bridge_gaps=42).cost


def test_a_limit_on_distance_says_when_it_counts_money():
    lines, sites = frame(BLOCK[:1]), frame(["POINT (0 0)", "POINT (90 0)"])
    assert read(lines, sites, root=0, max_distance=500).notes == ()
    (note,) = read(lines, sites, root=0, max_distance=500, cost_per_metre=600).notes
    assert "not metres" in note and "--max-length" in note


@pytest.mark.parametrize(
    "option", [{"service_lines": 0}, {"service_lines": 1.5}, {"bridge_gaps": -1}, {"highways": "a"}]
)
def test_an_option_that_makes_no_sense_is_refused(option):
    with pytest.raises(InputError, match=next(iter(option))):
        plan(BLOCK, NEIGHBOURS, **option)


@settings(max_examples=25)
@given(st.randoms(use_true_random=True))
def test_the_advised_option_mends_a_map_and_a_smaller_one_does_not(rng):
    def point(x, y, spread):
        return x + rng.uniform(-spread, spread), y + rng.uniform(-spread, spread)

    centres = [point(0, 0, 200) for _ in range(rng.randint(3, 9))]
    lines = [shapely.LineString([point(*centre, 40) for _ in range(3)]) for centre in centres]
    sites = [shapely.Point(line.coords[0]) for line in lines[:3]]
    layers = [frame(shapely.to_wkt(one, rounding_precision=-1)) for one in (lines, sites)]
    gaps = nx.Graph()
    for a, b in itertools.combinations(range(len(lines)), 2):
        gaps.add_edge(a, b, weight=lines[a].distance(lines[b]))
    tree = nx.minimum_spanning_tree(gaps)
    paths = [itertools.pairwise(nx.shortest_path(tree, 0, end)) for end in (1, 2)]
    needed = max(tree.edges[pair]["weight"] for pair in itertools.chain(*paths))
    advice = solve(*layers).notes[-1]
    if needed == 0:
        assert "--join-crossings" in advice
        assert solve(read(*layers, join_crossings=True)).status == "optimal"
        return
    metres = float(re.match(r"--bridge-gaps (\S+)", advice)[1])
    assert needed <= metres <= 1.12 * needed
    assert solve(read(*layers, bridge_gaps=metres)).status == "optimal"
    assert solve(read(*layers, bridge_gaps=0.99 * needed)).status == "infeasible"


@settings(max_examples=25)
@given(st.randoms(use_true_random=True))
def test_joined_crossings_give_the_distances_of_lines_that_geos_has_noded(rng):
    lattice = list(itertools.product(range(0, 50, 10), repeat=2))
    lines = [shapely.LineString(rng.sample(lattice, 3)) for _ in range(rng.randint(2, 5))]
    graph = nx.Graph()
    for piece in shapely.get_parts(shapely.union_all(lines, grid_size=1e-6)):
        for a, b in itertools.pairwise(piece.coords):
            graph.add_edge(a, b, weight=np.hypot(a[0] - b[0], a[1] - b[1]))
    ends = lines[0].coords[0], lines[-1].coords[-1]
    shapes = [line.wkt for line in lines], shapely.to_wkt(shapely.points(ends))
    expected = nx.single_source_dijkstra_path_length(graph, ends[0]).get(ends[1])
    assert plan(*shapes, join_crossings=True).cost == pytest.approx(expected, abs=0.02)


def test_a_source_has_one_service_line_and_not_to_a_stub():
    lines, sites = [*BLOCK[:2], "LINESTRING (45 12, 50 12)"], ["POINT (0 0)", "POINT (50 10)"]
    problem = read(frame(lines), frame(sites), sources=[1], service_lines=3)
    assert solve(problem).cost == near(60) and len(problem.leaves) == 0


def test_a_speck_of_a_line_has_a_gap_too():
    lines, sites = [BLOCK[0], "LINESTRING (50 9, 50.0001 9)"], ["POINT (0 0)", "POINT (50 10)"]
    assert plan(lines, sites).notes[-1].startswith("--bridge-gaps 9.5 ")
    assert plan(lines, sites, bridge_gaps=9.5).cost == near(60)
