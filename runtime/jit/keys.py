"""A kernel's key: a hash of all that its machine code depends on.

That is its module, every module of ours that this imports (numba's own cache misses those), our
compiler, the platform, and numba's settings. If a source file has changed since this process
started, the code in memory may differ from the file. The key is then random, so that no other
process finds that kernel in the cache.
"""

from __future__ import annotations

import functools
import hashlib
import os
import re
import time
from contextlib import suppress
from typing import NamedTuple

DIGEST_BYTES = 16

_OWN_IMPORT = re.compile(rb"^from (\.+|steiner\.)([\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_PACKAGE = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
_COMPILER_FILES = ("compiler.py", "signature.py")  # all that decides which code we generate
# The environment variables NUMBA_... that change the code which numba generates.
_VARIABLES = (
    "BOUNDSCHECK",
    "CPU_FEATURES",
    "CPU_NAME",
    "DEBUGINFO",
    "DEBUG_JIT",
    "DISABLE_INTEL_SVML",
    "ENABLE_AVX",
    "ENABLE_PROFILING",
    "ENABLE_SYS_MONITORING",
    "EXTEND_VARIABLE_LIFETIMES",
    "LOOP_VECTORIZE",
    "OPT",
    "SLP_VECTORIZE",
)
_SETTINGS_FILE = ".numba_config.yaml"  # numba reads it from the working folder, at each compilation


def digest(*parts: bytes) -> bytes:
    return hashlib.blake2b(b"\0".join(parts), digest_size=DIGEST_BYTES).digest()


class Settings(NamedTuple):
    """What the user has told numba."""

    variables: dict[str, str]
    file: bytes = b""

    @property
    def are_portable(self) -> bool:
        """Whether numba compiles for every processor of this architecture."""
        named = self.variables.get("CPU_NAME", "").lower() == "generic"
        return named and not self.variables.get("CPU_FEATURES") and b"cpu" not in self.file.lower()

    def encode(self) -> bytes:
        ignored = ("CPU_NAME", "CPU_FEATURES") if self.are_portable else ()
        values = [None if name in ignored else self.variables.get(name) for name in _VARIABLES]
        return repr(values).encode() + self.file


def _numba_settings() -> Settings:
    variables = {n: os.environ[f"NUMBA_{n}"] for n in _VARIABLES if f"NUMBA_{n}" in os.environ}
    if os.path.isfile(_SETTINGS_FILE):
        with suppress(OSError), open(_SETTINGS_FILE, "rb") as file:
            return Settings(variables, file.read())
    return Settings(variables)


# Both are taken before any module with kernels has run.
_STARTED = time.time()
SETTINGS = _numba_settings()
PORTABLE = Settings({"CPU_NAME": "generic"})


def make_children_portable() -> None:
    """Give the processes that we start from now on the settings `PORTABLE`, but for the file."""
    for name in _VARIABLES:
        os.environ.pop(f"NUMBA_{name}", None)
    os.environ.update({f"NUMBA_{name}": value for name, value in PORTABLE.variables.items()})


def settings_are_unchanged() -> bool:
    """Whether what numba compiles now is what the keys describe."""
    return _numba_settings() == SETTINGS


@functools.cache
def _source(path: str) -> tuple[bytes, list[str]]:
    """The digest of a source file, and what it imports from its own package or ours."""
    with open(path, "rb") as file:
        text = file.read()
    imported = []
    for origin, module, names in _OWN_IMPORT.findall(text):
        stem = path
        for _ in origin:
            stem = os.path.dirname(stem) if origin.startswith(b".") else _PACKAGE
        stem = os.path.join(stem, *module.decode().split("."))
        if os.path.isdir(stem):
            modules = re.findall(r"\w+", names.decode())
            imported += [os.path.join(stem, f"{name}.py") for name in modules]
        else:
            imported.append(f"{stem}.py")
    return digest(text), [name for name in imported if os.path.exists(name)]


def sources_of(path: str) -> list[str]:
    """The file `path`, and all that it imports, directly or not, by `from ... import`."""
    files = [path]
    for name in files:
        files.extend(other for other in _source(name)[1] if other not in files)
    return files


def _changed_since(moment: float, path: str) -> bool:
    """Installers may keep a file's old modification time, but cannot keep its change time."""
    status = os.stat(path)
    return any(moment < at <= time.time() for at in (status.st_mtime, status.st_ctime))


@functools.cache
def key_of(module_file: str, platform: bytes, settings: bytes) -> str:
    """The key of the kernels that are defined in `module_file`."""
    here = os.path.dirname(__file__)
    files = [*(os.path.join(here, name) for name in _COMPILER_FILES), *sources_of(module_file)]
    parts = [platform, settings, *(_source(name)[0] for name in files)]
    if any(_changed_since(_STARTED, name) for name in files):
        parts.append(os.urandom(DIGEST_BYTES))
    return digest(*parts).hex()
