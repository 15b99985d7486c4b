"""The record, and the checked lines that it shares with checkpoints."""

from contextlib import closing

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sweep.store.record import Record
from sweep.system.checked_log import sealed, unsealed


@given(st.binary(min_size=1, max_size=40), st.sampled_from([b"", b" "]))
def test_a_line_is_kept_whole_or_not_at_all(text, gap):
    line = sealed(text, gap)
    assert unsealed(line, gap) == text
    for at in range(len(line)):
        assert unsealed(line[:at], gap) is None
        assert unsealed(line[:at] + bytes([line[at] ^ 4]) + line[at + 1 :], gap) is None


def test_the_units_of_many_runs_are_all_found_unless_they_are_damaged_later(tmp_path):
    units = {bytes([run]) * 16: np.arange(run + 1.0) for run in range(40)}
    for key, values in units.items():
        with closing(Record(tmp_path)) as record:
            record.append([(key, values)])
            assert np.array_equal(record.get(key), values)
    with closing(Record(tmp_path)) as record:
        assert all(np.array_equal(record.get(key), values) for key, values in units.items())
        first = min(tmp_path.glob("*.log"))
        first.write_bytes(first.read_bytes()[:-3])
        assert record.get(bytes(16)) is None
