"""Figures of truths: shares beside the optimal ones, and our results beside published ones."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.report.figures.looks import Look, legend_below, plain, scale_axis, title
from sweep.report.figures.measures import Drawings, Place, Sheets
from sweep.report.palette import BAND, BLUE, GREY
from sweep.studies.results import Results

_MOST_ALTERNATIVES = 30


def truths_figures(sheets: Sheets) -> Drawings:
    found: Drawings = {}
    for variable in filter(sheets.results.arrays.__contains__, ("budget_shares", "shares")):
        found |= sheets.pages(variable, [partial(_shares, sheets, variable)])
    if "published" in sheets.results.arrays:
        found["published"] = partial(_published, sheets.results)
    return found


def _shares(sheets: Sheets, variable: str, panel: Axes, place: Place) -> None:
    """Of many alternatives, it shows those with the most samples. Of many risks, it shows the lowest."""
    shares, errors = (sheets.read(name, place, "alternative") for name in (variable, f"{variable}_se"))
    optimal = sheets.read("optimal_shares", place, "alternative")[0]
    most = np.nan_to_num(shares).max(axis=0)
    shown = np.sort(
        np.argsort(-most, kind="stable")[: min(np.isfinite(shares).any(axis=0).sum(), _MOST_ALTERNATIVES)]
    )
    x, rules = np.arange(len(shown)), sheets.at_lowest_risk(variable)
    if len(optimal) == len(most) and np.isfinite(optimal).any():
        panel.bar(x, optimal[shown], width=0.86, color="0.85", label="optimal shares", zorder=0)
    offsets = np.linspace(-0.4, 0.4, len(rules) + 2)[1:-1]
    for offset, (row, label, look) in zip(offsets, rules, strict=True):
        style: Look = look | {"linestyle": "", "markersize": 3 if len(shown) <= 12 else 2, "elinewidth": 0.8}
        panel.errorbar(x + offset, shares[row, shown], BAND * errors[row, shown], label=label, **style)
    step = 1 if len(shown) <= 12 else 3
    panel.set_xticks(x[::step], list(map(str, shown[::step])))
    panel.set(xlabel="alternative", ylabel="share of the samples", ylim=(0, None))
    title(panel, sheets.held(variable, place, None))


def _published(results: Results) -> Figure:
    """Each row is scaled by its published value, with both 95% intervals."""
    arrays, labels = (
        results.arrays,
        {name: each for name, (_, each) in results.grid.further_coordinates().items()},
    )
    figure = Figure(figsize=(9.5, 1 + 0.27 * len(arrays["published"])), layout="constrained")
    panel, rows, scale = figure.subplots(), np.arange(len(arrays["published"])), arrays["published"]
    for name, offset, colour, marker in ("published", -0.15, GREY, "s"), ("ours", 0.15, BLUE, "o"):
        values, errors = arrays[name] / scale, arrays[f"{name}_se"] / scale
        panel.errorbar(
            values, rows + offset, xerr=BAND * errors, fmt=marker, color=colour, label=name, elinewidth=1
        )
    panel.axvline(1, color=GREY, linewidth=0.5)
    named = zip(labels["setting"], labels["measure"], scale, strict=True)
    panel.set_yticks(
        rows, [plain(setting) + f": {measure} {value:g}" for setting, measure, value in named], fontsize=8
    )
    sources = [plain(source.partition(";")[0]) for source in labels["source"]]
    firsts = [row for row in rows if not row or sources[row] != sources[row - 1]]
    panel.secondary_yaxis("right").set_yticks(firsts, [sources[row] for row in firsts], fontsize=8)
    for row in firsts[1:]:
        panel.axhline(row - 0.5, color="0.8", linewidth=0.5)
    panel.set(xlabel="result over the published one", ylim=(len(rows) - 0.5, -0.5))
    scale_axis(panel, "x", np.array([0.5]), is_log=False)
    legend_below(figure)
    return figure
