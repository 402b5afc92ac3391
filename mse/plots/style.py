"""The look that all figures share."""

import io
import math
import re
import textwrap
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mse.support.files import atomic

# Okabe and Ito's colour-blind-safe set without its yellow, then three of Paul Tol's muted colours.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#882255", "#999933", "#332288")
GREY = "#666666"


class NotebookFigure(Figure):
    """Shows itself in Jupyter, which draws a plain Figure only once pyplot or a magic has set it up."""

    def _repr_png_(self) -> bytes:
        return png(self)


def plain(label: object) -> str:
    """A label that matplotlib will not read as mathtext."""
    return str(label).replace("$", r"\$")


def wrapped(title: str, width: int) -> str:
    """On lines of up to `width` characters, with any short bracket kept whole."""
    held = re.sub(r"\([^()]{1,20}\)", lambda bracket: bracket[0].replace(" ", "\0"), title)
    return textwrap.fill(held, width, break_on_hyphens=False).replace("\0", " ")


def panels(
    count: int, columns: int, size: tuple[float, float] = (4.0, 2.8), **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels in reading order, each of `size` inches."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = NotebookFigure(figsize=(max(size[0] * columns, 6), size[1] * rows + 0.5), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    for each in axes[:count]:
        each.spines[["top", "right"]].set_visible(False)
        each.tick_params(labelsize=8)
        number_ticks(each.yaxis)
    return figure, axes[:count]


def label(axes: Axes, title: str = "", x: str = "", y: str = "") -> None:
    axes.set_title(plain(title), fontsize=10, y=1)  # with no y, matplotlib measures every tick to find it
    axes.set_xlabel(plain(x), fontsize=9)
    axes.set_ylabel(plain(y), fontsize=9)
    if x == "Year":
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))


def number_ticks(axis: Axis, percent: bool = False) -> None:
    text = (lambda value, _: f"{100 * value:,.8g}%") if percent else (lambda value, _: f"{value:,.10g}")
    axis.set_major_formatter(FuncFormatter(text))


def png(figure: Figure, metadata: dict[str, str] | None = None) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110, metadata=metadata)
    return picture.getvalue()


def save(figure: Figure, path: Path) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(png(figure))
