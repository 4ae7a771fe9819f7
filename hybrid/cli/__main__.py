"""`python -m steiner.hybrid.cli` is the `steiner` command."""

from . import main

if __name__ == "__main__":
    main(prog_name="steiner")
