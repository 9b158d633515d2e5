"""Print the build requirements in pyproject.toml, one a line.

The Makefile builds without isolation so that objects survive from one run to the next, and pip
then leaves these to the caller.
"""

import sys
from pathlib import Path

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

if __name__ == "__main__":
    text = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    print(*tomllib.loads(text)["build-system"]["requires"], sep="\n")
