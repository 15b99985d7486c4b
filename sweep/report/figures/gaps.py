"""The figures of the gap. Each returns None if the grid has nothing for it."""

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from sweep.report.figures import style
from sweep.report.figures.style import PAPER_LB, bound_curve, curve, has, held, legend, lines, panels
from sweep.report.palette import BLUE, GREEN, GREY, ORANGE, RED, SKY
from sweep_kernels.estimators import estimate

_MOST_CURVES = 5
_LEAST_SHOWN, _MOST_SHOWN = 1e-4, 100.0  # excess regrets


def gaps(dataset: xr.Dataset) -> Figure | None:
    """The paper's gap and ours: between the bounds above, and on a log scale below."""
    shown = list(lines(dataset))
    if not shown or not has(dataset, "gap"):
        return None
    figure, grid = panels(2, len(shown), height=2.3, sharex="col")
    for (above, below), line in zip(grid.T, shown, strict=True):
        data, x = line.data, line.x
        if has(data, "paper_gap"):
            above.fill_between(
                x,
                data["paper_lb"],
                data["paper_lb"] + data["paper_gap"],
                color=ORANGE,
                alpha=0.15,
                linewidth=0,
            )
            bound_curve(above, line, "lagrangian")
            curve(above, x, data["paper_lb"], data["paper_lb_se"], PAPER_LB, ORANGE)
            curve(below, x, data["paper_gap"], data["paper_lb_se"], "the paper's gap", RED, "D")
        above.fill_between(x, data["lb"], data["ub"], color=BLUE, alpha=0.3, linewidth=0)
        curve(above, x, data["ub"], data["ub_se"], "tightest bound", BLUE, "", linewidth=0.9)
        curve(above, x, data["lb"], data["lb_se"], "best policy", GREEN, "", linewidth=0.9)
        if "optimal" in data:
            curve(above, x, data["optimal"], 0, "optimum", "black", "x", linewidth=0)
        curve(below, x, data["gap"], data["gap_se"], "gap", BLUE, "D")
        if (largest := float(data["paper_gap"].fillna(0).max())) > 0:
            # Linear near zero, so that a gap of zero, or a negative one, still shows.
            below.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(largest) - 2.5), linscale=0.4)
            below.set_ylim(top=1.6 * largest)
        else:
            below.axhline(0, color=GREY, linewidth=0.5)
        below.grid(axis="y", linewidth=0.3)
        style.label_axis(below, dataset, line.axis)
        above.set_title(line.title)
        style.label_values(above, dataset)
    grid[1, 0].set_ylabel("optimality gap")
    legend(figure, 3 if len(shown) > 1 else 2)
    return figure


def gap_map(dataset: xr.Dataset) -> Figure | None:
    """The gap over the first two axes that vary."""
    axes = [name for name, values in style.grid_axes(dataset).items() if len(values) > 1][:2]
    data, title = held(dataset, *axes)
    maps = {
        label: data[name]
        for name, label in (("paper_gap", "the paper's gap"), ("gap", "gap"))
        if has(data, name)
    }
    largest = max((float(values.max()) for values in maps.values()), default=0.0)
    if len(axes) < 2 or largest <= 0:
        return None
    figure, (row,) = panels(1, len(maps), sharey=True)
    norm, (x, y) = LogNorm(largest / 3000, largest), (style.positions(dataset, axis) for axis in axes)
    for panel, (label, values) in zip(row, maps.items(), strict=True):
        floored = np.maximum(values.values.T, largest / 4000)  # shown as the colour bar's lower arrow
        mesh = panel.pcolormesh(
            x,
            y,
            floored,
            norm=norm,
            cmap=mpl.colormaps["viridis"].with_extremes(under="#dddddd"),
            rasterized=True,
        )
        style.label_axis(panel, dataset, axes[0])
        panel.set_title(f"{label}  ({title})")
    style.label_axis(row[0], dataset, axes[1], "y")
    figure.colorbar(mesh, ax=row, extend="min", label="upper bound − best policy")
    return figure


def gap_split(dataset: xr.Dataset) -> Figure | None:
    """Where the optimum is known: how each gap divides into slack in the bound and loss in the policy."""
    shown = [line for line in lines(dataset) if has(line.data, "optimal") and has(line.data, "gap")]
    if not shown:
        return None
    if len(shown) > 1 and dataset.sizes["k"] > 1:  # k has at most three values here: give each a panel
        along = [next(lines(dataset.sel(k=[k]))) for k in dataset["k"].values if k <= 3]
        shown = [line for line in along if has(line.data, "optimal")] or shown
    gaps = {"paper_": "the paper's gap", "": "gap"} if has(dataset, "paper_gap") else {"": "gap"}
    figure, grid = panels(len(gaps), len(shown), height=2.1, sharex="col", sharey="row")
    for row, (prefix, label) in zip(grid, gaps.items(), strict=True):
        for panel, line in zip(row, shown, strict=True):
            data = line.data.where(line.data["optimal"].notnull())
            loss, gap = data["optimal"] - data[f"{prefix}lb"], data[f"{prefix}gap"]
            panel.fill_between(
                line.x, loss, gap, color=SKY, alpha=0.5, linewidth=0, label="slack in the bound"
            )
            panel.fill_between(
                line.x, 0, loss, color=ORANGE, alpha=0.5, linewidth=0, label="loss in the policy"
            )
            curve(panel, line.x, gap, data["paper_lb_se" if prefix else "gap_se"], "", BLUE)
            curve(panel, line.x, loss, data[f"{prefix}lb_se"], "", RED)
        row[0].set_ylabel(label)
    for top, bottom, line in zip(grid[0], grid[-1], shown, strict=True):
        top.set_title(line.title)
        style.label_axis(bottom, dataset, line.axis)
    legend(figure, 2)
    return figure


def excess_regret(dataset: xr.Dataset) -> Figure | None:
    """The excess regret that the paper's methods certify, and ours: along one axis, a curve for each k."""
    axis = next((line.axis for line in lines(dataset)), None)
    if axis is None or not has(dataset, "excess_regret"):
        return None
    data, title = held(dataset, axis, "k")
    shares = {"the best bound and policy": (data["excess_regret"], data["excess_regret_se"])}
    if has(data, "paper_gap"):
        simple = (data["regret"] + data["value"]).max("policy")
        least = simple - data["paper_lb"] - data["paper_gap"]
        with np.errstate(invalid="ignore"):  # unfinished points are NaN
            found = np.vectorize(estimate.excess_regret)(data["paper_gap"], least, 0.0, data["paper_lb_se"])
        papers = data["paper_gap"].copy(data=found[0]), data["paper_gap"].copy(data=found[1])
        shares = {"the paper's bound and policies": papers} | shares
    figure, (row,) = panels(1, len(shares), sharey=True)
    x, ks = style.positions(dataset, axis), data["k"].values
    shown = (
        [ks] if axis == "k" else ks[np.unique(np.linspace(0, len(ks) - 1, _MOST_CURVES).round().astype(int))]
    )
    for panel, (label, (share, se)) in zip(row, shares.items(), strict=True):
        is_void = np.zeros(len(x), bool)
        for k, color in zip(shown, (BLUE, SKY, GREEN, ORANGE, RED), strict=False):
            y, name = share.sel(k=k).values, "" if axis == "k" else f"$k$ = {k}"
            useful = np.where(y > _MOST_SHOWN, np.nan, np.maximum(y, _LEAST_SHOWN))
            curve(panel, x, useful, np.minimum(se.sel(k=k), useful / 4), name, color)
            is_void |= y > _MOST_SHOWN
        if is_void.any():
            panel.plot(x, np.where(is_void, _MOST_SHOWN, np.nan), "^", color=GREY, label="no guarantee")
        panel.set(yscale="log", title=f"{label}  ({title})" if title else label)
        panel.yaxis.set_major_formatter(
            FuncFormatter(lambda value, _: "≤ " * bool(value <= _LEAST_SHOWN) + f"{100 * value:,.6g}%")
        )
        panel.grid(axis="y", linewidth=0.3)
        style.label_axis(panel, dataset, axis)
    row[0].set_ylabel("certified excess regret")
    legend(figure, 6)
    return figure
