"""`results.csv`: one row for each number, with its error."""

import math
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from sweep.methods.measures import describe
from sweep.report.summary_csv import as_text, csv_writer
from sweep.studies.results import Results

MOST_ROWS = 2_000_000
_ROWS_AT_ONCE = 10_000
_OWN_COLUMNS = "measure", "value", "se"


def _errors(results: Results) -> dict[str, str | None]:
    """The variables that have rows, each with the one that holds its error."""
    numeric = [name for name, array in results.arrays.items() if array.dtype.kind == "f"]
    errors = {name: "optimal_error" if name == "optimal" else describe(name).error for name in numeric}
    return {name: error for name, error in errors.items() if name not in errors.values()}


def is_too_large(results: Results) -> bool:
    return (
        sum(int(np.count_nonzero(~np.isnan(results.arrays[name]))) for name in _errors(results)) > MOST_ROWS
    )


def write_tidy(results: Results, path: Path) -> None:
    """A cell is empty where a variable lacks that dimension. What is not computed has no row."""
    errors = _errors(results)
    used = {
        each for name in errors if results.arrays[name].size for each in results.variables[name].dimensions
    }
    labels = results.grid.axes | {name: each for name, each in results.labels.items() if name in used}
    if "alternative" in labels and (names := results.coordinates.get("alternative_name")):
        labels["alternative"] = list(names.values)
    cells = {name: np.array(list(map(as_text, values)), object) for name, values in labels.items()}
    with csv_writer(path, [labels, list(errors)]) as writer:
        writer.writerow([*labels, *(f"result_{name}" if name in labels else name for name in _OWN_COLUMNS)])
        for name, error in errors.items():
            for columns in _columns(results, name, error, cells):
                writer.writerows(zip(*columns, strict=False))


def _columns(results: Results, name: str, error: str | None, cells: dict[str, Any]) -> Iterator[list[Any]]:
    variable, values = results.variables[name], results.arrays[name]
    present = np.flatnonzero(~np.isnan(values))
    for start in range(0, len(present), _ROWS_AT_ONCE):
        index = np.unravel_index(present[start : start + _ROWS_AT_ONCE], values.shape or (1,))
        places = dict(zip([*results.grid.axes, *variable.dimensions], index, strict=False))
        places.pop(variable.without or "", None)
        errors = np.atleast_1d(results.arrays[error])[index].tolist() if error in results.arrays else []
        yield [
            *(labels[places[each]] if each in places else repeat("") for each, labels in cells.items()),
            repeat(results.stored_name(name)),
            np.atleast_1d(values)[index].tolist(),
            ["" if math.isnan(each) else each for each in errors] or repeat(""),
        ]
