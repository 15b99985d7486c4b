"""Turn a text or .xlsx file, however it was saved, into rows of cells."""

import codecs
import csv
import io
import logging
import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from sweep.errors import SweepError

log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEADER_SEARCH = 100  # rows

HeaderScore = Callable[[Sequence[Any]], int]


class Sheet(NamedTuple):
    """Numbered rows from the header on."""

    rows: list[tuple[int, Sequence[Any]]]
    delimiter: str | None  # None for a workbook


def read_sheet(path: Path, encoding: str | None, score: HeaderScore) -> Sheet:
    """The file's table. `score` counts the column names in a row, and so finds the header."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise SweepError(f"cannot read {path}: {error.strerror}. Check the path of the table.") from None
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise SweepError(f"{path} is an old .xls or a locked workbook. Save it as .xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        return _from_workbook(path, content, score)
    return _from_text(path, _decode(path, content, encoding), score)


def _decode(path: Path, content: bytes, encoding: str | None) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    if encoding is None and content[:200].count(0) > len(content[:200]) / 4:  # UTF-16 with no mark
        encoding = "utf-16-be" if content[:200:2].count(0) > content[1:200:2].count(0) else "utf-16-le"
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise SweepError(f"unknown encoding '{encoding}'; use a name such as utf-8 or cp1250.") from None
    except UnicodeError:
        if encoding:
            raise SweepError(f"{path} is not {encoding} text. Save it as CSV UTF-8 or .xlsx.") from None
    log.warning(
        "%s is not UTF-8, so it is read as Windows-1252. If names look wrong, set its encoding.", path
    )
    return content.decode("cp1252", errors="replace")


def _from_header(
    rows: list[tuple[int, Sequence[Any]]], score: HeaderScore
) -> tuple[int, list[tuple[int, Sequence[Any]]]]:
    scores = [score(cells) for _, cells in rows[:_HEADER_SEARCH]]
    best = max(scores, default=0)
    return best, rows[scores.index(best) :] if best else rows


def _from_text(path: Path, text: str, score: HeaderScore) -> Sheet:
    text = text.replace("\ufeff", "").replace("\0", "").rstrip("\x1a")
    declared = re.match(r'"?sep=(.)', text)
    candidates = []
    # In a file of one column the first fits, and leaves decimal commas whole.
    for delimiter in declared[1] if declared else "\t;,|":
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        try:
            rows: list[tuple[int, Sequence[Any]]] = [(reader.line_num, cells) for cells in reader]
        except csv.Error as error:
            raise SweepError(
                f"{path}, row {reader.line_num}: {error}. Save it as CSV UTF-8 or .xlsx."
            ) from None
        found, rows = _from_header(rows, score)
        candidates.append(((found, len(rows[0][1]) if rows else 0), Sheet(rows, delimiter)))
    return max(candidates, key=lambda candidate: candidate[0])[1]


def _from_workbook(path: Path, content: bytes, score: HeaderScore) -> Sheet:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            workbook = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
    except Exception as error:  # a damaged archive fails in many ways
        raise SweepError(
            f"{path} is not a readable .xlsx workbook ({error}). Save it as .xlsx or CSV."
        ) from None
    sheets = {
        sheet.title: _from_header(list(enumerate(sheet.iter_rows(values_only=True), 1)), score)
        for sheet in workbook.worksheets
        if sheet.sheet_state == "visible"
    }
    tables = [title for title, (found, _) in sheets.items() if found > 1]
    if len(tables) > 1:
        raise SweepError(f"{path} has a table on each of the sheets {', '.join(tables)}. Keep only one.")
    return Sheet(max(sheets.values(), key=lambda sheet: sheet[0], default=(0, []))[1], None)
