"""Prints the lowest versions that pyproject.toml allows, as constraints for pip. To test them:

python tests/floors.py > floors.txt
python -m venv floors && floors/bin/pip install -c floors.txt -e '.[test]'
floors/bin/python -m pytest
"""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for lines in project["dependencies"], *project["optional-dependencies"].values():
    for line in lines:
        if floor := re.match(r"([\w-]+)(?:\[\w+\])?>=([\d.]+)", line):
            print(f"{floor[1]}=={floor[2]}")
