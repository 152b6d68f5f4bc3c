"""Checks that hold in every test, and the fixture for the width of vectors."""

from dataclasses import replace

import pytest

from exactvol import _native
from exactvol.engines import planner
from exactvol.engines.queries import Volume

WILL_DO = planner.will_do


@pytest.fixture(autouse=True)
def engines_run(monkeypatch):
    """Fail a test whose volume names one engine and is measured by another. It lists the engines that have run."""
    ran, plan = [], planner.plan

    def spy(ask):
        def asked(request):
            if found := ask(request):
                return replace(found, run=lambda: (ran.append(found.engine.split()[0]), found.run())[1])
            return None

        return ask and asked

    for name, engine in planner.ENGINES.items():
        planners = {query: spy(ask) for query, ask in engine.planners.items()}
        monkeypatch.setitem(
            planner.ENGINES,
            name,
            replace(engine, planners=planners, before_reducing=spy(engine.before_reducing)),
        )

    def checked_plan(body, query, precision=planner.EXACT, method="auto"):
        start, found = len(ran), plan(body, query, precision, method)

        def run():
            value = found.run()
            # What is no cut box has no Fourier series. Its plan must then say that it is Lawrence's sum.
            named = "lawrence" if (method, found.engine) == ("fourier", "lawrence") else method
            assert named in ran[start:], f"{method} was named, but {set(ran[start:])} ran"
            return value

        is_checked = method != "auto" and query == Volume() and found.seconds_left
        return replace(found, run=run) if is_checked else found

    monkeypatch.setattr(planner, "plan", checked_plan)
    return ran


@pytest.fixture(autouse=True)
def _enclosures_are_computed(monkeypatch):
    """A cached exact answer would serve `digits=`, and a comparison of the two would then check nothing."""

    def will_do(known, precision):
        is_like = precision.is_exact or not known.precision.is_exact
        return is_like and WILL_DO(known, precision)

    monkeypatch.setattr(planner, "will_do", will_do)


@pytest.fixture(params=[2, 4, 8])
def width(request, monkeypatch):
    monkeypatch.setenv("EXACTVOL_VECTOR_WIDTH", str(request.param))
    if _native.vector_width() != request.param:
        pytest.skip(f"this build has no vectors of {request.param} doubles on this processor")
    return request.param


@pytest.fixture
def all_sparse(monkeypatch):
    """Hold even a small polytope as a sparse system, and give the billiard walk several blocks."""
    monkeypatch.setattr("exactvol.geometry.sparse.choice._FEWEST_VARIABLES", 0)
    monkeypatch.setattr("exactvol.geometry.sparse.choice.MANY_VARIABLES", 0)
    monkeypatch.setattr("exactvol.montecarlo.sampling.billiard._SMALLEST_BLOCK", 4)
    monkeypatch.setattr("exactvol.montecarlo.sampling.billiard._WALLS_IN_CACHE", 4)
