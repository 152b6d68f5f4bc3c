"""The study of large economies: its statistics against known answers, and its command on a tiny design."""

import json
from fractions import Fraction
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import exactvol as ev
from exactvol.models import bmw
from exactvol.models.bmw.study import debt, design, normality, statuses
from exactvol.models.bmw.study.design import Design, SeededEconomy, Size
from exactvol.plots import paper
from tests.helpers import run_here

TINY = Design(
    exact_sizes=[Size(2, 3, 6)],
    few_firms=[Size(2, 3, 6)],
    few_firms_topologies=1,
    few_firms_draws=200,
    many_firms=[],
    classified={(2, 3): 2},
    households_a_firm=(1, 2),
    large={Size(2, 4, 12): 1},
    draws=200,
    debt_cells=2,
    surviving_shares=(0.5,),
    deeper_cuts=(0.3,),
)


def is_near(estimate, truth):
    return abs(estimate.value - truth) < 4 * estimate.stderr


def test_sales_follow_a_beta_law_when_only_the_total_ties_them():
    # Each household buys where it works, so no firm's budget cuts the simplex of deposits.
    shops = [1, 1, 2, 2, 2, 2, 2]
    topology = bmw.Topology(1, 2, 7, shops, shops, [1, 2], [1, 1], [1] * 7)
    economy = SeededEconomy(Size(1, 2, 7), 0, topology, bmw.steady_states(topology))
    law = stats.beta(2, 5)
    distance = np.abs(
        law.cdf(law.mean() + law.std() * normality.SCORES) - stats.norm.cdf(normality.SCORES)
    ).max()
    exact = normality.exact_shape(economy)
    assert exact[2:] == pytest.approx((2, *law.stats("sk"), distance))
    sampled = normality.estimated_shape(economy, ev.sample(economy.states, 2000), pooled=False)
    assert is_near(sampled.skewness, exact.skewness)
    assert is_near(sampled.excess_kurtosis, exact.excess_kurtosis)
    assert 0 < sampled.distance.interval[0] < distance < sampled.distance.interval[1]


@pytest.mark.parametrize("successes", [0, 3, 20])
def test_binomial_intervals(successes):
    expected = stats.binomtest(successes, 20).proportion_ci()
    assert statuses.binomial_share(successes, 20).interval == pytest.approx(expected)


@pytest.mark.parametrize(("banks", "firms"), [(1, 2), (2, 3), (3, 2), (3, 5)])
def test_the_chance_of_a_bank_without_borrowers(banks, firms):
    ways = sum(len(set(lenders)) < banks for lenders in product(range(banks), repeat=firms))
    assert statuses.idle_bank_probability(banks, firms) == Fraction(ways, banks**firms)


def test_the_exact_and_the_sampled_law_of_debt_agree():
    states = next(design.regular_economies(Size(2, 3, 6))).states
    exact, sampled = debt.exact_law(states, "", 2), debt.estimated_law(ev.sample(states), "", 2)
    assert (exact.cells.sum(), exact.ratio_bins.sum(), exact.overall_ratio) == pytest.approx((1, 1, 2))
    assert sampled.ratio_bins == pytest.approx(exact.ratio_bins, abs=0.02)
    for figure in ("from_2_to_8", "correlation", "output_variation", "debt_variation"):
        assert is_near(getattr(sampled, figure), getattr(exact, figure))


def test_the_large_study_gives_its_tables_and_figures(monkeypatch):
    drawn = []

    def keep(figure, path):
        # Laying the figures out would take longer than all the rest.
        drawn.append(all(ax.has_data() or ax.get_label() == "<colorbar>" for ax in figure.axes))
        plt.close(figure)

    monkeypatch.setattr(design, "FULL", TINY)
    monkeypatch.setattr(paper, "save", keep)
    monkeypatch.setattr(paper, "write_figures", lambda *_: [])
    output = json.loads(run_here("paper --large --json").stdout)
    assert len(output["files"]) == 5
    assert drawn == [True] * 5
    tables = output["tables"]
    assert len(tables) == 5
    assert all(
        table["rows"] and {len(row) for row in table["rows"]} == {len(table["header"])} for table in tables
    )
    assert "nan" not in str(tables)
