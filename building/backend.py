"""setuptools' build backend, but a wheel gets every kernel as portable machine code.

numba compiles it, so building needs no compiler either. The wheel then fits one version of Python
on one platform. With STEINER_PRECOMPILE=0, or where compiling fails, the wheel is plain Python, and
its kernels compile on first use, as those of an editable install do.
"""

from __future__ import annotations

import os
import platform
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

from setuptools import build_meta
from setuptools.build_meta import *  # noqa: F403
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_py import build_py

_SHIPPED = "steiner/runtime/jit/portable"
# Kernels are object files that are linked as they load. Of the C library they call only `memset`
# and the like, without a symbol version, so the builder's glibc leaves no mark on them. This is the
# oldest tag that every architecture has. .ci/wheel_tag.py holds the machine code to it.
_MANYLINUX = "manylinux_2_17"
_ONLY_FOR_SOLVING = "chardet", "networkx", "pyscipopt"  # no module with kernels imports these
_SHIP = """
import shutil, sys
from steiner.hybrid.cli.warmup import fill_cache
for file in fill_cache(portable=True):
    shutil.copy(file, sys.argv[1])
"""


def _is_wanted() -> bool:
    return os.environ.get("STEINER_PRECOMPILE") != "0"


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:
    """Compiling imports the package's kernels, and pip installs what they need a second time."""
    project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
    needed = [one for one in project["dependencies"] if not one.startswith(_ONLY_FOR_SOLVING)]
    own = build_meta.get_requires_for_build_wheel(config_settings)
    return [*own, *needed] if _is_wanted() else own


def _precompile(library: Path) -> bool:
    """Compile the package in `library` into itself, through STEINER_CACHE_DIR if that is set."""
    paths = [str(library), *filter(None, [os.environ.get("PYTHONPATH")])]
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(paths),
            "PYTHONDONTWRITEBYTECODE": "1",
            "STEINER_CACHE_DIR": os.path.abspath(os.environ.get("STEINER_CACHE_DIR") or scratch),
            "STEINER_CHECKED": "0",
        }
        command = [sys.executable, "-c", _SHIP, library / _SHIPPED]
        return subprocess.call(command, cwd=scratch, env=environment) == 0


class BuildPy(build_py):
    def run(self) -> None:
        super().run()
        if self.editable_mode:
            return
        library = Path(self.build_lib).resolve()
        shutil.rmtree(library / _SHIPPED, ignore_errors=True)
        if _is_wanted():
            (library / _SHIPPED).mkdir()
            if not _precompile(library):
                shutil.rmtree(library / _SHIPPED)
                self.warn("the kernels did not compile, so they will on first use")


class BuildWheel(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        """A wheel with machine code names its Python and its platform."""
        library = Path(self.get_finalized_command("build_py").build_lib)
        self.root_is_pure = not (library / _SHIPPED).is_dir()
        python, abi, system = super().get_tag()
        is_default = system.startswith("linux_") and not self.plat_name_supplied
        if is_default and platform.libc_ver()[0] == "glibc":
            system = _MANYLINUX + system.removeprefix("linux")
        return python, abi, system
