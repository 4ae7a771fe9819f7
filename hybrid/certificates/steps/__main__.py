"""With `checker.py` and `steps` in FOLDER:  python -m FOLDER.steps INSTANCE.stp PROOF"""

import sys

from ..checker import main, read_stp
from . import check

if __name__ == "__main__":
    sys.exit(main(sys.argv[1:], read_stp, check))
