import ast
import importlib.util
import re
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())

# From the top down. A folder imports only from lower rows, so never from one beside it.
LAYERS = [
    ["hybrid.cli"],
    ["hybrid.batch"],
    ["hybrid.api"],
    ["hybrid.formats", "hybrid.ranking"],
    ["hybrid.geometry", "hybrid.certificates", "hybrid.portfolio"],
    ["hybrid.execution"],
    ["hybrid.variants"],
    ["hybrid.model"],
    ["dp", "mip"],
    ["reductions"],
    ["heuristics"],
    ["bounds"],
    ["graph"],
    ["runtime", "instances"],
]
DEPTH = {folder: depth for depth, row in enumerate(LAYERS) for folder in row}
FOLDERS = {folder.partition(".")[0] for folder in DEPTH}
# These only re-export names, from wherever they live.
FORWARDERS = {
    ROOT / name
    for name in (
        "hybrid/__init__.py",
        "hybrid/library/result.py",
        "bounds/shortest_path_heuristic.py",
    )
}
SOURCES = [path for folder in sorted(FOLDERS) for path in sorted((ROOT / folder).rglob("*.py"))]


def package_of(path):
    return ".".join(["steiner", *path.parent.relative_to(ROOT).parts])


def imports(path):
    """The full name of all that `path` imports, in functions too, and whether it is relative."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, False) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            name = "." * node.level + (node.module or "")
            module = importlib.util.resolve_name(name, package_of(path))
            yield from ((f"{module}.{alias.name}", node.level > 0) for alias in node.names)


def layer_of(name):
    return next(folder for folder in DEPTH if f"{name}.".startswith(f"steiner.{folder}."))


def test_imports_point_down():
    crossings = {
        (path, layer_of(package_of(path)), layer_of(name))
        for path in set(SOURCES) - FORWARDERS
        for name, relative in imports(path)
        if relative
    }
    assert any((own, other) == ("hybrid.api", "hybrid.model") for _, own, other in crossings)
    assert not [
        (path, other)
        for path, own, other in crossings
        if other != own and DEPTH[other] <= DEPTH[own]
    ]


def test_all_other_imports_are_of_the_standard_library_or_declared():
    extras = PROJECT["project"]["optional-dependencies"]
    lines = [
        *PROJECT["project"]["dependencies"],
        *(line for name in extras.keys() - {"test", "lint"} for line in extras[name]),
    ]
    declared = {word.lower() for line in lines for word in re.findall(r"[A-Za-z][\w-]+", line)}
    providers = packages_distributions()
    used = {
        (path, name.partition(".")[0])
        for path in SOURCES
        for name, relative in imports(path)
        if not relative
    }
    assert not [
        (path, name)
        for path, name in used
        if name not in sys.stdlib_module_names
        and not declared & {provider.lower() for provider in providers.get(name, [])}
    ]


def test_the_package_list_equals_the_folders():
    listed = PROJECT["tool"]["setuptools"]["package-dir"]
    assert listed == {f"steiner.{folder}": folder for folder in FOLDERS}
    assert all((path.parent / "__init__.py").exists() for path in SOURCES)


def test_no_code_lies_outside_the_known_folders():
    folders = {path.parent.name for path in ROOT.glob("[!.]*/*.py")}
    assert folders - {"docs"} == {*FOLDERS, "tests", "benchmarks", "building"}
    assert [path.name for path in ROOT.glob("*.py")] == ["run.py"]


def test_the_reference_solvers_and_the_launcher_use_the_standard_library_alone():
    for path in (ROOT / "tests" / "naive.py", ROOT / "run.py"):
        assert {name.partition(".")[0] for name, _ in imports(path)} <= sys.stdlib_module_names


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions count too, and so do those for annotations alone."""
    modules = {
        f"{package_of(path)}.{path.stem}".removesuffix(".__init__"): path for path in SOURCES
    }
    graph = {
        module: {name if name in modules else name.rpartition(".")[0] for name, _ in imports(path)}
        for module, path in modules.items()
    }
    assert "steiner.hybrid.portfolio.prizes.run" in graph["steiner.hybrid.portfolio.forms"]
    TopologicalSorter(graph).prepare()  # raises CycleError, with the circle


def test_a_group_that_repeats_possessively_is_atomic():
    """Before Python 3.11.5, any other such group keeps what its last, failed turn has read."""
    for folder in "formats", "model", "certificates":
        for path in (ROOT / "hybrid" / folder).rglob("*.py"):
            for line in path.read_text(encoding="utf-8").splitlines():
                assert len(re.findall(r"\)[*+?]\+", line)) <= line.count("(?>"), f"{path}: {line}"
