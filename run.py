"""Runs the solver or its tests from a fresh clone, with nothing but Python 3.11 or later.

    python3 run.py solve instances/grid.stp    any `steiner` command
    python3 run.py test                        the tests; further arguments go to pytest

The first call installs this folder and what it needs into `.venv`.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extras: str) -> None:
    """Install the project with `extras`, unless that was done for this pyproject.toml and place."""
    facts = (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)
    wanted = hashlib.sha256(facts).hexdigest()
    stamp = VENV / f"installed-{extras}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {VENV}. This happens once.", file=sys.stderr)
    pip = [str(PYTHON), "-m", "pip", "--disable-pip-version-check"]
    if not PYTHON.exists() or subprocess.run([*pip, "--version"], capture_output=True).returncode:
        venv.create(VENV, clear=True, symlinks=os.name != "nt", with_pip=True)
    # Standard input and output belong to the command that follows.
    command = [*pip, "install", "--quiet", "--editable", f".[{extras}]"]
    if subprocess.call(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=sys.stderr):
        sys.exit("The installation failed: see pip's message above.")
    stamp.write_text(wanted)


def become(*arguments: str) -> None:
    """Turn into the environment's Python, so that signals and the exit status are its own."""
    command = [str(PYTHON), "-P", *arguments]
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(PYTHON, command)


def main(arguments: list) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"This needs Python 3.11 or later, not {sys.version.split()[0]}.")
    if arguments[:1] != ["test"]:
        install("plot")
        become("-m", "steiner.hybrid.cli", *arguments)
    install("test")
    os.chdir(ROOT)
    # The tests run kernels with bounds checks. Compiling these first puts every core to use.
    os.environ.setdefault("STEINER_CHECKED", "1")
    if subprocess.call([PYTHON, "-P", "-m", "steiner.hybrid.cli", "warmup"]):
        sys.exit("The kernels did not compile.")
    # Each process keeps to neighbouring tests, which share imports and kernels, until it runs out.
    spread = "--numprocesses=auto", "--maxprocesses=8", "--dist=worksteal"
    become("-m", "pytest", *spread, *arguments[1:])


if __name__ == "__main__":
    main(sys.argv[1:])
