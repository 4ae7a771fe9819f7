import gzip
import io

import networkx as nx
import numpy as np
import pytest
from steiner.hybrid import InputError, read

CSV = "from,to,length,kind\nZürich,Bern,1250.5,road\nBern,St. Gallen,2,rail\nChur,Bern,0.25,road\n"
EDGES = [("Zürich", "Bern", 1250.5), ("Bern", "St. Gallen", 2), ("Chur", "Bern", 0.25)]
SEMICOLONS = CSV.replace(",", ";").replace("0.", "0,")


def parsed(data, **options):
    return read(io.BytesIO(data.encode() if isinstance(data, str) else data), **options)


def edges(data, **options):
    p = parsed(data, **options)
    return list(zip(p.named(p.tail), p.named(p.head), p.weights(np.arange(p.m)), strict=True))


@pytest.mark.parametrize(
    "data",
    [
        CSV,
        CSV.rstrip(),
        SEMICOLONS,
        "sep=;\n" + SEMICOLONS,
        SEMICOLONS.replace("1250", "1.250"),
        SEMICOLONS.replace("1250", "1\xa0250"),
        CSV.replace("1250.5", '"1,250.5"'),
        CSV.replace(",", "\t"),
        CSV.replace(",", "|"),
        CSV.replace(",", " , "),
        CSV.replace("St. Gallen", '"St. Gallen"').replace(",", "   "),
        CSV.replace("\n", ",,\r\n,,,\r\n\r\n"),
        "Network of 2024, draft\nMade by:,me\n\n" + CSV,
        "# a note\n" + CSV + "# another, with, many, commas, in it\n#Bern,Chur,9,road\n",
        CSV + "Total,,1252.75,\n",
        CSV.replace("kind\n", "kind\n,,km,\n"),
        CSV.replace("Chur", "from,to,length,kind\nChur"),
        CSV.replace("rail", '"two\nlines"'),
        CSV.replace("from,to,length", "FromNodeId,ToNodeId,Distance (km)"),
        CSV.replace("from,to,length", "node1,node2,w"),
        CSV.replace("ü", "u\u0308"),
        "".join(f"{at or ''},{line}\n" for at, line in enumerate(CSV.splitlines())),
        "Zürich,Bern,1250.5\nBern,St. Gallen,2\nChur,Bern,0.25\n",
        gzip.compress(CSV.encode()),
        *(CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le")),
    ],
    ids=lambda data: "",
)
def test_each_spelling_gives_the_same_edges(data):
    assert edges(data) == EDGES


@pytest.mark.parametrize(
    "text",
    [
        "1 2 1.5\n2 30 4\n",
        "1 2 1,5\n2 30 4\n",
        "1\t\t2\t1.5\n2\t30\t4\n",
        "# source target weight\n1 2 1.5 # a note\n2 30 4\n",
        "Road network\nMay\n1 2 1.5\n2 30 4\n",
        "u,v,cost\n-,-,$\n1E+00,2,$1.5\n\uff12,3.0E+01,$4\n",
        "u,v,weight\n1,2.0,1.5\n2,30.0,4\n",
        "1 2 {'weight': 1.5}\n2 30 {'weight': 4, 'kind': 'x'}\n",
    ],
)
def test_numbered_nodes_come_back_as_integers(text):
    assert edges(text) == [(1, 2, 1.5), (2, 30, 4)]


def test_names_that_only_look_special_stay_nodes():
    assert edges("s,t\nu,v\nv,t\n") == [("s", "t", 1), ("u", "v", 1), ("v", "t", 1)]
    assert edges("u,v,1\nv,w,2\n") == [("u", "v", 1), ("v", "w", 2)]
    assert edges("u,v\n007,7\n#1,NA\n") == [("007", "7", 1), ("#1", "NA", 1)]


@pytest.mark.parametrize(("x", "y", "crs"), [("x", "y", None), ("lon", "lat", "EPSG:4326")])
def test_the_ends_of_a_row_may_have_places(x, y, crs):
    problem = parsed(f"from,to,km,from_{x},from_{y},to_{y},to_{x}\na,b,2,1,2,4,3\n")
    assert problem.points().tolist() == [[1, 2], [3, 4]]
    assert (problem.coordinates.crs, problem.notes) == (crs, ())


def test_opposite_rows_that_differ_are_noted():
    assert "'a' to 'b' and back differ" in parsed("a,b,1\nb,a,2\n").notes[0]
    assert parsed("a,b,1\nb,a,1\nb,a,5\n").notes == ()


def test_columns_can_be_named_or_numbered():
    text = "id,here,there,km,euro\n1,a,b,2,30\n"
    assert edges(text, ends=("here", "THERE"), weight="euro") == [("a", "b", 30)]
    assert edges(text, ends=(2, 3), weight=4) == [("a", "b", 2)]
    assert edges(text, ends=("here", "there"), weight=None) == [("a", "b", 1)]
    assert edges("7,1,2,9\n8,2,3,9\n", ends=(2, 3), weight=4) == [(1, 2, 9), (2, 3, 9)]


def test_a_mark_that_may_part_thousands_is_never_guessed():
    for text in 'u,v,w\na,b,"1,250"\n', "u;v;w\na;b;1.250\n":
        with pytest.raises(InputError, match=r"line 2: .*--decimal"):
            parsed(text)
        assert {edges(text, decimal=mark)[0][2] for mark in ".,"} == {1.25, 1250}


def test_the_whole_file_tells_its_encoding():
    assert edges("BMP4,Zürich,2\n") == [("BMP4", "Zürich", 2)]
    with pytest.warns(UnicodeWarning, match="Zürich"):
        assert parsed(("a,b,1\n" * 50_000 + "b,Zürich,1\n").encode("cp1252")).labels[2] == "Zürich"
    assert edges(CSV.encode("utf-8-sig"), encoding="cp1251") == EDGES


def test_a_code_page_is_assumed_with_a_note():
    with pytest.warns(UnicodeWarning, match="Zürich"):
        assert edges(CSV.encode("cp1252")) == EDGES
    russian = "u,v\nМосква,Тверь\n".encode("cp1251")  # noqa: RUF001
    with pytest.raises(InputError, match=r"not in the graph.*Windows-1252.*--encoding"):
        parsed(russian, terminals="Москва")
    assert edges(russian, encoding="cp1251") == [("Москва", "Тверь", 1)]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("", "empty"),
        ("hello\n", "no edges"),
        ("Total;;9\nTotal;;9\n", "no edges"),
        ("from,to,length\n", "no edges"),
        ("here,there,km\na,b,1\n", "line 1: which two of 'here', 'there', 'km'"),
        ("1,2,3,4\n", "which two of the 4 columns"),
        ("pin,x,y\na,0,0\nb,3,4\n", "If the rows are pins, give --rectilinear"),
        ("from,to,cost,length\na,b,1,2\n", "which of 'cost', 'length' is the weight"),
        ("from,to,speed\na,b,1\n", "which of 'speed' is the weight"),
        ("from,to,weight,weight\na,b,1,2\n", "2 columns are called"),
        ("from,to,cost\na,b,1,5\n", "line 2: this row has 4 cells, not 3"),
        ("a,b\nb,c,5\nc,d,6\n", "line 1: the column '3' is empty"),
        (CSV.replace(",2,", ",,"), "line 3: the column 'length' is empty"),
        (CSV.replace("\nBern", "\n\n\nBern").replace(",2,", ",n/a,"), "line 5: .*'n/a' is not a"),
        (CSV.replace(",2,", ",-2,"), r"line 3: edge \('Bern', 'St. Gallen'\).*negative"),
        (CSV.replace("rail", '"rail'), "line 3: a quote is never closed"),
        (CSV[:-7], "line 4: the file is cut off"),
        (SEMICOLONS.replace("0,25", "0.25"), "line 4: .*'0.25'"),
        ("u,v\n1.23457E+11,5\n", "line 2: a spreadsheet has put"),
        ("1,2,3\n#N/A,2,3\n", "line 2: a spreadsheet has put #N/A"),
        ("u,v\n1,2\n2,NaN\n", "line 3: 'NaN' stands for a missing node"),
        ("u\tv\tw\na\tb\t12\nb\tc\t1.500\n", "line 3: .*--decimal"),
        ("u,v\na,b\n\x01\nb,c\nc,d\n", "line 3: the column"),
        ("u,v,w\na,b,12 m\nb,c,1 km\n", "is not a number"),
        (b"PK\3\4....", "workbook"),
        ('{"nodes": [], "links": []}', "JSON"),
    ],
)
def test_doubts_and_faults_are_named(data, cause):
    with pytest.raises(InputError, match=cause):
        parsed(data)


@pytest.mark.parametrize("row", ["a ,b,1\n", " a,\tb,1\n", "a,b,1 ", '"a ",b,1\n', "a\u2003,b,1\n"])
def test_blanks_far_down_are_dropped(row):
    assert edges("u,v,w\n" + "a,b,1\n" * 500 + row) == [("a", "b", 1)] * 501


def test_a_fault_far_down_has_the_right_line():
    rows = [f"{v},{v + 1},{'x' if v == 39_000 else 1}\n" + "\n" * (v == 5) for v in range(40_000)]
    with pytest.raises(InputError, match="line 39003: "):
        parsed("u,v,w\n" + "".join(rows))


@pytest.mark.parametrize(
    "text",
    [
        "Chur\nSt. Gallen\n",
        "\ufeff Chur \r\n\r\n# a note\r\nSt. Gallen",
        "Chur, St. Gallen\n",
        'Chur "St. Gallen"\n',
        "Sites for May\nterminal\nChur\nSt. Gallen\n",
        "demand;node\n5;Chur\n6;St. Gallen\n",
    ],
)
def test_terminals_from_a_file(tmp_path, text):
    (tmp_path / "list").write_text(text, encoding="utf-8")
    problem = parsed(CSV, terminals=tmp_path / "list")
    assert problem.named(problem.terminals) == ["Chur", "St. Gallen"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Chru\nBern\n", "line 1: 'Chru' is not in the graph"),
        ("\n", "no terminals"),
        ("Chur,Bern\nBern,Chur\nZürich,Bern\n", "looks like a table"),
    ],
)
def test_a_doubtful_list_of_terminals_is_refused(tmp_path, text, cause):
    (tmp_path / "list").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        parsed(CSV, terminals=tmp_path / "list")
    with pytest.raises(InputError, match=r"missing\.txt: cannot read it"):
        parsed(CSV, terminals="missing.txt")


def test_groups_from_text_lines_or_a_table(tmp_path):
    (tmp_path / "lines").write_text("Chur Bern\nSt. Gallen\n")
    (tmp_path / "table").write_text("group,node\nx,Chur\ny,St. Gallen\nx,Bern\n")
    for given in "Chur,Bern;St. Gallen", tmp_path / "lines", tmp_path / "table":
        problem = parsed(CSV, groups=given)
        assert list(map(problem.named, problem.groups)) == [["Chur", "Bern"], ["St. Gallen"]]


def streets():
    """GraphML as OSMnx saves it: directed, with parallel edges, and with numbers as text."""
    G = nx.MultiDiGraph(crs="epsg:4326")
    G.add_nodes_from((10 + v, {"x": f"8.{v}", "y": "47.5"}) for v in range(3))
    G.add_edge(10, 11, length="5.5", name="A & B", geometry="LINESTRING (8 47.5, 8 48, 8.1 47.5)")
    G.add_edge(10, 11, length="7", maxspeed="30")
    G.add_edge(12, 11, length="1")
    return "\n".join(nx.generate_graphml(G))


def test_graphml_as_osmnx_saves_it():
    expected = [("10", "11", 5.5), ("10", "11", 7), ("12", "11", 1)]
    assert edges(streets(), undirected=True) == expected
    assert edges(streets().encode("utf-16"), undirected=True, weight="length") == expected
    problem = parsed(streets(), undirected=True, terminals=[10, "12"])
    assert problem.terminals.tolist() == [0, 2] and problem.points()[2].tolist() == [8.2, 47.5]


def test_graphml_weights_follow_the_key_s_default():
    G = nx.Graph([("a", "b", {"cost": 4}), ("b", "c")], edge_default={"cost": 9})
    assert edges("\n".join(nx.generate_graphml(G))) == [("a", "b", 4), ("b", "c", 9)]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (streets(), {"weight": "lenght"}, "no edge has the weight 'lenght'"),
        (streets()[:-40], {}, "cut off"),
        (streets().replace("5.5", "-5.5"), {}, r"line \d+: edge \('10', '11'\).*negative"),
        (streets().replace('source="12"', ""), {}, "no attribute 'source'"),
        (streets().replace("</node>", "</edge>"), {}, "malformed"),
        ('<!DOCTYPE g [<!ENTITY a "b">]>' + streets(), {}, "entity"),
        ('<?xml version="1.0"?><svg><graph/></svg>', {}, "svg, not GraphML"),
    ],
    ids=lambda value: "",
)
def test_bad_graphml_is_refused(text, options, cause):
    with pytest.raises(InputError, match=cause):
        parsed(text, **{"undirected": True, **options})


@pytest.mark.parametrize("other", ["BERN", "Bern.", "\uff22ern"])
def test_names_that_look_alike_stay_apart_with_a_note(other):
    with pytest.warns(UserWarning, match=f"'Bern' and '{other}' are read as two nodes"):
        assert read(io.StringIO(f"from,to\nBern,a\nA,{other}\n")).n == 4


def listed_in(tmp_path, kind, text):
    (tmp_path / "list").write_text(text)
    return read(io.StringIO("from,to\np,q\nq,r\n"), **{kind: tmp_path / "list"})


@pytest.mark.parametrize(
    "text",
    ["sep=,\np,q\nr\n", "remark,node,group\nx,p,1\n,r,2\ny,q,1\n", "group,town\n1,p\n1,q\n2,r"],
)
def test_groups_as_spreadsheets_save_them(tmp_path, text):
    assert [group.tolist() for group in listed_in(tmp_path, "groups", text).groups] == [[0, 1], [2]]


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("terminals", "node,remark\np,x\n,y\n", "line 3: the column 'node' is empty"),
        ("groups", "group,node\n1,p\n,q\n", "line 3: the column 'group' is empty"),
        ("groups", "group,node\n1,p\n1,q,r\n", "line 3: this row has 3 cells, not 2"),
    ],
)
def test_a_table_of_nodes_loses_none_unseen(tmp_path, kind, text, cause):
    with pytest.raises(InputError, match=cause):
        listed_in(tmp_path, kind, text)
