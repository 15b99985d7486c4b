"""A checkpoint goes on from the runs that still hold, and never from others."""

import errno
import os
import subprocess
import sys
import threading
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

import sweep
from sweep.selection.fingerprint import fingerprint
from tests.common import ROOT, wait_for
from tests.selection.test_select import MEANS, noisy, recording


def test_a_killed_run_goes_on_without_repeating(start):
    script = (
        f"import sys, time; sys.path.insert(0, {str(ROOT)!r}); import sweep\n"
        "from tests.selection.test_select import MEANS, noisy\n"
        "sweep.select(lambda *run: time.sleep(0.05) or noisy(*run), MEANS, cost=1e-4, checkpoint='runs')"
    )
    process, path = start([sys.executable, "-c", script]), Path("runs")
    wait_for(lambda: path.exists() and path.read_bytes().count(b"\n") > 20)
    process.kill()
    process.wait()
    path.write_bytes(path.read_bytes()[:-5])  # a torn line
    finished, calls = path.read_bytes().count(b"\n") - 1, []
    resumed = sweep.select(recording(calls), MEANS, cost=1e-4, checkpoint=path)
    assert resumed.to_json() == sweep.select(noisy, MEANS, cost=1e-4).to_json()
    assert len(calls) == resumed.posterior.samples.sum() - finished
    assert sweep.select(lambda *_: 1 / 0, MEANS, cost=1e-4, checkpoint=path).to_json() == resumed.to_json()


class Design:
    def __init__(self, mean):
        self.mean = mean


def test_a_checkpoint_from_another_problem_is_refused():
    def call(means=(0, 1), cost=0.1, checkpoint="runs", **options):
        designs = [Design(mean) for mean in means]
        return sweep.select(
            lambda d, seed: noisy(d.mean, seed), designs, cost, checkpoint=checkpoint, **options
        )

    assert call().to_json() == call().to_json()
    before = Path("runs").read_bytes()
    for change in ({"means": (0, 2)}, {"minimize": True}, {"seed": 1}, {"paired": True}):
        with pytest.raises(sweep.SweepError, match="from another problem"):
            call(**change)
    assert Path("runs").read_bytes() == before
    Path("resaved").write_bytes(b"\xef\xbb\xbf" + before.replace(b"\n", b"\r\n"))  # as Notepad does
    assert call(checkpoint="resaved").to_json() == call().to_json()
    Path("notes").write_text("mine")
    for path, message in (("notes", "not a checkpoint"), (".", "cannot use the checkpoint")):
        with pytest.raises(sweep.SweepError, match=message):
            call(checkpoint=path)
    assert Path("notes").read_text() == "mine"


@pytest.mark.parametrize(("code", "is_fault"), [(errno.EIO, True), (errno.EINVAL, False)])
def test_a_checkpoint_that_does_not_reach_the_disk_is_an_error(code, is_fault, monkeypatch):
    def fail(_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(sweep.SweepError, match="cannot use the checkpoint") if is_fault else nullcontext():
        sweep.select(noisy, MEANS, cost=0.1, checkpoint="runs", max_samples=3)
    assert Path("runs").read_bytes().count(b"\n") > 1


@dataclass(frozen=True, slots=True)
class Holder:
    part: object


def in_a_cycle(level):
    design = Design(level)
    design.own = [design, threading.Lock()]
    return design


def reading_a_global(level):
    return eval("lambda: LEVEL", {"LEVEL": level, "__name__": "__main__"})


MAKERS = {
    "nested object": lambda level: Holder(Holder(Holder(Holder(Holder(Design(level)))))),
    "closure": lambda level: lambda: level,
    "default": lambda level: lambda own=level: own,
    "code": lambda level: eval(f"lambda: {level}", {"__name__": "__main__"}),
    "global": reading_a_global,
    "class": lambda level: type("Rule", (), {"level": level}),
    "bound method": lambda level: Design(level).__init__,
    "partial": lambda level: partial(noisy, level),
    "long array": lambda level: np.r_[np.zeros(5000), level, np.zeros(5000)],
    "long frame": lambda level: pd.DataFrame({"staff": [0] * 80 + [level] + [0] * 80, "day": "Monday"}),
    "generator of numbers": np.random.default_rng,
    "estimator": lambda level: Ridge(alpha=level),
    "cycle": in_a_cycle,
}


@pytest.mark.parametrize("kind", MAKERS)
def test_a_fingerprint_changes_with_the_content_and_with_nothing_else(kind):
    one, again, other = (fingerprint(MAKERS[kind](level)) for level in (1, 1, 2))
    assert one == again != other
    assert not one.unread


def test_sets_are_recognised_in_another_process():
    script = (
        "import sys, sweep\n"
        "subsets = [{'age', 'income', 'sex'}, ({'age', 'income', 'region', 'tenure'},)]\n"
        "sweep.select(lambda *_: 1 / int(sys.argv[1]), subsets, 1, checkpoint='runs', max_samples=4)"
    )
    for may_run, hash_seed in ("1", "1"), ("0", "2"):
        subprocess.run(
            [sys.executable, "-c", script, may_run],
            env=os.environ | {"PYTHONHASHSEED": hash_seed},
            check=True,
        )
    assert Path("runs").read_text().count("\n[") == 4


def test_objects_that_keep_their_last_result_resume_and_a_refusal_can_be_overridden():
    def simulate(design, seed):
        design.last = noisy(design.mean, seed)
        return design.last

    designs = {"old": Design(0.0), "new": Design(0.3)}
    sweep.select(simulate, designs, 1e-3, checkpoint="runs", max_samples=10)
    whole = sweep.select(simulate, designs, 1e-3, checkpoint="runs")
    designs["old"].colour = "red"
    with pytest.raises(sweep.SweepError, match=r"'old' has changed.*trust_checkpoint=True"):
        sweep.select(simulate, designs, 1e-3, checkpoint="runs")
    assert (
        sweep.select(lambda *_: 1 / 0, designs, 1e-3, checkpoint="runs", trust_checkpoint=True).to_json()
        == whole.to_json()
    )


def test_what_cannot_be_compared_is_said(capsys):
    def call(simulate):
        designs = [Holder((mean, (each for each in ()))) for mean in (0, 1)]
        return sweep.select(simulate, designs, 0.1, checkpoint="runs")

    call(lambda design, seed: noisy(design.part[0], seed))
    with pytest.warns(UserWarning, match=r"cannot be read \(generator\)"):
        call(lambda design, seed: -noisy(design.part[0], seed))
    assert "the function, or something that it reads, has changed" in capsys.readouterr().err


@pytest.mark.parametrize("pairing", [{}, {"paired": True}, {"cases": range(500)}], ids=str)
def test_it_resumes_with_another_goal_and_other_alternatives(pairing):
    calls = []

    def call(means, **goal):
        return sweep.select(
            recording(calls, lambda mean, seed: noisy(mean, [seed, int(10 * mean) + 50])),
            means,
            checkpoint="runs",
            **goal,
            **pairing,
        )

    call(MEANS, budget=40)
    assert call(MEANS, budget=70).posterior.samples.sum() == len(calls) == 70
    call(MEANS, cost=1e-3)
    more = call({"e": 3.0, **MEANS}, tolerance=0.1)
    assert (more.best, more.posterior.samples.sum()) == (0, len(calls))
    assert len(set(calls)) == len(calls)
    assert pairing or len({seed for _, seed in calls}) == len(calls)
    renamed = call({"z": 3.0, "a": 0.0}, cost=1, max_samples=0)
    assert renamed.posterior.samples.tolist() == more.posterior.samples[:2].tolist()


def test_other_cases_are_refused():
    sweep.select(noisy, MEANS, cases=[1, 2, 3], budget=99, checkpoint="runs")
    for cases in [1, 2, 4], [3, 2, 1], [1, 2, 3, 4]:
        with pytest.raises(sweep.SweepError, match=r"from another problem.*case"):
            sweep.select(noisy, MEANS, cases=cases, budget=99, checkpoint="runs")
