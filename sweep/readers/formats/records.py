"""The formats that name their own columns, as DataFrames."""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from sweep.errors import SweepError
from sweep.readers import limits


@contextmanager
def reading_as(kind: str, path: Path) -> Iterator[None]:
    try:
        yield
    except (SweepError, MemoryError):
        raise
    except Exception as error:  # a damaged file fails in many ways
        raise SweepError(f"{path} is not {kind} ({error!s:.200}). Save it again, or as CSV.") from None


def is_record(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith(("#", "//", "```"))


def read_json_lines(path: Path, lines: list[str]) -> Any:
    import pandas as pd

    with reading_as("readable as JSON Lines", path):  # pandas' own parser would round numbers and guess dates
        rows = [_record(number, line) for number, line in enumerate(lines, 1) if is_record(line)]
        width = len({key for row in rows for key in _keys(row)})
        limits.check(path, columns=width, cells=width * len(rows))
        return pd.json_normalize(rows)


def _record(number: int, line: str) -> Any:
    try:
        return json.loads(line)
    except json.JSONDecodeError as error:  # it would call every line the first
        raise ValueError(f"line {number}: {error.msg}") from None


def _keys(row: dict[str, Any]) -> Iterator[Any]:
    for key, value in row.items():
        yield from ((key, inner) for inner in _keys(value)) if isinstance(value, dict) else (key,)


def read_parquet(path: Path, content: bytes) -> Any:
    try:
        pq = import_module("pyarrow.parquet")
    except ImportError:
        raise SweepError(f"{path} is Parquet, which needs a package: pip install pyarrow.") from None
    with reading_as("readable as Parquet", path):
        about = pq.read_metadata(io.BytesIO(content))
        limits.check(path, rows=about.num_rows, columns=about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        parts = [group.column(at) for group in groups for at in range(about.num_columns)]
        size = sum(part.total_uncompressed_size for part in parts)
        limits.check(path, bytes=size, cells=sum(part.num_values for part in parts))
        # A text that repeats is stored once. It must stay so, for that size to hold in memory.
        texts = [part.path_in_schema for part in parts if part.physical_type == "BYTE_ARRAY"]
        return pq.ParquetFile(io.BytesIO(content), read_dictionary=set(texts)).read().to_pandas()
