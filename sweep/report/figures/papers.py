"""The bounds and policies on a grid over k, c and δ. A sheet is empty if the grid has nothing for it."""

import numpy as np

from sweep.report.figures.draw import Panel, Scale, Sheet
from sweep.report.figures.marks import Curve, Look
from sweep.report.figures.measures import measure_panel, rows_panel
from sweep.report.figures.view import View, plain
from sweep.report.palette import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY

_MOST_PANELS, _MOST_ALTERNATIVES = 6, 40
# By the name of a bound or of a variable.
_CURVES: dict[str, tuple[str, Look]] = {
    "simple": ("UB$^s$ (simple)", {"color": GREY, "linestyle": ":", "marker": "^"}),
    "lagrangian": ("UB$^*$ (lagrangian)", {"color": RED, "linestyle": "--", "marker": "s"}),
    "whittle": ("whittle", {"color": PURPLE, "linestyle": "-.", "marker": "v"}),
    "pairwise": ("pairwise", {"color": SKY, "marker": "P"}),
    "dual": ("dual", {"color": BLUE, "marker": "v"}),
    "ub": ("tightest bound", {"color": BLUE, "linewidth": 0.9}),
    "lb": ("best policy", {"color": GREEN, "marker": "o", "markersize": 2, "linewidth": 0.9}),
    "paper_lb": ("LB (best of the paper's nine policies)", {"color": ORANGE, "marker": "o"}),
    "optimal": ("optimum", {"color": "black", "marker": "x", "linestyle": ""}),
    "paper_gap": ("the paper's gap", {"color": RED, "marker": "D"}),
    "gap": ("gap", {"color": BLUE, "marker": "D"}),
}


def curve(view: View, name: str, axis: str) -> Curve:
    """The curve of a bound that was run, or of a variable, along an axis."""
    label, look = _CURVES.get(name, (name, {"color": "black", "marker": "o"}))
    if name in (run := view.data["bound"].values.tolist()):
        y, se = (view.read(each, axis)[run.index(name)] for each in ("upper_bound", "upper_bound_se"))
    else:
        y, se = view.read(name, axis), view.read("paper_lb_se" if name == "paper_gap" else f"{name}_se", axis)
    return Curve(view.axis(axis)[0], y, look, label, se)


def shares(view: View) -> Sheet:
    """The paper's Figure 1."""
    if not view.has("R_x"):
        return Sheet([])
    (d, x), y, views = view.axis("d"), Scale("$R_x(d)$"), view.spread("k", _MOST_PANELS)
    look = {"color": BLUE, "marker": "o" if len(d) <= 30 else ""}
    return Sheet([Panel([Curve(d, at.read("R_x"), look)], x, y, at.title(), (2.4, 2.2)) for at in views])


def bounds(view: View) -> Sheet:
    """The paper's Figures 2 and 3 where its methods were run; otherwise every bound and the best policy."""
    if not any(map(view.has, ("upper_bound", "lb", "optimal"))):
        return Sheet([])
    run, y = view.data["bound"].values.tolist(), view.value_scale()
    if not view.varying():
        names = {name: name for name in run} | ({"optimal": "optimum"} if view.has("optimal") else {})
        if view.has("lb"):
            names["lb"] = plain(view.data["best_policy"].item())
        points = {label: curve(view, name, "k") for name, label in names.items()}  # k has one value
        rows = [(label, each.look, each.y, each.se) for label, each in points.items()]
        return Sheet([rows_panel(rows, y, view.title())])
    shown = ["simple", "lagrangian", "paper_lb"] if view.has("paper_lb") else [*run, "lb", "optimal"]
    panels = [
        Panel([curve(view, name, axis) for name in shown], view.axis(axis)[1], y, view.title(axis))
        for axis in view.varying()
    ]
    return Sheet(panels)


def policies(view: View) -> Sheet:
    """Every policy against the best: along each axis, or as a ranking for a single point."""
    if not view.has("difference"):
        return Sheet([])
    label = "value − best policy's value" if view.data.attrs["sign"] > 0 else "best policy's value − value"
    if not view.varying():
        ranked = view.data.isel(policy=np.argsort(-view.read("difference"), kind="stable"))
        return Sheet([measure_panel(view._replace(data=ranked), "difference")._replace(x=Scale(label))])
    panels = (measure_panel(view, "difference", axis) for axis in view.varying())
    return Sheet([panel._replace(y=Scale(label), size=(3.5, 3.0)) for panel in panels])


def alternatives(view: View) -> Sheet:
    """A table's priors, to check at a glance that it was read as meant."""
    if not view.has("alternative_prior_mean"):
        return Sheet([])
    names = view.data.get("alternative_name", view.data["alternative"]).values
    means = view.read("alternative_prior_mean")
    spreads = np.sqrt(view.read("alternative_prior_variance", "alternative"))
    best = np.argsort(-view.data.attrs["sign"] * means, kind="stable")[:_MOST_ALTERNATIVES]
    rows = [(plain(names[row]), {"color": BLUE}, means[row], spreads[row]) for row in best]
    x = Scale("prior mean and 95% interval" if np.any(spreads > 0) else "prior mean")
    title = f"the {len(best)} best of {len(means):,}" if len(best) < len(means) else ""
    return Sheet([rows_panel(rows, x, title)])
