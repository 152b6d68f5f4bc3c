"""One volume in parts: on executors, on a cluster that loses a worker, and across a kill."""

import json
import os
import shutil
import signal
import subprocess
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from threading import Timer

import pytest
import sympy

import exactvol as ev
from benchmarks import families
from exactvol.engines.lawrence import subtrees
from exactvol.models import catalogue
from tests.helpers import COMMAND, ROOT, run

# Each with a method and digits that lead to its own kind of part.
SUMS = {
    "subtrees": (lambda: families.first_regular_economy(4, 8, 25), "lawrence", 12),
    "primes": (lambda: families.first_regular_economy(3, 5, 20), "lawrence", None),
    "shards": (lambda: families.random_half_spaces(6, 16), "lawrence", None),
    "pyramids": (lambda: families.random_points(7, 12), "descent", None),
    "enclosed pyramids": (lambda: families.random_points(7, 12), "descent", 9),
    "placed subtrees": (lambda: ev.Polytope.from_points(families.cuts(6)), "placing", None),
    "orbits": (lambda: ev.Polytope.from_points(families.linear_orders(5)), "symmetry", None),
    "families": (lambda: catalogue.birkhoff(6), "blocks", None),
    "enclosed families": (lambda: catalogue.birkhoff(6), "blocks", 9),
    "targets": (lambda: families.knapsack(range(1, 21), 90), "blocks", None),
    "frequencies": (lambda: families.cut_box([f"{n**0.5:.7f}" for n in range(2, 28)], 40), "fourier", 40),
}


class Counting(Executor):
    """Runs each part at once, until its patience ends."""

    def __init__(self, patience=10**9):
        self.count, self.patience = 0, patience

    def submit(self, function, *arguments):
        self.count += 1
        future = Future()
        if self.count <= self.patience:
            future.set_result(function(*arguments))
        elif self.count == self.patience + 1:
            Timer(0.3, future.set_exception, [KeyboardInterrupt()]).start()
        return future


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        yield pool


@pytest.mark.parametrize("kind", SUMS)
def test_parts_give_the_same_answer_on_threads_and_processes(kind, processes):
    make, method, digits = SUMS[kind]
    expected = ev.volume(make(), method, digits=digits)
    with ThreadPoolExecutor(3) as threads:
        for executor in (threads, processes):
            assert ev.volume(make(), method, digits=digits, executor=executor) == expected


@pytest.mark.parametrize("kind", SUMS)
def test_a_stopped_sum_goes_on_where_it_was(kind, monkeypatch):
    monkeypatch.setattr(subtrees, "_GROWTH", 1)
    make, method, digits = SUMS[kind]
    whole = Counting()
    expected = ev.volume(make(), method, digits=digits, executor=whole)
    with pytest.raises(KeyboardInterrupt):
        ev.volume(make(), method, digits=digits, executor=Counting(patience=2), checkpoint="kept")
    shutil.copytree("kept", "copy")
    rest, none = Counting(), Counting()
    for executor in (rest, none):
        assert ev.volume(make(), method, digits=digits, executor=executor, checkpoint="kept") == expected
    assert rest.count > 0 == none.count and (kind == "subtrees" or rest.count == whole.count - 2)
    assert ev.volume(make(), method, digits=digits, checkpoint="copy") == expected


def test_the_parts_of_a_product_and_other_digits_share_a_folder():
    def product():
        rows = [[1, 2, 3, 0, 0, 0], [3, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 2], [0, 0, 0, 5, 1, 1]]
        return ev.Polytope.from_constraints(rows, [6, 5, 4, 7], bounds=(0, None))

    exact = ev.volume(product(), "triangulation")
    assert ev.volume(product(), checkpoint="kept") == exact
    assert exact in ev.volume(product(), digits=30, checkpoint="kept")


def test_a_checkpoint_refuses_what_is_not_its_own():
    assert ev.volume(catalogue.birkhoff(3), checkpoint="kept") == ev.volume(catalogue.birkhoff(3))
    with pytest.raises(ev.InputError, match="another polytope"):
        ev.volume(catalogue.cube(9), checkpoint="kept")
    (path,) = Path("kept").glob("sum_*")
    saved = json.loads(path.read_text())
    assert (saved["format"], saved["version"]) == ("exactvol-volume-checkpoint", 1)
    changed = [saved["content"][0], [[name, top + "0", bottom] for name, top, bottom in saved["content"][1]]]
    for text, message in [
        (json.dumps(saved | {"version": 2}), "upgrade"),
        (json.dumps(saved | {"format": "other"}), "no checkpoint"),
        (json.dumps(saved | {"content": changed}), "damaged"),
        (json.dumps(saved)[:50], "damaged"),
        ("[]", "damaged"),
    ]:
        path.write_text(text)
        with pytest.raises(ev.InputError, match=f"{path.name}.*{message}"):
            ev.volume(catalogue.birkhoff(3), checkpoint="kept")


@pytest.mark.parametrize("kind", ["subtrees", "primes", "shards", "pyramids", "families"])
def test_half_finished_checkpoints_of_version_1_are_taken_up(kind):
    make, method, digits = SUMS[kind]
    shutil.copytree(ROOT / "tests" / "data" / "version_1" / "checkpoints" / kind, "kept")
    before = sorted(os.listdir("kept"))
    assert ev.volume(make(), method, digits=digits, checkpoint="kept") == ev.volume(
        make(), method, digits=digits
    )
    assert sorted(os.listdir("kept")) == before


def test_bad_means_are_refused():
    for options, message in [
        ({"executor": 2}, "Executor"),
        ({"executor": Counting(), "time_limit": 5}, "time limit"),
        ({"checkpoint": "kept", "method": "delaunay"}, "no checkpoint"),
        ({"checkpoint": 7}, "folder"),
    ]:
        with pytest.raises(ev.InputError, match=message):
            ev.volume(catalogue.cube(2), **options)


def _work_done(folder):
    sums = (json.loads(path.read_text())["content"] for path in Path(folder).glob("sum_*"))
    return next(
        ([bool(waiting), int(top)] for waiting, total in sums for name, top, _ in total if name == "work"),
        None,
    )


@pytest.fixture(scope="module")
def long_walk():
    polytope = families.first_regular_economy(3, 5, 50)
    return polytope, ev.volume(polytope, digits=8)


def _holds(answer, box):
    return ev.Enclosure(*map(sympy.Rational, (answer["lower"], answer["upper"])), 8) == box


def test_a_killed_command_resumes(long_walk):
    ev.write(long_walk[0], "economy.json")
    arguments = ["volume", "economy.json", "--digits", "8", "--checkpoint", "kept", "--json"]
    with subprocess.Popen([*COMMAND, *arguments], start_new_session=True) as process:
        while not _work_done("kept"):
            assert process.poll() is None
            time.sleep(0.01)
        os.killpg(process.pid, signal.SIGKILL)
    assert _work_done("kept")[0]
    assert _holds(json.loads(run(*arguments).stdout), long_walk[1])


def test_a_cluster_that_loses_a_worker_gives_the_same_answer(long_walk):
    from distributed import Client, LocalCluster

    ev.write(long_walk[0], "economy.json")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**settings, silence_logs=50) as cluster, Client(cluster) as client:
        arguments = ["economy.json", "--digits", "8", "--json", "--scheduler", cluster.scheduler_address]
        workers = client.run(os.getpid)
        with subprocess.Popen(
            [*COMMAND, "volume", *arguments, "--checkpoint", "kept"], stdout=subprocess.PIPE
        ) as process:
            while not (
                _work_done("kept") and (busy := [name for name, own in client.processing().items() if own])
            ):
                assert process.poll() is None
                time.sleep(0.01)
            os.kill(workers[busy[0]], signal.SIGKILL)
            assert _holds(json.loads(process.communicate(timeout=200)[0]), long_walk[1])
        # A worker has threads, and is a daemon.
        scan = client.submit(ev.knockout_scan, catalogue.simplex(3), "1/2", jobs=2, time_limit=100).result()
        assert [str(row.ratio) for row in scan] == ["7/8"] * 3
