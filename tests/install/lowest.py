"""`python -m tests.install.lowest` prints the lowest version of each dependency, as constraints for pip."""

import re
import tomllib
from pathlib import Path


def lowest_versions():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    floors = (re.match(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", each) for each in project["dependencies"])
    return [f"{floor[1]}=={floor[2]}" for floor in floors if floor]


if __name__ == "__main__":
    print(*lowest_versions(), sep="\n")
