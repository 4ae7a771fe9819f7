import pytest
from click.testing import CliRunner
from steiner.hybrid.cli import main


def run(flags, monkeypatch):
    monkeypatch.setattr("steiner.hybrid.cli.spare_core.compile_in_background", lambda: None)
    return CliRunner().invoke(main, ["solve", "-", *flags.split()], "u,v,km\na,b,1\nb,c,2\n")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--root a --root b", "as 'a' and as 'b'; for several roots, use --sources"),
        ("--prizes a=1 --prizes b=1", "--prizes is given twice"),
        ("--header --no-header", "--header or --no-header is given twice"),
    ],
)
def test_two_values_for_one_option_are_an_error(flags, cause, monkeypatch):
    done = run(f"-t c {flags}", monkeypatch)
    assert done.exit_code == 2 and cause in done.stderr


def test_one_value_may_be_repeated_and_lists_add_up(monkeypatch):
    done = run("-t b -t c --root a --root a --undirected --undirected", monkeypatch)
    assert done.stdout.startswith("VALUE 3\n")
