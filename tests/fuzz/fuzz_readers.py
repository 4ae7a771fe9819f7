"""Fuzzes the readers with atheris, outside CI. Any input must give a problem or an InputError.

Where the certificate checker's parser takes it too, the two must read the same instance.

    pip install atheris
    python tests/fuzz/fuzz_readers.py -max_total_time=300

libFuzzer stops at the first input that crashes, or passes the caps on time and memory below, and
saves it in the current folder. Give that file as the argument to run it again.
"""

import gzip
import io
import random
import re
import sys
import tempfile
import warnings
from contextlib import ExitStack, suppress
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["steiner.hybrid.formats", "steiner.hybrid.model"]):
    from steiner.hybrid import InputError, read
    from steiner.hybrid.formats.pins.nets import read_nets
    from steiner.hybrid.formats.readers.benchmarks import counted, decomposition, matrix_market  # noqa: F401
    from steiner.hybrid.formats.readers.known_trees import read_tree
    from steiner.hybrid.formats.readers.networks import dicts, gexf_xgmml, gml, graphml, pajek  # noqa: F401
    from steiner.hybrid.formats.readers.nodes import arguments  # noqa: F401
    from steiner.hybrid.formats.readers.options import Options
    from steiner.hybrid.formats.readers.pins import pin_chunks
    from steiner.hybrid.formats.readers.tables import edges, matrix, sif  # noqa: F401
    from steiner.hybrid.formats.readers.text import load
    from steiner.hybrid.formats.writers import trees  # noqa: F401
from steiner.hybrid.certificates import checker
from steiner.hybrid.certificates.statement import same_instance, statement

CAPS = ["-max_len=2048", "-timeout=5", "-rss_limit_mb=1024"]
SMALL = 10_000  # nodes; a header may claim many more, which costs memory only in a solve

GRAPH = (
    "SECTION Graph\nNodes 3\nEdges 2\nE 1 2 3.5\n{}\nEND\n"
    "SECTION Terminals\nTerminals 2\nT 1\nT 3\nEND\n"
)
SEEDS = [
    GRAPH.format("E 2 3 4")
    + "SECTION Tree Decomposition\ns td 2 2 3\nb 1 1 2\nb 2 2 3\n1 2\nEND\n",
    '33D32945\nSECTION Comment\nProblem "x"\nEND\n'
    + GRAPH.format("A 2 3 1e2 1e2")
    + "SECTION Presolve\nFixed 2.5\nEND\nSECTION Coordinates\nDD 1 0 1\nEND\nEOF\n",
    GRAPH.format("E 2 3 0.12345678901234567") + "SECTION Presolve\nFixed 1\nEND\nEOF\n",
    "3 2\n1 2 3\n2 3 4\n2\n1 3\n",
    'Title\n\nfrom,to,length,from_x,from_y,to_x,to_y\na,"b c",1.5,0,0,1,1\n#a,d,2,0,0,1,2\n',
    "sep=;\nu;v;cost\n1;2;1.250,5\n2.0;1E+01;7\nTotal;;9\n",
    "# u v\n1\t2\t$3\n2\t3\t$4\n",
    "a b {'weight': 3}\nb c {}\n",
    '<?xml version="1.0"?><graphml><key id="w" for="edge" attr.name="length"><default>2</default>'
    '</key><key id="x" for="node" attr.name="x"/><key id="y" attr.name="y"/><key id="g" '
    'attr.name="geometry"/><graph edgedefault="undirected"><node id="1"><data key="x">1</data>'
    '<data key="y">1</data></node><edge source="1" target="2"><data key="w">1.5</data>'
    '<data key="g">LINESTRING (1 1, 2 2)</data></edge></graph></graphml>',
    "c x\np sp 3 2\na 1 2 4\na 2 3 1\n",
    "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1.5\n3 2 0\n",
    "%%MatrixMarket matrix array real general\n2 2\n0\n1\n2\n0\n",
    'graph [ directed 1 node [ id 0 label "a" ] node [ id 1 ] edge [ source 0 target 1 value 2 ] ]',
    '*Vertices 3\n1 "a b" 0.1 0.2\n*Arcs\n1 2 4\n*Edgeslist\n2 3 1\n',
    '<gexf><graph><nodes><node id="a" label="A"/></nodes><edges><edge source="a" target="b" '
    'weight="2"><attvalue for="0" value="3"/></edge></edges></graph></gexf>',
    "a pp b c\nb pd c\nd\n",
    ",a,b,c\na,0,1,2\nb,1,0,\nc,2,,0\n",
    GRAPH.format("E 2 3 4").replace("T 1\nT 3", "TP 1 2\nTP 3 1.5"),
    GRAPH.format("E 2 3 4") + "SECTION MaximumDegrees\nMD 1\nMD 2\nMD 1\nEND\n",
    "SECTION Graph\nNodes 2\nEND\nSECTION Coordinates\nDD 1 0 0\nDD 2 3 4\nEND\n",
    'name,wkt\na,"LINESTRING (0 0, 5 0)"\nb,"MULTILINESTRING ((5 0, 5 5))"\n',
    '<graph directed="1"><node id="1" label="a"><graphics x="1" y="2"/></node><edge source="1" '
    'target="2" cy:directed="0"><att name="cost" type="real" value="2"/></edge></graph>',
    '{"directed": true, "nodes": [{"id": [1, 2]}], "links": [{"source": 1, "target": 2, "w": 3}]}',
    '{"elements": {"edges": [{"data": {"source": "a", "target": "b"}, "position": {"x": 1}}]}}',
    "*Partition p\n*Vertices 1\n1\n*Network\n*Vertices 3 2\n*Matrix\n1\n2\n*Arcs :1\n2: 1 3 4\n",
    GRAPH.format("E 2 3 4\nRoot 1\nBudget 5\nHopLimit 2")
    + "SECTION ProfitableVertices\nPV 2 3\nEND\n",
    "a\tb\t1\tU\nb\tc\t2\tD\n",
    "name,net,x,y\n-,-,m,m\np,a,0,0\n#1,a,1.5,2\n",
    "node\tprize\n1\t2.5\n3\t0\n",
    "node,name\n1,a\n2,b\n",
    "group,node\na,1\na,2\n",
    'VALUE 3\n1 "2"\n',
    '{"version": 1, "edges": [[1, 2]]}',
]
ODD_WORDS = [
    word.encode()
    for word in (
        *"0 -1 -0 1e308 1e-320 1e99999999999999999999 nan inf 1,000 0.1234567890123456789".split(),
        *"99999999 9223372036854775808 \u0663 \xb2 \u0130 \x1c \x85 \x01 # \" ' \\ Root Arcs".split(
            " "
        ),
        "9" * 400,
    )
]
KNOWN = read(io.BytesIO(SEEDS[0].encode()))


def naming(argument):
    return lambda file: read(io.BytesIO(SEEDS[0].encode()), **{argument: file})


def one_input(data):
    lists = "terminals", "forest", "prizes", "max_degree", "demand", "supply"
    for attempt in graph, *map(naming, lists), tree, pins, columns, nets:
        with suppress(InputError), warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", UnicodeWarning)
            warnings.filterwarnings("ignore", ".*are read as two nodes")
            attempt(io.BytesIO(data))


def graph(file):
    problem = read(file, undirected=len(file.getvalue()) % 2 == 0)
    vertices = np.concatenate([problem.tail, problem.head, problem.terminals])
    assert ((vertices >= 0) & (vertices < problem.n)).all() and len(problem.labels) == problem.n
    assert len(problem.tail) == len(problem.head) == len(problem.cost)
    assert (problem.cost >= 0).all() and sum(problem.cost.tolist()) <= 2**56
    if problem.n < SMALL:
        assert len(set(problem.labels)) == problem.n
        problem.points()
    with suppress(checker.Refused):
        lines = io.TextIOWrapper(io.BytesIO(file.getvalue()), "utf-8-sig", "replace")
        assert same_instance(checker.read_stp(lines), statement(problem))


def tree(file):
    assert all(len(edge) == 2 for edge in read_tree(file, KNOWN))


def pins(file):
    for chunk in pin_chunks(load(file), Options()):
        assert len([*map(float, chunk.x)]) == len([*map(float, chunk.y)]) and chunk.place(0)


def columns(file):
    """The third column in one of its other roles."""
    roles = "length", "capacity", "confidence", "edge_scores"
    role = roles[len(file.getvalue()) % len(roles)]
    read(
        file,
        **{
            role: "length"
            if b"length" in file.getvalue()
            else "3"
            if role != "capacity"
            else "cost"
        },
    )


def nets(file):
    with ExitStack() as opened:
        table = read_nets(load(file), "net", None, opened)
        assert sum(len(set(pins.net.tolist())) for pins in table.bins()) == len(table.nets)


def mutate(data, max_size, seed):
    """Half of the time, swap whole words or lines: few single bytes get past the first checks."""
    rng = random.Random(seed)
    if rng.random() < 0.5:
        return atheris.Mutate(data, max_size)
    pattern = rng.choice([rb"[\w.+-]+|.|\n", rb".*\n|.+"])
    pieces = re.findall(pattern, data) or [b""]
    others = re.findall(pattern, rng.choice(SEEDS).encode())
    for _ in range(rng.randint(1, 3)):
        new = rng.choice(rng.choice([pieces, others, ODD_WORDS]))
        at = rng.randrange(len(pieces))
        pieces[at] = rng.choice([new, new, pieces[at] + new, b""])
    return b"".join(pieces)[:max_size]


def fuzz(target, caps, corpus):
    """Inputs that the command line names take the place of the corpus."""
    has_inputs = any(not argument.startswith("-") for argument in sys.argv[1:])
    arguments = [sys.argv[0], *caps, *sys.argv[1:], *[corpus] * (not has_inputs)]
    atheris.Setup(arguments, target, custom_mutator=mutate)
    atheris.Fuzz()


def main():
    with tempfile.TemporaryDirectory() as corpus:
        packed = [gzip.compress(SEEDS[3].encode()), SEEDS[4].encode("utf-16")]
        for at, seed in enumerate([*map(str.encode, SEEDS), *packed]):
            Path(corpus, str(at)).write_bytes(seed)
        fuzz(one_input, CAPS, corpus)


if __name__ == "__main__":
    main()
