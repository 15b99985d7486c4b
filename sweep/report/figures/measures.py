"""The panel of any measure: along an axis, along a parameter of the rules, or at one point."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sweep.methods.measures import IN_THE_USERS_SIGN, On, describe
from sweep.report.figures.draw import LETTER_WIDTH, Panel, Scale
from sweep.report.figures.looks import kin, looks
from sweep.report.figures.marks import Box, Curve, Dots, Look, Mark
from sweep.report.figures.view import View, plain, rule_label, scale_for
from sweep.report.palette import BAND, GREY
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import TRUSTED_ERRORS

_LIMIT: Look = {"color": "black", "linewidth": 1, "linestyle": (0, (4, 2))}
_QUARTILES = 0.25, 0.5, 0.75


class _Trace(NamedTuple):
    label: str
    look: Look
    x: Floats
    index: Any  # of its points, among the numbers of all rules


def measure_panel(view: View, variable: str, along: str | None = None) -> Panel:
    """`along` is an axis, or a coordinate such as `rule_beta`. Without it, each rule has a row."""
    on = On.BUDGETS if variable.startswith(On.BUDGETS.prefix) else view.on
    measure, series = describe(variable, view.own), view.series(variable)
    is_weighed = measure.is_weighed and view.config.get("mc", {}).get("rare_errors")
    parts = variable, measure.error, measure.limit, f"{on.prefix}effective_errors" if is_weighed else None
    axes = [along] if along in view.place else []
    values, errors, limits, support = (
        view.read(part, *axes, like=variable).reshape(len(series), -1) for part in parts
    )
    title, limit_label = view.title(*axes, of=variable), "upper bound" if measure.limit == "ub" else "floor"
    scale = (
        view.value_scale(plain(measure.label))
        if variable in IN_THE_USERS_SIGN
        else Scale(plain(measure.label))
    )
    if along is None:
        ends = limits.repeat(2)  # each row has its own limit, from its upper edge to its lower one
        edges = np.where(np.isfinite(ends), (np.arange(len(ends)) + 1) // 2 - 0.5, np.nan)
        rows = [(*row, value, se) for row, value, se in zip(series, values, errors, strict=True)]
        if on in measure.on_log_scale and np.all(
            values[np.isfinite(values)] > BAND * errors[np.isfinite(values)]
        ):
            scale = scale._replace(kind="log" if np.isfinite(values).any() else "linear")
        return rows_panel(rows, scale, title, Curve(ends, edges, _LIMIT, limit_label))
    traces, x_scale = _traces(view, variable, along)
    traces = [trace for trace in traces if np.isfinite(values[trace.index]).any()]
    opacity = 1 / max(len(traces), 5)  # bands are paler as they pile up, or they would hide the lines
    curves = [
        Curve(x, values[at], look, label, errors[at], support[at] < TRUSTED_ERRORS, opacity)
        for label, look, x, at in traces
    ]
    highs = values + BAND * np.nan_to_num(errors)
    if on in measure.on_log_scale and np.any(highs > 0):
        least = np.where(values > 0, values, highs)[highs > 0].min()
        if (variable, along) == ("budget_pfs", "budget") and is_weighed:
            curves.append(_best_slope(view, least))
        bottom = max(limits[limits > 0].min(initial=least), least / 10)  # a limit may go far lower
        scale = Scale(scale.label, "log", (bottom / 1.3, 1.15 * np.nanmax(highs)))
    if traces:
        curves.append(_weakest_limit(traces, limits, limit_label, scale))
    return Panel(curves, x_scale, scale, title)


def has_boxes(view: View, variable: str) -> bool:
    """Whether it has the quartiles of a measure."""
    dimensions = view.dimensions(variable)
    is_quantile = variable.endswith("_quantile") and dimensions and dimensions[-1].endswith("quantile")
    return bool(is_quantile and set(_QUARTILES) <= set(view.data[dimensions[-1]].values.tolist()))


def box_panel(view: View, variable: str) -> Panel:
    """A box plot for each rule. The whiskers reach the lowest and the highest level that there is."""
    dimension = view.dimensions(variable)[-1]
    levels, series = view.data[dimension].values, view.at({dimension: 0}).series(variable)
    shown = [levels.argmin(), *(levels.tolist().index(each) for each in _QUARTILES), levels.argmax()]
    values = view.read(variable).reshape(len(series), -1)[:, shown]
    label = (
        f"{plain(describe(variable, view.own).label)}\n(quartiles, {levels.min():.0%} and {levels.max():.0%})"
    )
    everywhere = view.data[variable].values  # so that all panels have the same kind of axis
    known = everywhere[np.isfinite(everywhere)]
    is_spread = len(known) and 0 < 15 * known.min() < known.max()
    boxes = [
        Box(row, each, look["color"])
        for row, ((_, look), each) in enumerate(zip(series, values, strict=True))
    ]
    rows = [(name, look, np.nan, 0.0) for name, look in series]
    return rows_panel(rows, Scale(label, "log" if is_spread else "linear"), view.title(of=variable), *boxes)


def rows_panel(rows: Sequence[tuple[str, Look, Any, Any]], x: Scale, title: str, *marks: Mark) -> Panel:
    """Each row is a name, a look, a value and its standard error."""
    dots = [
        Dots(value, row, {"color": look["color"], "marker": "o", "capsize": 2}, x_se=se)
        for row, (_, look, value, se) in enumerate(rows)
    ]
    names = [name for name, *_ in rows]
    size = 2.6 + LETTER_WIDTH * max(map(len, names)), 0.7 + 0.2 * len(names)
    return Panel([*dots, *marks], x, Scale(limits=(len(names) - 0.5, -0.5), names=names), title, size)


def _traces(view: View, variable: str, along: str) -> tuple[list[_Trace], Scale]:
    """Along a parameter, the rules that are not swept over it are level lines."""
    (x, scale), series = view.axis(along), view.series(variable)
    if along in view.place:
        return [_Trace(label, look, x, row) for row, (label, look) in enumerate(series)], scale
    (dimension,) = view.dimensions(variable)
    sets, name = kin(view.data, dimension, along), along.removeprefix(f"{dimension}_")
    swept = [row for rows in sets.values() for row in rows]
    if name == "risk" and np.nanmin(x) > 0:
        x, scale = -np.log(x), Scale("ln(1 / risk)")
    else:
        scale = scale_for(plain(name), x[swept])
    across = np.unique(x[swept])
    level = [
        _Trace(label, look | {"marker": "", "linewidth": 0.9}, across, ([row] * len(across), 0))
        for row, (label, look) in enumerate(series)
        if row not in swept
    ]
    styles = {label: series[rows[0]][1] for label, rows in sets.items()}
    if len({look["color"] for look in styles.values()}) < len(sets):  # the colours follow another parameter
        styles = looks([[label] for label in sets], [trace.look["color"] for trace in level])
    lines = [_Trace(rule_label(label), styles[label], x[rows], (rows, 0)) for label, rows in sets.items()]
    return lines + level, scale


def _weakest_limit(traces: Sequence[_Trace], limits: Floats, label: str, scale: Scale) -> Curve:
    """The lowest of the rules' limits at each x. Its label says if some rule has none where it is drawn."""
    x = np.unique(np.concatenate([trace.x for trace in traces]))
    own = np.full((len(traces), len(x)), np.inf)  # a rule is no obstacle at an x that it lacks
    for row, trace in zip(own, traces, strict=True):
        row[np.searchsorted(x, trace.x)] = limits[trace.index]
    weakest = np.fmin.reduce(own)
    is_drawn = np.isfinite(weakest) & ((weakest > 0) | (scale.kind != "log"))
    bound = [trace.label for trace, row in zip(traces, own, strict=True) if not np.isnan(row[is_drawn]).any()]
    if len(bound) < len(traces):
        label += f", only for {bound[0] if len(bound) == 1 else 'some rules'}"
    return Curve(x, np.where(is_drawn, weakest, np.nan), _LIMIT, label)


def _best_slope(view: View, bottom: float) -> Curve:
    """Only the slope of exp(−budget / T*) means anything, so it is a short line in the lower left corner."""
    budgets, rate = view.axis("budget")[0], view.read("best_rate", "budget")
    count = max(np.count_nonzero(budgets <= budgets[0] + np.ptp(budgets) / 3), 2)
    rate = np.where(rate > 1e-300, rate, np.nan)[:count]
    look = {"color": GREY, "linestyle": ":"}
    return Curve(budgets[:count], bottom * rate / rate[-1], look, "asymptotic slope −1 / T*")
