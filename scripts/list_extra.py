"""Print the requirements of one extra in pyproject.toml, with those of the extras that it names."""

import sys
import tomllib
from pathlib import Path

EXTRAS = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]


def requirements(extra: str) -> list[str]:
    found = []
    for each in EXTRAS[extra]:
        if each.startswith("exactvol["):
            found += [
                line for name in each.removeprefix("exactvol[")[:-1].split(",") for line in requirements(name)
            ]
        else:
            found.append(each)
    return found


print("\n".join(requirements(sys.argv[1])))
