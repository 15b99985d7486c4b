"""Own code reaches workers that lack its files, and a sweep never shows numbers of other code."""

import importlib
import linecache
import queue
from collections import namedtuple
from contextlib import suppress
from pathlib import Path
from random import Random, random

import numba
import numpy as np
import pytest
from jupyter_client.manager import start_new_kernel

import sweep
from sweep.usercode.watch import opened_files
from tests.common import UNLIKE, computed
from tests.usercode.test_digest import HELPERS, write_study

SMALL = {"grid": {"k": 2, "c": 0.05}, "bounds": [], "mc": {"replications": 50}, "plots": False}


def test_an_edited_helper_gives_new_numbers_and_an_unchanged_one_no_work(run, capsys):
    for value, units in (3, len(HELPERS) + 1), (4, len(HELPERS)), (3, 0):
        for number, kind in enumerate(HELPERS):
            path = write_study(kind, value, f"study{number}")
            path.write_text(path.read_text().replace("fixed", f"fixed{number}"))
        names = [f"fixed{number}" for number in range(len(HELPERS))]
        results = run(rules=sorted(Path().glob("study*/rules.py")), policies=names, **SMALL)
        assert results.samples.values.ravel().tolist() == [value] * len(HELPERS)
        assert computed(capsys.readouterr().err)[0] == units


READERS = """
import os
from functools import cache
from pathlib import Path

AT_IMPORT = int(os.environ["ALLOWANCE"])

@cache
def _read():
    return int(Path(__file__).with_name("late.txt").read_text())

def early(p):
    return 0 if p.samples[0] < AT_IMPORT else None

def late(p):
    return 0 if p.samples[0] < _read() else None
"""


def test_what_is_read_at_import_is_in_the_key_and_what_is_read_later_is_never_reused(
    run, monkeypatch, capsys
):
    Path("readers.py").write_text(READERS)
    for value, units in (3, 3), (5, 2), (5, 1):
        monkeypatch.setenv("ALLOWANCE", str(value))
        Path("late.txt").write_text(str(value + 1))
        results = run(rules="readers.py", policies=["early", "late"], **SMALL)
        assert results.samples.values.ravel().tolist() == [value, value + 1]
        said = capsys.readouterr().err
        assert computed(said)[0] == units
        assert f"'late' opens {Path('late.txt').absolute()}" in said
        assert "'early' opens" not in said


def test_a_file_with_what_cannot_be_pickled_is_run_again_on_the_workers(run, capsys):
    Path("base.py").write_text(
        "import sqlite3\nDATA = sqlite3.connect(':memory:', check_same_thread=False)\n"
        "def asks(p):\n    return 0 if p.samples[0] < DATA.execute('select 2').fetchone()[0] else None"
    )
    assert run(rules="base.py", policies="asks", **SMALL).samples.item() == 2
    assert "the Connection in 'DATA' cannot be tracked" in capsys.readouterr().err
    numbers = (each for each in ())
    with pytest.raises(
        sweep.SweepError, match="cannot be sent to workers, because of the generator in 'numbers'"
    ):
        run(policies=[lambda p: next(numbers)], **SMALL)


def test_a_memory_that_leaks_is_pointed_out_and_one_that_is_reset_is_not(run, capsys, caplog):
    def counter(resets):
        steps = []

        def counting(posterior):
            if resets and not posterior.samples.any():
                steps.clear()
            steps.append(1)
            return 0 if len(steps) <= 4 else None

        return counting

    for _ in range(2):
        run(policies=[counter(resets=False)], **SMALL)
        assert "'counting' changes 'steps', and so remembers" in capsys.readouterr().err
    assert run(policies=[counter(resets=True)], **SMALL).samples.item() == 4
    assert "remembers" not in capsys.readouterr().err
    sweep.evaluate(UNLIKE, counter(resets=False), replications=5)
    assert "changes 'steps'" in caplog.text


RNG = np.random.default_rng(1)


def from_a_global(posterior):
    return 0 if RNG.random() < 0.7 else None


def unseeded(posterior, seed=None):
    return 0 if np.random.default_rng(seed).random() < 0.7 else None


def seeded_by_us(posterior):
    return 0 if np.random.default_rng(np.random.randint(2**31)).random() < 0.7 else None  # noqa: NPY002


class Drawing:
    def __init__(self):
        self.source = Random(1)

    def __call__(self, posterior):
        return 0 if self.source.random() < 0.7 else None


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (from_a_global, "draws from 'RNG'"),
        (Drawing(), "draws from its own attributes or arguments"),
        (unseeded, "uses default_rng"),
        (lambda posterior: 0 if Random().random() < 0.7 else None, "uses Random"),
        (seeded_by_us, None),
    ],
)
def test_draws_that_the_seed_does_not_reach_are_pointed_out(rule, cause, run, capsys, caplog):
    run(policies=[rule], **SMALL)
    in_a_sweep = capsys.readouterr().err
    caplog.clear()
    sweep.evaluate(UNLIKE, rule, replications=50)
    for said in in_a_sweep, caplog.text:
        assert "as a generator" not in said
        assert (
            (f"{cause}, which the seed does not reach" in said) == ("np.random.normal" in said) == bool(cause)
        )


def test_a_file_counts_by_who_reads_it_and_not_by_its_name_or_place(monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    for name in "params.py", "imported_late.py", "quoted.py":
        Path(name).write_text("3")
    with opened_files() as files:
        Path("params.py").read_text()
        with suppress(FileNotFoundError):
            Path("/usr/src/app/no-such-project/beta.txt").read_text()
        importlib.import_module("imported_late")
        linecache.getline("quoted.py", 1)
        Path("log.txt").write_text("written")
        Path(np.__file__).read_text()
    assert files == {str(Path("params.py").absolute()), "/usr/src/app/no-such-project/beta.txt"}


def test_a_namedtuple_outside_a_rules_file_reaches_the_workers(run, capsys):
    tuning = namedtuple("Tuning", "level")(2)
    results = run(policies=[lambda p: 0 if p.samples[0] < tuning._replace(level=3).level else None], **SMALL)
    assert results.samples.item() == 3
    assert "cannot be tracked" not in capsys.readouterr().err


def test_a_nonlocal_is_not_compiled_away(caplog):
    step = 0

    def counting(posterior):
        nonlocal step
        step = 1 if posterior.samples[0] == 0 else step + 1
        return 0 if step < 4 and posterior.samples[0] < 9 else None

    assert sweep.evaluate(UNLIKE, counting, replications=5).samples == 3
    assert "changes 'step'" in caplog.text


def test_a_random_function_imported_by_name_is_still_the_seeded_one(run):
    def coin(posterior):
        return 0 if dir() and random() < 0.5 else None

    here = sweep.evaluate(sweep.Problem([0, 0], 1, 10, 0.05), coin, replications=50)
    assert run(policies=[coin], **SMALL).value.item() == here.value


LIMIT = 3


@numba.njit
def limit(means, place):
    return LIMIT + 0 * means[place]


@pytest.mark.parametrize("is_compiled", [True, False])
def test_a_jitted_helper_is_neither_frozen_nor_unchecked(is_compiled, monkeypatch):
    def compiled(posterior, place=0):
        return 0 if posterior.samples[0] < limit(posterior.mean, place) else None

    rule = compiled if is_compiled else lambda posterior, place=0: dir() and compiled(posterior, place)
    assert limit(np.zeros(1), 0) == sweep.evaluate(UNLIKE, rule, replications=2).samples == 3
    monkeypatch.setitem(globals(), "LIMIT", 5)
    assert sweep.evaluate(UNLIKE, rule, replications=2).samples == 5
    with pytest.raises(sweep.SweepError, match="IndexError"):
        sweep.evaluate(UNLIKE, lambda posterior: rule(posterior, 4), replications=2)


def test_a_notebook_whose_cell_is_edited(shared_cluster, monkeypatch, tmp_path):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setenv("JUPYTER_RUNTIME_DIR", str(tmp_path))
    manager, kernel = start_new_kernel(startup_timeout=120)

    def cell(code):
        shown = queue.SimpleQueue()
        reply = kernel.execute_interactive(code, timeout=200, output_hook=lambda message: shown.put(message))
        assert reply["content"]["status"] == "ok", reply["content"]
        return "".join(shown.get()["content"].get("text", "") for _ in range(shown.qsize()))

    helper = "def allowance(k): return k + {}"
    sweeping = (
        "results = sweep.run(*{}, grid=dict(family=like, k=[2, 3]), policies=[fixed], bounds=[],"
        "mc=dict(replications=50), plots=False)\nprint(results.samples.values.ravel().tolist())"
    )
    try:
        cell("import sweep\nlike = lambda k: sweep.Problem([0] * k, 1, 10, 0.05)\n" + helper.format(1))
        cell("def fixed(p): return 0 if p.samples[0] < allowance(len(p.mean)) else None")
        assert "[3.0, 4.0]" in cell(sweeping.format(["cluster.workers=1"]))
        cell(helper.format(5))
        assert "[7.0, 8.0]" in cell(sweeping.format(shared_cluster.overrides))
        cell(helper.format(1))
        assert "Nothing to compute" in cell(sweeping.format(shared_cluster.overrides))
    finally:
        kernel.stop_channels()
        manager.shutdown_kernel(now=True)
