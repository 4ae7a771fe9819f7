"""Sources and lengths on a map, and what the plan says of them."""

from pathlib import Path

import geopandas
import pytest
from map_cases import frame, refusal, solved, steiner
from steiner.hybrid import read, solve
from steiner.hybrid.formats.writers.drawing import figure_of

pytestmark = pytest.mark.usefixtures("town")
STREET = frame(["LINESTRING (0 0, 1000 0)"], price=[600], measured=[2000])
SITES = frame(
    [f"POINT ({x} 10)" for x in (0, 1000, 50, 950)],
    name=["west", "east", "h1", "h2"],
    kind=["plant", "plant", "home", "home"],
    is_plant=[True, True, False, False],
    capex=[5, 2000, None, None],
    gain=[None, None, 1e6, 1e6],
)


@pytest.fixture
def town(scratch):
    STREET.drop(columns="price").to_file("streets.gpkg")
    SITES.to_file("sites.gpkg")
    SITES[:2].to_file("plants.gpkg")
    SITES[2:].to_file("homes.gpkg")
    Path("plants.txt").write_text("west\neast\n")


@pytest.mark.parametrize(
    "arguments",
    [
        "-t sites.gpkg --sources west,east",
        "-t sites.gpkg --sources plants.txt --prizes gain",
        "-t sites.gpkg --sources kind=plant",
        "-t sites.gpkg --sources is_plant",
        "-t homes.gpkg --sources plants.gpkg",
        "-t homes.gpkg --sources plants.gpkg:plants --service-lines 2",
    ],
)
def test_two_plants_feed_two_trees(arguments):
    result = solved(f"streets.gpkg {arguments}")
    assert (result["cost"], sorted(result["sources"])) == (140, ["east", "west"])


@pytest.mark.parametrize(
    "arguments",
    [
        "-t sites.gpkg --sources west=5,east=2000",
        "-t sites.gpkg --sources west,east:capex",
        "-t sites.gpkg --sources kind=plant:capex",
        "-t sites.gpkg --sources capex",
        "-t homes.gpkg --sources plants.gpkg:capex",
        "-t homes.gpkg --sources plants.gpkg:plants:capex",
    ],
)
def test_a_dear_plant_stays_shut_and_is_not_joined(arguments):
    result = solved(f"streets.gpkg {arguments}")
    assert (result["cost"], result["sources"]) == (5 + 950 + 30, ["west"])


def test_an_attribute_that_is_called_cost_is_taken_with_a_note():
    result = solve(STREET[["geometry"]], SITES[2:], sources=SITES[:2].assign(cost=[5, 2000]))
    assert result.cost == 985 and "opening a source costs its 'cost'" in result.notes[0]
    assert "its gain is empty" in refusal("streets.gpkg -t sites.gpkg --sources kind=plant:gain")


def test_each_line_has_its_source_and_its_distance_and_each_tree_a_colour():
    said = steiner("streets.gpkg -t sites.gpkg --sources west,east --prizes gain -o plan.gpkg")
    assert "optimal: builds 140 m, collects 2,000,000, profit 1,999,860" in said.stderr
    plan = geopandas.read_file("plan.gpkg", layer="plan")
    assert sorted(zip(plan["fed_by"], plan["path_len"], strict=True)) == [
        (plant, metres) for plant in ("east", "west") for metres in (10, 60, 70)
    ]
    sites = geopandas.read_file("plan.gpkg", layer="sites")
    assert list(sites["fed_by"]) == ["west", "east"] * 2 and list(sites["path_len"]) == [
        0,
        0,
        70,
        70,
    ]
    problem = read("streets.gpkg", "sites.gpkg", sources="west,east")
    (axes,) = figure_of(problem, solve(problem)).axes
    marks = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    assert marks["west: 70 m"].get_color() != marks["east: 70 m"].get_color()


def test_a_limit_on_length_counts_metres_whatever_the_prices():
    def joined(metres, **more):
        sites, prices = SITES.iloc[[0, 2, 3]], {"cost_per_metre": "price", "service_cost": 100}
        problem = read(STREET, sites, root=0, prizes="gain", max_length=metres, **prices, **more)
        return sorted(set(solve(problem).nodes) & {2, 3})

    assert [joined(metres) for metres in (69, 70, 969, 970)] == [[], [2], [2], [2, 3]]
    assert [joined(metres, length="measured") for metres in (119, 120)] == [[], [2]]
