"""The selector's fit, on made-up times whose best rule is known."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from steiner.hybrid.portfolio.features import NAMES
from steiner.hybrid.portfolio.selector import SEARCHES
from steiner.instances.generators import hypercube

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "fit_selector.py"


def row(family, k):
    """`dp` is quick on ten terminals, and `mip` on a hundred."""
    engines = {name: {"seconds": 5, "proven": False} for name in SEARCHES}
    engines["dp" if k == 10 else "mip"] = {"seconds": 0.5, "proven": True}
    features = dict.fromkeys(NAMES, k) | {"covering": False, "width_seconds": 1e6}
    times = {"auto": 3, "reducing": 0.5, "limit": 5}
    return {"set": "made up", "family": family, "features": features, "engines": engines} | times


@pytest.fixture
def fit(tmp_path):
    rows = [row(family, k) for family in "ab" for k in (10, 100) for _ in range(8)]
    (tmp_path / "times").write_text("".join(json.dumps(row) + "\n" for row in rows))
    command = [sys.executable, SCRIPT, tmp_path / "times"]
    return lambda *flags: subprocess.check_output([*command, *flags], text=True).splitlines()


def test_rules_fitted_on_one_family_pick_the_best_search_for_the_other(fit):
    lines = fit()
    assert lines[0].startswith("{'k': (0, 10.0)}: dp")
    *_, best, _, fitted, blind, _ = lines[-1].split("|")
    assert float(best) == float(fitted) == float(blind) == 0.5


def test_auto_is_held_against_the_reductions_and_the_best_search(fit):
    assert fit("--judge")[-1] == "| made up | 32 | 3.000 | 1.000 | 3.00 |"


def test_the_choice_between_dp_and_scip_is_fitted_to_times_that_were_really_taken(tmp_path):
    rows = ["file,family,nodes,edges,terminals,lower,upper"]
    for family in "ab":
        (tmp_path / f"{family}.stp").write_text(hypercube(4, seed=1).stp())
        rows.append(f"{family}.stp,{family},16,32,8,1026,1026")
    (tmp_path / "known.csv").write_text("\n".join(rows))
    timing = [SCRIPT.with_name("engine_times.py"), tmp_path, "--scip", "--no-reduce"]
    times = subprocess.check_output([sys.executable, *timing], text=True)
    for line in times.splitlines():
        assert list(json.loads(line)["engines"]) == ["dp", "scip"]
    fitted = subprocess.check_output([sys.executable, SCRIPT, "-"], input=times, text=True)
    assert "\n{'k': (0, 8.0)}: dp, scip\n" in fitted and "| all | 2 |" in fitted
