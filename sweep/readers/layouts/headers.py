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
from sweep.readers import limits
from sweep.readers.cells import LOOK, Cells, Column, cells_of_frame, is_missing, is_value, rough_values
from sweep.readers.formats.files import read_file
from sweep.readers.formats.text import Row, Sheet, check_width, only_sheet, without_comments
from sweep.readers.layouts.patterns import counts_up
from sweep.readers.questions import Question
from sweep.readers.words import CASES, kind_of
from sweep.system import process

log = logging.getLogger(__name__)
_MOST_SETTINGS = 100  # rows


def cells_of_file(path: str | os.PathLike[str], encoding: str | None, header: bool | None) -> Cells:
    with process.collector_paused():  # a million rows are a million lists
        if not isinstance(found := read_file(path, encoding, _delimiter_score, takes_tail=True), list):
            return cells_of_frame(found, str(path))._replace(rows=range(1, len(found) + 1))
        sheets = [sheet for sheet in found if any(any(map(is_value, cells)) for _, cells in sheet.rows)]
        return _cells_of_sheet(str(path), only_sheet(path, sheets) or Sheet([], None), header)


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
        raise SweepError(f"{source} holds no observations. It needs numbers, outside any comments.")
    while first and _is_observed_row(rows[first - 1][1], rows[first : first + LOOK]):
        first -= 1
    above = [_filled(cells) for _, cells in rows[:first]]
    is_title = bool(above) and above[-1] == 1 < _filled(rows[first][1]) - 1
    if len(above) > 1 and above[-2] >= above[-1] > 1:
        (upper, _), (lower, _) = rows[first - 2 : first]
        raise SweepError(f"{source} has a header in both rows {upper} and {lower}. Keep one.")
    if above and not is_title and header is not False:
        rows, header = rows[first - 1 :], True
    else:
        rows = rows[first:]
        header = _starts_with_header(source, rows) if header is None else header
    names, body = [name_of(cell) for cell in rows[0][1]] if header else [], rows[bool(header) :]
    if header and sheet.delimiter:
        ends = ((row[0], len(row), bool(row[-1])) for _, row in body)
        if len(body) > 2 and all(each == (str(n), len(names) + 1, True) for n, each in enumerate(ends, 1)):
            names.insert(0, "")  # R writes no header above its row numbers
        check_width(source, Sheet(body, sheet.delimiter), len(names), len(names))
    width = max(len(names), max((len(cells) for _, cells in body), default=0))
    limits.check(source, cells=len(body) * width)
    columns = ([cells[at] if at < len(cells) else None for _, cells in body] for at in range(width))
    numbers, tail = [number for number, _ in body], sheet.tail
    whole = (tail.column(at, own) if tail else own for at, own in enumerate(columns))
    named = zip_longest(names, whole, fillvalue="" if header else None)
    found = [Column(name, place, cells or []) for place, (name, cells) in enumerate(named, 1)]
    used = [column for column in found if column.header or not all(map(is_missing, column.cells))]
    return Cells(source, numbers + (tail.rows if tail else []), used, sheet.delimiter)


def _settings_above(source: str, rows: list[Row]) -> int:
    """How many rows lie above the header: keys with their values, or labels over one row of values.

    The header is the lowest row of texts that is as wide as the table, and is set apart from those above.
    """
    start = [(number, [name_of(cell) for cell in cells]) for number, cells in rows[: _MOST_SETTINGS + 20]]
    filled = [_filled(cells) for _, cells in start]
    for at in range(min(_MOST_SETTINGS, len(start) - 1) - 1, 0, -1):
        (number, header), above, below = start[at], [cells for _, cells in start[:at]], start[at + 1 :]
        is_narrow = filled[at] < max(max(filled[at + 1 :]) - 1, 2)
        if is_narrow or any(map(is_value, header)) or _is_observed_row(header, below):
            continue
        has_gap = start[at - 1][0] < number - 1
        is_apart = has_gap or filled[at - 1] != filled[at] or filled[0] == 1
        is_apart |= is_value(below[0][1][0]) != is_value(above[-1][0])
        is_apart |= kind_of(header[0]) in {"name", *CASES}
        valued = [cells for cells in above if any(map(is_value, cells))]
        unlike = sum(is_value(cells[0]) or _filled(cells) > 3 for cells in valued)
        keys = {cells[0] for cells in above if not is_value(cells[0])}
        recurs = any(row[0] in keys for _, row in start[at:])
        if is_apart and unlike <= 1 and not recurs and (valued or has_gap):
            if valued:
                log.info("%s: skipping the settings above the header in row %d.", source, number)
            return at
    return 0


def _is_observed_row(cells: Sequence[Any], below: Sequence[Row]) -> bool:
    """Whether a row without a number is one of the observations: all blank, or with a name that recurs."""
    named = [(at, cell) for at, cell in enumerate(cells) if not is_missing(cell)]
    return not named or any(at < len(row) and row[at] == cell for at, cell in named for _, row in below)


def _filled(cells: Sequence[Any]) -> int:
    return sum(bool(name_of(cell)) for cell in cells)


def _starts_with_header(source: str, rows: list[Row]) -> bool:
    """Whether a first row with numbers in it holds names, as for designs that are called 10, 20 and 30."""
    first, below = rows[0][1], [cells for _, cells in rows[1:LOOK]]
    under = [[r[at] for r in below if at < len(r) and not is_missing(r[at])] for at in range(len(first))]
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
    is_rounder = all(len(name_of(first[at])) < size - 1 for at, size in zip(numeric, lengths, strict=True))
    is_whole = not np.any(own % 1)
    is_rounder |= is_whole and np.mean([np.mean(each % 1 > 0) for each in others]) > 0.7
    outside = [not each.min() <= value <= each.max() for value, each in zip(own, others, strict=True)]
    is_outlier = is_whole and len(below) >= 8 and np.mean(outside) > 0.5 and bool(np.all(np.diff(own) > 0))
    if (is_count := len(own) > 2 and counts_up(own)) and (is_rounder or is_outlier):
        return True
    if is_rounder or is_outlier or is_count:
        doubt = f"{source}, row {rows[0][0]} ({errors.listed(map(name_of, first))}) could be a header."
        raise Question(f"{doubt} Say whether it is:", {"header": True}, {"header": False})
    return False
