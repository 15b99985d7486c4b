"""Opportunity cost against the number of samples, over the region that no policy can reach."""

import numpy as np

from sweep.report.figures.draw import Panel, Scale, Sheet
from sweep.report.figures.marks import Area, Curve, Look, Mark
from sweep.report.figures.view import View
from sweep_kernels.estimators.floor import floor

_MOST_PANELS, _MOST_POLICIES = 3, 3


def frontier(view: View) -> Sheet:
    if not np.any(view.read("least_regret", *view.varying()) > 0):
        return Sheet([])
    regrets = np.nan_to_num(view.read("regret", "k", "c"), nan=np.inf).mean(axis=(1, 2))
    view = view._replace(data=view.data.isel(policy=np.argsort(regrets, kind="stable")[:_MOST_POLICIES]))
    first = int(np.argmax(view.data["k"].values > 1))  # a lone alternative has no opportunity cost
    return Sheet([_panel(each) for each in view.spread("k", _MOST_PANELS, first)])


def _panel(view: View) -> Panel:
    costs, regrets = view.read("mean_cost", "c"), view.read("least_regret", "c")
    curves = _curves(view, "", "c", "at each cost", {})
    if "budget" in view.place:
        curves += _curves(view, "budget_", "budget", "fixed budget", {"linestyle": "--"})
    x, y = np.hstack([np.empty((2, 0)), *([curve.x, curve.y] for curve in curves)])
    if not len(x):  # show where the floor has its corners
        x = np.diff(regrets, prepend=0) / np.diff(costs, prepend=0)
        x = np.append(x[x > 0.5], [1.0, 2.0])
        y = floor(costs, regrets, x)
    if "budget" in view.place and len(budgets := view.data["budget"].values) > 1:
        is_near = (x >= budgets.min() / 1.1) & (x <= 1.1 * budgets.max())
        x, y = (x[is_near], y[is_near]) if is_near.any() else (x, y)
    samples = np.geomspace(x.min() / 1.25, 1.25 * x.max(), 400)
    lowest = floor(costs, regrets, samples)
    visible = np.append(y[y > 0], lowest[lowest > 0][:1])
    bottom, top = (visible.min() / 2, 1.3 * visible.max()) if len(visible) else (0.1, 1.0)
    lowest = np.maximum(lowest, bottom / 50)
    marks: list[Mark] = [
        *curves,
        Area(samples, bottom / 50, lowest, "0.88", label="no policy can be here"),
        Curve(samples, lowest, {"color": "black", "linewidth": 1, "zorder": 1.5}, "floor"),
    ]
    is_weighted = np.ptp(view.read("alternative_cost")) > 0
    label = "mean number of samples, weighted by cost" if is_weighted else "mean number of samples"
    scales = Scale(label, "log", (samples[0], samples[-1])), Scale("opportunity cost", "log", (bottom, top))
    return Panel(marks, *scales, view.title("c"), (3.2, 3.0))


def _curves(view: View, prefix: str, along: str, kind: str, style: Look) -> list[Curve]:
    names = [prefix + name for name in ("weighted_samples", "opportunity_cost", "opportunity_cost_se")]
    points = np.stack([view.read(name, along) for name in names], axis=1)
    curves = []
    for (label, look), own in zip(view.series(names[0]), points, strict=True):
        x, y, se = own[:, (own[0] >= 0.5) & (own[1] > 0)]
        curves.append(Curve(x, y, look | style, f"{label}, {kind}", se, opacity=0.15))
    return curves
