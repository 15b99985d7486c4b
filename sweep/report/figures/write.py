"""Choose a sweep's figures, and write each as PNG and PDF."""

import warnings
from pathlib import Path

import matplotlib as mpl

from sweep.config.settings import Settings
from sweep.report.figures.measures import Drawings, Sheets
from sweep.report.figures.papers import papers_figures
from sweep.report.figures.truths import truths_figures
from sweep.report.palette import RC
from sweep.store.dataset import to_dataset
from sweep.studies.results import Results
from sweep.system.forks import side_by_side

_MOST_IN_THE_FRONTIER = 6  # rules at budgets


def draw_figures(results: Results, settings: Settings, folder: Path, *, may_fork: bool = False) -> None:
    drawings = _drawings(results, settings)

    def write(*stems: str) -> None:
        for stem in stems:
            if (figure := drawings[stem]()) is not None:
                figure.savefig(folder / f"{stem}.png")
                figure.set_layout_engine("none")  # it is laid out already
                figure.savefig(folder / f"{stem}.pdf", metadata={"CreationDate": None})

    with mpl.rc_context(RC), warnings.catch_warnings():
        # Names may be in scripts that the font lacks.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        if may_fork:
            stems, half = list(drawings), len(drawings) // 2
            side_by_side(lambda: write(*stems[:half]), lambda: write(*stems[half:]))
        else:
            write(*drawings)


def _drawings(results: Results, settings: Settings) -> Drawings:
    """A grid over k, c and δ has figures of its own, and gets only the measures that those leave out."""
    sheets = Sheets(results, {"policy": settings.policies, "rule": settings.budget_rules})
    measures, papers = sheets.measures, {}
    if results.grid.is_papers:
        papers = papers_figures(to_dataset(results, settings), results.grid.name)
        has_frontier = (
            "budget_floor" in results.arrays and len(settings.budget_rules) <= _MOST_IN_THE_FRONTIER
        )
        if not settings.plots_all:
            measures = [each for each in measures if each.variable.startswith("budget_") and not has_frontier]
    others = sheets.along_axes(measures) | sheets.along_parameters() | sheets.along_top()
    others |= truths_figures(sheets) if results.grid.has_truths else {}
    return papers | {stem: draw for stem, draw in others.items() if stem not in papers}
