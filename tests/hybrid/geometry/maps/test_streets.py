"""How lines join, how sites attach, and how long it all is."""

import itertools
import math

import naive
import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from map_cases import BLOCK, HOUSES, LOCAL, frame
from steiner.hybrid import InputError, read, solve


def cost(lines, sites, crs=LOCAL, **options):
    return solve(read(frame(lines, crs), frame(sites, crs), **options)).cost


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ("LINESTRING (50 0, 50 80)", 130),  # its end lies on the first
        ("LINESTRING (50 80, 50 0.05)", 130),  # within the tolerance, and the gap is paid for
        ("LINESTRING (50 -0.05, 50 80)", 130.1),  # overshooting within it
        ("LINESTRING (50 0.5, 50 80)", None),
        ("LINESTRING (50 -20, 50 80)", None),  # a bridge
        ("LINESTRING (50 -20, 50 0, 50 80)", None),  # its own vertex alone joins nothing
        ("LINESTRING (70 -20, 70 0, 70 80, 50 80)", 170),  # a shared vertex
        ("MULTILINESTRING ((70 0, 70 80), (70 80, 50 80))", 170),
        ("MULTILINESTRING ((70 0, 70 30), (70 50, 70 80, 50 80))", None),
        ("GEOMETRYCOLLECTION (POINT (9 9), LINESTRING (50 0, 50 80))", 130),
        ("LINESTRING (50 0, 50 80, 90 80, 90 10, 50 0)", 130),  # a loop
        ("LINESTRING (90 0, 90 80, 50 80, 50 40, 90 40)", 210),  # it ends on itself
        ("LINESTRING (50 0, 50 0, 50 80, 50 80)", 130),
    ],
)
def test_lines_join_at_shared_vertices_and_at_ends_but_not_at_crossings(second, expected):
    lines = ["LINESTRING (0 0, 70 0, 100 0)", second]
    assert cost(lines, ["POINT (0 0)", "POINT (50 80)"]) == pytest.approx(expected, abs=0.11)


def test_the_tolerance_can_be_set_and_what_it_closes_is_noted():
    lines, sites = (
        frame([BLOCK[0], "LINESTRING (50 2, 50 80)"]),
        frame(["POINT (0 0)", "POINT (50 80)"]),
    )
    result = solve(read(lines, sites, tolerance=2.5))
    assert result.cost == 130 and "closes 1 gap of up to 2 m" in result.notes[0]
    assert sorted(result.plan.lines["kind"]) == ["gap", "street", "street"]
    with pytest.raises(InputError, match="tolerance"):
        read(lines, sites, tolerance=-1)


def test_a_gap_is_reported_with_its_terminals_place_and_width():
    lines = frame([BLOCK[0], "LINESTRING (50 2, 50 80)"])
    sites = frame(["POINT (0 0)", "POINT (90 -5)", "POINT (50 80)"]).set_axis(["a", "b", "mill"])
    result = solve(lines, sites)
    assert result.status == "infeasible"
    assert result.notes == [
        "cut off: 'mill'. The nearest gap is 2 m wide, at (50.00, 2.00)",
        "--bridge-gaps 2.1 (bridge_gaps=) offers links that reach the sites that are cut off",
    ]
    assert solve(read(lines, sites, bridge_gaps=2.1)).status == "optimal"
    crossing = solve(frame([BLOCK[0], "LINESTRING (50 -20, 50 80)"]), sites)
    assert "cross others at (50.00, 0.00), but share no vertex" in crossing.notes[1]
    assert crossing.notes[2].startswith("--join-crossings")


@pytest.mark.parametrize(
    ("site", "expected"),
    [
        ("POINT (60 -10)", 70),
        ("POINT (60 0)", 60),
        ("POINT (103 -4)", 105),
        ("POLYGON ((60 -5, 70 -20, 50 -20, 60 -5))", 65),
        ("MULTIPOLYGON (((30 -50, 40 -50, 40 -60, 30 -50)), ((60 -5, 70 -20, 50 -20, 60 -5)))", 65),
        ("MULTIPOINT ((10 -30), (60 -5))", 65),
        ("POINT (0 0)", 0),
    ],
)
def test_a_site_is_served_from_the_nearest_point(site, expected):
    assert cost(BLOCK[:1], ["POINT (0 0)", site]) == pytest.approx(expected, abs=0.002)


def test_sites_at_one_place_stay_two_and_each_pays_for_its_line():
    assert cost(BLOCK, [*HOUSES, HOUSES[1]]) == pytest.approx(170, abs=0.002)


def test_repeated_lines_empty_geometries_and_heights():
    lines = [*BLOCK, "LINESTRING (100 0, 0 0)", BLOCK[1], "LINESTRING EMPTY", None, "POINT (1 1)"]
    result = solve(frame(lines), frame([*HOUSES, "POINT EMPTY"]))
    assert result.cost == pytest.approx(160, abs=0.002)
    assert [note.partition("left out, ")[2] for note in result.notes] == [
        "for lack of a geometry: rows 6, 7",
        "being no line: row 8",
        "for lack of a geometry: row 2",
    ]
    result = solve(
        frame(["LINESTRING Z (0 0 5, 100 0 55)"]), frame([HOUSES[0], "POINT Z (60 0 1)"])
    )
    assert result.cost == 50 and "heights play no part" in result.notes[0]
    assert shapely.get_coordinates(result.plan.lines.geometry[0], include_z=True)[
        :, 2
    ] == pytest.approx([15, 35])


@pytest.mark.parametrize(
    "of_lines", [4326, 3857, 32633, 5514, "+proj=tmerc +lon_0=14 +units=us-ft", 4807]
)
@pytest.mark.parametrize("of_sites", [4326, 3035])
def test_lengths_are_true_metres_in_any_coordinate_systems(of_lines, of_sites):
    result = solve(frame(BLOCK).to_crs(of_lines), frame(HOUSES).to_crs(of_sites))
    assert result.cost == pytest.approx(160, abs=0.02) and result.notes == []
    assert result.plan.lines.crs == pyproj.CRS(of_lines)


def test_nearest_means_nearest_on_the_ground_and_not_in_degrees():
    lines = ["LINESTRING (10 70, 10.01 70, 10.01 70.01)"]
    result = solve(
        frame(lines, 4326), frame(["POINT (10.01 70.01)", "POINT (10.008 70.001)"], 4326)
    )
    (service,) = result.plan.lines.query("kind == 'service'")["length"]
    assert service == pytest.approx(
        pyproj.Geod(ellps="WGS84").inv(10.008, 70.001, 10.01, 70.001)[2], abs=0.01
    )


def test_a_map_may_lie_across_the_180th_meridian():
    across = "+proj=tmerc +lat_0=-17 +lon_0=179.9995 +datum=WGS84"
    result = solve(frame(BLOCK, across).to_crs(4326), frame(HOUSES, across).to_crs(4326))
    assert result.cost == pytest.approx(160, abs=0.01)
    assert abs(shapely.get_coordinates(result.plan.lines.geometry)).max() <= 180


def test_a_missing_coordinate_system_is_never_passed_over():
    result = solve(frame(BLOCK, None), frame(HOUSES, None))
    assert (
        result.cost == 160 and "no coordinate system, so lengths are in its own" in result.notes[0]
    )
    assert "is taken to be in" in solve(frame(BLOCK), frame(HOUSES, None)).notes[0]
    in_degrees = [
        frame(one).to_crs(4326).set_crs(None, allow_override=True) for one in (BLOCK, HOUSES)
    ]
    assert "may be degrees" in solve(*in_degrees).notes[0]
    assert solve(read(*in_degrees, crs="EPSG:4326")).cost == pytest.approx(160, abs=0.01)
    with pytest.raises(InputError, match="does not fit"):
        read(frame(BLOCK).to_crs(32633), in_degrees[1])
    with pytest.raises(InputError, match="each layer states its own"):
        read(frame(BLOCK), frame(HOUSES), crs=4326)


def test_a_site_far_from_the_map_is_noted():
    assert (
        "are its coordinates right?"
        in solve(frame(BLOCK), frame([*HOUSES, "POINT (9000 0)"])).notes[0]
    )


def _on(point, a, b):
    return math.isclose(math.dist(a, point) + math.dist(point, b), math.dist(a, b), abs_tol=1e-9)


def _by_the_rules(lines, sites):
    """The optimum for sites at ends of lines, from each segment cut on its own."""
    ends = {line[at] for line in lines for at in (0, -1)}
    number, edges = {}, []
    for line in lines:
        for a, b in itertools.pairwise(line):
            stops = sorted(
                {a, b, *(p for p in ends if _on(p, a, b))}, key=lambda p: math.dist(a, p)
            )
            for pair in itertools.pairwise(stops):
                edges.append((*(number.setdefault(p, len(number)) for p in pair), math.dist(*pair)))
    return naive.dreyfus_wagner(len(number), edges, [number[site] for site in sites])


@settings(max_examples=60)
@given(st.randoms(use_true_random=True))
def test_tangles_on_a_lattice_cost_what_the_rules_say(rng):
    lattice = list(itertools.product(range(0, 40, 10), repeat=2))
    lines = [rng.sample(lattice, rng.randint(2, 4)) for _ in range(rng.randint(2, 6))]
    ends = sorted({line[at] for line in lines for at in (0, -1)})
    sites = rng.sample(ends, min(len(ends), 3))
    shapes = [shapely.LineString(line).wkt for line in lines], shapely.to_wkt(shapely.points(sites))
    found, expected = cost(*shapes, crs=None), _by_the_rules(lines, sites)
    assert (np.inf if found is None else found) == pytest.approx(expected, abs=0.01)
