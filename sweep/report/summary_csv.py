"""`summary.csv`: one row for each point."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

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
_OF_A_POLICY = ("value", "value_se", "difference", "difference_se"), ("regret",)
_ON_A_TRUTH = "pfs", "pcs_se", "opportunity_cost", "opportunity_cost_se", "samples", "samples_se", "unstopped"
# These come last, so that the columns of earlier releases keep their places.
_LAST = "excess_regret", "excess_regret_se", "mean_cost", "least_regret"


def _as_text(name: Any) -> Any:
    """Spreadsheets run a cell that starts like a formula, unless an apostrophe comes first."""
    return f"'{name}" if isinstance(name, str) and name.startswith(("=", "+", "-", "@", "\t", "\r")) else name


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
    for variables in (_ON_A_TRUTH,) if grid.has_truths else _OF_A_POLICY:
        for position, name in enumerate(results.labels.get("policy", ())):
            columns |= {f"{variable}({name})": arrays[variable][..., position] for variable in variables}
    for row, name in enumerate(results.labels.get("rule", ()) if grid.has_truths else ()):
        for column, budget in enumerate(results.labels["budget"]):
            for variable in _ON_A_TRUTH[:4]:
                columns[f"{variable}({name} at {budget})"] = arrays[f"budget_{variable}"][..., row, column]
    columns |= {results.stored_name(name): arrays[name] for name in _LAST if name in arrays}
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
