"""The look of every figure, and saving one. The same figure gives the same bytes."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLORS = ("#1660c4", "#d9730d", "#0f8a6c", "#a8458f", "#6b7688", "#8a6d00")  # Safe for any colour vision.
HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\", "----")  # For print in grey.
INK = "#1a2230"
PAGE_WIDTH_IN = 7.2  # Both columns of a journal's page.
_DPI = 300
_MOST_PIXELS = 8000
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e1e5eb",
    "legend.frameon": False,
    "hatch.linewidth": 0.5,
    "text.parse_math": False,  # A name may hold dollar signs.
    "svg.fonttype": "none",  # Text stays editable.
    "svg.hashsalt": "emgstudio",
}

Drawing = Callable[["Figure"], None]
"""Sizes an empty figure and fills it."""


def render(drawing: Drawing) -> dict[str, bytes]:
    """The figure by file suffix."""
    from matplotlib import style
    from matplotlib.figure import Figure

    images = {}
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")  # The SVG has them.
        figure = Figure(layout="constrained")
        drawing(figure)
        dpi = min(_DPI, _MOST_PIXELS / max(figure.get_size_inches()))
        for suffix, metadata in (("svg", {"Date": None, "Creator": None}), ("png", {"Software": None})):
            image = io.BytesIO()
            figure.savefig(image, format=suffix, dpi=dpi, metadata=metadata)
            images[suffix] = image.getvalue()
            figure.set_layout_engine("none")  # Laying out is the slow part, and once is enough.
    return images


def panels(figure: "Figure", count: int, most_across: int, height_in: float) -> list["Axes"]:
    """Equal panels in rows of `height_in`, across the page."""
    across = min(count, most_across)
    down = math.ceil(count / across)
    figure.set_size_inches(PAGE_WIDTH_IN, down * height_in + 0.3)
    return [figure.add_subplot(down, across, place + 1) for place in range(count)]


def percent_axis(axes: "Axes", label: str) -> None:
    axes.set(ylim=(0, 102), ylabel=f"{label} (%)")
    axes.grid(axis="y")


def heat_map(
    axes: "Axes", values: np.ndarray, rows: Sequence[str], columns: Sequence[str], scale: tuple[float, float], form: str
) -> None:
    """A `scale` that starts below 0 has two colours. `form` formats the cells, where they have room."""
    least, most = scale
    axes.pcolormesh(values, cmap="RdBu" if least < 0 else "Blues", vmin=least, vmax=most, edgecolors="white", lw=0.4)
    assert axes.figure
    cell_pt = 0.8 * axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi * 72 / len(columns)
    is_tight = 4.8 * max(map(len, columns)) > cell_pt
    axes.set_xticks(np.arange(len(columns)) + 0.5, columns, rotation=90 if is_tight else 0)
    axes.set_yticks(np.arange(len(rows)) + 0.5, map(shortened, rows))
    axes.tick_params(length=0, labelsize=min(8, max(4, cell_pt)))
    axes.spines[:].set_visible(False)
    axes.invert_yaxis()
    for (row, column), value in np.ndenumerate(values):
        if cell_pt >= 9 and np.isfinite(value) and (text := format(value, form)) not in ("0", "+0"):
            color = "white" if abs(value) > 0.6 * most else INK
            size = min(7.5, cell_pt / 2.2)
            axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=color, size=size, in_layout=False)


def shortened(name: str, most: int = 44) -> str:
    return name if len(name) <= most else f"{name[: most - 1]}…"


def wrapped(name: str, width: int) -> str:
    return textwrap.fill(shortened(name, 3 * width), width)
