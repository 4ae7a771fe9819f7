"""Making a map's graph heeds the budget, as counted work shows."""

import numpy as np
import pytest
import shapely
from map_cases import LOCAL, frame, write_raster
from steiner.graph.budget import Budget
from steiner.hybrid import InputError
from steiner.hybrid.formats.readers.reading import read_within
from steiner.hybrid.model.errors import Stopped

LINES = frame([f"LINESTRING ({x} 0, {x + 9} 0, {x + 9} 900)" for x in range(0, 9000, 10)])
SITES = frame(shapely.to_wkt(shapely.points(np.arange(0, 9000, 9), 400)))


@pytest.fixture(params=["streets", "raster"])
def build(request, tmp_path):
    write_raster(tmp_path / "costs.tif", np.ones((200, 200)), LOCAL, size=50, corner=(-5, 900))

    def within(budget):
        choices = {"service_lines": 3, "bridge_gaps": 300} if request.param == "streets" else {}
        file = LINES if request.param == "streets" else str(tmp_path / "costs.tif")
        return read_within(lambda work: work(budget), file, terminals=SITES, **choices)

    return within


def test_building_stops_soon_after_its_budget_and_is_refused_without_the_memory(build, monkeypatch):
    monkeypatch.setattr("steiner.hybrid.geometry.maps.limits.ALWAYS_DONE", 0)
    monkeypatch.setattr("steiner.hybrid.geometry.maps.lines._PAIRS_AT_A_TIME", 5000)
    build(whole := Budget())
    for share in 0, 0.2, 0.5:
        with pytest.raises(Stopped):
            build(budget := Budget(work=share * whole.work))
        assert budget.work < (share + 0.35) * whole.work
    with pytest.raises(InputError, match=r"would take about \d+ MiB, and 1 MiB are left"):
        build(budget := Budget(memory=1 << 20))
    assert budget.work == 0


def test_a_tolerance_that_joins_all_to_all_is_refused_before_it_fills_the_memory():
    with pytest.raises(InputError, match="smaller --tolerance"):
        budget = Budget(memory=20 << 20)
        read_within(lambda work: work(budget), LINES, terminals=SITES[:2], tolerance=1e6)
