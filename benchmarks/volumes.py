"""Exact volumes beside Normaliz and lrs, on generated families and on any folders of files."""

import argparse
import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from benchmarks import families
from benchmarks.contestant import Data
from benchmarks.releases import ROOT, built_release
from benchmarks.tables import print_table

HEADER = [
    "Case",
    "dim",
    "exactvol, s",
    "MB",
    "First release, s",
    "Normaliz, s",
    "its best mode",
    "MB",
    "Speed-up",
    "lrs, s",
    "auto / best method",
    "Answers",
]


@dataclass(frozen=True)
class Run:
    name: str
    seconds: float
    megabytes: float
    volume: str


def run(name: str, rows: Data, cap: float, package: Path = ROOT) -> Run | None:
    """None if the time is up, or the program gives up."""
    command = [sys.executable, ROOT / "benchmarks" / "contestant.py", name, str(cap)]
    environment = os.environ | {"PYTHONPATH": str(package)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, env=environment, start_new_session=True, **pipes) as process:
        try:
            output, errors = process.communicate(json.dumps(rows))
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    if process.returncode not in (0, -signal.SIGALRM) and "LimitError" not in errors:
        print(f"{name} failed: {errors.strip().splitlines()[-1:]}", file=sys.stderr)
    return None if process.returncode else Run(name, **json.loads(output))


def fastest(names: Iterable[str], rows: Data, cap: float, finished: list[Run]) -> Run | None:
    """Each run is cut off once it has lost. A winner under a second is the median of three."""
    best = None
    for name in names:
        if found := run(name, rows, min(cap, 1.2 * best.seconds + 0.02) if best else cap):
            finished.append(found)
            best = found if best is None or found.seconds < best.seconds else best
    return best and median_of(best, rows, cap)


def median_of(first: Run, rows: Data, cap: float, package: Path = ROOT) -> Run:
    more = [run(first.name, rows, cap, package) or first for _ in range(2 if first.seconds < 1 else 0)]
    return sorted([first, *more], key=lambda each: each.seconds)[len(more) // 2]


def judge(ours: Run | None, finished: list[Run], rows: families.Rows, cap: float) -> str:
    """Normaliz is sometimes wrong, so in a dispute our answer stands only if another peer run confirms it."""
    peers = [each for each in finished if not each.name.startswith("exactvol")]
    if ours is None:
        return "unchecked"
    dissent = {each.name for each in finished if each.volume != ours.volume}
    if not dissent:
        return "equal" if peers else "unchecked"
    others = ["normaliz:SignedDec", "normaliz:Descent", *(["lrs"] if shutil.which("lrs") else [])]
    second_opinions = chain(peers, filter(None, (run(name, rows, cap) for name in others)))
    witness = next((each.name for each in second_opinions if each.volume == ours.volume), None)
    if witness is None or any(name.startswith("exactvol") for name in dissent):
        return "DIFFER"
    return f"equal to {witness}; not to {', '.join(sorted(dissent))}"


def compare(
    cases: Iterable[families.Case], cap: float, lrs_cap: float, results: dict[str, dict]
) -> Iterator[list[object]]:
    for name, make in cases:
        if (rows := make()) is None:
            continue
        dim, finished = len(rows[0]) - 1, []
        ours = fastest(["exactvol:auto"], rows, cap, finished)
        before = run("exactvol:auto", rows, cap, built_release())
        before = before and median_of(before, rows, cap, built_release())
        # The likely winner goes first, so that the others can be cut off early.
        modes = (
            ["SignedDec", "default", "Descent"]
            if len(rows) < 4 * dim - 5
            else ["Descent", "default", "SignedDec"]
        )
        peer = fastest((f"normaliz:{mode}" for mode in modes), rows, cap, finished)
        lrs = fastest(["lrs"], rows, lrs_cap, finished) if shutil.which("lrs") else None
        single = None
        if ours and ours.seconds > 0.1:
            methods = ("lawrence", "descent", "placing", "symmetry", "triangulation", "delaunay")
            single = fastest((f"exactvol:{method}" for method in methods), rows, 2 * ours.seconds, finished)
        answers = judge(ours, finished, rows, cap)
        results[name] = {"ours": ours and ours.seconds, "peer": peer and peer.seconds, "answers": answers}
        yield [
            name,
            dim,
            *((f"{ours.seconds:.3f}", f"{ours.megabytes:.0f}") if ours else (f"> {cap:g}", "")),
            f"{before.seconds:.3f}" if before else f"> {cap:g}",
            *(
                (f"{peer.seconds:.3f}", peer.name.partition(":")[2], f"{peer.megabytes:.0f}")
                if peer
                else (f"> {cap:g}", "", "")
            ),
            f"{peer.seconds / ours.seconds:.1f}"
            if ours and peer
            else f"> {cap / ours.seconds:.0f}"
            if ours
            else "",
            f"{lrs.seconds:.3f}" if lrs else f"> {lrs_cap:g}" if shutil.which("lrs") else "absent",
            f"{ours.seconds / single.seconds:.1f}" if ours and single else "",
            answers,
        ]


def plot_households(results: dict[str, dict], path: Path) -> None:
    from exactvol.plots.canvas import BLUE, ORANGE, axes, save

    ax = axes(None)
    for key, label, colour in (("peer", "Normaliz, best mode", ORANGE), ("ours", "exactvol", BLUE)):
        points = [
            (int(name.rpartition("_")[2]), each[key])
            for name, each in results.items()
            if name.startswith("economy_2_3") and each[key]
        ]
        ax.plot(*zip(*points, strict=True), "o-", color=colour, label=label)
    ax.set(xlabel="households (2 banks, 3 firms)", ylabel="seconds to the exact volume", yscale="log")
    ax.grid(alpha=0.25)
    ax.legend()
    path.parent.mkdir(parents=True, exist_ok=True)
    save(ax.figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    shared = Path("../shared/polytopes")
    parser.add_argument(
        "folders",
        nargs="*",
        type=Path,
        default=[shared] if shared.exists() else [],
        help=f"default: {shared}, if present",
    )
    parser.add_argument("--only", default="", help="run the cases whose names match this pattern")
    parser.add_argument("--cap", type=float, default=120, help="seconds allowed to one run")
    parser.add_argument("--lrs-cap", type=float, default=2)
    parser.add_argument("--plot", type=Path, default=Path("figures/households.png"))
    options = parser.parse_args()
    sys.set_int_max_str_digits(0)
    cases = [
        *families.generated(),
        *(case for folder in options.folders for case in families.in_folder(folder)),
    ]
    results: dict[str, dict] = {}
    print_table(
        HEADER,
        compare(
            (case for case in cases if re.search(options.only, case[0])),
            options.cap,
            options.lrs_cap,
            results,
        ),
    )
    if any(name.startswith("economy_2_3") for name in results):
        plot_households(results, options.plot)
    if differing := [name for name, each in results.items() if each["answers"] == "DIFFER"]:
        sys.exit(f"The answers differ on {', '.join(differing)}")


if __name__ == "__main__":
    main()
