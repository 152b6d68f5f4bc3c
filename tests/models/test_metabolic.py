"""Metabolic models from files and from cobrapy, against closed forms, cobrapy's own reading and proven values."""

import gzip
import io
import json
import sys
from pathlib import Path

import cobra
import numpy as np
import pytest
import sympy
from sympy import Rational

import exactvol as ev
from benchmarks.families import e_coli_core, metabolic_file
from exactvol.geometry.polytope import region_of
from exactvol.models import metabolic
from tests.helpers import ROOT, SHARED, run

HEAD = '<?xml version="1.0" encoding="UTF-8"?>\n'
# Uptake of at most 10 feeds two outlets, of which the second uses twice as much.
FORK = {"take": ({"a": 1}, 0, 10), "left": ({"a": -1}, 0, 1000), "right-2": ({"a": -2}, 0, 1000)}
CORNERS = ((0, 0, 0), (10, 0, 5), (10, 10, 0))


def fork(**bounds):
    model, metabolite = cobra.Model("fork"), cobra.Metabolite("a", compartment="c")
    for name, (amounts, *own) in FORK.items():
        reaction = cobra.Reaction(name, subsystem="in" if name == "take" else "out, and away")
        reaction.bounds = bounds.get(name, own)
        reaction.add_metabolites({metabolite: amounts["a"]})
        model.add_reactions([reaction])
    return model


def sbml_text(model):
    cobra.io.write_sbml_model(model, "model.xml")
    return Path("model.xml").read_text()


def read(text):
    return ev.read(io.StringIO(text))


def old_sbml(level, bounds="", law=""):
    """With bounds in version 1 of fbc, or in kinetic laws. The species b lies outside."""
    space = "level3/version1/core" if level == 3 else "level2"
    package = ' xmlns:fbc="http://www.sbml.org/sbml/level3/version1/fbc/version1" fbc:required="false"'
    reactions = "".join(
        f"""<reaction id="R_{name}" reversible="false" fast="false">
        <notes><body xmlns="http://www.w3.org/1999/xhtml"><p>SUBSYSTEM: A &amp; B</p></body></notes>
        <listOfReactants><speciesReference species="{used}" stoichiometry="{amount}"/></listOfReactants>
        <listOfProducts><speciesReference species="{made}" stoichiometry="1"/></listOfProducts>{law}</reaction>"""
        for name, used, amount, made in [("take", "b", 1, "a"), ("left", "a", 1, "b"), ("right", "a", 2, "b")]
    )
    return f"""{HEAD}<sbml xmlns="http://www.sbml.org/sbml/{space}" level="{level}" version="1"{package * (level == 3)}>
    <model><listOfCompartments><compartment id="c"/></listOfCompartments><listOfSpecies>
    <species id="a" compartment="c" boundaryCondition="false"/><species id="b" compartment="c" boundaryCondition="true"/>
    </listOfSpecies><listOfReactions>{reactions}</listOfReactions>{bounds}</model></sbml>"""


LAW = """<kineticLaw><listOfParameters><parameter id="LOWER_BOUND" value="0"/><parameter id="UPPER_BOUND" value="10"/>
</listOfParameters></kineticLaw>"""


def test_every_form_of_a_model_gives_one_set():
    model = fork()
    model.add_groups([cobra.core.Group("g", "take", members=[model.reactions.left])])
    cobra.io.save_json_model(model, "model.json")
    text = sbml_text(model)
    Path("packed.sbml.gz").write_bytes(gzip.compress(text.encode()))
    Path("wide").write_bytes(text.replace("UTF-8", "UTF-16").replace("\n", "\r\n").encode("utf-16"))
    live = metabolic.from_cobra(model)
    for found in (live, *map(ev.read, ("model.json", "model.xml", "packed.sbml.gz", "wide"))):
        assert (found.names, found.vertices) == (tuple(FORK), CORNERS) and found.bounds["left"] == (0, 1000)
    assert ev.read("model.json").groups == {"in": ("take",), "out, and away": ("left", "right-2")}
    assert ev.read("model.xml").groups == {"take (subsystem)": ("left",)}
    assert live.groups.keys() == {"in", "out, and away", "take (subsystem)"}
    assert (
        json.loads(run("knockout", "model.json", "out, and away", "--json").stdout)["rows"][0]["ratio"] == "1"
    )


def test_older_sbml():
    found = read(old_sbml(2, law=LAW))
    assert (found.vertices, dict(found.groups)) == (CORNERS, {"A & B": ("take", "left", "right")})
    bound = '<fbc:fluxBound fbc:reaction="R_take" fbc:operation="lessEqual" fbc:value="10"/>'
    with pytest.warns(UserWarning, match="bound is missing for left, right, take"):
        assert read(old_sbml(3, f"<fbc:listOfFluxBounds>{bound}</fbc:listOfFluxBounds>")).vertices == CORNERS
    with pytest.warns(UserWarning, match="irreversible"):
        assert read(old_sbml(2, law=LAW.replace('"0"', '"-1"'))).bounds["left"] == (-1, 10)


def test_identifiers_stay_apart_without_their_prefixes():
    model = fork()
    other = cobra.Reaction("leak", upper_bound=1)
    other.add_metabolites({cobra.Metabolite("b", compartment="c"): 1})
    model.add_reactions([other])
    found = read(sbml_text(model).replace('"M_b"', '"a"').replace('"R_leak"', '"left"'))
    assert found.names == ("take", "R_left", "right-2", "left")
    assert found.vertices == tuple((*corner, 0) for corner in CORNERS)


def test_comments_and_notes_are_no_part_of_a_model():
    words = "<constraint/> <submodel/>"
    remarks = f'<!-- {words} <!DOCTYPE x> --><annotation><my xmlns="urn:my">{words}</my></annotation>'
    text = sbml_text(fork()).replace("<listOfUnitDefinitions", remarks + "<listOfUnitDefinitions", 1)
    assert remarks in text and read(text).vertices == CORNERS


def test_too_many_reactions_are_refused_before_the_file_is_parsed(monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(ev.LimitError, match="250,000 variables"):
        read("<sbml><model><listOfReactions>" + "<reaction/>" * 250_001 + "never read <<")


def test_infinite_bounds_are_none():
    model = fork(left=(0, float("inf")))
    cobra.io.save_json_model(model, "model.json")
    for found in (metabolic.from_cobra(model), ev.read("model.json"), read(sbml_text(model))):
        assert (found.bounds["left"], found.vertices) == ((0, None), CORNERS)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[: len(text) // 2], "line .* not valid SBML"),
        (lambda text: HEAD + "<html/>", "not SBML"),
        (lambda text: text.replace("<sbml", "<!DOCTYPE sbml><sbml"), "document type"),
        (lambda text: text.replace("<model", "<a>" * 300 + "<model"), "nesting"),
        (lambda text: old_sbml(2), "no flux bounds"),
        (lambda text: text.replace('species="M_a"', 'species="M_z"', 1), "reaction take.*M_z"),
        (lambda text: text.replace(' stoichiometry="2"', ""), "right-2.*not given as a number"),
        (lambda text: text.replace(' value="10"', ""), "take.*not given as a number"),
        (
            lambda text: text.replace(
                "</model>", "<listOfConstraints><constraint/></listOfConstraints></model>"
            ),
            "constraints beside",
        ),
    ],
)
def test_bad_sbml_is_refused(change, message):
    with pytest.raises(ev.ExactvolError, match=message):
        read(change(sbml_text(fork())))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda model: model["reactions"][0].pop("upper_bound"), "take.*upper_bound"),
        (lambda model: model["reactions"][0]["metabolites"].update(z=1), "metabolite 'z'"),
        (lambda model: model["reactions"].append(model["reactions"][0]), "used 2 times"),
        (lambda model: model["metabolites"][0].update(_bound=1), "not in balance"),
        (lambda model: model.update(user_defined_constraints=[{}]), "from_cobra"),
        (lambda model: model.pop("metabolites"), "no 'metabolites'"),
    ],
)
def test_bad_json_is_refused(change, message):
    change(document := cobra.io.model_to_dict(fork()))
    with pytest.raises(ev.InputError, match=message):
        read(json.dumps(document))


def test_a_missing_library_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(ev.ExactvolError, match=r"\[metabolic\]"):
        e_coli_core()


def test_what_was_added_to_a_live_model_is_honoured():
    model = fork()
    left, right = model.reactions.left, model.reactions.get_by_id("right-2")
    with model:
        model.add_cons_vars(
            model.problem.Constraint(left.flux_expression - right.flux_expression, lb=0, ub=0)
        )
        assert metabolic.from_cobra(model).vertices == ((0, 0, 0), (10, Rational(10, 3), Rational(10, 3)))
    with model:
        model.add_cons_vars(
            [model.problem.Variable("unused"), model.problem.Constraint(left.forward_variable, ub=4)]
        )
        assert metabolic.from_cobra(model).vertices == ((0, 0, 0), (4, 4, 0), (10, 0, 5), (10, 4, 3))
    with model:
        left.knock_out()
        assert metabolic.from_cobra(model).dim == 1
    left.forward_variable.ub = 3
    model.constraints["a"].ub = 1
    changed = metabolic.from_cobra(model)
    assert (changed.dim, changed.bounds["left"]) == (3, (0, 3))


def test_what_is_no_polytope_of_fluxes_is_refused():
    model = fork(left=(-5, 5))
    left, extra = model.reactions.left, model.problem.Variable("enzyme", lb=0)
    for expression, message in [
        (left.forward_variable + left.reverse_variable, "'pool'.*two directions of left"),
        (left.flux_expression - extra, "'pool'.*'enzyme', which is no flux"),
    ]:
        with model, pytest.raises(ev.InputError, match=message):
            model.add_cons_vars(model.problem.Constraint(expression, ub=1, name="pool"))
            metabolic.from_cobra(model)
    with pytest.raises(ev.InputError, match=r"cobra\.Model"):
        metabolic.from_cobra("model.xml")


def test_the_core_model_has_its_proven_volume_and_cobrapys_ranges():
    model, fluxes = cobra.io.load_model("textbook"), e_coli_core()
    expected = float(
        json.loads((ROOT / "tests" / "data" / "proven.json").read_text())["e_coli_core"]["volume"]
    )
    for found in (fluxes, metabolic.from_cobra(model)):
        assert float(ev.volume(found, digits=13)) == pytest.approx(expected, rel=1e-12)
    growth = "Biomass_Ecoli_core"
    below = ev.probability(fluxes, f"{growth} <= {model.slim_optimize() / 10:.12f}", digits=8)
    assert float(ev.knockout_ratio(fluxes, growth, "1/10", caps="feasible", digits=8)) == pytest.approx(
        float(below)
    )


@pytest.mark.parametrize("error", [0, 1e-12, -1e-14])
def test_growth_fixed_at_a_solvers_optimum_gives_the_optimal_face(error):
    model = cobra.io.load_model("textbook")
    growth, free = model.reactions.Biomass_Ecoli_core, metabolic.from_cobra(model)
    chart = region_of(free).chart
    best = chart.body.maximum(chart.variables[free.names.index(growth.id)])
    growth.bounds = (model.slim_optimize() * (1 + error),) * 2
    with pytest.warns(ev.RoundingWarning, match="not 1-dimensional"):
        assert metabolic.from_cobra(model).dim != 1
    with pytest.warns(UserWarning, match="made 1 change"):
        face = metabolic.from_cobra(model, tolerance=1e-9)
    assert face.vertices == free.intersect(f"{growth.id} = {best}").vertices and face.dim == 1


@pytest.mark.filterwarnings("error")
def test_growth_that_is_plainly_off_the_optimum_is_left_alone():
    model = cobra.io.load_model("textbook")
    best = model.slim_optimize()
    for share, dim in ((0.999, 23), (1.001, -1)):
        model.reactions.Biomass_Ecoli_core.bounds = (best * share,) * 2
        assert metabolic.from_cobra(model, tolerance=1e-9).dim == dim


@pytest.mark.parametrize("dim", [0, 1])
def test_every_bound_taken_from_a_solver(dim):
    """One optimal solution is a point, and the ranges of all of them enclose the optimal face."""
    model = cobra.io.load_model("textbook")
    if dim:
        ranges = cobra.flux_analysis.flux_variability_analysis(model, processes=1).to_numpy()
    else:
        ranges = [(flux, flux) for flux in model.optimize().fluxes]
    for reaction, ends in zip(model.reactions, ranges, strict=True):
        reaction.bounds = tuple(sorted(ends))
    with pytest.warns(ev.RoundingWarning, match="rounding alone"):
        assert metabolic.from_cobra(model).dim != dim
    with pytest.warns(UserWarning, match="changes to the data"):
        assert metabolic.from_cobra(model, tolerance=1e-9).dim == dim


@pytest.mark.skipif(not (SHARED.parent / "models").exists(), reason="needs the public models")
def test_the_optimal_face_of_a_model_of_middle_size():
    model = cobra.io.from_json(
        gzip.decompress((SHARED.parent / "models" / "iIT341.json.gz").read_bytes()).decode()
    )
    model.reactions.BIOMASS_HP_published.bounds = (model.slim_optimize(),) * 2
    with pytest.warns(UserWarning, match="made 1 change"):
        assert metabolic.from_cobra(model, tolerance=1e-9).dim == 12


def test_feasible_caps_everywhere():
    fluxes = metabolic.from_cobra(fork())
    alpha = sympy.Symbol("alpha")
    assert ev.knockout_ratio(fluxes, "left", "1/2") == 1
    assert ev.knockout_ratio(fluxes, "left", "1/2", caps="feasible") == Rational(3, 4)
    assert ev.knockout_curve(fluxes, "right-2", caps="feasible").to_sympy().args[0][0] == 2 * alpha - alpha**2
    low, high = ev.estimate_knockout_ratio(fluxes, "left", "1/2", caps="feasible").interval
    assert 0.73 < low < high < 0.77
    assert ev.verify_ratio(fluxes, "left", "1/2", 0.75, 0.01, caps="feasible").passed
    loose, tight = (ev.knockout_scan(fluxes, "1/2", caps=caps) for caps in ("declared", "feasible"))
    assert "2 of 3" in loose.hint and loose.hint in repr(loose) and not tight.hint
    assert [row.ratio for row in tight] == [Rational(1, 4), Rational(3, 4), Rational(3, 4)]
    ev.write(fluxes, "fork.json")
    assert "--caps feasible" in run("knockout", "fork.json").stdout
    assert "3/4" in run("knockout", "fork.json", "left", "--alpha", "1/2", "--caps", "feasible").stdout
    with pytest.raises(ev.InputError, match="feasible"):
        ev.knockout_scan(fluxes, "1/2", caps="true")


@pytest.mark.parametrize("options", [{}, {"digits": 4}, {"curves": True}])
def test_a_row_says_what_dimension_survives(options):
    scan = ev.knockout_scan(metabolic.from_cobra(fork()), 0, **options)
    assert {row.target: row.dim for row in scan} == {"take": 0, "left": 1, "right-2": 1}
    assert "dimension 1 survives" in repr(scan)
    fed = metabolic.from_cobra(fork(take=(6, 10)))
    assert [row.dim for row in ev.knockout_scan(fed, "1/2", ["take", "left"], **options)] == [-1, 2]


def test_a_genome_scale_model():
    fluxes = ev.read(metabolic_file("iJO1366.xml.gz"))
    assert (fluxes.dim, fluxes.is_bounded, len(fluxes.groups)) == (
        582,
        True,
        37,
    )  # as Haraldsdóttir and others found
    foreseen = ev.forecast(fluxes, 6)
    assert foreseen.seconds > 1e9 and "estimate" in foreseen.advice
    with pytest.warns(ev.MixingWarning):
        draws = ev.sample(fluxes, 20, 2).draws.reshape(40, -1)
    floors, caps = np.array(list(fluxes.bounds.values()), dtype=float).T
    assert (floors <= draws).all() and (draws <= caps).all() and (np.ptp(draws, axis=0) > 0).sum() == 1705
