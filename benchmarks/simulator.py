"""The simulator's loop: beside the latest release, its memory, and the check of users' rules."""

import logging
import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import sweep
from benchmarks.first_run import LATEST, Code
from benchmarks.measure import Line, python, require, seconds
from sweep.methods import verifying

_SET_UP = """import logging, resource, time, numpy as np, sweep
logging.disable(logging.WARNING)
normal, coins = sweep.Truth(-np.arange(10), 36, pilot=5), sweep.Truth([0.5] + [0.4] * 9, noise="bernoulli")
three, problem = sweep.Truth(normal.mean, 36, pilot=5, top=3), sweep.Problem([0] * 10, 1, 10, 0.007)
at_budgets = lambda truth, rule: sweep.evaluate_budgets(truth, rule, [200, 1000], replications=8000).pcs[-1]
stopped = lambda truth, policy, n, **more: sweep.evaluate(truth, policy, replications=n, **more).pcs
"""
_TIMED = """for call in {calls}:
    eval(call); started = time.process_time(); found = eval(call)
    print("timed", found, time.process_time() - started)"""
_PEAK = """sweep.evaluate_budgets(normal, "ocba", [51, 60], replications={0})
sweep.evaluate(problem, "equal/budget_2", replications={0}, estimator="plain")
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000)"""
_RULES = "equal", "ocba", "aoap", "kg1", "top_two_ei", "rejects"
# Each call, and the most that it may take of the release's time.
_CALLS = {f"at_budgets(normal, {rule!r})": 1.0 for rule in _RULES}
_CALLS |= {f"at_budgets({truth}, 'ocba')": 1.0 for truth in ("coins", "three")}
_CALLS |= {
    f"stopped(normal, '{rule}/{stopping}', 2000, max_samples=5000)": 0.5
    for rule in ("ocba", "aoap")
    for stopping in ("budget_1000", "chernoff(risk=0.1)", "confident(level=0.9)")
}
_CALLS |= {
    f"stopped(problem, 'ocba/kg_star', 10**5, estimator={each!r})": 0.5 for each in ("plain", "combined")
}


def against_the_release(folder: Path) -> Iterator[Line]:
    """The median ratio of seven pairs of processes."""
    both, script, turns = (Code(folder, LATEST), Code(folder, None)), _TIMED.format(calls=[*_CALLS]), []
    for _ in range(7):
        lines = (code.run("-c", _SET_UP + script).output.splitlines() for code in both)
        turns.append([[line.split()[1:] for line in own if line.startswith("timed")] for own in lines])
    chances, times = np.array(turns, float).transpose(3, 2, 1, 0)
    for (call, target), (old, new), (theirs, ours) in zip(_CALLS.items(), chances, times, strict=True):
        require(np.allclose(old, new), call)
        ratio = statistics.median(ours / theirs)
        yield Line(f"{call}, over {LATEST}", f"{ratio:.2f}x", f"{target:g}x", ratio <= target)


def memory(folder: Path) -> Iterator[Line]:
    runs = [python("-c", _SET_UP + _PEAK.format(count), folder=folder) for count in (2, 10**5, 10**7)]
    _, few, many = (float(run.output.split()[-1]) for run in runs)  # the first compiles
    measured = f"{many / few:.3f}x ({many:.0f} MB, {few:.0f} MB)"
    yield Line("memory at 10 million replications over 100,000", measured, "1.1x", many <= 1.1 * few)


def _optimist(posterior: sweep.Posterior) -> Any:
    return np.argmax(posterior.mean + 2 * np.sqrt(posterior.variance))


def _thompson(posterior: sweep.Posterior) -> Any:
    return np.argmax(posterior.mean + np.sqrt(posterior.variance) * np.random.randn(10))  # noqa: NPY002


def checking(folder: Path) -> Iterator[Line]:
    """A process remembers its verdicts, so a second call shows the time without the check."""
    logging.getLogger("sweep").setLevel(logging.ERROR)
    truth = sweep.Truth(-np.arange(10), 36, pilot=5)
    for rule in _optimist, _thompson:
        run = partial(sweep.evaluate_budgets, truth, rule, 500)
        run(replications=2)
        checked, known, whole = seconds(partial(_anew, run), partial(run, replications=2), run)
        (plain,) = seconds(partial(sweep.evaluate_budgets, truth, partial(_call, rule), 500, replications=20))
        share = (checked - known) / whole
        measured = f"{share:.1%}; plain Python is {plain / 20 / (whole / 10_000):.0f}x slower"
        yield Line(f"checking {rule.__name__[1:]}, of 10,000 replications", measured, "10%", share <= 0.1)


def _anew(run: Any) -> None:
    verifying._verdicts.clear()
    run(replications=2)


def _call(rule: Any, posterior: sweep.Posterior) -> Any:
    return rule(posterior)
