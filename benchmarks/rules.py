"""The simulator of rules on truths: its speed, and what importance sampling saves."""

import logging
import statistics
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np

import sweep
from benchmarks import baseline_rules
from benchmarks.measure import Line, command, require, seconds
from sweep.methods.registry import SAMPLING_RULES
from sweep_kernels.maths import streams

_MEANS, _NOISE, _PILOT, _BUDGET, _REPLICATIONS = -np.arange(10.0), np.full(10, 36.0), 5, 1000, 2048
_TRUTH = sweep.Truth(_MEANS, _NOISE, pilot=_PILOT)


@numba.njit
def _normals(count: int) -> float:
    total = 0.0
    for index in range(count):
        total += streams.normal(streams.branch(np.uint64(1), index))
    return total


def plain_loops(folder: Path) -> Iterator[Line]:
    ratios, samples = [], _BUDGET * _REPLICATIONS
    for name in "ocba", "aoap", "kg1", "top_two_ei":
        plain = partial(
            baseline_rules.loop_of(getattr(baseline_rules, name)),
            _MEANS,
            _NOISE,
            _PILOT,
            _BUDGET,
            _REPLICATIONS,
        )
        ours = partial(sweep.evaluate_budgets, _TRUTH, name, _BUDGET, replications=_REPLICATIONS)
        require(abs(plain() - ours().pcs[0]) < 0.015, name)
        theirs, own, drawing = (
            1e9 * each / samples for each in seconds(plain, ours, partial(_normals, samples))
        )
        ratios.append(theirs / own)
        measured = f"{theirs / own:.1f}x ({theirs:.0f} ns, {own:.0f} ns; a normal alone {drawing:.1f} ns)"
        yield Line(f"{name}, against a plain loop", measured, "1.5x", theirs >= 1.5 * own)
    mean = statistics.geometric_mean(ratios)
    yield Line("their geometric mean", f"{mean:.2f}x", "2.5x", mean >= 2.5)


def rivals_of_the_league(folder: Path) -> Iterator[Line]:
    given = _MEANS, _NOISE, _PILOT
    for rule in "thompson", "t3c", "eb_tci", "ugape(a=72)":
        loop = baseline_rules.loop_of(getattr(baseline_rules, rule.partition("(")[0]))
        plain = partial(loop, *given, _BUDGET, _REPLICATIONS)
        ours = partial(sweep.evaluate_budgets, _TRUTH, rule, _BUDGET, replications=_REPLICATIONS)
        require(abs(plain() - ours().pcs[0]) < 0.015, rule)
        yield _twice_as_fast(rule, plain, ours, _BUDGET)
    race = partial(sweep.evaluate, _TRUTH, "racing(risk=0.1)", replications=_REPLICATIONS)
    plain = partial(baseline_rules.racing, *given, 0.1, _REPLICATIONS)
    require(abs(plain() / race().samples - 1) < 0.05, "racing")
    yield _twice_as_fast("racing", plain, race, plain())


def _twice_as_fast(rule: str, plain: Callable[[], Any], ours: Callable[[], Any], samples: float) -> Line:
    theirs, own = (1e9 * each / (samples * _REPLICATIONS) for each in seconds(plain, ours))
    measured = f"{theirs / own:.1f}x ({theirs:.0f} ns, {own:.0f} ns)"
    return Line(f"{rule}, against a plain loop", measured, "2x", theirs >= 2 * own)


def sim_tools(folder: Path) -> Iterator[Line]:
    from sim_tools.ovs.fixed_budget import OCBA
    from sim_tools.ovs.toy_models import custom_gaussian_model

    runs, means, budget = 100, 100 + _MEANS, 1100
    chosen: list[int] = []

    def peer() -> None:
        for _ in range(runs):  # a model keeps telling every procedure that has ever used it
            model = custom_gaussian_model(means, np.sqrt(_NOISE))
            chosen.append(OCBA(model, 10, budget, delta=10, n_0=_PILOT, obj="max").solve())

    truth = sweep.Truth(means, _NOISE, pilot=_PILOT, known_variance=False)
    ours = partial(sweep.evaluate_budgets, truth, "ocba", budget, replications=4096)
    pcs, (theirs, own) = ours().pcs[0], seconds(peer, ours, rounds=3)
    their_pcs = np.mean(np.array(chosen) == 0)
    require(abs(their_pcs - pcs) < 0.04, "the chance of a correct selection")
    ratio = theirs / runs / (own / 4096)
    measured = f"{ratio:.0f}x ({runs / theirs:.0f} runs a second, pcs {their_pcs:.3f}; ours {pcs:.3f})"
    yield Line("ocba with sample variances, against sim-tools", measured, "150x", ratio >= 150)


def curves_and_crowds(folder: Path) -> Iterator[Line]:
    calls = [
        partial(sweep.evaluate_budgets, _TRUTH, "ocba", each, replications=4096)
        for each in (range(50, 1001, 50), 1000)
    ]
    calls[0]()
    curve, last = seconds(*calls)
    yield Line("20 budgets over the last alone", f"{curve / last:.2f}x", "1.25x", curve <= 1.25 * last)
    crowds = [
        partial(
            sweep.evaluate_budgets,
            sweep.Truth(np.r_[0.1, np.zeros(k - 1)], 1),
            "greedy",
            100 * k,
            replications=80_000 // k,
        )
        for k in (10, 10_000)
    ]
    crowds[0]()
    few, many = (1e9 * each / 8e6 for each in seconds(*crowds))
    yield Line(
        "a sample of greedy: k = 10,000 over k = 10",
        f"{many / few:.1f}x ({many:.0f} ns, {few:.0f} ns)",
        "4x",
        many <= 4 * few,
    )


def rare_errors(folder: Path) -> Iterator[Line]:
    """Plain simulation needs p (1 − p) / se² replications for the same error."""
    logging.getLogger("sweep").setLevel(logging.ERROR)
    truth, count = sweep.Truth([2, 0.8, 0.6, 0.4, 0.2], 1, pilot=5, cost=1e-3), 40_000
    for name in SAMPLING_RULES:
        rule = f"{name}(a=4)" if name in ("ucb_e", "ugape") else name
        calls = [
            partial(sweep.evaluate_budgets, truth, rule, 100, replications=count, rare_errors=each)
            for each in (False, True)
        ]
        found = calls[1]()
        plain, weighted = seconds(*calls, rounds=1)
        saved = found.pfs[0] * found.pcs[0] / count / found.pcs_se[0] ** 2 * plain / weighted
        measured = (
            f"{saved:,.0f}x, at {found.pfs[0]:.1e} with {found.effective_errors[0]:.0f} effective errors"
        )
        yield Line(f"time saved for {rule} at 100 samples", measured, "above 1", saved > 1)


def shipped_grids(folder: Path) -> Iterator[Line]:
    times = {}
    for name in "fig2", "ocba", "bandits", "confidence", "published", "top", "rates":
        command(f"+grid={name}", "mc.replications=2", "plots=false", "out=compiling", folder=folder)
        times[name] = command(
            f"+grid={name}", "cluster.workers=2", f"out=timed-{name}", folder=folder
        ).seconds
        ratio = times[name] / times["fig2"]
        yield Line(f"{name} over fig2", f"{ratio:.2f}x ({times[name]:.0f} s)", "2x", ratio <= 2)
