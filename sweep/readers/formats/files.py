"""Tell a file's format from its content, and read it or refuse it by that format's name."""

import gzip
import os
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sweep.disk.paths import local_path
from sweep.errors import SweepError
from sweep.readers import limits
from sweep.readers.formats import records, text
from sweep.readers.formats.workbook import read_workbook

_FIX = "which is not read. Save it as CSV, or pass a DataFrame."
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": "an old .xls or a locked workbook",
    rb"PK\x03\x04.{26}mimetype": "an OpenDocument file",
    rb"\x1f\x8b|BZh\d1AY": "compressed with bzip2, or twice",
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
    rb"(\xef\xbb\xbf)?\s*<(\?xml|!DOCTYPE|html|table)": "XML or HTML",
}
# Text that is no table: the suffixes of its files, and a pattern for its first lines without their indents.
_NESTED = {
    "JSON, and not JSON Lines": ((".json",), r'\{\n|\{"|\[ *[\n{[]|\[[^],\n]*,[^]\n]*\]\n\Z'),
    "YAML": ((".yaml", ".yml"), r"\{.*:|(?>(---|-|- .*|[^,;|\t\n:]+:( [\[{].*| [^,;|\t\n]*)?)\n)+\Z"),
    "TOML or INI": ((".toml", ".ini"), r'(?>(\[.*\]|[\w."-]+ ?= ?(\[.*|[^,;|\t\n]*))\n)+\Z'),
}


def read_file(
    given: str | os.PathLike[str],
    encoding: str | None,
    score: Callable[[text.Sheet], Any],
    *,
    takes_tail: bool = False,
) -> Any:
    """A DataFrame, or a list of sheets. A text is split at the delimiter with the best score."""
    content = _content(path := local_path(given, "the file"))
    if what := next((what for start, what in _UNREAD.items() if re.match(start, content[:999], re.S)), None):
        raise SweepError(f"{path} is {what}, {_FIX}")
    if content.startswith(b"PK\x03\x04"):
        return [text.Sheet(rows, None, title) for title, rows in read_workbook(path, content).items()]
    if content.startswith(b"PAR1") and b"\0" in content:
        return records.read_parquet(path, content)
    lines = text.lines_of(path, content, encoding)
    del content  # it may be large
    start = "".join(f"{line.strip():.100000}\n" for line in text.head(lines) if records.is_record(line))
    # One line that holds a list or an object is a whole document, and no record.
    if re.match(r'\{ *"', start) and (start.count("\n") > 1 or not re.search(r'": *[\[{]', start)):
        return records.read_json_lines(path, lines)
    by_suffix = [what for what, (suffixes, _) in _NESTED.items() if path.suffix.lower() in suffixes]
    if found := by_suffix or [what for what, (_, shape) in _NESTED.items() if re.match(shape, start)]:
        raise SweepError(f"{path} is {found[0]}, {_FIX}")
    return [text.delimited(path, lines, score, takes_tail)]


def _content(path: Path) -> bytes:
    chunks, size = [], 0
    try:
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
            while chunk := stream.read(2**22):
                limits.check(path, bytes=(size := size + len(chunk)))
                chunks.append(chunk)
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise SweepError(f"cannot read {path}: {cause}. Check the path, and that it is whole.") from None
    return b"".join(chunks)
