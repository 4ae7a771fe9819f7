"""The kernel cache as a user meets it, in real processes."""

import os
import subprocess
import sys

import pytest

CALLEE = """
from steiner.graph.jit import step

@step
def scale(x: int) -> int:
    return x * 2
"""
CALLER = """
from steiner.graph.jit import kernel
from .callee import scale

@kernel
def answer(x: int) -> int:
    return scale(x) + 1
"""
SCRIPT = "import sys; from toy.caller import answer; print(answer(20), 'numba' in sys.modules)"
COMPILED, LOADED = "41 True", "41 False"


class Toy:
    """A package with one kernel, whose callee is in another file."""

    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "cache"
        (folder / "toy").mkdir()
        for name, text in {"__init__": "", "callee": CALLEE, "caller": CALLER}.items():
            (folder / "toy" / f"{name}.py").write_text(text)

    def start(self):
        environment = os.environ | {"STEINER_CACHE_DIR": str(self.cache)}
        return subprocess.Popen(
            [sys.executable, "-B", "-c", SCRIPT],
            cwd=self.folder,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def run(self):
        return self.start().communicate()[0].strip()

    def files(self):
        return sorted(path for path in self.folder.rglob("*") if path.is_file())


@pytest.fixture
def toy(tmp_path):
    return Toy(tmp_path)


def test_an_edit_to_a_callee_in_another_file_takes_effect(toy):
    assert [toy.run(), toy.run()] == [COMPILED, LOADED]
    (toy.folder / "toy" / "callee.py").write_text(CALLEE.replace("x * 2", "x * 3"))
    assert toy.run() == "61 True"


def test_a_damaged_file_is_compiled_again_and_repaired(toy):
    toy.run()
    (stored,) = toy.cache.rglob("*.bin")
    good = stored.read_bytes()
    for damaged in (good[: len(good) // 2], good[:-99] + bytes([good[-99] ^ 1]) + good[-98:]):
        stored.write_bytes(damaged)
        assert [toy.run(), toy.run()] == [COMPILED, LOADED]


@pytest.mark.skipif(os.name == "nt", reason="Windows lets both compile")
def test_of_two_processes_that_start_at_once_one_compiles_for_both(toy):
    both = toy.start(), toy.start()
    assert {process.communicate()[0].strip() for process in both} == {COMPILED, LOADED}
    assert [path.suffix for path in toy.files() if toy.cache in path.parents] == [".bin"]


def test_a_cache_that_cannot_be_made_costs_only_time(toy):
    toy.cache.write_text("a file stands where the folder should be, which stops even root")
    assert toy.run() == COMPILED


def test_a_read_only_install_and_cache_are_used_and_left_alone(toy):
    sources = toy.files()
    toy.run()
    assert [path for path in toy.files() if toy.cache not in path.parents] == sources
    paths = [toy.folder, *toy.folder.rglob("*")]
    before = [path.stat().st_mtime_ns for path in paths]
    for path in paths:
        path.chmod(0o555)
    try:
        assert toy.run() == LOADED
        assert [path.stat().st_mtime_ns for path in paths] == before
    finally:
        for path in paths:
            path.chmod(0o755)
