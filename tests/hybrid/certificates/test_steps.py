import ast
import shutil
import subprocess
import sys
from pathlib import Path

import proof_cases
import pytest
from steiner.hybrid.certificates import checker, steps
from steiner.hybrid.certificates.checker import Graph, Refused

FOLDER = Path(steps.__file__).parent
STAR = Graph([(1, 4, 3), (2, 4, 3), (3, 4, 3), (1, 2, 5), (2, 3, 5), (1, 3, 5)], [{1}, {2}, {3}])
PROOF = ["tree 1 4 2 4 3 4", "exact", "close 9"]


def test_each_version_is_checked_and_no_other():
    for version in (1, 2, 3):
        assert steps.check(STAR, [f"steiner-certificate {version}", *PROOF]) == (9, 9)
    with pytest.raises(Refused, match="line 1"):
        steps.check(STAR, ["steiner-certificate 4", *PROOF])
    with pytest.raises(Refused, match="needs the folder `steps`"):
        checker.check(STAR, ["steiner-certificate 3", *PROOF])


def test_a_proof_has_the_oldest_version_that_it_can(monkeypatch):
    assert steps.header_for(PROOF) == "steiner-certificate 2"
    monkeypatch.setattr(steps.covering, "STEPS", {"exact"})
    assert steps.header_for(PROOF) == "steiner-certificate 3"


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.py")), ids=lambda path: path.name)
def test_a_family_needs_only_the_core_the_standard_library_and_integers(path):
    for node in ast.walk(ast.parse(path.read_text())):
        assert not isinstance(node, ast.Div)
        assert not isinstance(getattr(node, "value", None), float)
        if isinstance(node, ast.Import):
            assert {alias.name for alias in node.names} <= sys.stdlib_module_names
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            assert node.module.split(".")[0] in sys.stdlib_module_names
        elif isinstance(node, ast.ImportFrom) and node.level > 1:
            assert (node.level, node.module or [a.name for a in node.names]) in (
                (2, "checker"),
                (2, ["checker"]),
            )


def test_a_copy_runs_alone(tmp_path):
    shutil.copytree(FOLDER, tmp_path / "trusted" / "steps")
    shutil.copy(checker.__file__, tmp_path / "trusted")
    (tmp_path / "star.gr").write_text(proof_cases.stp_text(STAR))
    (tmp_path / "proof").write_text("\n".join([checker.NEXT_HEADER, *PROOF]))
    command = [sys.executable, "-E", "-S", "-m", "trusted.steps", "star.gr", "proof"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout[:25]) == (0, "optimal: the tree costs 9")
