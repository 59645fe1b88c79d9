"""The style that all of a report's figures share, and rendering one. The same figure always gives the same bytes."""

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
_POINTS_PER_INCH = 72
_CHARACTER_WIDTH_PT = 4.8
_LEAST_CELL_PT = 9  # A narrower cell has no room for its number.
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
    """The figure as an SVG and as a PNG file, by suffix."""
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
    """Size the figure to the page, and fill it with `count` equal axes in rows that are `height_in` high."""
    across = min(count, most_across)
    down = math.ceil(count / across)
    figure.set_size_inches(PAGE_WIDTH_IN, down * height_in + 0.3)
    return [figure.add_subplot(down, across, place + 1) for place in range(count)]


def percent_axis(axes: "Axes", label: str) -> None:
    axes.set(ylim=(0, 102), ylabel=f"{label} (%)")
    axes.grid(axis="y")


def heat_map(
    axes: "Axes",
    values: np.ndarray,
    rows: Sequence[str],
    columns: Sequence[str],
    scale: tuple[float, float],
    number_format: str,
) -> None:
    """A coloured table. A `scale` that starts below 0 gets two colours. Cells show their number if there is room."""
    least, most = scale
    axes.pcolormesh(values, cmap="RdBu" if least < 0 else "Blues", vmin=least, vmax=most, edgecolors="white", lw=0.4)
    assert axes.figure
    figure_width_pt = axes.figure.bbox.width / axes.figure.dpi * _POINTS_PER_INCH
    cell_pt = 0.8 * axes.get_position().width * figure_width_pt / len(columns)
    is_tight = _CHARACTER_WIDTH_PT * max(map(len, columns)) > cell_pt
    axes.set_xticks(np.arange(len(columns)) + 0.5, columns, rotation=90 if is_tight else 0)
    axes.set_yticks(np.arange(len(rows)) + 0.5, map(shortened, rows))
    axes.tick_params(length=0, labelsize=min(8, max(4, cell_pt)))
    axes.spines[:].set_visible(False)
    axes.invert_yaxis()
    if cell_pt < _LEAST_CELL_PT:
        return
    size = min(7.5, cell_pt / 2.2)
    for (row, column), value in np.ndenumerate(values):
        text = format(value, number_format)
        if np.isfinite(value) and text not in ("0", "+0"):
            color = "white" if abs(value) > 0.6 * most else INK
            axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=color, size=size, in_layout=False)


def shortened(name: str, most: int = 44) -> str:
    """Cut to `most` characters, ending in an ellipsis."""
    return name if len(name) <= most else f"{name[: most - 1]}…"


def wrapped(name: str, width: int) -> str:
    """Broken into lines of `width` characters, and cut after about three."""
    return textwrap.fill(shortened(name, 3 * width), width)
