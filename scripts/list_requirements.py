"""Print the dependencies in pyproject.toml, or those of one extra. --lowest adds all others that it takes, pinned."""

import sys
import tomllib
from pathlib import Path

DECLARED = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))


def requirements(extra: str) -> list[str]:
    found = []
    for each in DECLARED["project"]["optional-dependencies"][extra]:
        if each.startswith("exactvol["):
            found += [
                line for name in each.removeprefix("exactvol[")[:-1].split(",") for line in requirements(name)
            ]
        else:
            found.append(each)
    return found


if __name__ == "__main__":
    lines = requirements(sys.argv[1]) if sys.argv[1:] else DECLARED["project"]["dependencies"]
    if "--lowest" in sys.argv:
        every = [*DECLARED["build-system"]["requires"], *DECLARED["project"]["dependencies"], *lines]
        lines = [line.replace(">=", "==") for line in every]
    print("\n".join(lines))
