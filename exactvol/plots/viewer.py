"""A 3-D view to turn with the mouse, as a web page of a few kilobytes that needs no network."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files

import numpy as np

from exactvol.display.markup import html_report
from exactvol.display.notices import Noticed, with_notice
from exactvol.errors import InputError
from exactvol.geometry.polytope import Polytope
from exactvol.plots.space import space_of
from exactvol.runtime.files import write_text


@dataclass(frozen=True, repr=False)
class View(Noticed):
    """A 3-D view, as `rotatable` returns it. A notebook shows it, and dragging turns it.

    Attributes
    ----------
    page : str
        The view as a whole web page, which needs no network.
    """

    page: str

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the view as a web page.

        Parameters
        ----------
        path : str or path
            The file, such as "view.html". It is replaced if it exists.

        Raises
        ------
        ExactvolError
            If the file cannot be written.
        """
        write_text(path, self.page + (html_report(self.notice) if self.notice else ""))

    def __repr__(self) -> str:
        return "A 3-D view; open the notebook in Jupyter to turn it"

    def _repr_html_(self) -> str:
        frame = 'sandbox="allow-scripts" width="440" height="430" style="border:0" title="3-D view"'
        return f'<div><iframe {frame} srcdoc="{escape(self.page)}"></iframe></div>'


def rotatable(shape: Polytope, variables: Sequence[str] | None = None) -> View:
    """Return a 3-D view of a polytope that turns when it is dragged.

    Parameters
    ----------
    shape : Polytope
        It must be bounded and not empty. Without `variables`, it needs three variables or three dimensions.
    variables : list of str, optional
        Three variables to project on.

    Returns
    -------
    View
        A notebook shows it, and its `save` writes it as a web page.

    Raises
    ------
    InputError
        If the picture would not have three axes, or a variable is unknown.
    EmptyError, UnboundedError
        If the polytope is empty or unbounded.
    """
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
    page = files("exactvol.plots").joinpath("viewer.html").read_text("utf-8").replace("SCENE", data)
    return with_notice(View(page), shape.notice)
