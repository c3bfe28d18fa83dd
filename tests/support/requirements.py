"""Prints what the package requires with the given extras, so that pip can start before a build."""

import sys
import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    print(*project["dependencies"], sep="\n")
    for extra in sys.argv[1].split(","):
        print(*project["optional-dependencies"][extra], sep="\n")
