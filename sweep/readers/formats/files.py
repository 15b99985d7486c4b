"""Turn a file, however it was saved, into rows of cells, or into a DataFrame if it names its own columns."""

import codecs
import csv
import gzip
import io
import json
import logging
import os
import re
import zlib
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from sweep import errors
from sweep.disk.paths import local_path
from sweep.errors import SweepError
from sweep.inputs.names import name_of
from sweep.readers.formats.numerals import is_number
from sweep.readers.formats.workbook import read_workbook

log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": "an old .xls or a locked workbook",
    rb"PK\x03\x04.{26}mimetype": "an OpenDocument file",
    rb"BZh\d1AY": "compressed with bzip2",
    rb"\xfd7zXZ": "compressed with xz",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    rb"7z\xbc\xaf|.{257}ustar": "a 7z or tar archive",
    rb"\x89HDF|CDF[\x01\x02\x05]": "an HDF5 or NetCDF file",
    rb"\x93NUMPY": "a NumPy file",
    rb"\x80[\x02-\x05]": "a pickle",
    rb"ARROW1|FEA1": "a Feather or Arrow file",
    rb"SQLite format": "an SQLite database",
    rb"MATLAB \d": "a MATLAB file",
    rb"RD[XA]\d\n|X\n\0\0": "an R data file",
    rb"<stata_dta>|\$FL[23]": "a Stata or SPSS file",
    rb"%PDF": "a PDF",
    rb"\s*<(\?xml|!DOCTYPE|html|table)": "XML or HTML",
    rb"\s*(\{\s*\n|\[\s*[\n{[])": "JSON, and not JSON Lines",
}
_START = 200  # lines, from which the delimiter is chosen
_END = "\0"

Row: TypeAlias = tuple[int, Sequence[Any]]  # its number in the file, and its cells


class Sheet(NamedTuple):
    """The rows of a text file, or of one sheet of a workbook."""

    rows: list[Row]
    delimiter: str | None  # None for a workbook
    title: str = ""


def without_comments(source: str, rows: Iterable[Row]) -> list[Row]:
    """The rows that hold something and are no comment. A skipped row that holds numbers is pointed out."""
    kept, noted = [], []
    for row in rows:
        first = row[1][0] if row[1] else None
        if not (isinstance(first, str) and first.strip()):  # the search is slow, and seldom needed
            first = next((cell for cell in row[1] if cell is not None and str(cell).strip()), None)
        if first is None:
            continue
        if not (isinstance(first, str) and "#" in first and _is_comment(row[1])):
            kept.append(row)
        elif any(map(is_number, row[1])):
            noted.append(row[0])
    if noted:
        log.warning("%s: skipping row %s, commented out with #.", source, errors.listed(noted))
    return kept


def _is_comment(cells: Sequence[Any]) -> bool:
    """`# text` is a comment. `#1` is a name, and `#N/A` a spreadsheet's error."""
    first, *others = (text for text in map(name_of, cells) if text)
    if not first.startswith("#") or re.fullmatch(r"#[A-Z/0]{3,}[!?]|#N/A", first):
        return False
    if re.match(r"#+( |$)", first) or not any(map(is_number, others)):
        return True
    return not re.match(r"#(\d|[0-9a-fA-F]{6}$)", first)


def read_file(given: str | os.PathLike[str], encoding: str | None, score: Callable[[Sheet], Any]) -> Any:
    """A DataFrame, or a list of sheets. A text is split at the delimiter with the best score."""
    path = local_path(given, "the file")
    try:
        content = path.read_bytes()
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (OSError, ValueError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise SweepError(
            f"cannot read {path}: {cause}. Check the path, and that the file is whole."
        ) from None
    for start, what in _UNREAD.items():
        if re.match(start, content.removeprefix(codecs.BOM_UTF8)[:999], re.DOTALL):
            raise SweepError(f"{path} is {what}, which is not read. Save it as CSV, or pass a DataFrame.")
    if content.startswith(b"PK\x03\x04"):
        return [Sheet(rows, None, title) for title, rows in read_workbook(path, content).items()]
    if content.startswith(b"PAR1") and b"\0" in content:
        return _frame(path, "Parquet", lambda pd: pd.read_parquet(io.BytesIO(content)))
    text = _decode(path, content, encoding).replace("\ufeff", "").replace("\0", "").rstrip("\x1a")
    if re.match(r'\s*((#|//|```).*\s+)*\{\s*"', text):
        return _frame(path, "JSON Lines", lambda pd: _records(pd, text))
    return [_delimited(path, text, score)]


def _records(pd: Any, text: str) -> Any:
    """pandas' own parser would round the numbers and guess dates."""
    lines = (line for line in re.split(r"[\r\n]+", text) if not re.match(r"\s*(#|//|```|$)", line))
    return pd.json_normalize(list(map(json.loads, lines)))


def _frame(path: Path, kind: str, read: Callable[[Any], Any]) -> Any:
    import pandas as pd

    try:
        return read(pd)
    except ImportError:
        raise SweepError(f"{path} is {kind}, which needs the package pyarrow: pip install pyarrow.") from None
    except (ValueError, TypeError, OSError) as error:
        raise SweepError(
            f"{path} is not readable as {kind} ({error!s:.200}). Save it again, or as CSV."
        ) from None


def _delimited(path: Path, text: str, score: Callable[[Sheet], Any]) -> Sheet:
    declared, lines = re.match(r'"?sep=(.)', text), io.StringIO(text, newline="").readlines()
    if declared:
        lines[0] = ""
    # In a file of one column the first fits, and leaves decimal commas whole.
    starts = [
        Sheet(_split(path, lines[:_START], each, False), each)
        for each in (declared[1] if declared else "\t;,| ")
    ]
    delimiter = max(starts, key=score).delimiter or ","
    return Sheet(_split(path, lines, delimiter, True), delimiter)


def _split(path: Path, lines: list[str], delimiter: str, is_whole: bool) -> list[Row]:
    # A quote in a comment must not swallow the rows after it.
    tidy = (line.replace('"', "") if line[:2] == "# " else line for line in lines)
    if delimiter == " ":
        tidy = (line.strip() for line in tidy)
    reader = csv.reader(chain(tidy, ["\n", _END]), delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and is_whole:
                _check_quotes(path, number, cells, delimiter)
            rows.append((number, cells))
            number = reader.line_num + 1
    except csv.Error as error:
        if is_whole:
            raise SweepError(
                f"{path}, row {number}: {error}. Close any open quote there, or save it as CSV UTF-8 or "
                ".xlsx."
            ) from None
    return rows[:-1]


def _check_quotes(path: Path, number: int, cells: list[str], delimiter: str) -> None:
    """A cell of several lines is a fault if it runs to the end, or if a line of it looks like a row."""
    for cell in cells:
        later = [line.split(delimiter) for line in cell.splitlines()[1:]]
        if cell.endswith(_END) or any(
            len(line) >= max(len(cells) - 1, 2) and any(map(is_number, line)) for line in later
        ):
            raise SweepError(
                f"{path}, row {number} opens a quote that it does not close, which would swallow the rows "
                'after it. Close it, or write a quote inside a value as "" in a quoted value.'
            )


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
