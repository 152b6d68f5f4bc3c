"""Knock-out curves and ratios. Each is timed on a fresh economy, of which only the hull is known."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import exactvol as ev
from benchmarks.families import economy
from benchmarks.tables import print_table


def seconds(households: int, work: Callable[[ev.Polytope], object]) -> float:
    states = economy(2, 3, households)
    started = time.perf_counter()
    work(states)
    return time.perf_counter() - started


def rows() -> Iterator[list[str]]:
    every = seconds(10, lambda p: ev.knockout_scan(p, "1/2", [*p.names, *p.groups], curves=True))
    yield ["All 71 single and 15 group curves, 10 households", f"{every:.2f}", ""]
    for households, target in ((30, "M_1"), (30, "C_s_1"), (60, "M_1")):
        yield [
            f"Curve of {target}, {households} households",
            f"{seconds(households, partial(ev.knockout_curve, target=target)):.2f}",
            "",
        ]
    volume = seconds(100, ev.volume)
    yield ["Volume, 100 households", f"{volume:.2f}", "1"]
    for target, alpha in (
        ("M_1", "1/50"),
        ("I_s_1", "2/3"),
        ("I_s", "2/3"),
        ("IL_s_1", "1/2"),
        ("C_s_1", "1/3"),
    ):
        ratio = seconds(100, partial(ev.knockout_ratio, target=target, alpha=alpha))
        yield [f"Ratio of {target} at {alpha}, 100 households", f"{ratio:.2f}", f"{ratio / volume:.1f}"]


if __name__ == "__main__":
    print_table(["Work", "Seconds", "Times the volume"], rows())
