"""How rules, axes and legends look in the figures of any grid. All labels are plain text."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, TypeAlias

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from sweep.report.palette import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY

Look: TypeAlias = dict[str, Any]

_COLOURS = BLUE, RED, GREEN, ORANGE, PURPLE, SKY, "#332288", "#999933", "#882255", GREY
_MARKERS, _DASHES = "osD^vP<X>h*", ("-", "--", ":", "-.")
_PANEL_WIDTH, _PANEL_HEIGHT = 3.3, 2.6  # inches, like the next
_LETTER_WIDTH, _LEGEND_ROW = 0.07, 0.19
_LONGEST_LABEL = 60


def plain(label: object) -> str:
    """Matplotlib reads $ as the start of a formula, and hides a label that starts with an underscore."""
    text = " ".join(str(label).split())
    text = text if len(text) <= _LONGEST_LABEL else f"{text[:40]}…{text[-19:]}"
    return " " * text.startswith("_") + text.replace("$", r"\$")


def looks(count: int, ordered: Sequence[int] = ()) -> list[Look]:
    """No two of the first 220 are alike. Those that are `ordered` by a parameter get shades of one scale."""
    others = [place for place in range(count) if place not in ordered]
    found: dict[int, Look] = {
        place: {"color": _COLOURS[i % 10], "marker": _MARKERS[i % 11], "linestyle": _DASHES[i // 10 % 4]}
        for i, place in enumerate(others)
    }
    if ordered:
        found = {
            p: look | {"color": _COLOURS[(1, 4, 3, 9, 8)[i % 5]], "linestyle": _DASHES[1 + i // 5 % 3]}
            for i, (p, look) in enumerate(found.items())
        }
    for i, place in enumerate(ordered):
        shade = mpl.colormaps["viridis"](0.9 * i / (len(ordered) - 1))
        found[place] = {"color": shade, "marker": _MARKERS[i % 11], "linestyle": "-"}
    return [found[place] for place in range(count)]


def sheet(rows: int, columns: int) -> tuple[Figure, Any]:
    size = max(_PANEL_WIDTH * columns, 5.0), _PANEL_HEIGHT * rows + 0.6 * (rows == 1)
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def title(panel: Axes, parts: Sequence[str]) -> None:
    lines = textwrap.wrap(",  ".join(part.replace(" ", "\xa0") for part in map(plain, parts)), 40)
    panel.set_title("\n".join(lines))


def scale_axis(panel: Axes, which: str, values: Any, is_log: bool | None = None) -> None:
    """By default it is logarithmic if the values are spread that way."""
    values, axis = np.unique(values), getattr(panel, f"{which}axis")
    if is_log is None:
        steps = np.diff(values)
        is_log = values[0] > 0 and values[-1] > 15 * values[0] and steps.max() > 3 * steps.min()
    if is_log:
        panel.set(**{f"{which}scale": "log"})
        low, high = sorted(axis.get_view_interval())
        if high < 500 * low and low > 1e-4:
            axis.set_major_locator(
                LogLocator(
                    subs=(1, 2, 5)
                    if high > 4 * low
                    else np.arange(1, 10, 0.5 + 0.5 * (high > 2 * low)).tolist()
                )
            )
            axis.set(
                major_formatter=FuncFormatter(lambda value, _: f"{value:,g}"), minor_formatter=NullFormatter()
            )
    else:
        axis.set_major_locator(
            MaxNLocator(nbins=6, steps=[1, 2, 5, 10], integer=bool(np.all(values % 1 == 0)))
        )


def legend_below(figure: Figure) -> None:
    """One for all panels. The figure grows by as many rows as it needs."""
    entries = {
        label: handle
        for panel in figure.axes
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    # What is no rule comes last.
    entries = dict(sorted(entries.items(), key=lambda entry: entry[0].startswith(("error not", "no error"))))
    if entries:
        width = 0.65 + _LETTER_WIDTH * sorted(map(len, entries))[len(entries) * 3 // 4]
        room = figure.get_figwidth() + width - 0.65 - _LETTER_WIDTH * max(map(len, entries))
        columns = max(min(int(room / width), len(entries)), 1)
        figure.set_figheight(figure.get_figheight() + _LEGEND_ROW * math.ceil(len(entries) / columns) + 0.1)
        figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=columns,
            columnspacing=1.2,
            handlelength=2.6,
        )
