"""A table of alternatives, from a file or from rows in YAML."""

import difflib
import logging
import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sweep.errors import SweepError
from sweep.tables.columns import checked_column
from sweep.tables.numerals import Numerals
from sweep.tables.table_file import Sheet, read_sheet
from sweep_kernels.arrays import Floats

log = logging.getLogger(__name__)

# Each column, and the quantity that it gives.
_COLUMNS = {
    "name": "name",
    "prior_mean": "prior_mean",
    "prior_variance": "prior_variance",
    "prior_sd": "prior_variance",
    "sampling_variance": "sampling_variance",
    "sampling_sd": "sampling_variance",
    "cost": "cost",
}
_BY_LETTERS = {name.replace("_", ""): name for name in _COLUMNS}
_SPREAD = {"variance", "var", "sd", "std", "stdev", "stddev", "sigma", "deviation", "σ"}
# Words in a header that suggest that it was meant to give a quantity.
_HINTS = {
    "prior_mean": {"mean", "mu", "μ", "average", "avg"},
    "prior_variance": _SPREAD | {"v"},
    "sampling_variance": _SPREAD | {"noise", "lambda", "λ"},
    "cost": {"cost", "costs", "price", "c"},
}


class Table(NamedTuple):
    """The quantities that a table gives; standard deviations are already squared."""

    source: str
    rows: int
    names: tuple[str, ...] | None
    columns: dict[str, Floats]


def read_table(path: str | os.PathLike[str], encoding: str | None = None) -> Table:
    """Read a CSV, TSV or .xlsx file."""
    return _interpret(str(path), read_sheet(Path(path), encoding, _header_score))


def inline_table(rows: Sequence[Any]) -> Table:
    """Read rows that are mappings from column names to values."""
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        raise SweepError(
            "grid.alternatives must be a file, or a list of rows such as {prior_mean: 0, cost: 0.1}."
        )
    header = list(dict.fromkeys(key for row in rows for key in row))
    cells = [header, *([row.get(key) for key in header] for row in rows)]
    return _interpret("grid.alternatives", Sheet(list(enumerate(cells)), None))


def _text(cell: Any) -> str:
    return "" if cell is None else " ".join(unicodedata.normalize("NFC", str(cell)).split())


def _words(cell: Any) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", _text(cell)))
    return re.findall(r"[^\W\d_]+|\d+", spaced.lower())


def _column(cell: Any) -> str | None:
    return _BY_LETTERS.get("".join(_words(cell)))


def _header_score(cells: Sequence[Any]) -> int:
    return len({_column(cell) for cell in cells} - {None})


def _find_columns(source: str, number: int, header: Sequence[Any]) -> dict[str, int]:
    """Where each known column is. A stray header that may mean a missing quantity is an error."""
    found: dict[str, int] = {}
    for position, cell in enumerate(header):
        if column := _column(cell):
            if twin := next((other for other in found if _COLUMNS[other] == _COLUMNS[column]), None):
                raise SweepError(
                    f"{source}, row {number}: the columns '{_text(header[found[twin]])}' and "
                    f"'{_text(cell)}' give the same quantity. Keep one."
                )
            found[column] = position
    missing = [column for column, quantity in _COLUMNS.items() if quantity not in map(_COLUMNS.get, found)]
    strays = [cell for cell in header if _text(cell) and not _column(cell)]
    for cell in strays:
        words = _words(cell)
        hinted = [column for column in missing if _HINTS.get(_COLUMNS[column], set()) & set(words)]
        similar = difflib.get_close_matches(
            "_".join(words), hinted or missing, n=1, cutoff=0 if hinted else 0.7
        )
        if similar and (similar[0] != "name" or words[0] in ("names", "nmae", "naem", "nam")):
            raise SweepError(
                f"{source}, row {number}: unknown column '{_text(cell)}'. Did you mean '{similar[0]}'? "
                f"Rename it, or add a '{similar[0]}' column."
            )
    if not set(found) - {"name"}:
        raise SweepError(f"{source} has no header row. It needs one with some of: {', '.join(_COLUMNS)}.")
    if strays:
        log.info("%s: ignoring the columns %s.", source, ", ".join(f"'{_text(cell)}'" for cell in strays))
    return found


def _interpret(source: str, sheet: Sheet) -> Table:
    number, header = sheet.rows[0] if sheet.rows else (1, [])
    positions = _find_columns(source, number, header)
    width = max(position for position, cell in enumerate(header) if _text(cell)) + 1
    rows = {}
    for number, cells in sheet.rows[1:]:
        filled = [text for text in map(_text, cells) if text]
        if not filled or (len(filled) == 1 and filled[0].startswith("#") and not _is_error_value(filled[0])):
            continue
        if sheet.delimiter and len(cells) > len(header) and any(map(_text, cells[width:])):
            raise SweepError(
                f"{source}, row {number} has {len(cells)} cells, and the header has {len(header)}. Put "
                f"quotes around any value with a '{sheet.delimiter}' in it, or use decimal points."
            )
        if filled[0].lower().rstrip(":") in ("total", "totals", "sum", "grand total"):
            raise SweepError(
                f"{source}, row {number} ('{filled[0]}') looks like a total. Remove or rename it."
            )
        rows[number] = {column: cells[at] if at < len(cells) else None for column, at in positions.items()}
    if not rows:
        raise SweepError(f"{source} has no rows under its header. Add one for each alternative.")
    numeric = [column for column in positions if column != "name"]
    numerals = Numerals((row[column] for row in rows.values() for column in numeric), sheet.delimiter)
    columns = {_COLUMNS[column]: _read_column(source, column, rows, numerals) for column in numeric}
    names = tuple(_text(row["name"]) for row in rows.values()) if "name" in positions else None
    return Table(source, len(rows), names, columns)


def _is_error_value(text: str) -> bool:
    """Whether a cell is a spreadsheet's #N/A or #DIV/0!, and not a comment."""
    return bool(re.fullmatch(r"#[A-Z/0!?#]+", text))


def _read_column(
    source: str, column: str, rows: Mapping[int, Mapping[str, Any]], numerals: Numerals
) -> Floats:
    values = {}
    for number, row in rows.items():
        try:
            values[number] = value = numerals.read(row[column])
            if column.endswith("_sd"):
                values[number] = value * value
                if value < 0:
                    raise ValueError(f"must not be negative, and is {value:g}")
        except ValueError as error:
            raise SweepError(f"{source}, row {number}, column {column} {error}.") from None
    try:
        return checked_column(_COLUMNS[column], np.array(list(values.values())))
    except SweepError:
        for number, value in values.items():  # find the row, now that speed no longer matters
            checked_column(_COLUMNS[column], value, f"{source}, row {number}, column {column}")
        raise
