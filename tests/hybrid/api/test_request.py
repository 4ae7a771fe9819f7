import inspect

import pytest
from steiner import hybrid
from steiner.hybrid.cli import main
from steiner.hybrid.model.request import ARGUMENTS


@pytest.mark.parametrize("function", ["solve", "read", "verify"])
def test_a_signature_has_each_argument_of_the_request(function):
    parameters = inspect.signature(getattr(hybrid, function)).parameters
    for name, argument in ARGUMENTS.items():
        if function != "verify" or not argument.constrains:
            assert parameters[name].default is None, name


@pytest.mark.parametrize("command", ["solve", "verify", "batch", "compare"])
def test_a_command_has_each_flag_of_the_request(command):
    flags = {flag for option in main.get_command(None, command).params for flag in option.opts}
    assert {flag for one in ARGUMENTS.values() for flag in one.flag.split()} <= flags
