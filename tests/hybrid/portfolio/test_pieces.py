"""Graphs in several pieces, which no engine may be given."""

import pytest
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.graph.instance import build
from steiner.hybrid import solve
from steiner.hybrid.portfolio.settings import ENGINES, run_engine

CUBE = [(u, v, 1) for v, ends in [(6, "530"), (7, "045"), (8, "430")] for u in map(int, ends)]
PRIZES = {0: 3, 3: 2, 4: 2, 5: 4}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("stray", [(9, 10, 1), (9, 9, 1)], ids=["edge", "node"])
@pytest.mark.parametrize("root", [0, None])
def test_a_stray_piece_changes_nothing_without_reductions(engine, stray, root):
    posed = {"prizes": PRIZES, "root": root, "threads": 1}
    result = solve([*CUBE, stray], **posed, reduce=False, engine=engine)
    assert (result.status, result.cost) == ("optimal", 5)


@pytest.mark.parametrize("engine", ENGINES[1:])
def test_an_engine_is_not_entered_with_such_a_graph(engine):
    g = build(5, [0, 1, 3], [1, 2, 4], [1, 1, 1], [0, 2])
    with pytest.raises(AssertionError, match="several pieces"):
        run_engine(engine, Incumbent(g), Context())
