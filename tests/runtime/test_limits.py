"""Refusals, long numbers, and stopping."""

import io
import os
import pickle
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
import sympy

import exactvol as ev
from exactvol import plots
from exactvol.models import bmw, catalogue
from exactvol.runtime import kernels
from tests import fuzzing
from tests.helpers import COMMAND, LARGE, run


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("x <= 1e999999999", "exponent"),
        ("x <= " + "9" * 2_000_001, "digits"),
        ("x <= " + "(" * 99 + "1" + ")" * 99, "nesting"),
        ("[" * 100_000, "nesting"),
        ("begin\n999999999 3 integer\nend", "rows"),
        ("begin\n1 999999999 integer\nend", "variables"),
        ("begin\n999999 9999 integer\nend", "entries"),
    ],
    ids=lambda value: value[:12],
)
def test_a_limit_is_named(text, limit):
    with pytest.raises(ev.LimitError, match=f"over the limit of .*{limit}"):
        ev.read(io.StringIO(text))


@pytest.mark.parametrize(
    "call",
    [
        lambda n: ev.marginal(catalogue.simplex(2), "3x1").moment(n),
        lambda n: ev.marginal(catalogue.simplex(2), "3x1").pdf.integral(n),
        lambda n: ev.marginal(catalogue.simplex(2), "x1").quantile("1/2", digits=n),
        lambda n: ev.volume(catalogue.simplex(3), digits=3) ** n,
        lambda n: round(ev.volume(catalogue.simplex(3), digits=3), n),
        lambda n: catalogue.hypersimplex(3, n),
        lambda n: catalogue.cyclic(1000, n // 10**5),
        lambda n: ev.sample(catalogue.simplex(2), thin=n),
        lambda n: ev.sample(catalogue.simplex(2), burn_in=n),
        lambda n: ev.sweep(catalogue.cube, range(n)),
        lambda n: ev.knockout_ratio(catalogue.simplex(2), range(n), 1),
        lambda n: bmw.ensemble(1, 1, 1, n),
        lambda n: plots.rounding(catalogue.simplex(2), n),
        lambda n: plots.lawrence(catalogue.simplex(2), only=n),
    ],
)
def test_a_huge_number_is_refused(call):
    for number in (10**9, 10**5000):
        with pytest.raises((ev.LimitError, ev.InputError), match=r"limit|at most|only"):
            call(number)


def test_a_high_moment_that_stays_short_is_given():
    assert ev.marginal(catalogue.cube(1), "x1").moment(10**9) * (10**9 + 1) == 1


@pytest.mark.parametrize(
    "text",
    [
        "x + " * 300_000 + "x <= 1",
        "x,y\n" + "1e9999,1e-9999\n" * 10_000,
        "1," * 400_000 + "1\n",
        "3 3\n" + "1 " * 400_000,
        "begin\n1 3 integer\n" + "1 " * 400_000 + "\nend",
        '{"reactions": [' + '{"upper_bound": 1},' * 250_001,
        '{"points": [' + "1," * 2_000_000,
        "<sbml>" + "<a/>" * 60_000,
    ],
    ids=lambda text: text[:6],
)
def test_a_file_that_would_not_fit_is_refused_before_it_is_parsed(text, monkeypatch):
    monkeypatch.setenv("EXACTVOL_MEMORY_GB", "0.05")
    with pytest.raises(ev.LimitError):
        ev.read(io.StringIO(text))


def test_a_huge_file_is_refused_unread():
    with open("huge.ine", "wb") as file:
        file.truncate(2**33)
    with pytest.raises(ev.LimitError, match="bytes"):
        ev.read("huge.ine")


def test_damaged_files_raise_only_our_errors():
    fuzzing.fuzz(600, derandomize=True)
    with pytest.raises(ev.InputError):
        ev.read(io.StringIO(fuzzing.SEEDS[0][:40]))


@pytest.mark.parametrize(("dim", "method"), [(20, "triangulation"), (20, "delaunay"), (11, "triangulation")])
def test_a_hopeless_triangulation_stops_with_advice_under_a_memory_cap(dim, method):
    ev.write(catalogue.cube(dim), "cube.ine")
    done = run(
        "volume",
        "cube.ine",
        "--method",
        method,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31)),
    )
    assert done.returncode == 2 and "over the limit" in done.stderr and "'auto'" in done.stderr
    assert ev.volume(catalogue.cube(dim)) == 1


def test_kernels_respect_the_memory_allowance(monkeypatch):
    monkeypatch.setenv("EXACTVOL_MEMORY_GB", "0.0005")
    for method, households in (("lawrence", 100), ("descent", 30)):
        with pytest.raises(ev.LimitError, match="memory limit"):
            ev.volume(
                bmw.steady_states(bmw.Topology(**LARGE[f"economy_2_3_{households}"]["topology"])), method
            )


@pytest.mark.parametrize("method", ["auto", "triangulation"])
def test_long_numbers_print_save_and_load(method):
    limit, length = sys.get_int_max_str_digits(), "1" + "0" * 5000
    ev.write(ev.Polytope.from_relations([f"0 <= x <= {length}/7", "x = y"]), "long.json")
    diagonal = ev.read("long.json")
    volume, lattice = ev.volume(diagonal, method), ev.volume(diagonal, method, "lattice")
    assert (str(volume), f"{volume}", repr(lattice)) == (
        f"{length}*sqrt(2)/7",
        f"{length}*sqrt(2)/7",
        f"{length}/7",
    )
    assert length in sympy.latex(volume) and length in str(diagonal.vertices)
    plain = sympy.Rational(10**5000, 7)
    assert (lattice, hash(lattice), volume, hash(volume)) == (
        plain,
        hash(plain),
        plain * sympy.sqrt(2),
        hash(plain * sympy.sqrt(2)),
    )
    assert (
        volume**2 == 2 * plain**2
        and volume / lattice == sympy.sqrt(2)
        and volume - plain * sympy.sqrt(2) == 0
    )
    assert str(pickle.loads(pickle.dumps(volume))) == str(volume)
    assert length in run("volume", "long.json", "--full").stdout
    assert sys.get_int_max_str_digits() == limit


def test_a_time_limit_needs_no_main_guard():
    Path("script.py").write_text(
        "import exactvol as ev\nfrom exactvol.models import catalogue\nprint('once')\n"
        "print(ev.volume(catalogue.cube(3), time_limit=60))\n"
        "try:\n    ev.volume(catalogue.birkhoff(9), time_limit=0.3)\nexcept ev.TimeLimitError as error:\n    print(error)\n"
    )
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, timeout=100)
    assert done.stdout == "once\n1\nstopped at the time limit of 0.3 s\n"
    with pytest.raises(ev.UnboundedError):
        ev.volume(ev.Polytope.from_relations("x >= 0"), time_limit=60)


@pytest.mark.parametrize(
    "arguments",
    [
        ["vertices", "cube.ine"],
        ["volume", "birkhoff.ine"],
        ["ensemble", "--households", "150", "--knockout", "I_s", "--jobs", "2"],
    ],
    ids=["cddlib", "kernel", "pool"],
)
@pytest.mark.parametrize("how", ["interrupt", "limit"])
def test_stopping_leaves_no_process_behind(arguments, how):
    ev.write(catalogue.cube(16), "cube.ine")
    ev.write(catalogue.birkhoff(9), "birkhoff.ine")
    limit = ["--time-limit", "3"] if how == "limit" else []
    process = psutil.Popen(
        [*COMMAND, *arguments, *limit], stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    while not (family := process.children(recursive=True)):
        time.sleep(0.05)
    time.sleep(2)
    family += process.children(recursive=True)
    if how == "interrupt":
        os.killpg(process.pid, signal.SIGINT)
    message = process.communicate(timeout=60)[1]
    assert process.returncode == (130 if how == "interrupt" else 124)
    assert message.strip() == (
        "exactvol: interrupted" if how == "interrupt" else "exactvol: stopped at the time limit of 3 s"
    )
    assert not [each for each in family if each.is_running() and each.status() != psutil.STATUS_ZOMBIE]


def test_the_sweeps_of_all_draws_are_limited_together():
    with pytest.raises(ev.LimitError, match="all the draws"):
        ev.sample(catalogue.simplex(2), 10**5, thin=10**7)


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "150000 100000\n"}, 2),
        ({"cpu.max": "max 100000\n"}, None),
        ({"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, None),
    ],
)
def test_a_container_s_quota_of_cores_is_read(files, cores, tmp_path):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert kernels._core_quota(tmp_path) == cores
