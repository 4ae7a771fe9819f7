"""Portable code serves any processor, until tuned code takes over."""

import shutil

import pytest
from steiner.hybrid.execution.tuning import _has_room_for_a_helper
from steiner.runtime.jit.keys import Settings
from toy_kernels import COMPILED, LOADED, SCRIPT, Toy

FAST = {"STEINER_CHECKED": "0"}
ELSEWHERE = """
import llvmlite.binding
llvmlite.binding.get_host_cpu_name = lambda: "another"
"""


@pytest.fixture(scope="module")
def portable_cache(tmp_path_factory):
    toy = Toy(tmp_path_factory.mktemp("portable"))
    assert toy.run(NUMBA_CPU_NAME="generic", **FAST) == COMPILED
    return toy.cache


@pytest.fixture
def toy(toy, portable_cache):
    shutil.copytree(portable_cache, toy.cache)
    return toy


def test_portable_code_serves_another_processor_and_tuned_code_does_not(toy, filled_cache):
    assert toy.run(ELSEWHERE + SCRIPT, **FAST) == LOADED
    assert toy.run(ELSEWHERE + SCRIPT, NUMBA_CPU_NAME="generic", **FAST) == LOADED
    script = "from toy.caller import answer; print(answer.load_stored())"
    assert toy.run(ELSEWHERE + script, STEINER_CACHE_DIR=str(filled_cache)) == "None"


@pytest.mark.parametrize(
    "settings",
    [
        Settings({}),
        Settings({"CPU_NAME": "skylake"}),
        Settings({"CPU_NAME": "generic", "CPU_FEATURES": "+avx2"}),
        Settings({"CPU_NAME": "generic"}, b"cpu_features: +avx2"),
    ],
)
def test_code_that_may_need_more_than_the_baseline_is_never_filed_as_portable(settings):
    assert not settings.are_portable


def test_shipped_code_needs_no_cache_and_is_checked_for_damage(toy):
    shipped = (toy.cache / "fast-portable").rename(toy.folder / "shipped")
    toy.cache.rmdir()
    script = f"""
from steiner.runtime.jit import cache
from toy.caller import answer
cache.SHIPPED = {str(shipped)!r}
print(answer.load_stored() and answer(20))
"""
    assert (toy.run(script, **FAST), toy.said) == ("41", "")
    assert not toy.cache.exists()
    assert toy.run(script, STEINER_CHECKED="1") == "None"
    (file,) = shipped.iterdir()
    file.write_bytes(file.read_bytes()[:-1])
    assert toy.run(script, **FAST) == "None"


TUNING = """
import sys, threading
from steiner.hybrid.execution import tuning
from toy.caller import answer
portable = answer.load()
tuning.tune_if_due()
assert threading.active_count() == 1
tuning.AFTER_SECONDS = 0
tuning.tune_if_due()
while threading.active_count() > 1:
    assert answer(20) == 41
    threading.Event().wait(0.01)
print(answer(20), answer.load() is not portable, "numba" in sys.modules)
"""


@pytest.mark.skipif(not _has_room_for_a_helper(), reason="needs a spare core")
def test_tuned_code_takes_over_in_a_running_process_unless_portable_code_was_asked_for(toy):

    assert toy.run(TUNING, NUMBA_CPU_NAME="generic", **FAST) == "41 False False"
    assert (toy.run(TUNING, **FAST), toy.said) == ("41 True False", "")
    assert [path.suffix for path in (toy.cache / "fast").iterdir()] == [".bin"]
    assert toy.run(TUNING, **FAST) == "41 False False"
