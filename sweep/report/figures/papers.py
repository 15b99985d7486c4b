"""The figures of a grid over k, c and δ. Each function returns None if the grid has nothing for it."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from sweep.methods.registry import PAPER_POLICIES
from sweep.report.figures import style
from sweep.report.figures.frontier import frontier
from sweep.report.figures.gaps import excess_regret, gap_map, gap_split, gaps
from sweep.report.figures.looks import legend_below, plain
from sweep.report.figures.style import PAPER_LB, bound_curve, curve, has, held, legend, lines, panels
from sweep.report.palette import BAND, BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY

_MOST_PANELS = 6
_MOST_ALTERNATIVES = 40


def papers_figures(dataset: xr.Dataset, name: str) -> dict[str, Callable[[], Figure | None]]:
    """The paper's own are named after their grids."""
    drawings = {
        "fig1" if name == "fig1" else "shares": _shares,
        name if name in ("fig2", "fig3") else "bounds": _bounds,
        "gap": gaps,
        "gap_map": gap_map,
        "gap_split": gap_split,
        "excess_regret": excess_regret,
        "frontier": frontier,
        "policies": _policies,
        "alternatives": _alternatives,
    }
    return {stem: partial(draw, dataset) for stem, draw in drawings.items()}


def _shares(dataset: xr.Dataset) -> Figure | None:
    """The paper's Figure 1."""
    if not has(dataset, "R_x"):
        return None
    data, title = held(dataset, "k")
    chosen = np.unique(np.linspace(0, data.sizes["k"] - 1, _MOST_PANELS).round().astype(int))
    figure, (row,) = panels(1, len(chosen), height=2.0)
    figure.set_figwidth(max(2.1 * len(chosen), 4))
    for panel, position in zip(row, chosen, strict=True):
        share = data.isel(k=position)
        curve(panel, share["d"].values, share["R_x"], 0, "", BLUE)
        panel.set(xlabel="$d$", title=f"$k$ = {int(share['k'])}")
    row[0].set_ylabel("$R_x(d)$")
    figure.suptitle(title, fontsize=9)
    return figure


def _bounds(dataset: xr.Dataset) -> Figure | None:
    """The paper's Figures 2 and 3 where its methods were run; otherwise every bound and the best policy."""
    shown, is_paper = list(lines(dataset)), has(dataset, "paper_lb")
    if not any(has(dataset, name) for name in ("upper_bound", "lb", "optimal")):
        return None
    if not shown:
        return _one_point(dataset)
    figure, (row,) = panels(1, len(shown))
    for panel, line in zip(row, shown, strict=True):
        for name in dataset["bound"].values:
            if not is_paper or name in ("simple", "lagrangian"):
                bound_curve(panel, line, name)
        lower, label = ("paper_lb", PAPER_LB) if is_paper else ("lb", "best policy")
        curve(panel, line.x, line.data[lower], line.data[f"{lower}_se"], label, ORANGE if is_paper else GREEN)
        if not is_paper and "optimal" in dataset:
            curve(panel, line.x, line.data["optimal"], 0, "optimum", "black", "x", linewidth=0.6)
        style.label_axis(panel, dataset, line.axis)
        panel.set(title=line.title)
        style.label_values(panel, dataset)
    legend(figure, 3 if len(shown) > 1 else 2)
    return figure


def _dots(rows: list[tuple[str, float, float, str]], label: str, title: str) -> Figure:
    """Named values with 95% error bars. Names are text, never math."""
    figure, ((panel,),) = panels(1, 1, height=0.5 + 0.2 * len(rows))
    for place, (_, value, se, color) in enumerate(rows):
        panel.errorbar(value, place, xerr=BAND * np.nan_to_num(se), fmt="o", color=color, capsize=2)
    names = [name if len(name) <= 32 else f"{name[:31]}…" for name, *_ in rows]
    panel.set_yticks(range(len(rows)), [" ".join(name.split()) for name in names], parse_math=False)
    panel.set(xlabel=label, title=title, ylim=(len(rows) - 0.4, -0.6))
    panel.grid(axis="y", linewidth=0.3)
    return figure


def _one_point(dataset: xr.Dataset) -> Figure:
    data, title = held(dataset)
    rows = [
        (n, v, e, BLUE)
        for n, v, e in zip(*(data[v].values for v in ("bound", "upper_bound", "upper_bound_se")), strict=True)
    ]
    if has(data, "optimal"):
        rows.append(("optimum", float(data["optimal"]), 0.0, "black"))
    if has(data, "lb"):
        rows.append((str(data["best_policy"].item()), float(data["lb"]), float(data["lb_se"]), GREEN))
    figure = _dots(rows, "", title)
    style.label_values(figure.axes[0], dataset, "x")
    return figure


def _policies(dataset: xr.Dataset) -> Figure | None:
    """Every policy against the best: along each axis, or as a ranking for a single point."""
    if not has(dataset, "difference"):
        return None
    label = "value − best policy's value" if dataset.attrs["sign"] > 0 else "best policy's value − value"
    shown = list(lines(dataset))
    if not shown:
        data, title = held(dataset)
        data = data.sortby("difference", ascending=False)
        columns = (data[name].values for name in ("policy", "difference", "difference_se"))
        return _dots([(n, v, e, GREEN) for n, v, e in zip(*columns, strict=True)], label, title)
    figure, (row,) = panels(1, len(shown), height=3.2)
    others = [name for name in dataset["policy"].values if name not in PAPER_POLICIES]
    for panel, line in zip(row, shown, strict=True):
        for name in dataset["policy"].values:
            if name in others:
                place = others.index(name)
                look = {
                    "color": (GREEN, BLUE, "black", SKY, GREY)[place % 5],
                    "marker": "osD^v"[place // 5 % 5],
                }
            else:  # the stopping rule matters most, so it gets the colour
                stopping, sampling = divmod(PAPER_POLICIES.index(name), 3)
                look = {
                    "color": (ORANGE, RED, PURPLE)[stopping],
                    "linestyle": ("-", "--", ":")[sampling],
                    "marker": "",
                }
            policy = line.data.sel(policy=name)
            curve(panel, line.x, policy["difference"], policy["difference_se"], plain(name), **look)
        style.label_axis(panel, dataset, line.axis)
        panel.set(title=line.title, ylabel=label)
    legend_below(figure)
    return figure


def _alternatives(dataset: xr.Dataset) -> Figure | None:
    """A table's priors, to check at a glance that it was read as meant."""
    if "alternative_prior_mean" not in dataset:
        return None
    table = dataset.sortby("alternative_prior_mean", ascending=dataset.attrs["sign"] < 0).isel(
        alternative=slice(_MOST_ALTERNATIVES)
    )
    names = table.get("alternative_name", table["alternative"]).values.astype(str)
    spreads = (
        np.sqrt(table["alternative_prior_variance"].values)
        if "alternative_prior_variance" in table
        else np.zeros(len(names))
    )
    rows = [
        (n, v, e, BLUE)
        for n, v, e in zip(names, table["alternative_prior_mean"].values, spreads, strict=True)
    ]
    cut = (
        f"the {len(rows)} best of {dataset.sizes['alternative']:,}"
        if len(rows) < dataset.sizes["alternative"]
        else ""
    )
    return _dots(rows, "prior mean" + (" and 95% interval" if spreads.any() else ""), cut)
