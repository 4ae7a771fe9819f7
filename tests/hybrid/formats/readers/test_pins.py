import io

import pytest
from steiner.hybrid import InputError
from steiner.hybrid.formats.readers.options import Options
from steiner.hybrid.formats.readers.pins import pin_chunks, rectangles
from steiner.hybrid.formats.readers.text import load

TABLE = "Board\nname;net;x;y\np;a;0,5;1\nq;b;2;3\n"


def test_pins_come_with_names_and_nets():
    (pins,) = pin_chunks(load(io.StringIO(TABLE)), Options(net_column="NET"))
    assert pins[:4] == (["0.5", "2"], ["1", "3"], ["p", "q"], ["a", "b"])
    assert pins.place(1) == "the input, line 4"


def test_too_many_pins_are_refused():
    with pytest.raises(InputError, match="2 pins are more than the limit of 1"):
        next(pin_chunks(load(io.StringIO(TABLE)), Options(), 1))


def test_an_obstacle_may_have_a_width():
    (row,) = rectangles(load(io.StringIO("x,y,w,h\n1,2,3,4\n")), Options())
    assert row.numbers == [1, 2, 4, 6]


def test_rows_beyond_the_limit_are_counted_but_not_read():
    table = "x,y\n" + "1,2\n" * 1000 + '"never closed\n'
    with pytest.raises(InputError, match="1,001 pins are more than the limit of 10"):
        next(pin_chunks(load(io.StringIO(table)), Options(), 10))


def test_chunks_share_their_decimal_mark_and_know_their_lines(monkeypatch):
    monkeypatch.setattr("steiner.hybrid.formats.readers.pins._CHUNK_ROWS", 100)
    table = "x\ty\n0,5\t1\n\n" + "1,250\t2\n" * 500
    chunks = list(pin_chunks(load(io.StringIO(table)), Options()))
    assert [x for chunk in chunks for x in chunk.x] == ["0.5"] + ["1.250"] * 500
    assert len(chunks) > 1 and chunks[-1].place(len(chunks[-1].x) - 1).endswith("line 503")


def test_a_column_of_nets_is_noted_unless_it_is_used():
    for options, is_noted in (Options(), True), (Options(net_column="net"), False):
        list(pin_chunks(text := load(io.StringIO(TABLE)), options))
        assert any("--net-column" in note for note in text.notes) == is_noted
