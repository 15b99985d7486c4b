"""What a panel can hold. Each mark puts itself on Matplotlib's axes, and `se` is a standard error."""

import math
from typing import Any, NamedTuple, TypeAlias

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from sweep.report.palette import BAND, GREY

Look: TypeAlias = dict[str, Any]  # keywords of Matplotlib's `plot`

_DOUBTFUL, _UNSEEN = "error not trusted", "no error seen: upper limit"
NOTES = {_DOUBTFUL: "o", _UNSEEN: "v"}  # with their markers in the legend
_HOLLOW: Look = {"linestyle": "", "markerfacecolor": "white", "markersize": 4, "markeredgewidth": 0.8}
_MOST_MARKERS = 30


class Curve(NamedTuple):
    """A line with its 95% band. Without a finite value it leaves nothing, not even in the legend."""

    x: Any
    y: Any
    look: Look
    label: str = ""
    se: Any = 0.0
    is_doubtful: Any = np.False_  # where the error cannot be trusted: such a point is hollow, with no band
    opacity: float = 0.25  # of the band

    def draw(self, axes: Axes) -> None:
        x, y, se, is_doubtful = np.broadcast_arrays(self.x, self.y, self.se, self.is_doubtful)
        if not np.isfinite(y).any():
            return
        colour, is_log = self.look["color"], axes.get_yscale() == "log"
        is_unseen = (y == 0) & (se > 0) & ~is_doubtful & is_log
        y = np.where(np.isfinite(y) & ((y > 0) | (not is_log)), y, np.nan)
        axes.plot(x, y, label=self.label, markevery=math.ceil(len(x) / _MOST_MARKERS), **self.look)
        for where, heights, marker, meaning in (
            (is_doubtful & (y > 0), y, self.look.get("marker") or "o", _DOUBTFUL),
            (is_unseen, BAND * se, "v", _UNSEEN),
        ):
            if where.any():
                axes.plot(x[where], heights[where], color=colour, marker=marker, **_HOLLOW)
                axes.plot([], [], color=GREY, marker=NOTES[meaning], label=meaning, **_HOLLOW)
        if np.any(se > 0):
            margin = np.where(np.isfinite(se) & ~is_doubtful, BAND * se, np.nan)
            low, high = np.maximum(y - margin, y / 1000 if is_log else -np.inf), y + margin
            Area(x, low, high, colour, self.opacity).draw(axes)
            has_band = np.pad(np.isfinite(low), 1)
            is_alone = has_band[1:-1] & ~has_band[:-2] & ~has_band[2:]  # its band has no width
            if is_alone.any():
                axes.vlines(x[is_alone], low[is_alone], high[is_alone], color=colour, linewidth=0.8)


class Area(NamedTuple):
    x: Any
    low: Any
    high: Any
    colour: Any
    opacity: float = 1.0
    label: str = ""

    def draw(self, axes: Axes) -> None:
        if np.isfinite(self.high).any():
            look: Look = {"color": self.colour, "alpha": self.opacity, "linewidth": 0, "label": self.label}
            axes.fill_between(self.x, self.low, self.high, rasterized=len(self.x) > 1000, **look)


class Dots(NamedTuple):
    """Points with their 95% intervals."""

    x: Any
    y: Any
    look: Look
    label: str = ""
    x_se: Any = None
    y_se: Any = None

    def draw(self, axes: Axes) -> None:
        x_bar, y_bar = (None if se is None else BAND * np.nan_to_num(se) for se in (self.x_se, self.y_se))
        if np.isfinite(self.x + self.y).any():
            look: Look = self.look | {"linestyle": "", "elinewidth": 1}
            axes.errorbar(self.x, self.y, y_bar, x_bar, label=self.label, **look)


class Box(NamedTuple):
    """Five rising quantiles as whiskers, a box and its middle. An arrow stands for infinite ones."""

    row: int
    quantiles: Any
    colour: Any

    def draw(self, axes: Axes) -> None:
        known = self.quantiles[np.isfinite(self.quantiles)]
        if len(known):
            low, first, middle, third, high = np.minimum(self.quantiles, known[-1])
            axes.hlines(self.row, low, high, color=self.colour, linewidth=0.8, zorder=1)
            look: Look = {"facecolor": "white", "edgecolor": self.colour, "linewidth": 1, "zorder": 2}
            axes.barh(self.row, third - first, 0.6, first, **look)[0].sticky_edges.x.clear()
            axes.vlines(middle, self.row - 0.3, self.row + 0.3, color=self.colour, linewidth=1.8)
            if len(known) < len(self.quantiles):
                axes.plot(high, self.row, ">", color=self.colour, markersize=5)


class Cells(NamedTuple):
    """Values over x and y, as colours on a logarithmic scale. With a label, it gets a colour bar."""

    x: Any
    y: Any
    values: Any
    largest: float
    label: str = ""

    def draw(self, axes: Axes) -> None:
        colours = mpl.colormaps["viridis"].with_extremes(under="#dddddd")
        scale = LogNorm(self.largest / 3000, self.largest)
        values = np.maximum(self.values.T, self.largest / 4000)  # so that 0 is below the scale, not missing
        mesh = axes.pcolormesh(self.x, self.y, values, norm=scale, cmap=colours, rasterized=True)
        if self.label:
            axes.figure.colorbar(mesh, ax=axes, extend="min", label=self.label)


class Heading(NamedTuple):
    """The name of the rows from this one on, to their right."""

    row: int
    text: str

    def draw(self, axes: Axes) -> None:
        axes.axhline(self.row - 0.5, color="0.6", linewidth=0.5)
        axes.text(1.02, self.row, self.text, transform=axes.get_yaxis_transform(), va="center", fontsize=8)


Mark: TypeAlias = Curve | Area | Dots | Box | Cells | Heading
