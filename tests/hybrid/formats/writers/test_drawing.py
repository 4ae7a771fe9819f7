"""What the pictures show, read from their figures."""

from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
import shapely
from map_cases import BLOCK, HOUSES, frame
from steiner.hybrid import read, solve
from steiner.hybrid.api.places import posed_problem
from steiner.hybrid.formats.writers.drawing import figure_of, picture, rounded
from steiner.hybrid.model.graphs import DEFAULT_WEIGHT


class Drawn:
    def __init__(self, graph, **named):
        self.problem = posed_problem(graph, DEFAULT_WEIGHT, False, named, False)
        self.result = solve(self.problem)
        figure = figure_of(self.problem, self.result)
        (self.axes,) = figure.axes
        self.title, self.subtitle = (text.get_text() for text in figure.texts)
        self.marks = dict(zip(*self.axes.get_legend_handles_labels()[::-1], strict=True))
        self.texts = [text.get_text() for text in self.axes.texts]

    def part(self, gid):
        return next((one for one in self.axes.get_children() if one.get_gid() == gid), None)


def placed(graph):
    for x, y in graph:
        graph.add_node((x, y), x=1000 * x, y=1000 * y)
    return graph


@pytest.mark.parametrize("crs", [3857, 4326])
def test_a_map_frames_the_tree_and_has_a_true_scale_bar(crs):
    streets = frame([*BLOCK, "LINESTRING (100 100, 9000 9000)"]).to_crs(crs)
    drawn = Drawn(streets, terminals=frame(HOUSES), root=0)
    assert (drawn.title, drawn.subtitle) == ("optimal tree, 160 m", "")
    assert {"root", "along streets: 140 m", "service lines: 20 m"} < set(drawn.marks)

    def metres(xs, y):
        line = frame([f"LINESTRING ({xs[0]} {y}, {xs[1]} {y})"], crs).to_crs(4326)
        return line.crs.get_geod().geometry_length(line.geometry[0])

    xs, (y, _) = drawn.part("scale").get_data()
    assert "20 m" in drawn.texts and metres(xs, y) == pytest.approx(20, abs=0.01)
    assert 90 < metres(drawn.axes.get_xlim(), y) < 120


def test_prizes_go_by_size_and_those_left_out_are_hollow():
    prizes = {(0, 0): 40, (0, 2): 10, (1, 1): 20, (2, 2): 0.5, (8, 8): 0.5}
    drawn = Drawn(placed(nx.grid_2d_graph(9, 9)), prizes=prizes)
    won, lost = drawn.marks["3 prizes, by size"], drawn.marks["2 left out (1 not in view)"]
    assert sorted(won.get_sizes() / won.get_sizes().max()) == [0.25, 0.5, 1]
    assert len(won.get_facecolors()) == 1 and len(lost.get_facecolors()) == 0
    assert drawn.part("scale") is None and "invented" not in drawn.subtitle


def test_arrows_point_along_the_arcs():
    graph = placed(nx.DiGraph([((1, 0), (0, 0)), ((0, 0), (0, 1))]))
    drawn = Drawn(graph, terminals=[(0, 1)], root=(1, 0))
    heads = [path.vertices for path in drawn.part("arrows").get_paths()]
    headings = {tuple(np.sign((tip - (a + b) / 2).round(6))) for tip, a, b, _ in heads}
    assert headings == {(-1, 0), (0, 1)}


def test_obstacles_are_drawn():
    drawn = Drawn(read([(0, 0), (10, 0)], rectilinear=True, obstacles=[(4, -3, 6, 2)]))
    assert {"1 obstacle", "2 pins"} < set(drawn.marks)
    assert drawn.axes.collections[0].get_paths()[0].get_extents().bounds == (4, -3, 2, 5)


@pytest.mark.parametrize("nodes", [1, 8, 60, 900])
def test_an_invented_layout_says_so_and_parts_the_nodes(nodes):
    graph = nx.barabasi_albert_graph(nodes, 4, seed=1) if nodes > 1 else nx.empty_graph(1)
    drawn = Drawn(graph, terminals=list(graph))
    assert "layout is invented" in drawn.subtitle and drawn.part("scale") is None
    points = drawn.marks[f"{nodes} terminal" + "s" * (nodes > 1)].get_offsets()
    assert len(np.unique(points.round(3), axis=0)) == nodes


def test_a_map_without_a_tree_shows_its_parts():
    drawn = Drawn(frame([BLOCK[0], BLOCK[2]]), terminals=frame(HOUSES))
    assert drawn.title == "no tree exists" and {"1 cut off", "1 within reach"} < set(drawn.marks)


def test_a_plan_with_prizes_leads_with_its_profit_and_tells_its_sites_apart():
    streets = frame([*BLOCK[:2], "LINESTRING (0 80, 40 80)"])
    sites = frame([*HOUSES, "POINT (90 -70)", "POINT (20 85)"], gain=[None, 1000, 5, 900])
    drawn = Drawn(streets, terminals=sites, root=0, prizes="gain")
    assert drawn.title == "builds 160 m, collects 1,000, profit 840"
    assert drawn.subtitle == "Status optimal. Prizes left out 905"
    marks = [drawn.marks[name] for name in ("1 site joined, by prize", "1 left out", "1 cut off")]
    assert len({tuple(mark.get_facecolors()[0]) for mark in marks}) == 3
    assert [tuple(mark.get_offsets()[0].round()) for mark in marks] == [
        (110, 60),
        (90, -70),
        (20, 85),
    ]


def test_figures_are_rounded():
    figures = [4407.74, 100.260785594, 0.000123456, 12, -3.14159]
    assert list(map(rounded, figures)) == ["4,408", "100.3", "0.0001235", "12", "-3.142"]


def test_names_stay_text():
    names = ["$\\oops{$", "--><script>alert(1)</script>", "a\0b"]
    drawn = Drawn(nx.path_graph(names), terminals=names)
    assert set(names[:2]) < set(drawn.texts)
    page = ElementTree.fromstring(picture(drawn.problem, drawn.result, "svg"))
    assert not [element for element in page.iter() if "script" in element.tag]


@pytest.mark.parametrize("tree_cost", [None, 2.5])
def test_every_gene_around_a_hub_has_its_name_and_no_two_names_meet(tree_cost):
    graph = nx.barabasi_albert_graph(150, 1, seed=2)
    graph.add_edges_from((0, v) for v in range(90, 150))
    graph.add_edges_from([(150, 151), (151, 152), (153, 154)])
    graph = nx.relabel_nodes(graph, lambda v: f"GENE{v}" + "W" * (v % 3))
    prizes = {name: 3 for name in graph if name != "GENE0"}
    drawn = Drawn(graph, prizes=prizes, tree_cost=tree_cost)
    assert set(drawn.texts) == set(graph) and "1 connector" in drawn.marks
    drawn.axes.figure.draw_without_rendering()
    patches = [text.get_bbox_patch() for text in drawn.axes.texts]
    boxes = shapely.polygons([one.get_verts()[:4] for one in patches])
    assert shapely.STRtree(boxes).query(boxes, "intersects").shape[1] == len(boxes)
    assert shapely.box(*drawn.axes.bbox.extents).contains(boxes).all()
