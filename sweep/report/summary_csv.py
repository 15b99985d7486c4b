"""`summary.csv`: one row for each point."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from sweep.results.results import VARIABLES, Results

_ROWS_AT_ONCE = 10_000
# These come last, so that the columns of earlier releases keep their places.
_LAST = "excess_regret", "excess_regret_se", "mean_cost", "least_regret"


def _as_text(name: str) -> str:
    """Spreadsheets run a cell that starts like a formula, unless an apostrophe comes first."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@", "\t", "\r")) else name


def write_summary(results: Results, path: Path) -> None:
    grid, arrays = results.grid, results.arrays
    positions = dict(zip(grid.axes, np.indices(grid.shape, sparse=True), strict=True))
    columns: dict[str, Any] = {}
    for name, values in grid.axes.items():
        columns[name] = np.array(values)[positions[name]]
        if name == "c":
            columns["log_c"] = np.array(grid.log_c)[positions[name]]
    if grid.table and grid.table.names:
        names = [_as_text(grid.table.names[k - 1]) for k in grid.axes["k"]]
        columns["last_alternative"] = np.array(names, object)[positions["k"]]
    columns |= {
        name: array for name, array in arrays.items() if VARIABLES[name][0] is None and name not in _LAST
    }
    for position, name in enumerate(results.labels["bound"]):
        columns[name] = arrays["upper_bound"][..., position]
    for position, name in enumerate(results.labels["policy"]):
        for variable in ("value", "value_se", "difference", "difference_se"):
            columns[f"{variable}({name})"] = arrays[variable][..., position]
    for position, name in enumerate(results.labels["policy"]):
        columns[f"regret({name})"] = arrays["regret"][..., position]
    columns |= {name: arrays[name] for name in _LAST if name in arrays}
    flat = [np.broadcast_to(column, grid.shape).flat for column in columns.values()]
    # Excel needs a byte-order mark to read accents. Programs that do not expect one are spared it otherwise.
    is_ascii = "".join([*columns, *(grid.table.names or () if grid.table else ())]).isascii()
    with path.open("w", encoding="utf-8" if is_ascii else "utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        for start in range(0, len(flat[0]), _ROWS_AT_ONCE):
            parts = [column[start : start + _ROWS_AT_ONCE] for column in flat]
            cells = (np.where(part == part, part.astype(object), "") for part in parts)  # NaN is left empty
            writer.writerows(zip(*cells, strict=True))
