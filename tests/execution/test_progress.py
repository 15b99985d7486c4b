"""What the line of progress says."""

import pytest

from sweep.execution.progress import Progress
from sweep.system import logs, waits


@pytest.mark.parametrize(
    ("done", "left", "threads", "words"),
    [
        (0, 1, 0, "waiting for workers"),
        (0, 1, 2, "starting"),
        (0.93, 0.07, 2, "93%  after 0 s, 9 of 10 points, running"),
        (20, 120, 2, "about 01:00 left"),
    ],
)
def test_it_is_starting_only_until_some_work_is_done(done, left, threads, words, monkeypatch, capsys):
    monkeypatch.setattr(waits, "SECONDS", -1)  # the first line is due at once
    with logs.to_terminal():
        Progress(10).show(1, done, left, threads)
    assert words in capsys.readouterr().err
