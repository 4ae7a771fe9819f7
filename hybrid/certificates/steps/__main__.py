"""With `checker.py` and `steps` in FOLDER:  python -m FOLDER.steps INSTANCE.stp PROOF"""

import sys

from ..checker import Refused, lines_of, require
from . import check, verdict
from .reading import read_limited


def main(arguments: list[str]) -> int:
    """Exit status: 0 optimal, 3 a gap remains, 4 infeasible, 2 refused."""
    path = "usage"
    try:
        require(len(arguments) == 2, "python -m FOLDER.steps INSTANCE PROOF")
        problem = read_limited(lines_of(path := arguments[0]))
        words, status = verdict(problem, check(problem, lines_of(path := arguments[1])))
    except (Refused, OSError) as error:
        print(f"{path!a}: {error}", file=sys.stderr)
        return 2
    print(words)
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
