"""The record of finished units."""

from contextlib import closing

import numpy as np

from sweep.store.record import Record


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
