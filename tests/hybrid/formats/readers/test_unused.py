"""Whatever in a file could have changed the answer is used, noted, or asked about."""

import io
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from steiner.hybrid import InputError, read, solve

pytestmark = pytest.mark.usefixtures("scratch")

PATH = "from,to,km\n1,2,7\n2,3,7\n"


def notes(content, *arguments, **options):
    return " ".join(read(io.StringIO(content), *arguments, **options).notes)


def as_graphml(G):
    return "\n".join(nx.generate_graphml(G))


@pytest.mark.parametrize(
    ("name", "value", "kind", "settling"),
    [
        ("minutes", 5, "weight", {"weight": "length"}),
        ("oneway", "yes", "direction", {"undirected": True}),
        ("Type", "Directed", "direction", {"undirected": True}),
        ("lon", 8.5, "coordinate", None),
        ("net", "clock", "net", None),
    ],
)
@pytest.mark.parametrize("form", ["table", "frame", "GraphML", "GML", "attribute list"])
def test_each_reader_notes_what_its_edges_leave_unused(name, value, kind, settling, form):
    G = nx.Graph([("a", "b", {"length": 2, name: value, "remark": "fine"})])
    frame = nx.to_pandas_edgelist(G)

    def noted(**options):
        texts = {"table": frame.to_csv(index=False), "GraphML": as_graphml(G)}
        texts["GML"] = "\n".join(nx.generate_gml(G))
        texts["attribute list"] = "\n".join(nx.generate_edgelist(G))
        return read(frame if form == "frame" else io.StringIO(texts[form]), **options).notes

    (note,) = noted()
    assert f"{name!r} could be a {kind}" in note
    assert settling is None or noted(**settling) == ()


def test_plain_columns_get_no_note():
    assert notes("id,from,to,km,oneway,kind\n1,a,b,2,no,road\n") == ""
    assert read(pd.DataFrame([(1, 2, 3)])).notes == ()


def test_a_column_that_another_argument_names_is_in_use():
    table = "from,to,cost,minutes\na,b,2,5\n"
    assert "'minutes'" in notes(table, "b", root="a")
    assert notes(table, "b", root="a", max_length=9, length="minutes") == ""


def test_a_column_of_nodes_is_noted_until_an_argument_uses_it():
    Path("homes.csv").write_text("node,revenue,net\n1,5,a\n3,9,b\n")
    assert "'revenue' could be a prize" in notes(PATH, "homes.csv")
    used = notes(PATH, "homes.csv", prizes="revenue")
    assert "'revenue' could" not in used and "'net' could be a net" in used


def test_so_is_an_attribute_of_nodes():
    G = nx.path_graph(3)
    G.nodes[2]["prize"] = 4
    assert "'prize' could be a prize" in notes(as_graphml(G), "0,1")
    assert notes(as_graphml(G), prizes="prize") == ""


def test_one_triangle_of_a_general_matrix_is_noted():
    matrix = "%%MatrixMarket matrix coordinate integer general\n3 3 3\n1 2 10\n1 3 1\n2 3 1\n"
    assert "--directed" in notes(matrix)
    assert solve(read(io.StringIO(matrix), "2", root=1, directed=True)).cost == 10


def test_u_marks_an_edge_and_d_an_arc():
    table = "protein1\tprotein2\tcost\tdirectionality\nA\tR\t5\tU\nB\tR\t1\tD\nB\tA\t1\tU\n"
    assert solve(read(io.StringIO(table), "B", root="R")).cost == 6
    assert solve(read(io.StringIO(table), "R", root="B")).cost == 1
    assert solve(read(io.StringIO(table), "B,R", undirected=True)).cost == 1
    assert read(io.StringIO("way,from,to\nU,U,D\nD,D,U\n")).m == 3
    with pytest.raises(InputError, match=r"line 5: .*'' is neither U"):
        read(io.StringIO(table + "C\tA\t1\t\n"))


def test_a_quoted_cell_is_no_comment():
    rows = [
        ("source", "target", "weight"),
        ("A", 1, 5),
        (1, "B", 5),
        ("#1", "A", 1),
        ("#1", "B", 1),
    ]
    table = "".join('"{}","{}","{}"\n'.format(*row) for row in rows)
    assert solve(read(io.StringIO(table), "A,B")).cost == 2


def street():
    G = nx.Graph(crs="EPSG:25832")
    G.add_nodes_from((v, {"x": 500_000 + 100 * v, "y": 5_500_000}) for v in (1, 2, 3))
    G.add_edges_from([(1, 2), (2, 3)], length=100)
    return io.StringIO(as_graphml(G))


def test_a_table_of_sites_is_joined_to_a_graph_with_places():
    Path("sites.csv").write_text("name,x,y\n-,m,m\nplant,500100,5500010\nhall,500300,5500010\n")
    result = solve(read(street(), "sites.csv"))
    assert result.cost == pytest.approx(220, rel=1e-3)
    assert "line 2: a row of units" in " ".join(result.notes)


def test_numbers_that_fit_nodes_elsewhere_are_a_question():
    Path("sites.csv").write_text("id,x,y\n1,500100,5500010\n2,500300,5500010\n")
    with pytest.raises(InputError, match=r"does 'id' name nodes.*--terminal-column id"):
        read(street(), "sites.csv")
    assert solve(read(street(), "sites.csv", terminal_column="id")).cost == 100
    Path("sites.csv").write_text("id,x,y\n1,500100,5500000\n2,500200,5500000\n")
    assert solve(read(street(), "sites.csv")).cost == 100
