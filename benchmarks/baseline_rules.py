"""Careful scalar Numba loops for some rules on fixed means, as a researcher would write them.

Each keeps its means and counts up to date, allocates nothing inside, and takes O(k) for a decision.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from sweep_kernels.arrays import Floats


@numba.njit
def _loss(u: float) -> float:
    return math.exp(-0.5 * u * u) * 0.3989422804014327 - 0.5 * u * math.erfc(u * 0.7071067811865476)


@numba.njit(inline="always")
def ocba(mean: Floats, count: Floats, noise: Floats, best: int, total: int, work: Floats) -> int:
    squares = whole = 0.0
    for x in range(len(mean)):
        if x != best:
            work[x] = noise[x] / (mean[best] - mean[x]) ** 2
            squares, whole = squares + work[x] ** 2 / noise[x], whole + work[x]
    work[best] = math.sqrt(noise[best] * squares)
    choice, largest, scale = 0, -math.inf, (total + 1) / (whole + work[best])
    for x in range(len(mean)):
        if work[x] * scale - count[x] > largest:
            choice, largest = x, work[x] * scale - count[x]
    return choice


@numba.njit(inline="always")
def aoap(mean: Floats, count: Floats, noise: Floats, best: int, total: int, work: Floats) -> int:
    own, own_after = noise[best] / count[best], noise[best] / (count[best] + 1)
    rival, least, second, after_best = 0, math.inf, math.inf, math.inf
    for x in range(len(mean)):
        if x != best:
            square, variance = (mean[best] - mean[x]) ** 2, noise[x] / count[x]
            evidence, after_best = square / (own + variance), min(after_best, square / (own_after + variance))
            if evidence < least:
                rival, least, second = x, evidence, least
            elif evidence < second:
                second = evidence
    after_rival = (mean[best] - mean[rival]) ** 2 / (own + noise[rival] / (count[rival] + 1))
    return best if after_best >= min(after_rival, second) else rival


@numba.njit(inline="always")
def kg1(mean: Floats, count: Floats, noise: Floats, best: int, total: int, work: Floats) -> int:
    second, choice, largest = -math.inf, 0, -1.0
    for x in range(len(mean)):
        second = second if x == best else max(second, mean[x])
    for x in range(len(mean)):
        step = math.sqrt(noise[x] / (count[x] * (count[x] + 1)))
        gain = step * _loss((mean[best] - min(mean[x], second)) / step)
        if gain > largest:
            choice, largest = x, gain
    return choice


@numba.njit(inline="always")
def _most_improving(
    mean: Floats, count: Floats, noise: Floats, level: float, variance: float, skip: int
) -> int:
    choice, largest = 0, -1.0
    for x in range(len(mean)):
        if x != skip:
            spread = math.sqrt(noise[x] / count[x] + variance)
            gain = spread * _loss((level - mean[x]) / spread)
            if gain > largest:
                choice, largest = x, gain
    return choice


@numba.njit(inline="always")
def top_two_ei(mean: Floats, count: Floats, noise: Floats, best: int, total: int, work: Floats) -> int:
    first = _most_improving(mean, count, noise, mean[best], 0.0, -1)
    if np.random.random() < 0.5:  # noqa: NPY002
        return int(first)
    return int(_most_improving(mean, count, noise, mean[first], noise[first] / count[first], first))


@numba.njit(inline="always")
def thompson(mean: Floats, count: Floats, noise: Floats, best: int, total: int, work: Floats) -> int:
    choice, largest = 0, -math.inf
    for x in range(len(mean)):
        draw = mean[x] + math.sqrt(noise[x] / count[x]) * np.random.standard_normal()  # noqa: NPY002
        if draw > largest:
            choice, largest = x, draw
    return choice


@numba.njit(inline="always")
def _challenger(mean: Floats, count: Floats, noise: Floats, leader: int, adds_log: bool) -> int:
    choice, least, tied = 0, math.inf, 0
    for x in range(len(mean)):
        if x != leader:
            gap = max(mean[leader] - mean[x], 0.0)
            score = gap * gap / (2 * (noise[leader] / count[leader] + noise[x] / count[x]))
            score += math.log(count[x]) if adds_log else 0.0
            tied = 1 if score < least else tied + (score == least)
            if score < least or (score == least and np.random.random() * tied < 1):  # noqa: NPY002
                choice, least = x, score
    return choice


@numba.njit(inline="always")
def t3c(mean: Floats, count: Floats, noise: Floats, best: int, total: int, work: Floats) -> int:
    first = thompson(mean, count, noise, best, total, work)
    return int(first if np.random.random() < 0.5 else _challenger(mean, count, noise, first, False))  # noqa: NPY002


@numba.njit(inline="always")
def eb_tci(mean: Floats, count: Floats, noise: Floats, best: int, total: int, work: Floats) -> int:
    return int(best if np.random.random() < 0.5 else _challenger(mean, count, noise, best, True))  # noqa: NPY002


@numba.njit(inline="always")
def ugape(mean: Floats, count: Floats, noise: Floats, best: int, total: int, work: Floats) -> int:
    """With a = 72, which is twice the benchmark's variance."""
    top, runner_up, highest, second = 0, 0, -math.inf, -math.inf
    for x in range(len(mean)):
        work[x] = math.sqrt(72 / count[x])
        if mean[x] + work[x] > highest:
            top, runner_up, highest, second = x, top, mean[x] + work[x], highest
        elif mean[x] + work[x] > second:
            runner_up, second = x, mean[x] + work[x]
    first, least = 0, math.inf
    for x in range(len(mean)):
        gap = (second if x == top else highest) - mean[x] + work[x]
        if gap < least:
            first, least = x, gap
    rival = runner_up if first == top else top
    if work[first] == work[rival]:
        return first if np.random.random() < 0.5 else rival  # noqa: NPY002
    return first if work[first] > work[rival] else rival


@numba.njit(error_model="numpy")
def racing(truth: Floats, noise: Floats, pilot: int, risk: float, replications: int) -> float:
    """The mean number of samples."""
    k, samples, sd, sums = len(truth), 0, np.sqrt(noise), np.empty(len(truth))
    np.random.seed(0)  # noqa: NPY002
    for _ in range(replications):
        alive, size, count, total = np.arange(k), k, pilot, k * pilot
        for x in range(k):
            sums[x] = pilot * truth[x] + sd[x] * math.sqrt(pilot) * np.random.standard_normal()  # noqa: NPY002
        while size > 1:
            for x in alive[:size]:
                sums[x] += truth[x] + sd[x] * np.random.standard_normal()  # noqa: NPY002
            count, total, first, last = count + 1, total + size, 0, 0
            for place in range(size):
                first = place if sums[alive[place]] > sums[alive[first]] else first
                last = place if sums[alive[place]] < sums[alive[last]] else last
            width = math.sqrt(2 * math.log((math.log(total) + 1) / risk) / count)
            best, worst = alive[first], alive[last]
            if sums[worst] / count + sd[worst] * width < sums[best] / count - sd[best] * width:
                alive[last], size = alive[size - 1], size - 1
        samples += total
    return samples / replications


def loop_of(rule: Any) -> Callable[..., float]:
    """A function that gives the share of correct selections. The first alternative must be the best."""

    @numba.njit(error_model="numpy")
    def loop(truth: Floats, noise: Floats, pilot: int, budget: int, replications: int) -> float:
        k, correct, sd = len(truth), 0, np.sqrt(noise)
        sums, count, mean, work = np.empty(k), np.empty(k), np.empty(k), np.empty(k)
        np.random.seed(0)  # noqa: NPY002
        for _ in range(replications):
            for x in range(k):
                sums[x] = pilot * truth[x] + sd[x] * math.sqrt(pilot) * np.random.standard_normal()  # noqa: NPY002
                count[x], mean[x] = pilot, sums[x] / pilot
            for total in range(k * pilot, budget):
                best = 0
                for x in range(1, k):
                    best = x if mean[x] > mean[best] else best
                x = rule(mean, count, noise, best, total, work)
                sums[x] += truth[x] + sd[x] * np.random.standard_normal()  # noqa: NPY002
                count[x] += 1
                mean[x] = sums[x] / count[x]
            correct += mean.argmax() == 0
        return correct / replications

    return loop  # type: ignore[no-any-return]
