"""Confidences and edge scores, as files and graphs hold them."""

import io
import math

import networkx as nx
import pandas as pd
import pytest
from click.testing import CliRunner
from steiner.hybrid import InputError, read, solve, solve_many
from steiner.hybrid.cli import main

ROWS = [("a", "b", 0.9), ("b", "c", 0.8), ("a", "c", 0.71)]


def table(rows, header="#node1\tnode2\tcombined_score"):
    return io.StringIO("\n".join([header, *("\t".join(map(str, row)) for row in rows)]) + "\n")


def graph_of(rows, name="combined_score"):
    graph = nx.Graph()
    graph.add_weighted_edges_from(rows, name)
    return graph


def graphml(rows):
    return io.StringIO("\n".join(nx.generate_graphml(graph_of(rows))))


def frame(rows):
    return pd.DataFrame(rows, columns=["node1", "node2", "combined_score"])


@pytest.mark.parametrize("top", [1, 1000])
@pytest.mark.parametrize("source", [table, graphml, frame, graph_of])
def test_a_confidence_costs_its_complement_exactly_or_its_logarithm(source, top):
    rows = [(u, v, c if top == 1 else round(c * top)) for u, v, c in ROWS]

    def solved(**how):
        how["confidence"] = "combined_score"
        if source is graph_of:
            return solve(source(rows), ["a", "c"], **how)
        return solve(read(source(rows), "a,c", **how))

    linear, log = solved(), solved(confidence_cost="log")
    assert (linear.cost, linear.weights, linear.error_bound) == (0.29, [0.29], 0)
    assert log.cost == pytest.approx(-math.log(0.72)) and len(log.edges) == 2
    assert any("STRING's scale" in note for note in linear.notes) == (top > 1)
    assert len(linear.notes) == 1 + (top > 1)


def test_no_confidence_is_no_edge_under_the_logarithm_and_certainty_is_free():
    edges, how = [("a", "b"), ("b", "c")], {"confidence": [0, 1], "confidence_cost": "log"}
    assert solve(edges, ["a", "b"], **how).status == "infeasible"
    assert str(solve(edges, ["b", "c"], **how).cost) == "0"
    assert solve(edges, ["a", "c"], confidence=[0, 1 / 3]).cost == pytest.approx(5 / 3)


@pytest.mark.parametrize("values", [(0.5, -0.1), (95, 40), (0.5, 999), (400, 1001)])
def test_confidences_on_an_unknown_scale_are_refused(values):
    with pytest.raises(InputError, match=r"edge \(.*confidences lie between 0 and 1"):
        read(table([("a", "b", values[0]), ("b", "c", values[1])]), confidence="combined_score")


@pytest.mark.parametrize("source", [table, graphml, frame, graph_of, list])
def test_edge_scores_have_either_sign_and_a_cycle_of_gains_stays_whole(source):
    rows = [("a", "b", 2), ("b", "c", 1.5), ("a", "c", 1), ("c", "d", -3), ("d", "e", 2)]
    asked = {"scores": {"a": -1, "b": -1, "c": -1}}
    asked["edge_scores"] = "weight" if source is list else "combined_score"

    def solved(**more):
        if source in (graph_of, list):
            return solve(source(rows), **asked, **more)
        return solve(read(source(rows), **asked), **more)

    result = solved()
    assert (result.objective, result.nodes, result.notes) == (2, ["d", "e"], [])
    result = solved(terminals=["a"])
    assert (result.objective, sorted(result.weights)) == (1.5, [1, 1.5, 2])
    assert result.breakdown == {"scores": -3, "edge_scores": 4.5}


@pytest.mark.parametrize("extension", ["txt", "csv", "json", "graphml"])
def test_a_subgraph_with_parallel_edges_is_saved_and_checked(tmp_path, extension):
    (path := tmp_path / "net.csv").write_text("from,to,lod\na,b,2\nb,a,1\na,b,-1\nb,c,-1\nc,c,3\n")

    def run(command, *more):
        return CliRunner().invoke(main, [command, str(path), "--edge-scores", "lod", *more])

    saved = str(tmp_path / f"best.{extension}")
    assert run("solve", "-o", saved).stdout == "VALUE 5\na b\nb a\nb c\nc c\n"
    assert "scores 5;" in run("verify", saved).stdout
    assert run("solve", "--start", saved).exit_code == 0
    assert run("solve", "--certificate", saved + ".proof").exit_code == 0
    checked = run("verify", saved + ".proof")
    assert checked.stdout == "optimal: the tree scores 5, and no tree scores more\n"


def test_batches_and_checkpoints_know_the_gains(tmp_path):
    edges, kept = [("a", "b"), ("b", "c")], tmp_path / "kept"
    (result,) = solve_many([{"graph": edges, "edge_scores": [1 / 3, -1]}], jobs=1)
    assert (result.objective, result.edges) == (1 / 3, [("a", "b")])
    solve(edges, edge_scores=[1, -1], checkpoint=kept)
    with pytest.raises(InputError, match="another problem"):
        solve(edges, edge_scores=[2, -1], checkpoint=kept)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"confidence": "c", "weight": "c"}, "give confidence or weight"),
        ({"confidence": "c", "edge_scores": "c"}, "give confidence or edge_scores"),
        ({"confidence_cost": "log"}, "needs confidences"),
        ({"confidence": "c", "confidence_cost": "sqrt"}, "'linear' or 'log'"),
        ({"confidence": "some"}, r"some edges lack it: \('b', 'c'\)"),
        ({"edge_scores": "none"}, "edge_scores 'none': no edge has"),
        ({"edge_scores": [1]}, "1 entries, for 2 edges"),
        ({"edge_scores": "c", "prizes": {"a": 1}}, "do not combine with prizes"),
        ({"edge_scores": "c", "leaves": ["a"]}, "do not combine with leaves"),
        ({"edge_scores": "c", "max_degree": 2}, "do not combine with a degree limit"),
        ({"edge_scores": "c", "root": "a", "demand": {"b": 1}}, "do not combine with demands"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(arguments, cause):
    graph = nx.Graph([("a", "b", {"c": 0.5, "some": 1}), ("b", "c", {"c": 0.5})])
    with pytest.raises(InputError, match=cause):
        solve(graph, ["a", "b"], **arguments)
