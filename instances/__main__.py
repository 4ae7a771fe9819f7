"""`python -m steiner.instances FAMILY ...` prints a generated instance."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import click

from .generated import Generated
from .generators import GENERATORS


def _command(generator: Callable[..., Generated]) -> click.Command:
    """A command with one option for each parameter of `generator`."""

    def generate(**arguments: int) -> None:
        try:
            made = generator(**arguments)
        except ValueError as error:
            raise click.UsageError(str(error)) from None
        click.echo(made.pace() if made.bags else made.stp(), nl=False)

    options: list[click.Parameter] = []
    for name, parameter in inspect.signature(generator).parameters.items():
        optional = parameter.default is not parameter.empty
        how: dict[str, Any] = {"default": parameter.default} if optional else {"required": True}
        options.append(click.Option([f"--{name.replace('_', '-')}"], type=int, **how))
    return click.Command(generator.__name__, None, generate, options, generator.__doc__)


main = click.Group(
    commands=[_command(generator) for generator in GENERATORS.values()],
    help="Print a generated instance: as STP, or as PACE text if it has a tree decomposition.",
    context_settings={"show_default": True},
)

if __name__ == "__main__":
    main()
