"""A 3-D view to turn with the mouse. It is a few kilobytes and needs no network, unlike a plotting library's."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files

import numpy as np

from exactvol.errors import InputError
from exactvol.geometry.polytope import Polytope
from exactvol.plots.space import space_of
from exactvol.runtime.files import write_text


@dataclass(frozen=True, repr=False)
class View:
    page: str

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as a web page."""
        write_text(path, self.page)

    def __repr__(self) -> str:
        return "A 3-D view; open the notebook in Jupyter to turn it"

    def _repr_html_(self) -> str:
        frame = 'sandbox="allow-scripts" width="440" height="430" style="border:0" title="3-D view"'
        return f'<div><iframe {frame} srcdoc="{escape(self.page)}"></iframe></div>'


def rotatable(shape: Polytope, variables: Sequence[str] | None = None) -> View:
    """A view of a polytope in three dimensions that turns when dragged."""
    space = space_of(shape, variables)
    if len(space.labels) != 3:
        raise InputError("a rotatable view needs three dimensions; use plots.polytope for a flat picture")
    corners = space.place(space.polytope.vertices)
    spans = np.ptp(corners, axis=0)
    scale = np.full(3, spans.max()) if space.is_to_scale else np.where(spans > 0, spans, 1)
    centre = (corners.min(axis=0) + corners.max(axis=0)) / 2
    scene = {
        "faces": [((face - centre) / scale).round(4).tolist() for face in space.faces()],
        "labels": space.labels,
    }
    # With no "<" left, no name can close the script.
    data = json.dumps(scene).replace("<", "\\u003c")
    return View(files("exactvol.plots").joinpath("viewer.html").read_text("utf-8").replace("SCENE", data))
