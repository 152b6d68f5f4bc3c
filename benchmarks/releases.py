"""Times one call on this checkout or on the first release, which is built when it is first needed."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.contestant import THREADS

ROOT = Path(__file__).resolve().parent.parent
RELEASE, RUNS = "b17a7b5", 3


def built_release() -> Path:
    target = ROOT / "build" / f"release-{RELEASE}"
    if not target.exists():
        with tempfile.TemporaryDirectory() as source:
            archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
            subprocess.run(["tar", "-xC", source], input=archive.stdout, check=True)
            install = [
                sys.executable,
                "-m",
                "pip",
                "install",
                "--quiet",
                "--no-deps",
                "--target",
                target,
                source,
            ]
            subprocess.run(install, check=True)
    return target


def timed(package: Path, *arguments: object) -> dict[str, float] | None:
    """None if the time is up, or the memory."""
    command = [sys.executable, ROOT / "benchmarks" / "one_call.py", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(package), "EXACTVOL_THREADS": str(THREADS)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode > 0 and "LimitError" not in done.stderr:
        sys.exit(done.stderr)
    return None if done.returncode else json.loads(done.stdout)


def typical(*arguments: object) -> dict[str, float] | None:
    """The median of a few runs on this checkout, or the first if it is long."""
    first = timed(ROOT, *arguments)
    if first is None or first["seconds"] > 20:
        return first
    runs = [first, *(timed(ROOT, *arguments) or first for _ in range(RUNS - 1))]
    return sorted(runs, key=lambda run: run["seconds"])[RUNS // 2]
