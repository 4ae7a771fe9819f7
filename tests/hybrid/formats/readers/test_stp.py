import gzip
import io
import random
from fractions import Fraction

import numpy as np
import pytest
from steiner.hybrid import InputError, read, solve
from steiner.hybrid.formats.writers.stp import stp_text
from steiner.hybrid.variants.choice import plain_form
from steiner.instances.generators import treewidth

STP = """33D32945 STP File, STP Format Version 1.0

SECTION Comment
Name "Zürich"
END

SECTION Graph
Nodes 4
Edges 4
E 1 2 3
E 2 3 4
E 3 4 1
E 1 4 9
END

SECTION Terminals
Terminals 2
T 1
T 4
END

EOF
"""
OR_LIBRARY = " 4 4 \n 1 2 3 \n 2 3 4\n3 4 1\n1 4 9\n 2\n 1 4\n"
EDGES = "E 1 2 3\nE 2 3 4\nE 3 4 1\nE 1 4 9\n"
DECOMPOSED = STP.replace(
    "EOF", "SECTION Tree Decomposition\nc x\ns td 2 3 4\nb 1 1 2 3\nb 2 1 3 4\n1 2\nEND\nEOF"
)


def parsed(text, **options):
    return read(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


@pytest.mark.parametrize(
    "data",
    [
        STP,
        STP.lower(),
        STP.upper(),
        STP[STP.index("SECTION Graph") :],
        STP.replace("EOF\n", ""),
        STP.replace("\n", " \r\n\r\n\t"),
        STP.replace("\n", "\r"),
        STP.replace(" ", "\t"),
        STP.replace("E 2 3 4\n", "# note\nE 2 3 4 # more\nc another\n"),
        STP.replace("E 1 2 3", "E 1 2 3.000").replace("E 2 3 4", "e 2 3 .4e1"),
        STP.replace("E 1 2 3", "E 1 2 3,0"),
        STP.replace("Terminals 2", "Terminals 2\nRoot 1"),
        STP.replace("Terminals 2", "Terminals 3\nT 1"),
        STP.replace("Edges 4", "Edges 8").replace(
            EDGES, "A 1 2 3 3\nA 2 3 4 4\nA 3 4 1 1\nA 1 4 9 9\n"
        ),
        STP.replace("Edges 4", "Arcs 2").replace(EDGES, "A 1 4 8\nA 4 1 8.0\n"),
        "My network\n\n" + STP,
        DECOMPOSED,
        OR_LIBRARY,
        gzip.compress(OR_LIBRARY.encode()),
        gzip.compress(STP.encode("utf-16")),
        *(STP.encode(name) for name in ("utf-8-sig", "utf-16-be", "utf-32", "cp1252")),
    ],
    ids=lambda data: "",
)
def test_each_spelling_gives_the_same_result(data):
    result = solve(parsed(data))
    assert (result.cost, result.nodes[0], result.nodes[-1]) == (8, 1, 4)


def test_a_presolve_section_adds_its_fixed_cost_and_no_terminals():
    presolve = "SECTION Presolve\nFixed 0.5\nEA 7 8 1 1\nEND\nSECTION Terminals\nT 77\nEND\n"
    result = solve(parsed(STP.replace("EOF\n", presolve)))
    assert (result.cost, result.lower_bound, result.status) == (8.5, 8.5, "optimal")


def test_no_digit_of_a_weight_is_lost():
    problem = parsed(STP.replace("E 1 2 3", "E 1 2 9007199254740993").replace("4 9", "4 9.5"))
    assert problem.in_units(int(problem.cost[0])) == 2**53 + 1
    assert parsed(STP.replace("E 1 2 3", "E 1 2 3.000"), decimal=",").cost[0] == 3000


def test_given_terminals_replace_those_of_the_file():
    assert solve(parsed(STP), [2, "3"]).edges == [(2, 3)]
    assert solve(parsed(STP, weight=None)).edges == [(1, 4)]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("E 2 3 4", "E 2 5 4", "line 11: '5' is not a node from 1 to 4"),
        ("E 2 3 4", "E 0 3 4", "line 11: '0' is not a node"),
        ("E 2 3 4", "E 2.5 3 4", "line 11: '2.5' is not a node"),
        ("E 2 3 4", "E 2 3", "line 11: expected 'E node node weight'"),
        ("E 2 3 4", "E 2 3 4 5", "line 11: expected"),
        ("E 2 3 4", "E 2 3 -4", r"line 11: edge \(2, 3\).*negative"),
        ("E 2 3 4", "E 2 3 four", "line 11: .*'four' is not a number"),
        ("E 2 3 4", "E 2 3 " + "9" * 30, r"line 11: .*2\^56"),
        ("E 2 3 4", "X 2 3 4", "line 11: 'X' does not belong"),
        ("E 2 3 4\n", "", "line 9: 4 edges are announced, but 3 follow"),
        ("T 4\n", "", "line 17: 2 terminals are announced, but 1 follow"),
        ("T 4", "T 9", "line 19: '9' is not a node"),
        ("Nodes 4\n", "", "no Nodes line"),
        ("Nodes 4", "Nodes 99999999999", "line 8: .*limit"),
        ("Edges 4", "Edges 99999999999", "line 9: .*limit"),
        ("Edges 4", "Obstacles 4", "obstacle"),
        ("EOF", "SECTION MaximumDegrees\nMD 2\nEND", "4 nodes, but 1 maximum degrees"),
        ("EOF", "EOF\n" + STP, "second instance"),
        ("EOF", "SECTION Terminals\nT 2\nEND", "second Terminals"),
        ("Name", "\0", "line 4: .*binary"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, cause):
    (tmp_path / "bad.stp").write_text(STP.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=f"bad.stp.*{cause}"):
        read(tmp_path / "bad.stp")


def test_arcs_become_edges_on_request():
    assert solve(parsed(STP.replace("E 2 3 4", "A 3 2 50 2"), undirected=True)).cost == 6


@pytest.mark.parametrize("text", [STP, DECOMPOSED, OR_LIBRARY], ids=["stp", "pace", "or-library"])
def test_no_file_that_is_cut_off_gives_another_answer(text):
    refused = 0
    for end in range(len(text)):
        try:
            assert solve(parsed(text[:end])).cost == 8
        except InputError:
            refused += 1
    assert refused > 0.9 * len(text)
    with pytest.raises(InputError, match="cut off"):
        parsed(gzip.compress(text.encode())[:-9])


def test_a_huge_header_is_refused_before_the_rest_is_read():
    file = io.BytesIO((STP.replace("Edges 4", "Edges 5000000000") + "\n" * 10**6).encode())
    with pytest.raises(InputError, match="limit"):
        read(file)
    assert file.tell() < 10**5


def test_a_long_file_keeps_its_edges_and_its_line_numbers():
    m = 120_000
    lines = [f"E {v} {v + 1} {v % 97}" for v in range(1, m + 1)]
    text = STP.replace("Nodes 4\nEdges 4", f"Nodes {m + 1}\nEdges {m}")
    problem = parsed(text.replace(EDGES, "\n".join(lines) + "\n"))
    assert (problem.cost == np.arange(1, m + 1) % 97).all()
    with pytest.raises(InputError, match=f"line {m + 9}: "):
        parsed(text.replace(EDGES, "\n".join([*lines[:-1], "E 1 2 x\n"])))


@pytest.mark.parametrize("seed", range(10))
def test_the_elimination_order_is_no_wider_than_the_decomposition(seed):
    made = treewidth(60, width := random.Random(seed).randint(2, 6), 5, seed=seed)
    # A zero edge is contracted, and the order must survive that.
    normalised = plain_form(parsed(made.pace().replace(*zeroed(made))))
    g = normalised.form
    assert g.n == made.n - 1 and sorted(normalised.rank) == list(range(g.n))
    around = {v: set(g.to[g.first[v] : g.first[v + 1]].tolist()) for v in range(g.n)}
    for v in np.argsort(normalised.rank).tolist():
        assert len(around[v]) <= width
        for u in around[v]:
            around[u] = (around[u] | around[v]) - {u, v}


def zeroed(made):
    u, v, cost = made.edges[7]
    return f"E {u + 1} {v + 1} {cost}\n", f"E {u + 1} {v + 1} 0\n"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("b 2 1 3 4", "b 2 3 4", r"no bag holds both ends of the edge \(1, 4\)"),
        ("b 2 1 3 4", "b 2 1 3", "node 4 is in no bag"),
        ("b 2 1 3 4", "b 2 1 3 9", "does not exist"),
        ("b 2 1 3 4", "b 1 1 3 4", "not numbered"),
        ("\n1 2\n", "\n", "do not form a tree"),
        ("\n1 2\n", "\n1 2 x\n", "neither bags"),
        ("s td 2 3 4", "s td 2 3 5", "for 5 nodes"),
        (
            "2 3 4\nb 1 1 2 3\nb 2 1 3 4\n",
            "3 3 4\nb 1 1 2 3\nb 2 1 3 4\nb 3 2\n2 3\n",
            "not connected",
        ),
    ],
)
def test_an_invalid_decomposition_is_refused(old, new, cause):
    with pytest.raises(InputError, match=f"tree decomposition is invalid: .*{cause}"):
        parsed(DECOMPOSED.replace(old, new))


def test_what_is_written_reads_back_exactly():
    text = STP.replace("E 1 2 3", "E 1 2 0.000003").replace(
        "EOF", "SECTION Presolve\nFixed 7.25\nEND"
    )
    problem = parsed(text)
    again = parsed(stp_text(problem, 'a "remark"\nEND'))
    assert (again.fixed_cost, again.scale) == (Fraction(29, 4), 10**6)
    for name in "tail", "head", "cost", "terminals":
        assert getattr(again, name).tolist() == getattr(problem, name).tolist()
