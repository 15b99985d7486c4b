"""`summary.csv`: one row for each point."""

import csv
import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from sweep.methods.measures import On, variables_shown
from sweep.studies.results import Results

_ROWS_AT_ONCE = 10_000
_FIRST = ["ub", "ub_se", "lb", "lb_se", "best_policy", "gap", "gap_se", "paper_lb", "paper_lb_se"]
_FIRST += ["paper_gap", "d_star", "optimal", "optimal_error", "characteristic_time"]
_FIRST += ["published", "published_se", "ours", "ours_se", "errors_apart", "complete"]
_AFTER_THE_VALUE = "difference", "difference_se"
# These come last, so that older columns keep their places.
_LAST = "excess_regret", "excess_regret_se", "mean_cost", "least_regret"


def as_text(name: Any) -> Any:
    """Spreadsheets run a cell that starts like a formula, unless an apostrophe comes first."""
    return f"'{name}" if isinstance(name, str) and name.startswith(("=", "+", "-", "@", "\t", "\r")) else name


@contextmanager
def csv_writer(path: Path, texts: object) -> Iterator[Any]:
    """Excel needs a byte-order mark to read accents. Other programs are spared it if the texts have none."""
    encoding = "utf-8" if repr(texts).isascii() else "utf-8-sig"
    with path.open("w", encoding=encoding, errors="replace", newline="") as file:
        yield csv.writer(file)


def _of_points(results: Results, names: Sequence[str]) -> dict[str, Any]:
    """A user's measure may have one of these names, but is by rule."""
    present = (name for name in names if name in results.arrays and not results.variables[name].dimensions)
    return {results.stored_name(name): results.arrays[name] for name in present}


def _by_rule(results: Results, on: On, variables: list[str]) -> dict[str, Any]:
    labels = [results.labels.get(dimension, ()) for dimension in on.dimensions]
    places = zip(itertools.product(*labels), np.ndindex(*map(len, labels)), strict=True)
    return {
        f"{variable}({' at '.join(map(str, names))})": results.arrays[on.prefix + variable][..., *place]
        for names, place in places
        for variable in variables
    }


def write_summary(results: Results, path: Path) -> None:
    grid, arrays = results.grid, results.arrays
    positions = dict(zip(grid.axes, np.indices(grid.shape, sparse=True), strict=True))
    columns: dict[str, Any] = {}
    for name, values in grid.axes.items():
        labels = {name: values} | {
            n: v for n, (axis, v) in grid.further_coordinates().items() if axis == name
        }
        columns |= {n: np.array(list(map(as_text, v)), object)[positions[name]] for n, v in labels.items()}
    if grid.table and grid.table.names:
        names = [as_text(grid.table.names[k - 1]) for k in grid.axes["k"]]
        columns["last_alternative"] = np.array(names, object)[positions["k"]]
    columns |= _of_points(results, _FIRST)
    for position, name in enumerate(results.labels.get("bound", ())):
        columns[results.stored_name(name)] = arrays["upper_bound"][..., position]
    if grid.has_truths:
        for on in On.TRUTHS, On.BUDGETS:
            columns |= _by_rule(results, on, list(variables_shown(on, "in_csv")))
    else:
        for variables in [*variables_shown(On.PROBLEMS, "in_csv"), *_AFTER_THE_VALUE], ["regret"]:
            columns |= _by_rule(results, On.PROBLEMS, variables)
    columns |= _of_points(results, _LAST)
    flat = [np.broadcast_to(column, grid.shape).flat for column in columns.values()]
    with csv_writer(path, [*columns, grid.axes, grid.table and grid.table.names]) as writer:
        writer.writerow(columns)
        for start in range(0, len(flat[0]), _ROWS_AT_ONCE):
            parts = [column[start : start + _ROWS_AT_ONCE] for column in flat]
            cells = (np.where(part == part, part.astype(object), "") for part in parts)  # NaN is left empty
            writer.writerows(zip(*cells, strict=True))
