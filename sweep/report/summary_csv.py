"""`summary.csv`: one row for each point."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from sweep.methods.measures import On, variables_shown
from sweep.studies.results import Results

_ROWS_AT_ONCE = 10_000
_FIRST: tuple[str, ...] = (
    "ub",
    "ub_se",
    "lb",
    "lb_se",
    "best_policy",
    "gap",
    "gap_se",
    "paper_lb",
    "paper_lb_se",
    "paper_gap",
)
_FIRST += "d_star", "optimal", "optimal_error", "characteristic_time"
_FIRST += "published", "published_se", "ours", "ours_se", "errors_apart", "complete"
_AFTER_THE_VALUE = "difference", "difference_se"
# These come late, and measures with a formula last, so that older columns keep their places.
_LAST = "excess_regret", "excess_regret_se", "mean_cost", "least_regret"


def _as_text(name: Any) -> Any:
    """Spreadsheets run a cell that starts like a formula, unless an apostrophe comes first."""
    return f"'{name}" if isinstance(name, str) and name.startswith(("=", "+", "-", "@", "\t", "\r")) else name


def _measures(on: On) -> tuple[list[str], list[str]]:
    """The variables of those without a formula, and of those with one."""
    listed = variables_shown(on, "in_csv")
    first = [name for name, measure in listed.items() if not measure.formula]
    return first, [name for name in listed if name not in first]


def _by_policy(results: Results, variables: list[str]) -> dict[str, Any]:
    return {
        f"{variable}({name})": results.arrays[variable][..., position]
        for position, name in enumerate(results.labels.get("policy", ()))
        for variable in variables
    }


def _by_rule(results: Results, variables: list[str]) -> dict[str, Any]:
    return {
        f"{variable}({name} at {budget})": results.arrays[f"budget_{variable}"][..., row, column]
        for row, name in enumerate(results.labels.get("rule", ()))
        for column, budget in enumerate(results.labels["budget"])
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
        columns |= {n: np.array(list(map(_as_text, v)), object)[positions[name]] for n, v in labels.items()}
    if grid.table and grid.table.names:
        names = [_as_text(grid.table.names[k - 1]) for k in grid.axes["k"]]
        columns["last_alternative"] = np.array(names, object)[positions["k"]]
    columns |= {results.stored_name(name): arrays[name] for name in _FIRST if name in arrays}
    for position, name in enumerate(results.labels.get("bound", ())):
        columns[results.stored_name(name)] = arrays["upper_bound"][..., position]
    on = On.TRUTHS if grid.has_truths else On.PROBLEMS
    (first, last), (first_at_budgets, last_at_budgets) = _measures(on), _measures(On.BUDGETS)
    if grid.has_truths:
        columns |= _by_policy(results, first) | _by_rule(results, first_at_budgets)
    else:
        columns |= _by_policy(results, [*first, *_AFTER_THE_VALUE]) | _by_policy(results, ["regret"])
    columns |= {results.stored_name(name): arrays[name] for name in _LAST if name in arrays}
    columns |= _by_policy(results, last) | _by_rule(results, last_at_budgets)
    flat = [np.broadcast_to(column, grid.shape).flat for column in columns.values()]
    # Excel needs a byte-order mark to read accents. Programs that do not expect one are spared it otherwise.
    is_ascii = repr([*columns, grid.axes, grid.table and grid.table.names]).isascii()
    with path.open("w", encoding="utf-8" if is_ascii else "utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        for start in range(0, len(flat[0]), _ROWS_AT_ONCE):
            parts = [column[start : start + _ROWS_AT_ONCE] for column in flat]
            cells = (np.where(part == part, part.astype(object), "") for part in parts)  # NaN is left empty
            writer.writerows(zip(*cells, strict=True))
