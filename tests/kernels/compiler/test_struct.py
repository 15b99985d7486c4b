import numba
import numpy as np
import pytest

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.struct import Struct


class Row(Struct):
    length: int
    values: Floats


@numba.njit
def total(row):
    return sum([row.values[at] for at in range(row.length)])


@pytest.mark.parametrize(
    "values",
    [
        np.arange(9.0)[4:],
        np.arange(9.0)[::2],
        np.frombuffer(np.arange(5.0).tobytes()),
        [1, 2, 3],
        np.empty(0),
    ],
    ids=["view", "strided", "read-only", "integers", "empty"],
)
def test_compiled_code_reads_any_array(values):
    row = Row()
    row.length, row.values = len(values), values
    assert total(row) == sum(values)
