"""Choose a sweep's figures, and write each as PNG and PDF."""

import itertools
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import matplotlib as mpl
import xarray as xr

from sweep.families.grid import Grid
from sweep.methods.measures import On, shown
from sweep.report.figures import gaps, papers, truths
from sweep.report.figures.draw import Panel, Sheet, draw
from sweep.report.figures.frontier import frontier
from sweep.report.figures.looks import kin, parameters
from sweep.report.figures.measures import box_panel, has_boxes, measure_panel
from sweep.report.figures.view import View
from sweep.report.palette import RC
from sweep.system.forks import side_by_side

_MOST_PANELS, _MOST_PAGES = 12, 10
_MOST_IN_THE_FRONTIER = 6  # rules at budgets


def write_figures(sheets: dict[str, Sheet], folder: Path, *, may_fork: bool = False) -> None:
    def write(stems: Sequence[str]) -> None:
        for stem in stems:
            figure = draw(sheets[stem])
            figure.savefig(folder / f"{stem}.png")
            figure.set_layout_engine(None)  # it is laid out already
            figure.savefig(folder / f"{stem}.pdf", metadata={"CreationDate": None})

    stems = sorted(sheets, key=lambda stem: -len(sheets[stem].panels))  # so that the halves take as long
    with mpl.rc_context(RC), warnings.catch_warnings():
        # Names may be in scripts that the font lacks.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        if may_fork:
            side_by_side(partial(write, stems[::2]), partial(write, stems[1::2]))
        else:
            write(stems)


def all_sheets(dataset: xr.Dataset, grid: Grid) -> dict[str, Sheet]:
    """All figures of a sweep, by the stems of their files."""
    view, sheets = View.of(dataset), dict[str, Sheet]()

    def add(stem: str, variables: Sequence[str], axes: Sequence[str | None]) -> None:
        columns = [partial(measure_panel, variable=each, along=axis) for each in variables for axis in axes]
        sheets.update(_pages(view, stem, columns))

    drawn = [on.prefix + name for on in (view.on, On.BUDGETS) for name in shown(on, "drawn", view.own)]
    drawn += ["samples_over_floor", "gap", "excess_regret", *([] if view.has("value") else ["ub"])]
    if all("no cost" in example.traits for _, example in grid.examples()):
        drawn.remove("value")
    drawn = alone = list(filter(view.has, dict.fromkeys(drawn)))
    if view.is_papers and view.config["plots"] != "all":  # its own figures show all else
        has_frontier = "budget_floor" in dataset and dataset.sizes["rule"] <= _MOST_IN_THE_FRONTIER
        alone = [each for each in drawn if each.startswith("budget_") and not has_frontier]
        alone += [each for each in drawn if each.removeprefix("budget_") in view.own and each not in alone]
    for variable in alone:
        add(variable, [variable], view.varying(variable) or [None])
    for dimension in view.looks:
        own = [each for each in drawn if view.dimensions(each) == [dimension]]
        for name in parameters(dataset, dimension):
            if kin(dataset, dimension, name):
                add(name, own, [name])
    if "top" in view.varying():
        add("top", list(filter(view.has, ("excess_regret", "budget_over_floor"))), ["top"])
    if view.on is On.TRUTHS:
        for name in filter(view.has, ("budget_shares", "shares")):
            sheets |= _pages(view, name, [partial(truths.shares_panel, variable=name)])
        if view.has("samples_quantile") and has_boxes(view, "samples_quantile"):
            sheets |= _pages(view, "samples_quantile", [partial(box_panel, variable="samples_quantile")])
        sheets["published"] = truths.published(view)
    elif not view.is_papers:
        sheets["gap_by_k"] = gaps.of_each_policy(view, grid.cost_axis)
    if view.is_papers:
        sheets |= {
            "fig1" if grid.name == "fig1" else "shares": papers.shares(view),
            grid.name if grid.name in ("fig2", "fig3") else "bounds": papers.bounds(view),
            "gap": gaps.gaps(view),
            "gap_map": gaps.gap_map(view),
            "gap_split": gaps.gap_split(view),
            "excess_regret": gaps.excess_regret(view),
            "frontier": frontier(view),
            "policies": papers.policies(view),
            "alternatives": papers.alternatives(view),
        }
    return {stem: sheet for stem, sheet in sheets.items() if sheet.panels}


def _pages(view: View, stem: str, columns: Sequence[Callable[[View], Panel]]) -> dict[str, Sheet]:
    """A row for each combination of texts; or, with one column or one combination, as many as fit."""
    texts, each_page = view.texts(), max(_MOST_PANELS // max(len(columns), 1), 1)
    places = itertools.product(*(range(view.data.sizes[axis]) for axis in texts))
    all_views = (view.at(dict(zip(texts, place, strict=True))) for place in places)
    sheets = {}
    for page in range(1, _MOST_PAGES + 1):
        views = list(itertools.islice(all_views, each_page))
        panels = [column(each) for each in views for column in columns]
        if len(columns) > 1 and len(views) > 1:
            across = len(columns)
        else:
            across = 2 if len(panels) == 4 else min(len(panels), 3)
        sheets[stem if page == 1 else f"{stem}_{page}"] = Sheet(panels, across)
    return sheets
