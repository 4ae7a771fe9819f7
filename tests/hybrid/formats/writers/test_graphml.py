import networkx as nx
from click.testing import CliRunner
from steiner.hybrid.cli import main


def written(tmp_path, name, flags, **files):
    for own, text in files.items():
        (tmp_path / own).write_text(text)
    words = [str(tmp_path / word) if word in files else word for word in flags.split()]
    out = tmp_path / "out.graphml"
    run = CliRunner().invoke(main, ["solve", str(tmp_path / name), *words, "-o", str(out)])
    assert run.exit_code == 0, run.stderr
    return nx.read_graphml(out)


def test_a_forest_has_its_roles_its_trees_and_the_columns_of_both_tables(tmp_path):
    links = "#node1\tnode2\tid\tassay\tcombined_score\nQ\tA\t1\tx\t200\nA\tX\t007\t<b>\t900\n"
    links += "X\tB\t8\t\t800\nB\tC\t9\ty\t150\n"
    hits = "gene;prize;log2FC;tree\nA;2;-1,5;oak\nB;2;NA;elm\nC;3;2;ash\n"
    flags = "--confidence combined_score --prizes hits --tree-cost 0.5 --degree-penalty 0.01"
    graph = written(tmp_path, "links", flags, links=links, hits=hits)
    usual = {"terminal": False, "tree": 1, "degree_penalty": 0.02}
    assert graph.nodes["X"] == usual | {"role": "connector", "prize": 0}
    assert graph.nodes["A"] == usual | {"role": "hit", "prize": 2, "log2FC": -1.5, "tree_": "oak"}
    assert "log2FC" not in graph.nodes["B"] and graph.nodes["C"]["tree"] == 2
    own = {"id": "007", "assay": "<b>", "combined_score": 900}
    assert graph.edges["A", "X"] == {"weight": 0.1, **own}
    assert graph.edges["X", "B"] == {"weight": 0.2, "id": "8", "combined_score": 800}


def test_a_graph_file_keeps_its_attributes_with_their_types_past_the_first_edges(tmp_path):
    given = nx.path_graph([f"n{v}" for v in range(150)])
    for at, (u, v) in enumerate(given.edges):
        given.add_edge(u, v, weight=at + 0.5, rank=at, known=at % 2 == 0)
        given.add_node(v, entrez=str(at), size=at / 4)
    nx.write_graphml(given, tmp_path / "net.graphml")
    graph = written(tmp_path, "net.graphml", "-t n147,n149")
    assert graph.edges["n148", "n149"] == given.edges["n148", "n149"]
    usual = {"terminal": False, "role": "connector", "tree": 1}
    assert graph.nodes["n148"] == given.nodes["n148"] | usual


def test_relations_and_the_rows_of_two_way_arcs_are_kept(tmp_path):
    graph = written(tmp_path, "net", "-t a,c", net="a pp b d\nb pd c\n")
    assert [graph.edges[e]["interaction"] for e in ("ab", "bc")] == ["pp", "pd"]
    rows = "from,to,cost,direction,note\na,b,1,D,first\nc,b,2,U,second\n"
    graph = written(tmp_path, "net", "-t c --root a", net=rows)
    assert graph.edges["b", "c"] == {"cost": 2, "direction": "U", "note": "second"}
