"""A table of alternatives, from a file or from rows in YAML."""

import difflib
import logging
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sweep import errors
from sweep.errors import SweepError
from sweep.inputs.names import name_of
from sweep.inputs.quantities import checked_column, with_stand_ins
from sweep.readers import limits
from sweep.readers.cells import cells_of_frame
from sweep.readers.counts import PAIRS, beta_priors, unrelated
from sweep.readers.formats.files import read_file
from sweep.readers.formats.numerals import Numerals, is_number
from sweep.readers.formats.text import Sheet, check_width, head, only_sheet, without_comments
from sweep.readers.formats.workbook import Uncomputed
from sweep.readers.totals import check_alternatives
from sweep.readers.words import total_or_mean, words_of
from sweep_kernels.arrays import Floats

log = logging.getLogger(__name__)

_HEADERS = "name", "prior_mean", "prior_variance", "prior_sd", "sampling_variance", "sampling_sd", "cost"
_COLUMNS = {column: column.replace("_sd", "_variance") for column in _HEADERS}  # the quantity that each gives
_NOT_NEEDED = {"", "-", "–", "—", "n/a", "na", "nan", "none"}  # for a known alternative
_OF_BETA = {name: name for name in ("name", "alpha", "beta", "successes", "failures", "trials", "cost")}
_BY_LETTERS = {name.replace("_", ""): name for name in _COLUMNS | _OF_BETA}
_BY_LETTERS |= {"prioralpha": "alpha", "α": "alpha", "priorbeta": "beta", "β": "beta"}
_SPREAD = {"variance", "var", "sd", "std", "stdev", "stddev", "sigma", "deviation", "σ"}
# Words in a header that suggest that it was meant to give a quantity.
_HINTS = {
    "prior_mean": {"mean", "mu", "μ", "average", "avg"},
    "prior_variance": _SPREAD | {"v"},
    "sampling_variance": _SPREAD | {"noise", "lambda", "λ"},
    "cost": {"cost", "costs", "price", "c"},
}


class Table(NamedTuple):
    """The quantities that a table gives; standard deviations are already squared.

    With Beta priors it has `alpha` and `beta`, and the means and variances that follow from them.
    """

    source: str
    rows: int
    names: tuple[str, ...] | None
    columns: dict[str, Floats]


@limits.within_memory()
def read_table(
    path: str | os.PathLike[str], encoding: str | None = None, *, is_normal: bool = False
) -> Table:
    """It `is_normal` if variances are given beside it, whatever its columns are called."""
    if not isinstance(found := read_file(path, encoding, _delimiter_score), list):
        columns = ([column.header, *column.cells] for column in cells_of_frame(found).columns)
        found = [Sheet(list(enumerate(zip(*columns, strict=True))), None)]
    sheets = [_from_header(sheet) for sheet in found]
    table = only_sheet(path, list(filter(_could_be_the_table, sheets)))
    table = table or max(sheets, key=_delimiter_score, default=Sheet([], None))
    return _interpret(str(path), table, is_normal)


def _from_header(sheet: Sheet) -> Sheet:
    """The header is the row with the most column names; of several, the first that is no comment."""
    start = head(sheet.rows, lambda row: "".join(map(name_of, row[1])))
    scores = [(_header_score(row), not name_of(row[0] if row else "").startswith("#")) for _, row in start]
    best = max(scores, default=(0, True))
    return sheet._replace(rows=sheet.rows[scores.index(best) :]) if best[0] else sheet


def _delimiter_score(sheet: Sheet) -> tuple[int, bool, int]:
    header = next((cells for _, cells in _from_header(sheet).rows), [])
    return _header_score(header), sheet.delimiter != " ", len(header)


def _could_be_the_table(sheet: Sheet) -> bool:
    """Whether a quantity's name has a number under it."""
    header = next((cells for _, cells in sheet.rows), [])
    places = [at for at, cell in enumerate(header) if _column(cell) not in (None, "name")]
    return any(at < len(cells) and is_number(cells[at]) for _, cells in sheet.rows[1:] for at in places)


def inline_table(rows: Sequence[Any], *, is_normal: bool = False) -> Table:
    """Read rows that are mappings from column names to values."""
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        raise SweepError("grid.alternatives must be a file, or a list of rows such as {prior_mean: 0}.")
    header = list(dict.fromkeys(key for row in rows for key in row))
    cells = [header, *([row.get(key) for key in header] for row in rows)]
    return _interpret("grid.alternatives", Sheet(list(enumerate(cells)), None), is_normal)


def _column(cell: Any) -> str | None:
    return _BY_LETTERS.get("".join(words_of(cell)))


def _header_score(cells: Sequence[Any]) -> int:
    return len({_column(cell) for cell in cells} - {None})


def _find_columns(source: str, number: int, header: Sequence[Any], known: dict[str, str]) -> dict[str, int]:
    """Where each known column is. A stray header that may mean a missing quantity is an error."""
    found: dict[str, int] = {}
    for position, cell in enumerate(header):
        if (column := _column(cell) or "") in known:
            if twin := next((other for other in found if known[other] == known[column]), None):
                both = f"'{name_of(header[found[twin]])}' and '{name_of(cell)}'"
                raise SweepError(f"{source}, row {number}: {both} give the same quantity. Keep one.")
            found[column] = position
    missing = [column for column, quantity in known.items() if quantity not in map(known.get, found)]
    strays = [cell for cell in header if name_of(cell) and _column(cell) not in known]
    for cell in strays:
        words = words_of(cell)
        hinted = [column for column in missing if _HINTS.get(known[column], set()) & set(words)]
        similar = difflib.get_close_matches("_".join(words), hinted or missing, 1, 0 if hinted else 0.7)
        if similar and (similar[0] != "name" or words[0] in ("names", "nmae", "naem", "nam")):
            fix = f"Did you mean '{similar[0]}'? Rename it, or add a '{similar[0]}' column."
            raise SweepError(f"{source}, row {number}: unknown column '{name_of(cell)}'. {fix}")
    if not set(found) - {"name"}:
        needed = f"some of: {', '.join(_COLUMNS)}; or else alpha and beta, or successes and trials"
        fix = "For raw observations, use grid.samples or Problem.from_samples."
        raise SweepError(f"{source} has no header row. It needs {needed}. {fix}")
    if strays:  # a warning, so that it shows in a program that has not set up logging
        zeros = " Without a column 'prior_mean', every prior mean is 0." if "prior_mean" in missing else ""
        ignored = errors.listed((f"'{name_of(cell)}'" for cell in strays), 20)
        log.warning("%s: ignoring the columns %s.%s", source, ignored, zeros)
    return found


def _interpret(source: str, sheet: Sheet, is_normal: bool) -> Table:
    number, header = sheet.rows[0] if sheet.rows else (1, [])
    headers = set(filter(None, map(_column, header)))
    is_beta = not is_normal and headers <= _OF_BETA.keys() and any(pair <= headers for pair in PAIRS)
    places = _find_columns(source, number, header, known := _OF_BETA if is_beta else _COLUMNS)
    if not (rows := without_comments(source, sheet.rows[1:])):
        raise SweepError(f"{source} has no rows under its header. Add one for each alternative.")
    limits.check(source, names=len(rows))
    named = max(place for place, cell in enumerate(header) if name_of(cell)) + 1
    check_width(source, sheet._replace(rows=rows), len(header), named)
    for number, row in rows:
        if total_or_mean(first := next(filter(None, map(name_of, row)))) == "total":
            raise SweepError(f"{source}, row {number} ('{first}') looks like a total. Remove or rename it.")
    cells = {key: {n: row[at] if at < len(row) else None for n, row in rows} for key, at in places.items()}
    numeric = [column for column in known if column in places and column != "name"]
    numerals = Numerals([cell for column in numeric for cell in cells[column].values()], sheet.delimiter)
    columns, written = dict[str, Floats](), list[Floats]()
    for column in numeric:
        prior_variance = columns.get("prior_variance", np.ones(len(rows)))  # read before those that need it
        written.append(_numbers(source, column, cells[column], numerals, prior_variance))
        if column in _COLUMNS:
            columns[_COLUMNS[column]] = _quantity(source, column, cells[column], written[-1], prior_variance)
    names = tuple(_name(source, *each) for each in cells["name"].items()) if "name" in cells else None
    labels = names or [
        next((name_of(c) for c in row if name_of(c) and not is_number(c)), "") for _, row in rows
    ]
    numbers = [number for number, _ in rows]
    given = dict(zip(numeric, written, strict=True))
    check_alternatives(source, numbers, labels, np.column_stack(unrelated(given) if is_beta else written))
    if is_beta:
        columns |= beta_priors(source, numbers, given)
    return Table(source, len(rows), names, columns)


def _name(source: str, number: int, cell: Any) -> str:
    if isinstance(cell, Uncomputed):
        raise SweepError(f"{source}, row {number}, column name {cell.problem}.")
    return name_of(cell if cell is None else str(cell))  # a name that was typed as 1.0 keeps its spelling


def _numbers(source: str, column: str, cells: dict[int, Any], numerals: Numerals, prior: Floats) -> Floats:
    """`cells` are keyed by the number of their row, and `prior` has the prior variances."""
    values = np.full(len(cells), np.nan)
    for place, (number, cell) in enumerate(cells.items()):
        try:
            if prior[place] or name_of(cell).lower() not in _NOT_NEEDED:
                values[place] = value = numerals.read(cell)
                if column.endswith("_sd") and value < 0:
                    raise ValueError(f"must not be negative, and is {value:g}")
        except ValueError as error:
            raise SweepError(f"{source}, row {number}, column {column} {error}.") from None
    return values


def _quantity(source: str, column: str, cells: dict[int, Any], written: Floats, prior: Floats) -> Floats:
    """The checked values, with standard deviations squared."""
    with np.errstate(over="ignore"):
        quantity, values = _COLUMNS[column], written**2 if column.endswith("_sd") else written
    try:
        return checked_column(quantity, values := with_stand_ins(values, prior))
    except SweepError:
        for number, value in zip(cells, values, strict=True):  # find the row, now that speed matters less
            checked_column(quantity, value, f"{source}, row {number}, column {column}")
        raise
