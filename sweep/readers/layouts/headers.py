"""A file of raw observations as columns of cells: its sheet, its delimiter, and whether it has a header."""

import logging
import os
from collections.abc import Sequence
from itertools import zip_longest
from statistics import median_low
from typing import Any

import numpy as np

from sweep import errors
from sweep.errors import SweepError
from sweep.inputs.names import name_of
from sweep.readers.cells import LOOK, Cells, Column, cells_of_frame, is_missing, is_value, rough_values
from sweep.readers.formats.files import Row, Sheet, read_file, without_comments
from sweep.readers.layouts.patterns import counts_up
from sweep.readers.questions import Question
from sweep.readers.words import CASES, kind_of
from sweep.system import process

log = logging.getLogger(__name__)

_MOST_SETTINGS = 100  # rows


def cells_of_file(path: str | os.PathLike[str], encoding: str | None, header: bool | None) -> Cells:
    with process.collector_paused():  # a million rows are a million lists
        if not isinstance(found := read_file(path, encoding, _delimiter_score), list):
            return cells_of_frame(found, str(path))._replace(rows=range(1, len(found) + 1))
        sheets = [sheet for sheet in found if _has_values(sheet)]
        if len(sheets) > 1:
            raise SweepError(
                f"{path} has numbers on each of the sheets "
                f"{errors.listed(sheet.title for sheet in sheets)}. Keep only one, or hide the others."
            )
        if not sheets:
            raise SweepError(
                f"{path} holds no observations. It needs a column of numbers for each alternative."
            )
        return _cells_of_sheet(str(path), sheets[0], header)


def _has_values(sheet: Sheet) -> bool:
    return any(is_value(cell) for _, cells in sheet.rows for cell in cells)


def _delimiter_score(sheet: Sheet) -> tuple[float, bool, bool]:
    """Whether most rows hold a number, and are split. Spaces split only what nothing else does."""
    rows = [cells for _, cells in sheet.rows if cells and not cells[0].startswith("#")]
    rows = rows[len(rows) // 2 :] if len(rows) > 9 else rows  # the table may lie under a block of settings
    share = np.mean([any(map(is_value, cells[:50])) for cells in rows]) if rows else 0.0
    is_split = bool(rows) and median_low(map(len, rows)) > 1
    return round(float(share)), is_split, sheet.delimiter != " "


def _cells_of_sheet(source: str, sheet: Sheet, header: bool | None) -> Cells:
    rows = without_comments(source, sheet.rows)
    rows = rows if header is False else rows[_settings_above(source, rows) :]
    first = next((at for at, (_, cells) in enumerate(rows) if any(map(is_value, cells))), None)
    if first is None:
        raise SweepError(f"{source} holds no observations outside its comments.")
    while first and _is_observed_row(rows[first - 1][1], rows[first : first + LOOK]):
        first -= 1
    above = [_filled(cells) for _, cells in rows[:first]]
    is_title = bool(above) and above[-1] == 1 < _filled(rows[first][1]) - 1
    if len(above) > 1 and above[-2] >= above[-1] > 1:
        raise SweepError(
            f"{source} has a header in both rows {rows[first - 2][0]} and {rows[first - 1][0]}. Keep one."
        )
    if above and not is_title and header is not False:
        rows, header = rows[first - 1 :], True
    else:
        rows = rows[first:]
        header = _starts_with_header(source, rows) if header is None else header
    names = [name_of(cell) for cell in rows[0][1]] if header else None
    body = rows[bool(header) :]
    if names is not None and sheet.delimiter:
        names = _checked_width(source, names, body, sheet.delimiter)
    columns = _transposed(body)
    found = [
        Column(None if names is None else name or "", place, cells or [None] * len(body))
        for place, (name, cells) in enumerate(zip_longest(names or [], columns), 1)
    ]
    used = [column for column in found if column.header or not all(map(is_missing, column.cells))]
    return Cells(source, [number for number, _ in body], used, sheet.delimiter)


def _settings_above(source: str, rows: list[Row]) -> int:
    """How many rows lie above the header: keys with their values, or labels over one row of values.

    The header is the lowest row of texts that is as wide as the table, and is set apart from what is above
    it.
    """
    start = [(number, [name_of(cell) for cell in cells]) for number, cells in rows[: _MOST_SETTINGS + 20]]
    for at in range(min(_MOST_SETTINGS, len(start) - 1) - 1, 0, -1):
        (number, header), above, below = start[at], [cells for _, cells in start[:at]], start[at + 1 :]
        width = max(_filled(cells) for _, cells in below)
        if (
            any(map(is_value, header))
            or _filled(header) < max(width - 1, 2)
            or _is_observed_row(header, below)
        ):
            continue
        is_apart = (
            start[at - 1][0] < number - 1 or _filled(above[-1]) != _filled(header) or _filled(above[0]) == 1
        )
        is_apart |= is_value(below[0][1][0]) != is_value(above[-1][0]) or kind_of(header[0]) in (
            "name",
            *CASES,
        )
        unlike = sum(is_value(cells[0]) or _filled(cells) > 3 for cells in above if any(map(is_value, cells)))
        recurs = {cells[0] for cells in above if not is_value(cells[0])} & {
            cells[0] for _, cells in start[at:]
        }
        has_values = any(is_value(cell) for cells in above for cell in cells)
        if is_apart and unlike <= 1 and not recurs and (has_values or start[at - 1][0] < number - 1):
            if has_values:
                log.info("%s: skipping the settings above the header in row %d.", source, number)
            return at
    return 0


def _is_observed_row(cells: Sequence[Any], below: Sequence[Row]) -> bool:
    """Whether a row without a number is one of the observations: all blank, or with a name that recurs."""
    named = [(at, cell) for at, cell in enumerate(cells) if not is_missing(cell)]
    return not named or any(at < len(row) and row[at] == cell for at, cell in named for _, row in below)


def _transposed(rows: list[Row]) -> list[Sequence[Any]]:
    width = max((len(cells) for _, cells in rows), default=0)
    return [[cells[at] if at < len(cells) else None for _, cells in rows] for at in range(width)]


def _filled(cells: Sequence[Any]) -> int:
    return sum(bool(name_of(cell)) for cell in cells)


def _checked_width(source: str, names: list[str], body: list[Row], delimiter: str) -> list[str]:
    longer = [
        (number, cells) for number, cells in body if len(cells) > len(names) and _filled(cells[len(names) :])
    ]
    numbered = all(
        cells[0] == str(row) and len(cells) == len(names) + 1 for row, (_, cells) in enumerate(longer, 1)
    )
    if longer and len(longer) == len(body) > 2 and numbered:
        return ["", *names]  # R writes no header above its row numbers
    if longer:
        raise SweepError(
            f"{source}, row {longer[0][0]} has {len(longer[0][1])} cells, and the header has {len(names)}. "
            f"Put quotes around any value with a '{delimiter}' in it, or use decimal points."
        )
    return names


def _starts_with_header(source: str, rows: list[Row]) -> bool:
    """Whether a first row with numbers in it holds names, as for designs that are called 10, 20 and 30."""
    first, below = rows[0][1], [cells for _, cells in rows[1:LOOK]]
    under = [
        [row[at] for row in below if at < len(row) and not is_missing(row[at])] for at in range(len(first))
    ]
    numeric = [at for at, cells in enumerate(under) if cells and all(map(is_value, cells[:20]))]
    if any(not is_value(first[at]) and not is_missing(first[at]) for at in numeric):
        return True
    numeric = [at for at in numeric if is_value(first[at])]
    if len(numeric) < 2 or len({name_of(first[at]) for at in numeric}) < len(numeric):
        return False
    if not name_of(first[0]) and len(under[0]) == len(below) and counts_up(rough_values(under[0])):
        return True  # an empty corner above the row numbers
    # Names tend to be rounder than the observations under them, or to lie outside their range.
    own, others = rough_values([first[at] for at in numeric]), [rough_values(under[at]) for at in numeric]
    lengths = [median_low(len(name_of(cell)) for cell in under[at][:50]) for at in numeric]
    is_rounder = all(
        len(name_of(first[at])) < length - 1 for at, length in zip(numeric, lengths, strict=True)
    )
    is_whole = not np.any(own % 1)
    is_rounder |= is_whole and np.mean([np.mean(each % 1 > 0) for each in others]) > 0.7
    outside = [not each.min() <= value <= each.max() for value, each in zip(own, others, strict=True)]
    is_outlier = is_whole and len(below) >= 8 and np.mean(outside) > 0.5 and bool(np.all(np.diff(own) > 0))
    if len(own) > 2 and counts_up(own) and (is_rounder or is_outlier):
        return True
    if is_rounder or is_outlier or (len(own) > 2 and counts_up(own)):
        where = f"{source}, row {rows[0][0]} ({errors.listed(map(name_of, first))})"
        raise Question(f"{where} could be names or observations.", {"header": True}, {"header": False})
    return False
