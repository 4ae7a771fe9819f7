"""The `steiner` command. Each subcommand is a module here, imported only when it is needed."""

from __future__ import annotations

import atexit
import gc
import importlib
import os
from typing import Any

import click

from ...runtime.host import HostError, blaming_limits
from ..model.errors import InputError, printable

OPTIMAL, FAULT, BAD_INPUT, STOPPED, INFEASIBLE = range(5)  # exit statuses
INTERRUPTED = 130  # as shells report Ctrl-C; only when there is no tree to print

# The summaries stand here so that `steiner --help` imports none of the modules.
_COMMANDS = {
    "solve": "Find the cheapest tree in a graph, a map or a set of pins.",
    "batch": "Solve many files in parallel.",
    "verify": "Check a proof of optimality, or a tree.",
    "alternatives": "List the next best trees, all optima, or unlike trees.",
    "sensitivity": "Find what it costs to do without each node and edge.",
    "compare": "Time the dynamic program against branch-and-cut.",
    "reduce": "Shrink an instance, and write what is left.",
    "samples": "Copy the sample files that the manual uses.",
    "warmup": "Compile all kernels ahead of time.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return importlib.import_module(f".{cmd_name}", __name__).command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with blaming_limits("load the solver"):
                return super().invoke(ctx)
        except click.ClickException as error:
            # click repeats stray arguments as they are.
            error.message = printable(error.message)  # type: ignore[misc]
            raise
        except (InputError, HostError) as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(BAD_INPUT)
        except MemoryError:
            click.echo("Error: the input does not fit in the memory that is free", err=True)
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(INTERRUPTED)


_FIRST_STEPS = """\b
To begin:
  steiner samples
  steiner solve instances/grid.stp
  steiner solve --help
"""


@click.group(
    cls=_Commands,
    epilog=_FIRST_STEPS,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(package_name="hybrid-steiner")
def main() -> None:
    """Join given nodes of a graph at least cost, and prove that no tree costs less."""


# We do no linear algebra, and starting OpenBLAS's threads would delay importing NumPy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Collecting all objects once more at exit would take a tenth of a small solve's time.
atexit.register(gc.freeze)
