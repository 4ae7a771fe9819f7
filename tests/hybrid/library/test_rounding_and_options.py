import pytest
from steiner.hybrid import InputError, solve


def test_a_certificate_does_not_vouch_for_a_dearer_parallel_edge(tmp_path):
    edges = [("a", "b", 5.5), ("a", "b", 1.5), ("b", "c", 1e30)]
    result = solve(edges, ["a", "b"], certificate=tmp_path / "proof")
    assert result.lower_bound <= 1.5
    assert (result.status == "optimal") == result.certified == (result.cost == 1.5)


@pytest.mark.parametrize("stray", [1e-6, 0.1 + 0.2])
def test_one_small_decimal_does_not_round_large_whole_weights(stray):
    result = solve([(0, 1, 10**10 + 2), (0, 1, 10**10 + 1), (1, 2, stray)], [0, 1])
    assert result.cost == 10**10 + 1


@pytest.mark.parametrize(
    ("engine", "option"),
    [("treewidth", "policy"), ("polyspace", "method"), ("dijkstra-steiner", "guide")],
)
def test_a_bad_choice_is_refused_before_the_solve(engine, option):
    with pytest.raises(InputError, match=f"{option} must be one of"):
        solve([(0, 1, 1)], [0, 1], engine=engine, options={option: "nonsense"})


def test_a_small_graph_that_outlasts_its_brief_run_is_still_solved_and_repeats(monkeypatch):
    edges = [
        (v, v | 1 << bit, 9 + v % 3) for v in range(32) for bit in range(5) if not v >> bit & 1
    ]
    even = [v for v in range(32) if v.bit_count() % 2 == 0]
    monkeypatch.setattr("steiner.hybrid.library.solving.BRIEF_WORK", 1000)
    first, second = (solve(edges, even, threads=1) for _ in range(2))
    assert first.status == "optimal" and first.edges == second.edges
    assert first.cost == solve(edges, even, engine="bb").cost
