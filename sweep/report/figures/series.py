"""One curve with its 95% band, on a linear or a logarithmic scale."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from sweep.report.figures.looks import Look, scale_axis
from sweep.report.palette import BAND, GREY
from sweep_kernels.arrays import Floats

_MOST_MARKERS = 25


class Series(NamedTuple):
    x: Floats
    y: Floats
    se: Floats
    is_doubtful: Any  # for each point, whether its error cannot be trusted


def draw_series(panel: Axes, series: Series, label: str, look: Look, is_log: bool) -> None:
    """A doubtful point is hollow, and has no band. On a logarithmic scale, a 0 is shown by its limit."""
    x, y, se, is_doubtful = series
    is_unseen, y = (
        (y == 0) & (se > 0) & is_log,
        np.where(np.isfinite(y) & ((y > 0) | (not is_log)), y, np.nan),
    )
    panel.plot(x, y, label=label, markevery=math.ceil(len(x) / _MOST_MARKERS), **look)
    hollow: Look = {"linestyle": "", "markerfacecolor": "white", "markersize": 4, "markeredgewidth": 0.8}
    for where, heights, marker, meaning in (
        (is_doubtful & (y > 0), y, look.get("marker") or "o", "error not trusted"),
        (is_unseen & ~is_doubtful, BAND * se, "v", "no error seen: upper limit"),
    ):
        if where.any():
            panel.plot(x[where], heights[where], color=look["color"], marker=marker, **hollow)
            panel.plot([], [], color=GREY, marker="v" if heights is not y else "o", label=meaning, **hollow)
    if np.any(se > 0):
        margin = np.where(np.isfinite(se) & ~is_doubtful, BAND * se, np.nan)
        low = np.maximum(y - margin, y / 1000) if is_log else y - margin
        panel.fill_between(x, low, y + margin, color=look["color"], linewidth=0, rasterized=len(x) > 1000)
        bands = [each for each in panel.collections if isinstance(each, PolyCollection)]
        for band in bands:  # paler as they pile up, or they would hide the lines
            band.set_alpha(min(0.2, 1 / len(bands)))
        has_band = np.pad(np.isfinite(low), 1)
        is_alone = has_band[1:-1] & ~has_band[:-2] & ~has_band[2:]  # its band has no width
        panel.vlines(x[is_alone], low[is_alone], (y + margin)[is_alone], color=look["color"], linewidth=0.8)


def scale_log_axis(panel: Axes, values: Floats, errors: Floats) -> None:
    """To the curves. A line to compare with may go far lower, and widens it by a factor of ten at most."""
    highs = values + BAND * np.nan_to_num(errors)
    if np.any(highs > 0):
        drawn = np.concatenate(
            [highs.ravel(), *(np.asarray(line.get_ydata(), float) for line in panel.lines)]
        )
        own = np.where(values > 0, values, highs)
        lowest = max(drawn[drawn > 0].min(), own[own > 0].min() / 10)
        panel.set_ylim(lowest / 1.3, 1.15 * np.nanmax(highs))
        scale_axis(panel, "y", own[own > 0], is_log=True)
