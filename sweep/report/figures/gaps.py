"""The gap on a grid over k and the cost. A sheet is empty if the grid has nothing for it."""

import numpy as np

from sweep.report.figures.draw import Panel, Scale, Sheet
from sweep.report.figures.marks import Area, Cells, Curve, Mark
from sweep.report.figures.papers import curve
from sweep.report.figures.view import View
from sweep.report.palette import BLUE, GREEN, GREY, ORANGE, RED, SKY
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators import estimate

_COLOURS = BLUE, SKY, GREEN, ORANGE, RED  # along k
_LEAST_SHOWN, _MOST_SHOWN = 1e-4, 100.0  # excess regrets
_MOST_PANELS = 4


def _gaps(view: View) -> dict[str, str]:
    """The labels of those that were found, by the prefix of their variables."""
    labels = {"paper_": "the paper's gap", "": "gap"}
    return {prefix: label for prefix, label in labels.items() if view.has(f"{prefix}gap")}


def gaps(view: View) -> Sheet:
    """The paper's gap and ours: between the bounds above, and by themselves below."""
    above, below = [], []
    for axis in view.varying() if view.has("gap") else ():
        x, scale = view.axis(axis)
        lb, ub, paper_lb, paper_gap = (view.read(v, axis) for v in ("lb", "ub", "paper_lb", "paper_gap"))
        papers = ["lagrangian", "paper_lb"] if np.isfinite(paper_gap).any() else []
        areas = Area(x, paper_lb, paper_lb + paper_gap, ORANGE, 0.15), Area(x, lb, ub, BLUE, 0.3)
        marks: list[Mark] = [*areas, *(curve(view, name, axis) for name in (*papers, "ub", "lb", "optimal"))]
        above.append(Panel(marks, scale._replace(label=""), view.value_scale(), view.title(axis)))
        marks = [curve(view, name, axis) for name in ("paper_gap", "gap")]
        if (largest := np.nanmax(paper_gap, initial=0)) > 0:
            below.append(Panel(marks, scale, Scale("optimality gap", "symlog", (None, 1.6 * largest))))
        else:
            zero = Curve(x, 0.0, {"color": GREY, "linewidth": 0.5})
            below.append(Panel([*marks, zero], scale, Scale("optimality gap")))
    return Sheet(above + below, len(above))


def gap_map(view: View) -> Sheet:
    """The gap over the first two axes that vary."""
    axes = [axis for axis in view.place if axis in view.varying()][:2]
    maps = {label: view.read(f"{prefix}gap", *axes) for prefix, label in _gaps(view).items()}
    largest = np.nan_to_num(list(maps.values())).max(initial=0)
    if len(axes) < 2 or largest <= 0:
        return Sheet([])
    (x, x_scale), (y, y_scale) = map(view.axis, axes)
    panels = []
    for label, values in maps.items():
        cells = Cells(x, y, values, largest, "upper bound − best policy" if label == "gap" else "")
        panels.append(Panel([cells], x_scale, y_scale, _titled(label, view.title(*axes)), (3.5, 3.0)))
    return Sheet(panels, shares_y=True)


def gap_split(view: View) -> Sheet:
    """Where the optimum is known: how each gap divides into slack in the bound and loss in the policy."""
    lines = [(view, axis) for axis in view.varying()]
    if len(lines) > 1 and "k" in view.varying():  # only a few k have an optimum, so each gets a panel
        axis = next(axis for axis in view.varying() if axis != "k")
        lines = [(view.at({"k": place}), axis) for place in range(view.data.sizes["k"])]
    lines = [(at, axis) for at, axis in lines if np.isfinite(at.read("optimal", axis)).any()]
    panels: list[Panel] = []
    for prefix, label in _gaps(view).items():
        for at, axis in lines:
            gap, policy = (curve(at, prefix + name, axis) for name in ("gap", "lb"))
            x, loss = gap.x, at.read("optimal", axis) - policy.y
            whole = np.where(np.isfinite(loss), gap.y, np.nan)
            marks: list[Mark] = [
                Area(x, loss, whole, SKY, 0.5, "slack in the bound"),
                Area(x, 0, loss, ORANGE, 0.5, "loss in the policy"),
                Curve(x, whole, {"color": BLUE, "marker": "o"}, se=gap.se),
                Curve(x, loss, {"color": RED, "marker": "o"}, se=policy.se),
            ]
            title = at.title(axis) if len(panels) < len(lines) else ""
            panels.append(Panel(marks, at.axis(axis)[1], Scale(label), title, (3.4, 2.2)))
    return Sheet(panels, len(lines), shares_y=True)


def excess_regret(view: View) -> Sheet:
    """The excess regret that the paper's methods certify, and ours: along one axis, a curve for each k."""
    if not view.varying():
        return Sheet([])
    axis = view.varying()[0]
    x, x_scale = view.axis(axis)
    y_scale = Scale("certified excess regret", "log", text=_percent)
    views = [view] if axis == "k" else view.spread("k", len(_COLOURS))
    panels = []
    for prefix in _gaps(view):
        marks, is_void = [], np.zeros(len(x), bool)
        for at, colour in zip(views, _COLOURS, strict=False):
            share, se = _excess(at, prefix, axis)
            useful = np.where(share > _MOST_SHOWN, np.nan, np.maximum(share, _LEAST_SHOWN))
            look, label = {"color": colour, "marker": "o"}, "" if axis == "k" else at.where("k")
            marks.append(Curve(x, useful, look, label, np.minimum(se, useful / 4)))
            is_void |= share > _MOST_SHOWN
        look = {"color": GREY, "marker": "^", "linestyle": ""}
        marks.append(Curve(x, np.where(is_void, _MOST_SHOWN, np.nan), look, "no guarantee"))
        label = "the paper's bound and policies" if prefix else "the best bound and policy"
        panels.append(Panel(marks, x_scale, y_scale, _titled(label, view.title(axis, "k"))))
    return Sheet(panels, shares_y=True)


def of_each_policy(view: View, cost_axis: str | None) -> Sheet:
    """For a family: each policy's certified excess regret along the cost, with a panel for each of some k."""
    if not (cost_axis and "k" in view.varying() and cost_axis != "k" and view.has("gap")):
        return Sheet([])
    (x, x_scale), panels = view.axis(cost_axis), []
    for at in view.spread("k", _MOST_PANELS):
        value, se, regret = (at.read(name, cost_axis) for name in ("value", "value_se", "regret"))
        gap, marks = at.read("ub", cost_axis) - value, []
        with np.errstate(invalid="ignore"):  # unfinished points are NaN
            shares = np.vectorize(estimate.excess_regret)(gap, regret - gap, at.read("ub_se", cost_axis), se)
        for (label, look), share, error in zip(at.series("value"), *shares, strict=True):
            shown = np.where(share > _MOST_SHOWN, np.nan, np.maximum(share, _LEAST_SHOWN))
            marks.append(Curve(x, shown, look, label, np.minimum(error, shown / 4)))
        y_scale = Scale("certified excess regret", "log", text=_percent)
        panels.append(Panel(marks, x_scale, y_scale, at.title(cost_axis)))
    return Sheet(panels, 2 if len(panels) == 4 else len(panels), shares_y=True)


def _excess(view: View, prefix: str, axis: str) -> tuple[Floats, Floats]:
    """The excess regret and its standard error. The dataset lacks that of the paper's methods."""
    if not prefix:
        return view.read("excess_regret", axis), view.read("excess_regret_se", axis)
    gap, lb, se = (view.read(name, axis) for name in ("paper_gap", "paper_lb", "paper_lb_se"))
    simple = np.fmax.reduce(view.read("regret", axis) + view.read("value", axis), initial=np.nan)
    with np.errstate(invalid="ignore"):  # unfinished points are NaN
        share, share_se = np.vectorize(estimate.excess_regret)(gap, simple - lb - gap, 0.0, se)
    return share, share_se


def _percent(share: float, _: object) -> str:
    return f"≤ {100 * share:g}%" if share <= _LEAST_SHOWN else f"{100 * share:,.6g}%"


def _titled(label: str, where: str) -> str:
    return f"{label}  ({where})" if where else label
