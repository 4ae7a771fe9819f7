"""Runs the manual's examples, and holds its tables to the code.

A `python` block runs after those above it. A `console` block holds commands and their standard
output, in which `...` stands for anything. A block below "`name`:" is saved as that file.
"""

import dataclasses
import inspect
import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from steiner import hybrid
from steiner.hybrid.cli import main
from steiner.hybrid.cli.solve import command

ROOT = Path(__file__).parents[2]
PAGES = ["getting-started", "command-line", "library", "formats", "limits"]
PAGES += ["certificates", "reductions", "extending", "batches", "../README"]
BLOCK = re.compile(r"(?:`([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", PAGES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("steiner.hybrid.cli.warmup.compile_in_background", lambda: None)
    names, ran = {}, 0
    for file, language, code in BLOCK.findall(page(name)):
        ran += language in ("python", "console")
        if language == "python":
            exec(code, names)
        elif language == "console":
            for example in code.split("$ steiner ")[1:]:
                arguments, expected = example.split("\n", 1)
                run = CliRunner().invoke(main, shlex.split(arguments), catch_exceptions=False)
                pattern = re.escape(expected).replace(re.escape("..."), ".*")
                assert run.exit_code in (0, 3) and re.fullmatch(pattern, run.stdout, re.DOTALL)
        elif file:
            Path(file).write_text(code, encoding="utf-8")
    assert ran


def test_the_whole_surface_is_listed():
    flags = [flag for option in command.params[1:] for flag in option.opts]
    assert [flag for flag in flags if not re.search(f"`{flag}[ `]", page("command-line"))] == []
    names = [*hybrid.__all__, *(field.name for field in dataclasses.fields(hybrid.Result))]
    names += [*inspect.signature(hybrid.solve).parameters, *hybrid.Progress._fields]
    names += list(inspect.signature(hybrid.read).parameters)[1:]
    assert [name for name in names if f"`{name}`" not in page("library")] == []
