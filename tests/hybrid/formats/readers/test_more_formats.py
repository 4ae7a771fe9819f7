"""Formats of network tools and benchmarks, and those that are refused by their name."""

import io
import json

import networkx as nx
import pytest
from steiner.hybrid import InputError, read, solve

LINKS = [("A", "B", 1.5), ("B", "C", 2), ("A", "C", 10)]
G = nx.Graph()
G.add_weighted_edges_from(LINKS)
NUMBERS = {"A": 1, "B": 2, "C": 3}
VERTICES = '*Vertices 3\n1 "A"\n2 "B"\n3 "C"\n'


def each(form):
    return "".join(form.format(u=u, v=v, w=w, i=NUMBERS[u], j=NUMBERS[v]) for u, v, w in LINKS)


def nodes(form):
    return "".join(form.format(name=name, i=i) for name, i in NUMBERS.items())


TRIANGLES = {
    "GraphML, weights on the tag": "<graphml><graph>"
    + each('<edge source="{u}" target="{v}" weight="{w}"/>')
    + "</graph></graphml>",
    "yEd's labels": '<graphml><key for="edge" id="g" yfiles.type="edgegraphics"/><graph>'
    + each(
        '<edge source="{u}" target="{v}"><data key="g"><y:PolyLineEdge>'
        "<y:EdgeLabel>{w}<y:LabelModel/></y:EdgeLabel></y:PolyLineEdge></data></edge>"
    )
    + "</graph></graphml>",
    "XGMML": '<?xml version="1.0"?><graph directed="1" xmlns="http://www.cs.rpi.edu/XGMML">'
    + nodes('<node id="{i}" label="{name}"><graphics x="{i}" y="0"/></node>')
    + each(
        '<edge source="{i}" target="{j}" cy:directed="0"><att name="SUID" type="integer" '
        'value="7"/><att name="weight" type="real" value="{w}"/></edge>'
    )
    + "</graph>",
    "Cytoscape's JSON": json.dumps(nx.cytoscape_data(G)),
    "Cytoscape.js": json.dumps(
        {"elements": [{"data": {"source": u, "target": v, "cost": w}} for u, v, w in LINKS]}
    ),
    "node-link JSON": json.dumps(nx.node_link_data(G, edges="edges")),
    "D3's JSON": json.dumps(
        {
            "nodes": [{"name": name} for name in NUMBERS],
            "links": [
                {"source": NUMBERS[u] - 1, "target": NUMBERS[v] - 1, "value": w}
                for u, v, w in LINKS
            ],
        }
    ),
    "a Pajek project": "*Partition kinds\n*Vertices 3\n1\n1\n2\n*Network pipes\n"
    + VERTICES
    + "*Edges\n"
    + each("{i} {j} {w}\n")
    + "*Vector sizes\n*Vertices 3\n5\n5\n5\n",
    "a two-mode matrix": '*Vertices 3 2\n1 "A"\n2 "C"\n3 "B"\n*Matrix\n1.5\n2\n',
    "Pajek's relations": VERTICES + '*Edges :1 "pipes"\n*Edges\n' + each("{i}: {i} {j} {w}\n"),
    "directions without a header": each("{u}\t{v}\t{w}\tU\n"),
}


@pytest.mark.parametrize("name", TRIANGLES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_each_format_gives_the_weights(name, encoding):
    assert solve(read(io.BytesIO(TRIANGLES[name].encode(encoding)), "A,C")).cost == 3.5


def test_json_keeps_directions_digits_and_attributes():
    arcs = nx.DiGraph([(1, 2, {"weight": 2**53 + 1})])
    arcs.nodes[2]["prize"] = 7
    problem = read(io.StringIO(json.dumps(nx.node_link_data(arcs, edges="links"))), prizes="prize")
    assert problem.directed and problem.labels == [1, 2]
    assert (problem.cost.tolist(), problem.prizes.cost.tolist()) == ([2**53 + 1], [0, 7])


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("1 A\n2 B\n3 C\n#\n1 2\n2 3\n", "Trivial Graph Format"),
        ("dl n=3 format=edgelist1\ndata:\n1 2\n", "UCINET"),
        ("nodedef>name\na\nb\nedgedef>node1,node2\na,b\n", "GDF"),
        ("LEDA.GRAPH\nstring\nint\n", "LEDA"),
        ("NAME : a\nTYPE : TSP\nDIMENSION : 2\n", "TSPLIB"),
        ("graph { a -- b }", "DOT"),
        ("<!DOCTYPE html><html><p>a b</p></html>", "html"),
        ("%PDF-1.7\n1 0 obj\n", "PDF"),
        ('{"edges": [[1, 2]]}', "neither a graph nor a map"),
        ('{"links": [{"source": 1,', "line 1: the JSON is cut off"),
    ],
)
def test_other_files_are_refused_by_name(content, name):
    with pytest.raises(InputError, match=name):
        read(io.BytesIO(content.encode()))


REVENUES = """SECTION Graph
Nodes 4
Edges 3
Root 1
Budget 5.5
HopLimit 1
E 1 2 2
E 2 3 1
E 1 4 4
END
SECTION ProfitableVertices
ProfitableVertices 3
PV 2 3
PV 3 10
PV 4 5
END
EOF
"""


@pytest.mark.parametrize(("hops", "nodes"), [(1, {1, 4}), (2, {1, 2, 3})])
def test_stp_with_revenues_a_budget_and_hops(hops, nodes):
    result = solve(read(io.StringIO(REVENUES.replace("HopLimit 1", f"HopLimit {hops}"))))
    assert set(result.nodes) == nodes and result.status == "optimal"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Budget 5.5\n", "", "HopLimit counts all of a tree's arcs"),
        ("Budget 5.5\nHopLimit 1\n", "", "no Budget line"),
        ("Root 1\n", "Root 1\nBudget 6\n", "second budget"),
        ("PV 4 5\n", "", "3 profitablevertices are announced"),
    ],
)
def test_a_doubtful_budget_is_refused(old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(io.StringIO(REVENUES.replace(old, new)))


def test_announced_nodes_must_fit_the_memory(monkeypatch):
    monkeypatch.setattr("steiner.hybrid.execution.supervisor.recent_free_memory", lambda: 500 << 20)
    with pytest.raises(InputError, match=r"100,000,000 nodes are announced.*leaves 500 MiB"):
        read(io.StringIO(REVENUES.replace("Nodes 4", "Nodes 100000000")))
    assert read(io.StringIO(REVENUES.replace("Nodes 4", "Nodes 100000"))).n == 100_000
