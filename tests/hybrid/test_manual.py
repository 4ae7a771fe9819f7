"""Runs the manual's examples, and holds its tables to the code.

A `python` block runs after those above it. A `console` block holds commands and their standard
output, in which `...` stands for anything. An `sh` block holds commands that must succeed. A block
below "`name`:" is saved as that file. A tutorial starts in an empty folder, as its reader does.
"""

import dataclasses
import inspect
import re
import runpy
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import networkx as nx
import pandas as pd
import psutil
import pytest
from click.testing import CliRunner
from steiner import hybrid
from steiner.hybrid.cli import main
from steiner.hybrid.model.request import ARGUMENTS

ROOT = Path(__file__).parents[2]
PAGES = {path.stem: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
# The examples of earlier releases' manuals must keep working.
RELEASED = sorted(ROOT.glob("tests/hybrid/stored/*/examples/*.txt"))
TUTORIALS = [
    PAGES[name] for name in ("getting-started", "heat-network", "genes", "wiring", "research")
]
BLOCK = re.compile(r"(?:`([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)
STEINER = [sys.executable, "-m", "steiner.hybrid.cli"]
PATIENCE = 600  # seconds; kernels may have to compile first

# `.ci/run` runs these in a fresh clone. Here they would install, or run these very tests.
SET_UP = re.compile(r"pip install|python3 run\.py|steiner warmup")
# The other scripts measure for minutes, so only their names and flags are checked.
QUICK_SCRIPTS = ("benchmarks/run.py", "benchmarks/report.py", "checker.py")


def page(name):
    return PAGES[name].read_text(encoding="utf-8")


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("steiner.hybrid.cli.spare_core.compile_in_background", lambda: None)


def lay_out_files():
    """The bundled instances, and small stand-ins for the files that are the reader's own."""
    shutil.copytree(ROOT / "instances", "instances")
    shutil.copy(ROOT / "hybrid/certificates/checker.py", ".")
    shutil.copy("instances/treewidth.gr", "net.gr")
    Path("FOLDER").mkdir()
    shutil.copy("instances/grid.stp", "FOLDER")
    header, *rows = Path("instances/known.csv").read_text().splitlines()
    Path("FOLDER/known.csv").write_text("\n".join([header, *(r for r in rows if "grid.stp" in r)]))
    streets = nx.MultiDiGraph([(1, 2, {"length": "7.5"}), (2, 3, {"length": "2"})])
    streets.add_nodes_from((v, {"x": 8 + v / 100, "y": 47.0}) for v in (1, 2, 3))
    nx.write_graphml(streets, "streets.graphml")
    Path("homes.txt").write_text("1\n3\n")
    with pd.ExcelWriter("survey.xlsx") as book:
        nx.to_pandas_edgelist(streets).to_excel(book, sheet_name="Pipes", index=False)
        pd.DataFrame({"node": [1, 3]}).to_excel(book, sheet_name="Sites", index=False)


def run_console(code):
    assert code.startswith("$ steiner ")
    for example in code.split("$ steiner ")[1:]:
        arguments, expected = example.split("\n", 1)
        run = CliRunner().invoke(main, shlex.split(arguments), catch_exceptions=False)
        pattern = re.escape(expected).replace(re.escape("..."), ".*")
        assert run.exit_code in (0, 3) and re.fullmatch(pattern, run.stdout, re.DOTALL)


def command_for(words):
    """How to run a line of the manual briefly; None if it can only be checked."""
    program, *arguments = words
    if program == "steiner":
        limit = [] if arguments[0] in ("verify", "samples") else ["--time-limit", "1"]
        return [*STEINER, *arguments, *limit]
    if program == "dask":
        return [sys.executable, "-m", *words]
    assert program in ("python", "python3")
    script, *arguments = arguments
    path = Path(script) if Path(script).exists() else ROOT / script
    if script not in QUICK_SCRIPTS:
        flags = [word for word in arguments if word.startswith("--")]
        assert path.exists() and all(flag in path.read_text(encoding="utf-8") for flag in flags)
        return None
    peer = shlex.join([*STEINER, "solve"])
    return [sys.executable, str(path), *(word.replace("COMMAND", peer) for word in arguments)]


def end(process):
    with suppress(psutil.NoSuchProcess):
        for one in [process, *process.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                one.kill()
    process.wait()


def run_shell(code):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        code = code.replace("8786", str(free.getsockname()[1])).replace("\\\n", " ")
    with ExitStack() as background:
        for line in code.splitlines():
            words = shlex.split(line.removesuffix("&"), comments=True)
            if not words or SET_UP.match(line) or not (command := command_for(words)):
                continue
            if line.endswith("&"):
                background.callback(end, psutil.Popen(command))
            else:
                run = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
                assert run.returncode in (0, 3), f"{line}\n{run.stderr}"


@pytest.mark.parametrize(
    "path", [*PAGES.values(), *RELEASED], ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_the_examples_run(path, empty_folder):
    if path not in TUTORIALS:
        lay_out_files()
    names = {}
    for file, language, code in BLOCK.findall(path.read_text(encoding="utf-8")):
        if language == "python":
            exec(code, names)
        elif language == "console":
            run_console(code)
        elif language == "sh":
            run_shell(code)
        elif file:
            Path(file).write_text(code, encoding="utf-8")
        else:  # no example hides in a block that is not run
            assert not re.search(r"^(\$ )?(steiner|python3?|pip) ", code, re.MULTILINE)


def test_the_figures_of_the_problems_show_their_examples():
    drawn = runpy.run_path(str(ROOT / "docs/problems/draw.py"))["figures"]()
    assert drawn == {path.name: path.read_text() for path in ROOT.glob("docs/problems/*.svg")}


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    prose = BLOCK.sub("", page(name))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        path = PAGES[name].parent / target if target else PAGES[name]
        assert path.exists()
        if anchor:
            titles = re.findall("^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


@pytest.mark.parametrize(
    ("command", "own_page"),
    [
        ("solve", "command-line"),
        ("alternatives", "alternatives"),
        ("sensitivity", "alternatives"),
        ("verify", "certificates"),
        ("reduce", "reductions"),
        ("batch", "batches"),
        ("compare", "batches"),
        ("warmup", "batches"),
    ],
)
def test_every_flag_is_listed(command, own_page):
    text = page(own_page) + page("command-line").partition("### Input")[2].partition("###")[0]
    flags = [flag for option in main.get_command(None, command).params for flag in option.opts]
    assert [f for f in flags if f.startswith("-") and not re.search(f"`{f}[ `]", text)] == []


def test_the_guide_to_the_problems_asks_the_questions_of_the_help():
    guide = page("problems").partition("\n## ")[0]
    shown = CliRunner().invoke(main, ["solve", "--help"]).stdout
    rows = re.split(r"\*\*(.*)\*\*", guide)[1:]
    listed = set()
    for question, cells in zip(rows[::2], rows[1::2], strict=True):
        section = shown.partition(f"\n{question}\n")[2].partition("\n\n")[0]
        flags = set(re.findall("`(--[a-z-]+)`", cells))
        assert flags <= set(section.split())
        listed |= flags
    posing = {argument.flag.split()[0] for argument in ARGUMENTS.values()}
    assert posing - listed == {"--confidence-cost"}


def test_every_name_of_the_library_is_listed():
    names = [*hybrid.__all__, *(field.name for field in dataclasses.fields(hybrid.Result))]
    names += hybrid.Progress._fields
    assert [name for name in names if f"`{name}`" not in page("library")] == []
    homes = {
        "solve": "library",
        "read": "library",
        "solve_many": "batches",
        "verify": "certificates",
    }
    for function, home in homes.items():
        arguments = inspect.signature(getattr(hybrid, function)).parameters
        assert [name for name in arguments if f"`{name}`" not in page(home)] == []
