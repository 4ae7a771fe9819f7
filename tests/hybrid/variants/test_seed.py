import os
import random

import networkx as nx
import pytest
from click.testing import CliRunner
from steiner.hybrid import InputError, solve, verify
from steiner.hybrid.cli import main
from subgraph_cases import subgraph_case

CASES = int(os.environ.get("STEINER_EXAMPLES", "150")) // 2
GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 5))
CORNERS = {0: 9, 24: 9, 14: 9}


@pytest.mark.parametrize(
    "asked",
    [
        {"terminals": CORNERS},
        {"groups": [[0, 1], [23, 24]]},
        {"prizes": CORNERS},
        {"prizes": CORNERS, "tree_cost": 7},
        {"terminals": CORNERS, "root": 0, "max_hops": 8},
        {"forest": [[0, 12], [18, 24]]},
    ],
    ids=" ".join,
)
def test_seeds_give_other_optima_and_each_repeats(asked):
    usual = solve(GRID, **asked, threads=1)
    results = [solve(GRID, **asked, seed=seed, threads=1) for seed in range(5)]
    assert {(one.status, one.cost) for one in results} == {("optimal", usual.cost)}
    assert len({tuple(one.edges) for one in results}) > 2
    assert solve(GRID, **asked, seed=3, threads=1).edges == results[3].edges


def test_a_seed_changes_no_optimum_of_any_kind():
    for at in range(CASES):
        own = random.Random(at).choice(["", "", "sources", "tree_cost", "edge_scores"])
        case = subgraph_case(f"seed {at}", own, most=7)
        usual, seeded = case.solve(), case.solve(seed=at)
        assert (seeded.cost is None) == (usual.cost is None), case
        if usual.cost is not None:
            slack = usual.error_bound + seeded.error_bound + 1e-8
            assert seeded.cost == pytest.approx(case.cost_of(seeded), rel=1e-12, abs=1e-8), case
            assert seeded.lower_bound <= usual.cost + slack >= usual.lower_bound, case
            assert usual.lower_bound <= seeded.cost + slack, case
            again = case.solve(seed=0, start=usual, time_limit=0 if usual.edges else None)
            assert again.cost <= usual.cost + slack, case


def test_a_start_of_one_node_without_a_prize_is_no_fault():
    asked = {"prizes": {0: 0}, "quota": 0, "start": [(1, 1)]}
    assert solve([(0, 1, 5)], **asked).cost == 0


def test_a_seed_goes_with_a_certificate_and_belongs_to_its_checkpoint(tmp_path):
    proof, kept = tmp_path / "proof", tmp_path / "kept"
    assert solve(GRID, CORNERS, seed=1, certificate=proof, checkpoint=kept).certified
    assert verify(GRID, CORNERS, certificate=proof)
    assert solve(GRID, CORNERS, seed=1, checkpoint=kept).stats["checkpoint"]["resumed"]
    with pytest.raises(InputError, match="another form"):
        solve(GRID, CORNERS, seed=2, checkpoint=kept)


def test_the_command_takes_a_seed(tmp_path):
    nx.write_edgelist(GRID, path := tmp_path / "grid.txt", data=False)
    runs = [["solve", str(path), "-t", "0,24", "--seed", seed] for seed in ("1", "2", "1", "-1")]
    first, second, again, bad = (CliRunner().invoke(main, words) for words in runs)
    assert first.stdout == again.stdout != second.stdout
    assert "the seed must be a whole number" in bad.stderr
