"""The one way to draw: a sheet of panels, each with its marks and two scales, becomes a figure."""

import math
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from sweep.report.figures.marks import NOTES, Cells, Mark

LETTER_WIDTH = 0.07  # inches, like the next two
_HANDLE_WIDTH, _LEGEND_ROW = 0.6, 0.19


class Scale(NamedTuple):
    label: str = ""
    kind: Literal["linear", "whole", "log", "symlog"] = "linear"  # "whole" has ticks at whole numbers only
    limits: tuple[float | None, float | None] | None = None
    names: Sequence[str] = ()  # of the places 0, 1, ..., in place of numbers
    text: Callable[[float, object], str] | None = None  # of a tick, from its value


class Panel(NamedTuple):
    marks: Sequence[Mark]
    x: Scale
    y: Scale
    title: str = ""
    size: tuple[float, float] = 3.4, 2.6  # inches


class Sheet(NamedTuple):
    panels: Sequence[Panel]  # row by row
    columns: int = 0  # 0 puts them all in one row
    shares_y: bool = False  # along each row; only the outer panels then label their axes


def draw(sheet: Sheet) -> Figure:
    columns = sheet.columns or len(sheet.panels)
    rows = math.ceil(len(sheet.panels) / columns)
    width, height = np.max([panel.size for panel in sheet.panels], axis=0)
    figure = Figure(figsize=(max(width * columns, 5.0), height * rows + 0.4), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, sharey="row" if sheet.shares_y else False).ravel()
    for axes, panel in zip(grid, sheet.panels, strict=False):
        draw_panel(axes, panel)
        if sheet.shares_y:
            axes.label_outer()
    for axes in grid[len(sheet.panels) :]:
        axes.remove()
    _add_legend(figure)
    return figure


def draw_panel(axes: Axes, panel: Panel) -> None:
    for which, scale in ("x", panel.x), ("y", panel.y):
        if scale.kind == "log":
            axes.set(**{f"{which}scale": "log"})
    for mark in panel.marks:
        mark.draw(axes)
    if panel.y.kind == "symlog":  # linear near zero, so that zero and negative values still show
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(axes.dataLim.ymax) - 2.5), linscale=0.4)
    _finish_axis(axes, "x", panel.x)
    _finish_axis(axes, "y", panel.y)
    axes.set(title=panel.title, axisbelow=True)
    if not any(isinstance(mark, Cells) for mark in panel.marks):
        axes.grid(axis="x" if panel.y.names else "y", linewidth=0.3)  # along a row it would hide the bars


def _finish_axis(axes: Axes, which: str, scale: Scale) -> None:
    axis = getattr(axes, f"{which}axis")
    axis.set(label_text=scale.label, minor_locator=NullLocator())  # minor ticks are slow to lay out
    if scale.limits:
        axes.set(**{f"{which}lim": scale.limits})
    low, high = sorted(axis.get_view_interval())
    if scale.names:
        axis.set_ticks(range(len(scale.names)), scale.names)
    elif scale.text:
        axis.set_major_formatter(FuncFormatter(scale.text))
    elif scale.kind == "log" and low > 1e-4 and high < 1000 * low:
        steps = (1, 2, 5) if which == "y" or high < 100 * low else (1, 3)  # texts are wider than high
        axis.set_major_locator(LogLocator(subs=steps, numticks=20) if high > 5 * low else MaxNLocator(5))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    elif scale.kind in ("linear", "whole"):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=scale.kind == "whole"))


def _add_legend(figure: Figure) -> None:
    """Put one legend below all panels, in as few rows as fit. The figure grows to hold it."""
    handles = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if not handles:
        return
    labels = sorted(handles, key=lambda label: label in NOTES)
    widths = [_HANDLE_WIDTH + LETTER_WIDTH * len(label) for label in labels]
    for rows in range(1, len(labels) + 1):
        columns = math.ceil(len(labels) / rows)
        if sum(map(max, np.array_split(widths, columns))) <= figure.get_figwidth():
            break
    figure.set_figheight(figure.get_figheight() + _LEGEND_ROW * rows + 0.1)
    entries = [handles[label] for label in labels], labels
    figure.legend(*entries, loc="outside lower center", ncols=columns, columnspacing=1.2, handlelength=2.6)
