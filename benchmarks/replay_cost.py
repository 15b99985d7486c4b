"""Replay independent observations at a cost, to `Selector.from_scratch` and to its peers.

Each replay draws k alternatives, takes their means as the truth, and answers a request with an observation
drawn with replacement. Its loss is the best true mean minus that of the selected, plus the cost of every
sample. The peers get the pilot and the budget, or the indifference zone, that did best in hindsight.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import sweep
from sweep_kernels.arrays import Floats

_PILOTS = 5, 10, 20, 50, 100
_GROWTH = 1.3  # of the budgets that are tried


class Replay:
    """One run's alternatives. Every method meets the same observations, in the same order."""

    def __init__(self, data: list[Floats], k: int, run: int) -> None:
        rng = np.random.default_rng(run)
        self.data = [data[x] for x in rng.permutation(len(data))[:k]]
        self.means = np.array([each.mean() for each in self.data])
        self.k, self._seeds = len(self.data), rng.integers(2**63, size=k)
        self._drawn: list[Floats] = [np.empty(0)] * k
        self.restart()

    def restart(self) -> "Replay":
        self.counts = [0] * self.k
        return self

    def first(self, x: int, count: int) -> Floats:
        if count > len(self._drawn[x]):
            places = np.random.default_rng(self._seeds[x]).random(2 * count + 100) * len(self.data[x])
            self._drawn[x] = self.data[x][places.astype(int)]
        return self._drawn[x][:count]

    def draw(self, x: int) -> float:
        self.counts[x] += 1
        return float(self.first(x, self.counts[x])[-1])

    def loss(self, selected: int, cost: float) -> float:
        return float(self.means.max() - self.means[selected] + cost * sum(self.counts))


class PeerModel:
    """What sim-tools samples from.

    Its OCBA gets the variance of negative observations wrong, and divides by zero where an alternative
    has not varied or two tie. So it sees observations that are shifted above zero, with a trace of noise.
    """

    def __init__(self, replay: Replay, watch: Callable[[Any], None] = lambda _: None) -> None:
        self._replay, self._watch, self._rng = replay.restart(), watch, np.random.default_rng(0)
        self._low = min(each.min() for each in replay.data)
        self._trace = 1e-4 * np.mean([each.std() for each in replay.data])

    def register_observer(self, observer: Any) -> None:
        self._observer = observer

    def simulate(self, x: int) -> None:
        self._observer.feedback(
            self, x, self._replay.draw(x) - self._low + self._trace * (1 + self._rng.random())
        )
        self._watch(self._observer)


def _finish(selector: sweep.Selector, replay: Replay, cost: float, batch: int = 1) -> float:
    while chosen := selector.ask(batch):
        for x in chosen:
            selector.tell(x, replay.draw(x))
    return replay.loss(selector.best, cost)


def _with_true_variances(replay: Replay, cost: float) -> float:
    """Three observations each to start, and a flat prior."""
    noise = np.array([max(each.var(), 1e-12) for each in replay.restart().data])
    means = [np.mean([replay.draw(x) for _ in range(3)]) for x in range(replay.k)]
    return _finish(sweep.Selector(sweep.Problem(means, noise / 3, noise, cost)), replay, cost)


def _ocba(replay: Replay, cost: float, pilot: int, budgets: list[int]) -> list[float]:
    """The loss at each budget. OCBA's choices do not depend on its budget, so one run gives all."""
    from sim_tools.ovs.fixed_budget import OCBA

    start, losses = pilot * replay.k, dict[int, float]()
    step = max(replay.k // 2, budgets[-1] // 150)

    def watch(ocba: Any) -> None:
        if (taken := sum(replay.counts)) >= start and taken in budgets:
            losses[taken] = replay.loss(int(np.argmin(ocba._means)), cost)

    if start <= budgets[-1]:
        total = start + step * math.ceil((budgets[-1] - start) / step)
        with np.errstate(all="ignore"):
            OCBA(PeerModel(replay, watch), replay.k, total, step, pilot, "max").solve()
    return [losses.get(budget, math.inf) for budget in budgets]


def _kn(replay: Replay, cost: float, zone: float) -> float:
    from sim_tools.ovs.indifference_zone import KN

    return replay.loss(int(KN(PeerModel(replay), replay.k, zone, alpha=0.2, n_0=10).solve()[0]), cost)


def _equal(replay: Replay, cost: float, budget: int) -> float:
    replay.counts = [budget // replay.k] * replay.k
    return replay.loss(
        int(np.argmax([replay.first(x, budget // replay.k).mean() for x in range(replay.k)])), cost
    )


def _ours(data: list[Floats], k: int, cost: float, run: int) -> tuple[float, float, int]:
    """The loss one at a time and eight at a time, and the samples."""
    replay = Replay(data, k, run)
    loss = _finish(sweep.Selector.from_scratch(replay.k, cost), replay, cost)
    samples = sum(replay.counts)
    return loss, _finish(sweep.Selector.from_scratch(replay.k, cost), replay.restart(), cost, 8), samples


def _peers(
    data: list[Floats], k: int, cost: float, budgets: list[int], is_full: bool, run: int
) -> dict[str, list[float]]:
    replay = Replay(data, k, run)
    losses = {
        "OCBA": [loss for pilot in _PILOTS for loss in _ocba(replay, cost, pilot, budgets)],
        "equal": [_equal(replay, cost, budget) for budget in (k, 2 * k, 3 * k, *budgets)],
    }
    if is_full:
        spread = float(np.median([each.std() for each in replay.data]))
        losses["KN"] = [_kn(replay, cost, spread * share) for share in (0.3, 0.6, 1.2, 2.4)]
        losses["true variances"] = [_with_true_variances(replay, cost)]
    return losses


def compare(data: list[Floats], k: int, cost: float, runs: int, pool: ProcessPoolExecutor) -> Iterator[str]:
    """The cells of one row of the table. KN and the true variances are slow, and get a fifth of the runs."""
    ours, batched, samples = zip(
        *pool.map(partial(_ours, data, k, cost), range(runs), chunksize=25), strict=True
    )
    steps = math.ceil(math.log(max(1.6 * np.mean(samples) / (5 * k), 2), _GROWTH))
    budgets = sorted({k * round(5 * _GROWTH**step) for step in range(steps + 1)})
    few = runs // 5
    peers = list(
        pool.map(partial(_peers, data, k, cost, budgets), np.arange(runs) < few, range(runs), chunksize=25)
    )
    yield f"{np.mean(ours):.3g} ± {np.std(ours) / math.sqrt(runs):.1g}, {np.mean(samples):,.0f} samples"
    for name in ("OCBA", "KN", "equal", "true variances"):
        losses = np.array([peer[name] for peer in peers if name in peer])
        yield ratio(np.array(ours[: len(losses)]), losses[:, np.argmin(losses.mean(axis=0))])
    yield ratio(np.array(batched), np.array(ours))


def ratio(first: Floats, second: Floats) -> str:
    """Of the means of paired replays, with its standard error."""
    quotient = first.mean() / second.mean()
    return f"{quotient:.2f} ± {np.std(first - quotient * second) / second.mean() / math.sqrt(len(first)):.2f}"


def events(rate: float) -> list[Floats]:
    """200 alternatives of 0/1 outcomes, whose log odds have a standard deviation of 0.3."""
    odds = rate / (1 - rate) * np.exp(0.3 * np.random.default_rng(0).standard_normal(200))
    size = round(100 / min(rate, 1 - rate))
    return [(np.arange(size) < round(size * each / (1 + each))).astype(float) for each in odds]
