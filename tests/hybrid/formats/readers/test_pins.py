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
