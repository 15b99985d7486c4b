"""Opportunity cost against the number of samples, over the region that no policy can reach."""

from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from sweep.report.figures.looks import plain
from sweep.report.figures.style import has, held
from sweep.report.palette import BAND, BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY
from sweep_kernels.estimators.floor import floor

_MOST_PANELS, _MOST_POLICIES = 3, 3
_BUDGET_STYLES = (GREY, "s"), (RED, "^"), (GREEN, "D"), (ORANGE, "v"), (PURPLE, "P"), (SKY, "X")
_POLICY_STYLES = (BLUE, "o"), (SKY, "h"), ("#332288", "*")


def frontier(dataset: xr.Dataset) -> Figure | None:
    if not (has(dataset, "least_regret") and (dataset["least_regret"] > 0).any()):
        return None
    data, title = held(dataset, "k", "c")
    several = np.flatnonzero(data["k"].values > 1)
    chosen = several[np.unique(np.linspace(0, len(several) - 1, _MOST_PANELS).round().astype(int))]
    width = max(2.9 * len(chosen), 4.6) + 0.7
    figure = Figure(figsize=(width, 4.0))
    # Fixed margins, as a layout engine takes longer over logarithmic axes than all the drawing.
    margins = {"left": 0.75 / width, "right": 1 - 0.15 / width, "bottom": 0.27, "top": 0.92, "wspace": 0.2}
    (row,) = figure.subplots(1, len(chosen), squeeze=False, gridspec_kw=margins)
    by_regret = data["regret"].fillna(np.inf).mean(["k", "c"]).values.argsort(kind="stable")
    is_weighted = "alternative_cost" in dataset and np.ptp(dataset["alternative_cost"].values) > 0
    for panel, position in zip(row, chosen, strict=True):
        _panel(panel, data.isel(k=position, policy=by_regret[:_MOST_POLICIES]))
        panel.set_title(",  ".join(filter(None, [f"$k$ = {int(data['k'][position])}", title])))
        panel.set_xlabel("mean number of samples" + ", weighted by cost" * bool(is_weighted))
    row[0].set_ylabel("opportunity cost")
    entries = {
        label: each for panel in row for each, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="lower center", ncols=len(chosen) + 1, columnspacing=1.2)
    return figure


def _panel(panel: Axes, data: xr.Dataset) -> None:
    costs, regrets = data["mean_cost"].values, data["least_regret"].values
    curves = []
    for name, style in zip(data["policy"].values, _POLICY_STYLES, strict=False):
        curves.append(_curve(panel, data.sel(policy=name), "", f"{plain(name)}, at each cost", *style))
    for name, style in zip(
        data["rule"].values if "rule" in data.dims else (), cycle(_BUDGET_STYLES), strict=False
    ):
        curves.append(_curve(panel, data.sel(rule=name), "budget_", f"{plain(name)}, fixed budget", *style))
    x, y = np.hstack([np.empty((2, 0)), *curves])
    if not len(x):  # show where the floor has its corners
        x = np.diff(regrets, prepend=0) / np.diff(costs, prepend=0)
        x = np.append(x[x > 0.5], [1.0, 2.0])
        y = floor(costs, regrets, x)
    if "budget" in data.dims and len(budgets := data["budget"].values) > 1:
        is_near = (x >= budgets.min() / 1.1) & (x <= 1.1 * budgets.max())
        x, y = (x[is_near], y[is_near]) if is_near.any() else (x, y)
    samples = np.geomspace(x.min() / 1.25, 1.25 * x.max(), 400)
    lowest = floor(costs, regrets, samples)
    visible = np.append(y[y > 0], np.nanmax(regrets) if not np.any(y > 0) else lowest[0] or y.max())
    panel.set(
        xscale="log", yscale="log", xlim=samples[[0, -1]], ylim=(visible.min() / 2, 1.3 * visible.max())
    )
    lowest = np.maximum(lowest, visible.min() / 100)
    panel.fill_between(
        samples, visible.min() / 100, lowest, facecolor="0.88", linewidth=0, label="no policy can be here"
    )
    panel.plot(samples, lowest, color="black", linewidth=1, label="floor", zorder=1)
    for axis, steps in (panel.xaxis, (1, 3)), (panel.yaxis, (1, 2, 5)):
        low, high = axis.get_view_interval()
        decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
        ticks = np.outer(decades, steps if high < 2000 * low else (1,)).ravel()
        axis.set_ticks(ticks[(ticks >= low) & (ticks <= high)])
        axis.set(major_formatter=FuncFormatter(lambda value, _: f"{value:,g}"), minor_locator=NullLocator())


def _curve(panel: Axes, data: xr.Dataset, prefix: str, label: str, colour: str, marker: str) -> Any:
    """With 95% intervals. Returns the points."""
    names = "weighted_samples", "opportunity_cost", "opportunity_cost_se"
    points = np.array([data[prefix + name].values for name in names])
    x, y, se = points[:, (points[0] >= 0.5) & (points[1] > 0)]
    if len(x):
        style: dict[str, Any] = {
            "marker": marker if len(x) <= 40 else "",
            "linestyle": "--" if prefix else "-",
        }
        panel.errorbar(
            x, y, BAND * se, label=label, color=colour, linewidth=1, markersize=3, elinewidth=0.8, **style
        )
    return np.array([x, y])
