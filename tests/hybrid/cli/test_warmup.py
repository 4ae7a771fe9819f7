import importlib
import os
import pkgutil
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from steiner.hybrid.batch.kernels import kernel_modules, kernels_in
from steiner.hybrid.cli.spare_core import BACKGROUND_ORDER
from steiner.hybrid.execution.machine import usable_cores
from steiner.runtime.jit import KERNELS, cache

STEINER = [sys.executable, "-m", "steiner.hybrid.cli"]
GRID = Path(__file__).parents[3] / "instances" / "grid.stp"


def run(folder, *command):
    environment = os.environ | {"STEINER_CACHE_DIR": str(folder)}
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_every_module_with_a_kernel_is_found():
    for layer in ("graph", "bounds", "heuristics", "reductions", "dp", "mip", "hybrid"):
        package = importlib.import_module(f"steiner.{layer}")
        for module in pkgutil.walk_packages(package.__path__, f"steiner.{layer}."):
            importlib.import_module(module.name)
    homes = {kernel.function.__module__ for kernel in KERNELS}
    assert {home for home in homes if home.startswith("steiner.")} == set(kernel_modules())
    for part in BACKGROUND_ORDER:
        assert any(home.startswith(f"steiner.{part}") for home in homes)


def test_warmup_fills_the_gaps_and_deletes_only_our_own_idle_files(tmp_path):
    assert run(cache.folder(), *STEINER, "warmup").returncode == 0
    kernels = [kernel for name in kernel_modules() for kernel in kernels_in(name)]
    paths = [Path(kernel.path) for kernel in kernels]
    folder = tmp_path / paths[0].parent.name
    folder.mkdir()
    copies = {path.name.partition("-")[0]: Path(shutil.copy(path, folder)) for path in paths}
    copies["steiner.graph.instance._fill_arcs"].unlink()
    copies["steiner.graph.ties.fill_random"].write_text("damaged")
    idle, recent = (folder / f"steiner.graph.old.kernel-{digit * 32}.bin" for digit in "01")
    foreign = folder / "notes.bin"
    for path in (idle, recent, foreign):
        path.touch()
    for path in set(folder.iterdir()) - {recent}:
        os.utime(path, (0, 0))
    done = run(tmp_path, *STEINER, "warmup")
    assert done.returncode == 0 and "Compiling 2 kernels" in done.stderr
    assert set(folder.iterdir()) == {*copies.values(), recent, foreign}
    solved = run(tmp_path, *STEINER, "solve", GRID)
    assert solved.stdout.startswith("VALUE 467") and "Compiling" not in solved.stderr


def test_warmup_says_so_when_nothing_can_be_stored(tmp_path):
    (tmp_path / "file").touch()
    done = run(tmp_path / "file", *STEINER, "warmup")
    assert done.returncode == 2 and "STEINER_CACHE_DIR" in done.stderr


@pytest.mark.skipif(usable_cores() < 2, reason="needs a spare core")
@pytest.mark.parametrize("killed", [False, True])
def test_the_spare_core_compiles_and_ends_with_its_command(tmp_path, killed):
    script = "from steiner.hybrid.cli.spare_core import compile_in_background as c;c();c();input()"
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    environment = os.environ | {"STEINER_CACHE_DIR": str(tmp_path)}
    command = psutil.Popen([sys.executable, "-c", script], env=environment, **pipes)
    while not list(tmp_path.glob("*/steiner.*")):
        assert command.poll() is None
        time.sleep(0.02)
    (helper,) = command.children()
    if killed:
        command.kill()
    assert command.communicate(b"\n") == (b"", b"")
    with suppress(psutil.NoSuchProcess):
        while helper.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.02)
    assert not list(tmp_path.glob("*/steiner.mip.*"))
