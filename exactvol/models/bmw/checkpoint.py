"""The rows of an ensemble, and how its checkpoint keeps them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from exactvol.analysis.batches.row_store import (
    OtherBatchError,
    RowFormat,
    decode_answer,
    decode_steps,
    encode_answer,
    encode_steps,
)
from exactvol.display.notices import with_notice
from exactvol.formats import json_text
from exactvol.geometry.polytope import Polytope
from exactvol.models.bmw.topology import Topology
from exactvol.results.answers import Answer
from exactvol.results.marginal import Marginal

_NUMBER_TABLES = ("ratios", "means", "variances")


@dataclass(frozen=True)
class Economy:
    """One economy of an `Ensemble`. An empty one has no ratios, moments or marginals.

    Attributes
    ----------
    topology : Topology
        Who deals with whom.
    status : str
        "regular"; "collapsed" below the dimension that its equations leave; or "empty".
    dim : int
        The dimension of its steady states, which is -1 if there are none.
    ratios : dict
        The knock-out ratio of each of the ensemble's `knockouts`.
    means, variances : dict
        Those of each of the ensemble's `moments`.
    marginals : dict
        The `Marginal` of each of the ensemble's `marginals`.
    notice : str
        If it is collapsed, text that says so and names the agents that are held at 0; otherwise empty.
    """

    topology: Topology
    status: str
    dim: int
    ratios: Mapping[str, Answer]
    means: Mapping[str, Answer]
    variances: Mapping[str, Answer]
    marginals: Mapping[str, Marginal]
    notice: str = ""


def model_settings(relax: Iterable[str], parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return the relaxed rules and the exact parameters as a checkpoint keeps them."""
    return {
        "relax": list(relax),
        "parameters": {
            name: list(map(str, value)) if isinstance(value, list) else str(value)
            for name, value in parameters.items()
        },
    }


def row_format(
    settings: Mapping[str, Any],
    topologies: Sequence[Topology],
    states_of: Callable[[Topology], Polytope],
    proven_marginal: Callable[[Polytope, str], Marginal],
) -> RowFormat[Economy]:
    """Return how a checkpoint keeps an economy. Its notice and any proven marginal are made again."""

    def decode(position: int, saved: dict[str, Any]) -> Economy:
        topology = topologies[position]
        if (
            Topology(**{key: json_text.whole_numbers(value) for key, value in saved["topology"].items()})
            != topology
        ):
            raise OtherBatchError
        ratios, means, variances = (
            {name: decode_answer(value) for name, value in saved[table].items()} for table in _NUMBER_TABLES
        )
        notice = states_of(topology).notice if saved["status"] == "collapsed" else ""
        marginals = {
            name: proven_marginal(states_of(topology), name)
            if steps is None
            else with_notice(Marginal(decode_steps(steps), name), notice)
            for name, steps in saved["marginals"].items()
        }
        return Economy(
            topology, saved["status"], int(saved["dim"]), ratios, means, variances, marginals, notice
        )

    others = "other settings or another seed, or with other topologies"
    return RowFormat(
        "ensemble", settings, _encode, decode, version=2, checked_from=2, file_name="economy", others=others
    )


def _encode(economy: Economy) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "topology": economy.topology.as_dict(),
        "status": economy.status,
        "dim": economy.dim,
    }
    for table in _NUMBER_TABLES:
        fields[table] = {name: encode_answer(value) for name, value in getattr(economy, table).items()}
    marginals = economy.marginals.items()
    return fields | {
        "marginals": {
            name: encode_steps(law.cdf) if law.cdf.kind == "exact" else None for name, law in marginals
        }
    }
