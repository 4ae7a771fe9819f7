"""`steiner warmup`."""

from __future__ import annotations

import os
import re
import sys
import time
from contextlib import suppress
from pathlib import Path

import click

from ...runtime.jit import Kernel, cache, keys
from ...runtime.jit.kernels import CHECKED
from ...runtime.processes import Worker
from ...runtime.worker import Failure
from ..batch.kernels import PACKAGE, kernel_modules, kernels_in
from ..batch.local import with_workers
from ..batch.progress import progress_bar
from ..execution.machine import free_memory, usable_cores
from ..execution.tuning import COMPILER_BYTES
from .display import compile_notice, say

# Other installations may share the cache, so a file that we do not need goes only when long idle.
_IDLE_SECONDS = 30 * 24 * 3600
_CACHE_FILE = re.compile(rf"{PACKAGE}\.[\w.]+-[0-9a-f]{{32}}\.bin(\.lock|\.\d+)?")


def _compile_module(module: str) -> None:
    """One process takes a whole module, so that the steps its kernels share compile once."""
    for kernel in kernels_in(module):
        kernel.build()


def _compile_in(worker: Worker, module: str) -> Failure | None:
    return worker.call(_compile_module, module)


def prune(folder: Path, needed: set[str]) -> int:
    """Delete our long idle files in `folder` that are not `needed`, and count them."""
    count = 0
    for path in folder.glob("*.bin*"):
        if _CACHE_FILE.fullmatch(path.name) and path.name not in needed:
            with suppress(OSError):
                status = path.stat()
                if time.time() - max(status.st_atime, status.st_mtime) > _IDLE_SECONDS:
                    path.unlink()
                    count += 1
    return count


def _file(kernel: Kernel, settings: keys.Settings) -> Path:
    return Path(cache.path_of(kernel.function, CHECKED, settings))


def _is_whole(file: Path) -> bool:
    return os.path.exists(file) and cache.fetch(str(file)) is not None


def _compile_all(modules: list[str]) -> None:
    jobs = max(1, min(usable_cores(), free_memory() // COMPILER_BYTES))
    # Long modules go first, so that no core is left alone with one at the end.
    modules = sorted(modules, key=_source_bytes, reverse=True)
    with (
        compile_notice(quiet=True, spare_core=False),
        progress_bar("compiling", len(modules)) as advance,
    ):
        for module, outcome in with_workers(_compile_in, modules, jobs):
            if isinstance(outcome, Failure):
                raise click.ClickException(f"{module} did not compile: {outcome.why}")
            advance()


def fill_cache(portable: bool) -> list[Path]:
    """Compile the kernels that the cache lacks, and return the files of all."""
    settings = keys.PORTABLE if portable else keys.SETTINGS
    if portable:
        if keys.SETTINGS.file:
            raise click.UsageError(
                "numba would follow the .numba_config.yaml in this folder, and the code might not "
                "be portable: run this command in another folder"
            )
        keys.make_children_portable()
        os.umask(0o022)  # other users are to read these files
    files = {name: [_file(k, settings) for k in kernels_in(name)] for name in kernel_modules()}
    every = [file for own in files.values() for file in own]
    if missing := {file for file in every if not _is_whole(file)}:
        if why := cache.why_not_store(str(every[0])):
            raise click.UsageError(why)
        say(f"Compiling {len(missing)} kernels.")
        _compile_all([name for name, own in files.items() if missing.intersection(own)])
        if not all(map(_is_whole, missing)):
            folder = every[0].parent
            raise click.ClickException(f"some kernels could not be stored in {folder}: is it full?")
    return every


@click.command()
@click.option(
    "--portable",
    is_flag=True,
    help="Compile for every processor of this architecture, and let every user read the result: "
    "for an image or a shared folder.",
)
def command(portable: bool) -> None:
    """Compile all kernels for this processor now, on all cores, so that no solve has to.

    They are kept in STEINER_CACHE_DIR, by default ~/.cache/hybrid-steiner. Kernels of other
    versions that have not been used for 30 days are deleted.
    """
    start = time.perf_counter()
    files = fill_cache(portable)
    folder = files[0].parent
    pruned = prune(folder, {file.name for file in files})
    seconds = time.perf_counter() - start
    summary = f"{len(files)} kernels are ready in {folder}, after {seconds:.0f} s."
    say(summary + (f" Deleted {pruned} stale files." if pruned else ""))


def _source_bytes(module: str) -> int:
    return os.path.getsize(sys.modules[module].__file__ or "")
