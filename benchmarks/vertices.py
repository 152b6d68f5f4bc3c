"""Exact volumes from vertices beside Normaliz. Both get the points as they are, and then sheared and shuffled."""

import json
import re
from collections.abc import Iterator

import exactvol as ev
from benchmarks import families
from benchmarks.releases import ROOT, run_comparison
from benchmarks.volumes import Run, fastest, median_of, run

HEADER = [
    "Case",
    "Points",
    "dim",
    "Coordinates",
    "exactvol, s",
    "MB",
    "Normaliz, s",
    "its best mode",
    "Speed-up",
    "Answers",
]
OUR_CAP = 300
SHARED = ROOT.parent / "shared" / "cases" / "vertex_sets.json"
MODES = ["default", "Descent,ExploitIsosMult"]


def cases() -> dict[str, families.Rows]:
    """The tables and the linear orders are Normaliz's examples of these names, made here in case those are absent."""
    made = {
        "cross_16": families.cross(16),
        "cross_24": families.cross(24),
        "A443": families.two_way_margins(4, 4, 3),
        "A543": families.two_way_margins(5, 4, 3),
        "lo6": families.linear_orders(6),
        "random_14_30": families.random_rows(14, 30),
        "random_9_70": families.random_rows(9, 70),
    }
    return (
        made | {case["name"]: case["points"] for case in json.loads(SHARED.read_text())}
        if SHARED.exists()
        else made
    )


def compare(pattern: str, cap: float) -> Iterator[list[object]]:
    for name, given in cases().items():
        if not re.search(pattern, name):
            continue
        dim, finished = ev.Polytope.from_points(given).dim, list[Run]()
        modes = MODES
        for kind, points in (("given", given), ("sheared", families.disguised(given))):
            data = {"points": points, "dim": dim}
            ours = run("exactvol:auto", data, OUR_CAP)
            ours = ours and median_of(ours, data, OUR_CAP)
            peer = fastest((f"normaliz:{mode}" for mode in modes), data, cap, finished)
            modes = [peer.name.partition(":")[2]] if peer else modes[:1]  # for the sheared points
            has_peer = any(each.name.startswith("normaliz") for each in finished)
            finished += filter(None, [ours])
            over = "> " * (peer is None)
            yield [
                name,
                len(points),
                dim,
                kind,
                *((f"{ours.seconds:.3f}", f"{ours.megabytes:.0f}") if ours else (f"> {OUR_CAP}", "")),
                *((f"{peer.seconds:.2f}", peer.name.partition(":")[2]) if peer else (f"> {cap:g}", "")),
                f"{over}{(peer.seconds if peer else cap) / ours.seconds:.1f}" if ours else "",
                "DIFFER"
                if len({each.volume for each in finished}) > 1
                else "equal"
                if has_peer
                else "unchecked",
            ]


if __name__ == "__main__":
    run_comparison(__doc__, HEADER, compare, cap=60)
