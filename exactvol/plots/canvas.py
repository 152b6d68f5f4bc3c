"""What all pictures share: colours, axes, safe labels and saving."""

import os
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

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


def plain(text: object) -> str:
    """Keep matplotlib from reading a name as mathematics, or hiding it from a legend."""
    escaped = str(text).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def axes(ax: Any, solid: bool = False, size: tuple[float, float] = (5.6, 3.8)) -> Any:
    if ax is not None:
        return ax
    return plt.figure(figsize=size, layout="constrained").add_subplot(projection="3d" if solid else None)


def picture_format(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower()
    require_choice("picture format", suffix, [".png", ".svg", ".pdf"])
    return suffix[1:]


def save(figure: Any, path: str | os.PathLike[str]) -> None:
    with writing(path) as file:
        figure.savefig(file, format=picture_format(path), dpi=130)
    plt.close(figure)
