"""Forecasts, time left and notices. How close they come is for the benchmark to show."""

import json
import os
import pty
import subprocess

import nbformat
import pytest
from nbclient import NotebookClient

import exactvol as ev
from benchmarks import families
from exactvol import _native
from exactvol.engines.lawrence.tree_size import TreeSizeEstimate
from exactvol.geometry.polytope import region_of
from exactvol.models import catalogue
from exactvol.runtime import progress
from exactvol.runtime.kernels import native_job
from tests.helpers import COMMAND, run

DAY = 86_400


@pytest.fixture(scope="module")
def hopeless():
    return families.first_regular_economy(5, 11, 100)


@pytest.mark.parametrize(
    "make", [lambda: families.random_half_spaces(9, 24), lambda: families.random_half_spaces(6, 60)]
)
def test_probes_come_near_the_count_of_bases(make):
    types = region_of(make()).chart.body.standard_form.classes
    with native_job("a test") as job:
        bases = _native.count_simple_vertices(types.dictionary(), types.multiplicities, 10**7, job)
    assert 0.7 < TreeSizeEstimate.of(types, 512).bases / bases < 1.4
    assert TreeSizeEstimate.of(types, bases).bases == pytest.approx(bases)


def test_the_time_left_follows_the_pace_and_the_steps(monkeypatch):
    clock, states = [100.0], []
    monkeypatch.setattr(progress.time, "monotonic", lambda: clock[0])
    with progress.listening(states.append), progress.in_steps(progress.Steps("rows", started=100)) as steps:
        progress.step(steps, 0, 4)
        for clock[0], done in ((100, 0), (102, 20)):
            progress.report("walking", done, 100)
    assert [(state.stage, state.count, state.left, state.task_left) for state in states] == [
        ("rows", "0 of 4", None, None),
        ("rows", "0 of 4", 38, 8),
    ]


def test_small_work_is_foreseen_and_nothing_is_cached():
    table = catalogue.cube(30).intersect(" + ".join(f"{n} x{n}" for n in range(1, 31)) + " <= 100")
    found = ev.forecast(table)
    assert (found.method, found.is_lower_bound, found.advice) == ("fourier", False, "")
    assert found.seconds > 0 and 2**24 < found.bytes < 2**33 and "chart" not in vars(region_of(table))
    assert ev.forecast(catalogue.cross_polytope(6), 5, method="descent").method == "descent"
    assert ev.forecast(ev.Polytope.from_relations("1 <= x <= 0")).method == "none"
    with pytest.raises(ev.UnboundedError):
        ev.forecast(ev.Polytope.from_relations("x >= 0"))
    with pytest.raises(ev.InputError, match="digits"):
        ev.forecast(table, 0)


def test_hopeless_work_is_called_so(hopeless):
    found = ev.forecast(hopeless)
    assert found.method == "lawrence" and found.seconds > DAY
    assert "digits=" in found.advice and "estimate" in found.advice and found.advice in repr(found)


def test_work_that_will_not_fit_is_called_so(monkeypatch):
    monkeypatch.setenv("EXACTVOL_MEMORY_GB", "0.001")
    assert "memory limit" in ev.forecast(families.first_regular_economy(4, 8, 25)).advice


def test_another_limit_is_not_blamed_on_memory():
    advice = ev.forecast(catalogue.cube(17), method="triangulation").advice
    assert "100,000 vertices" in advice and "memory" not in advice


def test_hopeless_work_is_called_so_while_it_is_still_being_planned(hopeless, monkeypatch, forking):
    def plan_for_ever(*_):
        while True:
            progress.report("planning")

    monkeypatch.setattr("exactvol.engines.planner.plan", plan_for_ever)
    monkeypatch.setattr("exactvol.analysis.forecast._PROBING_SECONDS", 0.5)
    monkeypatch.setattr("exactvol.analysis.forecast._SLOW_PLANNING_SECONDS", 0)
    monkeypatch.setattr("exactvol.analysis.forecast._MOST_SECONDS", 4)
    assert hopeless.is_bounded
    found = ev.forecast(hopeless)
    assert found.method is None and found.seconds > DAY and "estimate" in found.advice


@pytest.mark.filterwarnings("error")
def test_a_volume_warns_of_it(hopeless):
    with pytest.raises(UserWarning, match=r"will take about .* (days|years).*digits=.*estimate"):
        ev.volume(hopeless, time_limit=100)


def test_the_commands_tell_of_it_and_the_fallback_does_not_wait():
    ev.write(families.random_half_spaces(19, 110), "hard.ine")
    assert json.loads(run("forecast", "hard.ine", "--digits", 3, "--json").stdout)["seconds"] > DAY
    result = json.loads(run("volume", "hard.ine", "--fallback", "--time-limit", 3000, "--json").stdout)
    assert result["kind"] == "estimate" and "it would take about" in result["reason"]


def test_a_terminal_shows_the_share_done_and_the_time_left(hopeless):
    ev.write(hopeless, "hard.json")
    screen, far_end = pty.openpty()
    command, shown = [*COMMAND, "volume", "hard.json", "--digits", "6", "--time-limit", "100"], ""
    with subprocess.Popen(
        command, stderr=far_end, env=os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    ) as process:
        os.close(far_end)
        while not ("under 1%, about" in shown and "this volume will take" in shown):
            shown += os.read(screen, 4096).decode(errors="ignore")
        process.kill()
    assert "walking the bases" in shown and " left" in shown


def test_a_notebook_shows_them_and_is_left_clean():
    source = (
        "import exactvol as ev, time\nfrom exactvol.runtime import progress\nfrom exactvol.runtime.processes import timeout\n"
        "timeout.run_with_timeout(60, lambda: progress.each('<rows>', time.sleep, [0.1] * 15))[0]"
    )
    client, pages = NotebookClient(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])), []
    process = client.process_message
    client.process_message = lambda message, *rest: (
        pages.append(str(message["content"])),
        process(message, *rest),
    )[1]
    outputs = client.execute().cells[0].outputs
    assert any("&lt;rows&gt; <progress value=" in page and "left" in page for page in pages)
    assert not any(text for output in outputs for text in output.data.values())
