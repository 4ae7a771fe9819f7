import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner
from steiner.hybrid.cli import main
from steiner.hybrid.cli.samples import PATTERNS

ROOT = Path(__file__).parents[3]


def samples(folder):
    return CliRunner().invoke(main, ["samples", str(folder)])


def data_in(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {
        path.relative_to(folder): path.read_bytes()
        for path in files
        if path.suffix not in (".py", ".pyc", ".md", ".typed")
    }


def test_every_bundled_file_is_copied_and_a_second_run_restores_what_is_missing(tmp_path):
    assert samples(tmp_path).exit_code == 0
    (tmp_path / "genes/hits.tsv").unlink()
    assert samples(tmp_path).exit_code == 0
    assert data_in(tmp_path) == data_in(ROOT / "instances")


def test_the_wheel_is_given_the_same_files():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert project["tool"]["setuptools"]["package-data"]["steiner.instances"] == list(PATTERNS)


@pytest.mark.parametrize(
    ("taken", "cause"), [("grid.stp", "will not be overwritten"), ("town", "cannot write there")]
)
def test_nothing_is_copied_if_a_file_of_the_user_is_in_the_way(taken, cause, tmp_path):
    (tmp_path / taken).write_text("mine")
    done = samples(tmp_path)
    assert done.exit_code == 2 and taken in done.stderr and cause in done.stderr
    assert data_in(tmp_path) == {Path(taken): b"mine"}
