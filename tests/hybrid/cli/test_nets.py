import csv
import gzip
import json
from pathlib import Path

import pytest
from map_cases import refusal, solved, steiner
from steiner.hybrid.cli import nets
from steiner.hybrid.formats.pins import nets as net_tables
from steiner.hybrid.formats.readers import blocks

NETS = "signal,pin,x,y\nclk,=a,0,0\nq,far,0,100\nclk,b 1,12,0\nq,near,10,100\nclk,c,4,8\n"
ASK = "pins.csv --rectilinear --net-column signal"


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pins.csv").write_text(NETS)


def rows_of(text):
    return list(csv.DictReader(text.splitlines()))


def test_each_net_is_solved_alone_and_every_pin_keeps_its_name(monkeypatch):
    monkeypatch.setattr(nets, "_BATCH_PINS", 2)
    Path("pins.csv").write_text(NETS + "clk,twin,4,8\nlone,z,1,1\n")
    run = steiner(f"{ASK} -o wires.csv")
    assert (run.exit_code, run.stdout) == (0, "VALUE 30\n")
    rows = rows_of(Path("wires.csv").read_text())
    ends = {
        (r["net"], r[end], r[f"x{at}"], r[f"y{at}"])
        for r in rows
        for at, end in ((1, "source"), (2, "target"))
    }
    assert {end[1] for end in ends} == {"", "'=a", "b 1", "c", "twin", "far", "near", "z"}
    assert ("clk", "b 1", "12", "0") in ends and ("clk", "", "4", "0") in ends
    assert sum(int(r["length"]) for r in rows) == 30 and {r["optimal"] for r in rows} == {"true"}
    assert (
        steiner("- --rectilinear --net-column 1", input=Path("pins.csv").read_text()).stdout
        == Path("wires.csv").read_text()
    )


def test_a_column_called_net_needs_no_flag_unless_it_has_one_net():
    Path("pins.csv").write_text("Net;x;y\na;0,1;0\na;0,3;0\nb;0;100\nb;10;100\n")
    result = solved("pins.csv --rectilinear")
    assert (result["cost"], result["nets"], result["lengths"]) == (10.2, ["a", "b"], [0.2, 10])
    assert "each is joined by itself" in result["notes"][0]
    Path("pins.csv").write_text("net,x,y\na,0,0\na,3,0\n")
    assert solved("pins.csv --rectilinear")["edges"] == [[[0, 0], [3, 0]]]


@pytest.mark.parametrize("cell", ["oops", "", "1e20", "NaN", "-inf"])
def test_a_bad_row_is_named_and_the_other_nets_are_solved(cell):
    Path("pins.csv").write_text(NETS + f"q,bad,{cell},1\n")
    run = steiner(ASK)
    assert run.exit_code == 2 and "net 'q' has no tree: pins.csv, line 7" in run.stderr
    assert {row["net"] for row in rows_of(run.stdout)} == {"clk"}


def test_a_limit_marks_the_nets_that_it_cuts_short():
    Path("pins.csv").write_text(NETS + "clk,d,7,-5\n")
    run = steiner(f"{ASK} --time-limit 0 --json -o wires.csv")
    result = json.loads(run.stdout)
    assert (run.exit_code, result["stopped"], result["optimal"]) == (3, "time limit", [False, True])
    assert rows_of(Path("wires.csv").read_text())[0]["optimal"] == "false"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (f"{ASK} --plot a.png", "--plot does not go with"),
        (f"{ASK} --root c", "--root does not go with"),
        (f"{ASK} -o a.json", "name it .csv"),
        (f"{ASK} -o pins.csv", "is an input"),
        ("pins.csv --rectilinear --net-column x", "holds a coordinate"),
        ("pins.csv --rectilinear --net-column wire", "wire"),
        ("pins.csv --net-column signal", "--rectilinear"),
    ],
)
def test_nothing_is_ignored(arguments, cause):
    assert cause in refusal(arguments)


@pytest.mark.parametrize(
    ("encoding", "newline", "way"),
    [("utf-8", "\n", "file"), ("utf-16", "\r\n", "pipe"), ("cp1252", "\r", "gzip")],
)
def test_a_table_in_blocks_gives_what_it_gives_whole(monkeypatch, encoding, newline, way):
    rows = [f'"#n{at % 70}","pé\n{at}",{at * at % 97},{at % 13}' for at in range(600)]
    rows[555] = "n,late,x,1"
    data = "\n".join(["signal,pin,x,y", *rows]).replace("\n", newline).encode(encoding)
    Path("pins.csv").write_bytes(gzip.compress(data) if way == "gzip" else data)
    whole = steiner(ASK)
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 7001)
    monkeypatch.setattr(blocks, "load", None)
    for name, value in (
        ("_CHUNK_ROWS", 50),
        ("_CHUNKS_AT_ONCE", 3),
        ("_BIN_NETS", 9),
        ("_SPOOL_BYTES", 9),
    ):
        monkeypatch.setattr(net_tables, name, value)
    run = steiner(ASK.replace("pins.csv", "-"), input=data) if way == "pipe" else steiner(ASK)
    assert run.stdout == whole.stdout and run.stdout.count("pé") >= 599
    assert run.exit_code == 2 and "line 1112" in run.stderr and "line 1112" in whole.stderr


def test_a_late_block_in_another_encoding_is_named(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 2000)
    Path("pins.csv").write_bytes(("signal,x,y\n" + "a,1,2\n" * 500 + "é,1,2\n").encode("cp1252"))
    assert "is not utf-8 text; name the encoding" in refusal(ASK)
    assert solved(f"{ASK} --encoding cp1252")["nets"] == ["a", "é"]
