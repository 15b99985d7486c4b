"""The paper's nine policies as a straightforward Numba loop, with the plain estimator."""

import math

import numpy as np
from numba import njit

from sweep_kernels.arrays import Floats

RULES = {"kg1": 0, "kg_star": 1, "esp_b": 2, "eoc": 3}


@njit
def _psi(u: float) -> float:
    return math.exp(-0.5 * u * u) / math.sqrt(2 * math.pi) - u * 0.5 * math.erfc(u / math.sqrt(2))


@njit
def _esp_boundary(t: float) -> float:
    if t > 40:
        return 0.642 * math.sqrt(t * (2 * math.log(t)) ** 1.4 - math.log(32 * math.pi))
    if t > 3:
        return 0.705 * math.sqrt(t) * math.log(t)
    return t * (-0.02326 + t * (0.3167 + t * (-0.06906 + t * 0.00537))) if t > 1 else 0.233 * t * t


@njit
def _largest_index(rule: int, mean: Floats, n: Floats, noise: float, cost: float) -> tuple[int, float]:
    """The alternative to sample, and its index less the level at which the rule stops."""
    best, second = np.argmax(mean), -math.inf
    for x in range(len(mean)):
        if x != best:
            second = max(second, mean[x])
    choice, highest = 0, -math.inf
    for x in range(len(mean)):
        gap = mean[best] - (second if x == best else mean[x])
        if rule == 2:
            unit = (cost * noise) ** (1 / 3)
            index = _esp_boundary(noise / n[x] / unit**2) - gap / unit
        else:
            q = gap * gap * n[x] / noise
            m = max(1.0, n[x] / 4 * (q - 1 + math.sqrt(q * q + 6 * q + 1))) if rule == 1 else 1.0
            s = math.sqrt(noise * m / (n[x] * (n[x] + m)))
            index = s * _psi(gap / s) / (cost * m)
        if index > highest:
            choice, highest = x, index
    return choice, highest - (rule != 2)


@njit
def _worth(mean: Floats, learned: Floats) -> float:
    best, total = np.argmax(mean), 0.0
    for x in range(len(mean)):
        w = math.sqrt(learned[x] + learned[best])
        if x != best and w > 0:
            total += w * _psi((mean[best] - mean[x]) / w)
    return total


@njit
def _plan(mean: Floats, n: Floats, noise: float, budget: int) -> Floats:
    best, member = np.argmax(mean), np.ones(len(mean))
    while True:
        g = np.zeros(len(mean))
        for x in range(len(mean)):
            if member[x] and x != best:
                root = 1 / math.sqrt(noise / n[x] + member[best] * noise / n[best])
                g[x] = root * math.exp(-0.5 * (root * (mean[best] - mean[x])) ** 2)
        g[best] = member[best] * max(g.sum(), 1e-300)
        plan = member * ((budget + (member * n).sum()) * np.sqrt(g) / np.sqrt(g).sum() - n)
        if plan.min() > -1e-9:
            break
        member[plan < -1e-9] = 0
    plan = np.maximum(plan, 0)
    whole = np.floor(plan)
    for _ in range(budget - int(whole.sum())):
        whole[np.argmax(plan - whole)] += 1
    return np.asarray(whole)


@njit
def _eoc_goes_on(mean: Floats, n: Floats, noise: float, cost: float) -> bool:
    perfect, tried = _worth(mean, noise / n), 0
    while True:
        tried += 1
        budget = tried if tried <= 10 else round(10 ** (tried / 10))
        if budget * cost > perfect:
            return False
        plan = _plan(mean, n, noise, budget)
        if _worth(mean, noise * plan / (n * (n + plan))) > budget * cost:
            return True


@njit
def simulate(
    k: int, cost: float, sampling: int, stopping: int, replications: int, rng: np.random.Generator
) -> Floats:
    """The reward of each replication, on the paper's family."""
    noise, rewards = 10.0, np.empty(replications)
    for replication in range(replications):
        mean, n, spent = np.zeros(k), np.full(k, 10.0), 0.0
        while (
            _eoc_goes_on(mean, n, noise, cost)
            if stopping == 3
            else _largest_index(stopping, mean, n, noise, cost)[1] > 0
        ):
            x = _largest_index(sampling, mean, n, noise, cost)[0]
            mean[x] += math.sqrt(noise / (n[x] * (n[x] + 1))) * rng.standard_normal()
            n[x] += 1
            spent += cost
        rewards[replication] = mean.max() - spent
    return rewards
