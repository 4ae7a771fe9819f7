import re

import pytest
from click.testing import CliRunner
from steiner.hybrid.cli import main
from steiner.hybrid.cli.help import OTHERS


def help_of(command):
    return CliRunner().invoke(main, [command, "--help"], terminal_width=78).stdout


@pytest.mark.parametrize("command", main.list_commands(None))
def test_the_help_names_every_option_and_leaves_none_without_a_question(command):
    shown = help_of(command)
    options = main.get_command(None, command).params
    flags = {flag for option in options for flag in option.opts if flag.startswith("--")}
    assert flags <= set(shown.split())
    others = shown.partition(OTHERS)[2].partition("\n\n")[0]
    assert set(re.findall("--[a-z-]+", others)) <= {"--help"}
    assert [line for line in shown.splitlines() if line.endswith(" ") or len(line) > 80] == []


def test_only_solve_explains_the_options_that_all_commands_share():
    assert re.search("--max-hops N +The most edges", help_of("solve"))
    assert "The most edges" not in help_of("compare")
    assert re.search("--jobs N +Worker processes", help_of("compare"))
