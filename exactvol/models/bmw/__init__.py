"""Godley and Lavoie's bank-money world in steady state, with any number of agents."""

from exactvol.models.bmw.checkpoint import Economy
from exactvol.models.bmw.ensembles import Ensemble, ensemble
from exactvol.models.bmw.model import (
    PARAMETERS,
    RULES,
    matrix_form,
    ranges,
    relations,
    steady_states,
    transaction_matrix,
)
from exactvol.models.bmw.rewiring import Rewirings, rewirings
from exactvol.models.bmw.topology import Topology, example_topology
from exactvol.models.collapse import held_at_zero

__all__ = [
    "PARAMETERS",
    "RULES",
    "Economy",
    "Ensemble",
    "Rewirings",
    "Topology",
    "ensemble",
    "example_topology",
    "held_at_zero",
    "matrix_form",
    "ranges",
    "relations",
    "rewirings",
    "steady_states",
    "transaction_matrix",
]
