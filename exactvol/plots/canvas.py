"""What all pictures share: colours, axes, safe labels and saving."""

import os
import textwrap
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec

import matplotlib.pyplot as plt

from exactvol.display.notices import covered
from exactvol.errors import require_choice
from exactvol.runtime.files import writing

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#555555",
)
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY)
_LETTERS_AN_INCH = 14
_is_drawing = ContextVar("is_drawing", default=False)

Arguments = ParamSpec("Arguments")


def plain(text: object) -> str:
    """Keep matplotlib from reading a name as mathematics, or hiding it from a legend."""
    escaped = str(text).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def axes(ax: Any, solid: bool = False, size: tuple[float, float] = (5.6, 3.8)) -> Any:
    if ax is not None:
        return ax
    return plt.figure(figsize=size, layout="constrained").add_subplot(projection="3d" if solid else None)


def captioned(draw: Callable[Arguments, Any]) -> Callable[Arguments, Any]:
    """Let a picture carry the notices of the polytopes and results that it shows."""

    @wraps(draw)
    def drawn(*arguments: Arguments.args, **options: Arguments.kwargs) -> Any:
        if _is_drawing.get():  # one picture may be built on another
            return draw(*arguments, **options)
        token = _is_drawing.set(True)
        try:
            with covered():
                picture = draw(*arguments, **options)
        finally:
            _is_drawing.reset(token)
        given: list[Any] = [*arguments, *options.values()]
        given += [each for named in given if isinstance(named, Mapping) for each in named.values()]
        # The class is asked, as a data frame would answer with a column.
        if notices := [each.notice for each in given if hasattr(type(each), "notice") and each.notice]:
            _caption(picture, " ".join(dict.fromkeys(notices)), is_own_figure=options.get("ax") is None)
        return picture

    return drawn


def _caption(picture: Any, text: str, is_own_figure: bool) -> None:
    whole = picture.figure if is_own_figure else picture
    letters = max(20, int(whole.bbox.width / picture.figure.dpi * _LETTERS_AN_INCH))
    lines, style = plain(textwrap.fill(text, letters)), {"fontsize": 8, "color": RED}
    if is_own_figure:
        whole.supxlabel(lines, **style)
    else:
        below = {"xycoords": ("axes fraction", picture.xaxis.label), "textcoords": "offset points"}
        picture.annotate(
            lines, (0.5, 0), (0, -4), ha="center", va="top", annotation_clip=False, **below, **style
        )


def picture_format(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower()
    require_choice("picture format", suffix, [".png", ".svg", ".pdf"])
    return suffix[1:]


def save(figure: Any, path: str | os.PathLike[str]) -> None:
    with writing(path) as file:
        figure.savefig(file, format=picture_format(path), dpi=130)
    plt.close(figure)
