"""Work that is shared with a fork is done, whatever happens to the fork."""

import os
import sys
import time
from pathlib import Path

import psutil
import pytest

from sweep.system import forks

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2,
    reason="it forks only with two cores on Linux",
)


@pytest.mark.parametrize("fate", ["succeeds", "raises", "hangs"])
def test_the_work_is_done_once(fate, monkeypatch):
    monkeypatch.setattr(forks, "_GRACE_SECONDS", 0.5 if fate == "hangs" else 60)
    parent, children = os.getpid(), set(psutil.Process().children())

    def aside():
        if os.getpid() != parent and fate != "succeeds":
            time.sleep(60 * (fate == "hangs"))
            raise OSError
        with Path("aside").open("a") as file:
            file.write("here" if os.getpid() == parent else "in the fork")

    forks.side_by_side(Path("here").touch, aside)
    assert Path("here").exists()
    assert Path("aside").read_text() == ("in the fork" if fate == "succeeds" else "here")
    assert set(psutil.Process().children()) <= children
