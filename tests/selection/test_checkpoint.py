"""A checkpoint goes on from the runs that still hold, and never from others."""

import errno
import itertools
import os
import random
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import Ridge

import sweep
from sweep.usercode.digest import Reader, fingerprint
from sweep.usercode.files import load_file
from tests.common import ROOT, wait_for
from tests.selection.test_select import MEANS, noisy, recording
from tests.usercode.test_digest import write_study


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
    resumed = sweep.select(recording(calls), MEANS, cost=1e-4, checkpoint=path, trust_checkpoint=True)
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
    one, again, other = (fingerprint(MAKERS[kind](level))[:2] for level in (1, 1, 2))
    assert one == again != other
    assert not one[1]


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
    designs["old"].mean = 0.1
    with pytest.raises(sweep.SweepError, match=r"'old' has changed.*trust_checkpoint=True"):
        sweep.select(simulate, designs, 1e-3, checkpoint="runs")
    assert (
        sweep.select(lambda *_: 1 / 0, designs, 1e-3, checkpoint="runs", trust_checkpoint=True).to_json()
        == whole.to_json()
    )


def test_a_harmless_change_costs_three_runs_of_that_alternative_once(capsys):
    calls, designs = [], {"old": Design(0.0), "new": Design(0.3)}
    simulate = recording(calls, lambda design, seed: noisy(design.mean, seed))
    first = sweep.select(simulate, designs, budget=30, checkpoint="runs")
    designs["old"].colour = "red"
    for expected in [designs["old"]] * 3, []:
        calls.clear()
        assert sweep.select(simulate, designs, budget=30, checkpoint="runs").to_json() == first.to_json()
        assert [design for design, _ in calls] == expected
    assert re.search("'old' has changed. The check took 3 runs.*cannot see", capsys.readouterr().err)


@pytest.mark.parametrize("kind", ["a module's attribute", "a private attribute of a class"])
def test_an_edit_to_a_helper_is_refused_with_both_numbers(kind):
    def call(value):
        level = load_file(write_study(kind, value, f"version{value}"), "rules").module.level
        return sweep.select(
            lambda design, _: design(), {"a": level, "b": int}, budget=14, pilot=7, checkpoint="runs"
        )

    with pytest.warns(UserWarning, match="never varied"):
        call(3)
    with pytest.raises(sweep.SweepError, match=r"alternative 'a' with seed \d+ gave 3.0 and now gives 4.0"):
        call(4)


def test_a_changed_function_is_judged_by_its_results(capsys):
    first = sweep.select(noisy, MEANS, budget=30, checkpoint="runs")
    with ThreadPoolExecutor(3) as pool:
        sweep.select(lambda *run: noisy(*run), MEANS, budget=30, checkpoint="runs", executor=pool)
    assert "took 12 runs" in capsys.readouterr().err
    assert sweep.select(lambda *_: 1 / 0, MEANS, budget=30, checkpoint="runs").to_json() == first.to_json()
    assert re.search("cannot tell.*ZeroDivisionError", capsys.readouterr().err)

    def edited(mean, seed):
        return noisy(mean, seed) + (mean < 0)

    sweep.select(edited, {"a": 0.0, "b": 0.9}, budget=30, checkpoint="runs")
    with pytest.raises(sweep.SweepError, match=r"'d' was left out.*now gives"):
        sweep.select(edited, MEANS, budget=30, checkpoint="runs")


def test_what_cannot_be_read_is_judged_by_its_results():
    def call(shift):
        designs = [Holder(each for each in itertools.repeat(mean + shift)) for mean in (0, 1)]
        return sweep.select(
            lambda design, seed: noisy(next(design.part), seed), designs, 0.1, checkpoint="runs"
        )

    call(0)
    with pytest.raises(sweep.SweepError, match=r"the generator cannot be read.*now gives"):
        call(1)


def test_a_simulator_that_does_not_repeat_is_told_so():
    def call(*parts):
        designs = dict(zip("ab", map(Holder, parts), strict=True))
        return sweep.select(lambda *_: random.random(), designs, budget=20, checkpoint="runs")

    first = call(0, (each for each in ()))
    with pytest.warns(UserWarning, match="does not repeat its results"):
        assert call(0, (each for each in ())).to_json() == first.to_json()
    with pytest.raises(sweep.SweepError, match=r"'a' has changed.*does not repeat.*trust_checkpoint=True"):
        call(1, (each for each in ()))


def test_library_objects_with_accidental_state_resume():
    def call():
        words = TfidfVectorizer(stop_words=["film"]).fit(["good film", "poor film"])
        words._stop_words_id = random.random()  # an address, which is new in each process
        designs = {scale: (stats.expon(scale=scale), words) for scale in (1, 3)}
        return sweep.select(
            lambda d, seed: d[0].rvs(random_state=seed), designs, budget=20, checkpoint="runs"
        )

    assert call().to_json() == call().to_json()


def test_an_attribute_is_not_taken_for_a_variable_of_its_name():
    one, other = (eval("lambda d: d.budget", {"budget": n, "__name__": "__main__"}) for n in (20, 30))
    assert fingerprint(one).digest == fingerprint(other).digest


class Counted:
    reads = itertools.count()

    def __reduce__(self):
        next(self.reads)
        return int, ()


def test_shared_data_and_the_labels_of_a_frame_are_read_once_at_each_end():
    table = pd.DataFrame(np.ones((1, 30)), index=[Counted()])
    before = next(Counted.reads)
    sweep.select(lambda d, seed: noisy(d[0], seed), [(n, table) for n in range(20)], 1, checkpoint="runs")
    assert next(Counted.reads) - before - 1 == 2


def test_objects_that_point_to_each_other_all_change_with_what_they_share():
    def digests(level):
        plant, reader = Design(level), Reader()
        plant.lines = [Design(plant), Design(plant)]
        return {reader.fingerprint(line).digest for line in plant.lines}

    assert digests(1) == digests(1)
    assert not digests(1) & digests(2)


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
    for cases in [1, 2, 4], [3, 2, 1], [1, 2], [0, 1, 2, 3]:
        with pytest.raises(sweep.SweepError, match=r"from another problem.*case"):
            sweep.select(noisy, MEANS, cases=cases, budget=99, checkpoint="runs")


def test_one_edited_case_among_many_is_the_one_that_is_checked():
    cases = list(range(60))
    sweep.select(noisy, [0, 1], cases=cases, budget=120, checkpoint="runs")
    cases[17] = 99
    with pytest.raises(sweep.SweepError, match=r"on case 17 gave"):
        sweep.select(noisy, [0, 1], cases=cases, budget=120, checkpoint="runs")


def test_it_goes_on_with_more_cases_and_answers_for_all_of_them():
    calls = []
    score = recording(calls, lambda x, case: noisy(0.5 if x == 0 else 3 * (case >= 100), [x, case]) / 9)

    def call(size, **goal):
        return sweep.select(score, [0, 1], cases=range(size), checkpoint="runs", **goal)

    assert call(100, budget=120).best == 0
    with pytest.warns(UserWarning, match="lean towards the cases from before"):
        short = call(200, budget=124)
    assert "lean towards" in str(sweep.Selector.from_json(short.to_json()))
    whole = call(200, tolerance=0.01)
    assert (whole.best, len(set(calls)), len(whole.runs())) == (1, len(calls), len(calls))
    assert (whole.runs().case >= 100).mean() == pytest.approx(0.5, abs=0.02)


def test_repeats_can_be_turned_on_and_not_off():
    def call(**options):
        return sweep.select(
            lambda x, _: random.gauss(x), [0, 1], cases=range(8), checkpoint="runs", **options
        )

    once, more = call(budget=99), call(budget=40, repeats=True)
    assert (len(once.runs()), len(more.runs())) == (16, 40)
    assert call(budget=40, repeats=True).runs()[:16].equals(once.runs())
    with pytest.raises(sweep.SweepError, match="differs in repeats"):
        call(budget=40)
