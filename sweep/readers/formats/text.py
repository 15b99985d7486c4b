"""Delimited text, in any encoding and with any line ends, as rows of cells."""

import csv
import logging
import re
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from sweep import errors
from sweep.errors import SweepError
from sweep.inputs.names import name_of
from sweep.readers import limits
from sweep.readers.formats.numerals import is_number
from sweep.readers.formats.plain_tail import HEAD, Tail, plain_tail

log = logging.getLogger(__name__)

_MARKS = {rb"\xff\xfe\0\0|\0\0\xfe\xff": "utf-32", rb"\xff\xfe|\xfe\xff": "utf-16", rb"\xef\xbb\xbf": "utf-8"}
_END = "\0"

Row: TypeAlias = tuple[int, Sequence[Any]]  # its number in the file, and its cells


class Sheet(NamedTuple):
    """The rows of a text file, or of one sheet of a workbook."""

    rows: list[Row]
    delimiter: str | None  # None for a workbook
    title: str = ""
    tail: Tail | None = None  # further rows


def only_sheet(path: object, sheets: list[Sheet]) -> Sheet | None:
    if len(sheets) > 1:
        titles = errors.listed(sheet.title for sheet in sheets)
        raise SweepError(f"{path} has a table on each of the sheets {titles}. Keep one, or hide the others.")
    return sheets[0] if sheets else None


def check_width(source: str, sheet: Sheet, width: int, named: int) -> None:
    """Refuse a row that is wider than the header, and holds something past its `named` cells."""
    for number, cells in sheet.rows if sheet.delimiter else ():
        if len(cells) > width and any(map(name_of, cells[named:])):
            raise SweepError(
                f"{source}, row {number} has {len(cells)} cells, and the header has {width}. Put quotes "
                f"around any value with a '{sheet.delimiter}' in it, or use decimal points."
            )


def without_comments(source: str, rows: Iterable[Row]) -> list[Row]:
    """The rows that hold something and are no comment. A skipped row that holds numbers is pointed out."""
    kept, noted = [], []
    for row in rows:
        first = row[1][0] if row[1] else None
        if not (isinstance(first, str) and first.strip()):  # the search is slow, and seldom needed
            first = next((cell for cell in row[1] if cell is not None and str(cell).strip()), None)
        if isinstance(first, str) and "#" in first and _is_comment(row[1]):
            if any(map(is_number, row[1])):
                noted.append(row[0])
        elif first is not None:
            kept.append(row)
    if noted:
        log.warning("%s: skipping row %s, commented out with #.", source, errors.listed(noted))
    return kept


def _is_comment(cells: Sequence[Any]) -> bool:
    """`# text` is a comment. `#1` is a name, and `#N/A` a spreadsheet's error."""
    first, *others = (text for text in map(name_of, cells) if text)
    if not first.startswith("#") or re.fullmatch(r"#[A-Z/0]{3,}[!?]|#N/A", first):
        return False
    return not (re.match(r"#(\d|[0-9a-fA-F]{6}$)", first) and any(map(is_number, others)))


def lines_of(path: Path, content: bytes, encoding: str | None) -> list[str]:
    text = _decode(path, content, encoding).replace("\ufeff", "").replace("\0", "").rstrip("\x1a")
    limits.check(path, rows=text.count("\n") + text.count("\r") - text.count("\r\n"))
    return re.findall(r"[^\r\n]*+(?:\r\n?|\n|\Z)", text)  # splitlines() would also split at form feeds


def head(items: Sequence[Any], text_of: Callable[[Any], str] = str) -> Sequence[Any]:
    """The first lines or rows, up to the 200th that is neither empty nor a comment."""
    places = (at for at, item in enumerate(items) if text_of(item).lstrip()[:1] not in "#")
    return items[: next(islice(places, 200, None), None)]


def delimited(path: Path, lines: list[str], score: Callable[[Sheet], Any], takes_tail: bool) -> Sheet:
    if declared := re.match(r'"?sep=(.)', lines[0]):
        lines[0] = ""
    # In a file of one column the first fits, and leaves decimal commas whole.
    start, choices = [line[:100_000] for line in head(lines)], declared[1] if declared else "\t;,| "
    delimiter = max(choices, key=lambda each: score(Sheet(_split(path, start, each, False), each)))
    widths = [len(s.split(None, 10**6)) if delimiter == " " else s.count(delimiter) + 1 for s in lines]
    limits.check(path, columns=max(widths), cells=sum(widths))
    tail = plain_tail(lines, widths) if takes_tail and delimiter == "," else None
    return Sheet(_split(path, lines[:HEAD] if tail else lines, delimiter, True), delimiter, tail=tail)


def _split(path: Path, lines: list[str], delimiter: str, is_whole: bool) -> list[Row]:
    # A quote in a comment must not swallow the rows after it.
    tidy: Iterable[str] = (line.replace('"', "") if line[:2] == "# " else line for line in lines)
    tidy = ("" if line[:3] == "```" else line for line in tidy)  # a fence, as around text that was pasted
    tidy = map(str.strip, tidy) if delimiter == " " else tidy
    reader = csv.reader(chain(tidy, ["\n", _END]), delimiter=delimiter, skipinitialspace=True)
    rows, number = list[Row](), 1
    try:
        for cells in reader:
            if reader.line_num > number and is_whole:
                _check_quotes(path, number, cells, delimiter)
            rows.append((number, cells))
            number = reader.line_num + 1
    except csv.Error as error:
        if is_whole:
            raise SweepError(f"{path}, row {number}: {error}. Close any open quote there.") from None
    return rows[:-1]


def _check_quotes(path: Path, number: int, cells: list[str], delimiter: str) -> None:
    """A cell of several lines is a fault if it runs to the end, or if a line of it looks like a row."""
    for cell in cells:
        later = (line.split(delimiter) for line in cell.splitlines()[1:])
        rows = (line for line in later if len(line) >= max(len(cells) - 1, 2))
        if cell.endswith(_END) or any(any(map(is_number, row)) for row in rows):
            raise SweepError(
                f"{path}, row {number} opens a quote that it does not close, which would swallow the rows "
                'after it. Close it, or write a quote inside a value as "" in a quoted value.'
            )


def _decode(path: Path, content: bytes, encoding: str | None) -> str:
    encoding = next((name for mark, name in _MARKS.items() if re.match(mark, content)), encoding)
    if encoding is None and content[:200].count(0) > len(content[:200]) / 4:  # UTF-16 with no mark
        encoding = "utf-16-be" if content[:200:2].count(0) > content[1:200:2].count(0) else "utf-16-le"
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise SweepError(f"unknown encoding '{encoding}'; use a name such as utf-8 or cp1250.") from None
    except UnicodeError:
        if encoding:
            raise SweepError(f"{path} is not {encoding} text. Save it as CSV UTF-8 or .xlsx.") from None
    log.warning("%s is not UTF-8, so it is read as Windows-1252. If names look wrong, set encoding.", path)
    return content.decode("cp1252", errors="replace")
