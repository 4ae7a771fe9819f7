"""Breaks the solver on purpose, one line at a time, and checks that a test notices each.

    python tests/mutations.py [NAME ...]

A line is changed in memory as its module is imported, so no file changes and no kernel compiles
anew. For the same reason the changed lines lie in plain Python, outside the kernels.
"""

import os
import subprocess
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]


class Mutation(NamedTuple):
    file: str
    right: str
    wrong: str
    tests: str  # under tests/: those that must notice


MUTATIONS = {
    "ascent-bound-too-high": Mutation(
        "mip/ascent/ascent_bound.py",
        "incumbent.raise_lower(ascent.bound, self.proof)",
        "incumbent.raise_lower(ascent.bound + 1, self.proof)",
        "mip/test_tree_search.py",
    ),
    "flow-bound-allows-equality": Mutation(
        "mip/ascent/flow_bound.py",
        "dual.total) < 0:",
        "dual.total) < dual.scale:",
        "mip/test_tree_search.py",
    ),
    "lp-bound-too-high": Mutation(
        "mip/cut_model/safe_bound.py",
        "-(-self.value // self.scale)",
        "self.value // self.scale + 1",
        "mip/cut_model",
    ),
    "vertex-fixing-allows-equality": Mutation(
        "mip/cut_model/domain.py",
        "bound.penalty > slack",
        "bound.penalty >= slack",
        "mip/cut_model",
    ),
    "lp-target-too-low": Mutation(
        "mip/cut_model/cut_loop.py",
        "min(self.incumbent.upper - 1,",
        "min(self.incumbent.upper - 2,",
        "mip/cut_model",
    ),
    "scip-limit-too-low": Mutation(
        "mip/scip/driver.py",
        "(steps + 2 * self._margin(steps))",
        "(steps - self._margin(steps))",
        "mip/scip",
    ),
    "scip-swallows-an-error": Mutation(
        "mip/scip/plugins.py",
        "driver.error = error\n",
        "return {key: fallback}\n",
        "mip/scip",
    ),
    "dp-bound-too-high": Mutation(
        "dp/pruned/search.py",
        "raise_lower(state[col.UPPER], PROOF)",
        "raise_lower(state[col.UPPER] + 1, PROOF)",
        "dp/test_pruned.py",
    ),
    "dijkstra-steiner-limit-too-low": Mutation(
        "dp/dijkstra_steiner/engine.py",
        "(incumbent.upper - 1 << shift) + 1",
        "(incumbent.upper - 2 << shift) + 1",
        "dp/test_engines.py",
    ),
    "treewidth-closes-when-stopped": Mutation(
        "dp/treewidth/engine.py",
        "if ending == Ending.SOLVED and",
        "if ending in (Ending.SOLVED, Ending.BUDGET) and",
        "dp/test_engines.py",
    ),
    "dropped-lift": Mutation(
        "graph/reformulation.py",
        "if cost < self._cutoff and",
        "if cost < self._cutoff - 1 and",
        "graph/test_incumbent.py",
    ),
    "tree-stored-before-its-lift": Mutation(
        "graph/incumbent.py",
        "self._pass_on(*found)\n",
        "self._best = found; self._pass_on(*found)\n",
        "graph/test_incumbent.py",
    ),
    "lower-bound-clamped": Mutation(
        "graph/incumbent.py",
        "return self._bound[0]\n",
        "return min(self._bound[0], self.upper)\n",
        "hybrid/portfolio/test_faults.py",
    ),
    "failed-step-keeps-its-contractions": Mutation(
        "reductions/reduced.py",
        "self.postsolve.state.copy()",
        "self.postsolve.state",
        "reductions/test_reduced.py",
    ),
    "unproven-piece-contracted": Mutation(
        "reductions/rules/decomposition.py",
        "incumbent.tree if incumbent.solved else None",
        "incumbent.tree",
        "reductions/rules/test_decomposition.py",
    ),
    "memory-error-closes-the-search": Mutation(
        "mip/running.py",
        "    except MemoryError:\n",
        '    except MemoryError:\n        incumbent.close(Proof(""))\n',
        "hybrid/portfolio/test_faults.py",
    ),
    "prune-finds-nothing": Mutation(
        "reductions/recombination.py",
        "\ndef recombine(",
        "\nprune = lambda *_, **__: None\ndef recombine(",
        "reductions/test_recombination.py",
    ),
}


def mutate(mutation):
    get_code, target = SourceFileLoader.get_code, (ROOT / mutation.file).resolve()

    def mutated(loader, name):
        if Path(loader.path).resolve() != target:
            return get_code(loader, name)
        source = target.read_text(encoding="utf-8").replace(mutation.right, mutation.wrong)
        return compile(source, loader.path, "exec")

    SourceFileLoader.get_code = mutated


def main(names):
    if name := os.environ.pop("STEINER_MUTATION", None):
        import pytest

        mutate(MUTATIONS[name])
        tests = ROOT / "tests" / MUTATIONS[name].tests
        return pytest.main([str(tests), "-xq", "--tb=no", "-p", "no:cacheprovider"])
    survivors = 0
    for name in names or MUTATIONS:
        environment = os.environ | {"STEINER_MUTATION": name}
        run = subprocess.run(
            [sys.executable, __file__], env=environment, capture_output=True, text=True
        )
        failed = [line.split()[1] for line in run.stdout.splitlines() if line.startswith("FAILED")]
        print(f"{name}: {f'caught by {failed[0]}' if failed else 'SURVIVED'}", flush=True)
        survivors += not failed
    return survivors > 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
