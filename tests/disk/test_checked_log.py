"""The checked lines of the record and of checkpoints."""

from hypothesis import given
from hypothesis import strategies as st

from sweep.disk.checked_log import sealed, unsealed


@given(st.binary(min_size=1, max_size=40), st.sampled_from([b"", b" "]))
def test_a_line_is_kept_whole_or_not_at_all(text, gap):
    line = sealed(text, gap)
    assert unsealed(line, gap) == text
    for at in range(len(line)):
        assert unsealed(line[:at], gap) is None
        assert unsealed(line[:at] + bytes([line[at] ^ 4]) + line[at + 1 :], gap) is None
