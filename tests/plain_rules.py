"""The rules for truths once more, straight from their formulas, as functions of a posterior."""

import numpy as np
from scipy import integrate, optimize, special, stats


def rivals(p):
    return np.delete(np.arange(len(p.mean)), p.mean.argmax())


def improvement(gap, variance):
    u = -gap / np.sqrt(variance)
    return np.sqrt(variance) * (u * special.ndtr(u) + np.exp(-u * u / 2) / np.sqrt(2 * np.pi))


def kl(p, q):
    return special.rel_entr(p, q) + special.rel_entr(1 - p, 1 - q)


def evidence(mean, counts, noise):
    """Against each rival; `noise` is None for Bernoulli samples."""
    a, x = mean.argmax(), np.delete(np.arange(len(mean)), mean.argmax())
    if noise is not None:
        return (mean[a] - mean[x]) ** 2 / (2 * (noise[a] / counts[a] + noise[x] / counts[x]))
    pooled = (counts[a] * mean[a] + counts[x] * mean[x]) / (counts[a] + counts[x])
    return counts[a] * kl(mean[a], pooled) + counts[x] * kl(mean[x], pooled)


def best_shares(mean, noise):
    """By a general optimiser: the shares, and T*."""
    k = len(mean)
    unit = evidence(mean, np.full(k, 1 / k), noise).min()
    constraints = [
        {"type": "ineq", "fun": lambda v: evidence(mean, v[:k], noise) / unit - v[k]},
        {"type": "eq", "fun": lambda v: v[:k].sum() - 1},
    ]
    start, bounds = np.r_[np.full(k, 1 / k), 1], [(1e-9, None)] * (k + 1)
    found = optimize.minimize(lambda v: -v[k], start, bounds=bounds, constraints=constraints, tol=1e-13).x
    shares = found[:k] / found[:k].sum()
    return shares, 1 / evidence(mean, shares, noise).min()


def ocba(p, top=1):
    order, noise = np.argsort(-p.mean), p.sampling_variance
    inside, outside = order[top - 1], order[top]
    if top > 1:
        border = (noise[outside] * p.mean[inside] + noise[inside] * p.mean[outside]) / (
            noise[inside] + noise[outside]
        )
        shares = noise / (p.mean - border) ** 2
    else:
        shares, x = np.zeros(len(order)), rivals(p)
        shares[x] = noise[x] / (p.mean[inside] - p.mean[x]) ** 2
        shares[inside] = np.sqrt(noise[inside] * (shares**2 / noise).sum())
    return np.argmax((p.samples.sum() + 1) * shares / shares.sum() - p.samples)


def aoap(p, top=1):
    inside, outside = np.split(np.argsort(-p.mean), [top])

    def least(x):
        variance = p.sampling_variance / (p.samples + (np.arange(len(p.mean)) == x))
        return np.min(
            (p.mean[inside, None] - p.mean[outside]) ** 2 / (variance[inside, None] + variance[outside])
        )

    return max(range(len(p.mean)), key=lambda x: (least(x), p.variance[x]))


def mcei(p):
    a, x, weights = p.mean.argmax(), rivals(p), p.samples**2 / p.sampling_variance
    if weights[a] < weights[x].sum():
        return a
    return x[improvement(p.mean[a] - p.mean[x], p.variance[a] + p.variance[x]).argmax()]


def top_two_ei(p, beta):
    """For a β of 0 or 1."""
    first = improvement(p.mean.max() - p.mean, p.variance).argmax()
    gains = improvement(p.mean[first] - p.mean, p.variance[first] + p.variance)
    gains[first] = -1
    return first if beta else gains.argmax()


def ucb_e(p, a):
    return np.argmax(p.mean + np.sqrt(a / p.samples))


def greedy(p):
    return np.argmax(p.mean)


def kg1(p):
    others = np.array([np.delete(p.mean, x).max() for x in range(len(p.mean))])
    return improvement(abs(p.mean - others), p.variance**2 / (p.variance + p.sampling_variance)).argmax()


def _starved(p):
    return p.samples.min() <= np.sqrt(p.samples.sum()) - len(p.mean) / 2


def track(p):
    shares = best_shares(p.mean, p.sampling_variance)[0]
    return p.samples.argmin() if _starved(p) else np.argmax(shares - p.samples / p.samples.sum())


def best_challenger(p):
    pair = np.array([rivals(p)[evidence(p.mean, p.samples, p.sampling_variance).argmin()], p.mean.argmax()])
    shares = best_shares(p.mean, p.sampling_variance)[0]
    return p.samples.argmin() if _starved(p) else pair[(p.samples / shares)[pair].argmin()]


def halving(p, budget):
    alive, rounds = list(range(len(p.mean))), int(np.ceil(np.log2(len(p.mean))))
    while len(alive) > 1:
        sums = dict.fromkeys(alive, 0.0)
        for x in alive * (budget // (len(alive) * rounds)):
            sums[x] += yield x
        alive = sorted(alive, key=lambda x: (-sums[x], x))[: (len(alive) + 1) // 2]
    return alive[0]


def rejects(p, budget, top=1):
    k = len(p.mean)
    alive, accepted, harmonic = list(range(k)), [], 0.5 + sum(1 / i for i in range(2, k + 1))
    while 0 < (left := top - len(accepted)) < len(alive):
        for x in alive:
            while p.samples[x] < (budget - k) / (len(alive) * harmonic):
                yield x
        alive.sort(key=lambda x: (-p.mean[x], x))
        means = p.mean[alive]
        accepted += [alive.pop(0)] if means[0] - means[left] > means[left - 1] - means[-1] else []
        alive = alive if top - len(accepted) < left else alive[:-1]
    return (accepted + alive)[:top] if top > 1 else (accepted + alive)[0]


def threshold(p, risk):
    return np.log((np.log(p.samples.sum()) + 1) / risk)


def chernoff(p, risk, is_bernoulli):
    return evidence(p.mean, p.samples, None if is_bernoulli else p.sampling_variance).min() > threshold(
        p, risk
    )


def chance_of_first(mean, variance):
    sd, z = np.sqrt(variance), np.linspace(-8, 8, 801)
    below = special.ndtr((mean[0] + sd[0] * z - mean[1:, None]) / sd[1:, None]).prod(axis=0)
    return integrate.trapezoid(below * stats.norm.pdf(z), z)


def confident(p, level):
    order = np.argsort(-p.mean)
    return chance_of_first(p.mean[order], p.variance[order]) >= level


def lucb(p, risk, is_bernoulli):
    def end(x, side):
        g, edge = threshold(p, risk), 0.5 + side * (0.5 - 1e-13)
        if not is_bernoulli:
            return p.mean[x] + side * np.sqrt(2 * g * p.variance[x])
        excess = lambda theta: p.samples[x] * kl(p.mean[x], theta) - g  # noqa: E731
        return (
            optimize.brentq(excess, np.clip(p.mean[x], 1e-13, 1 - 1e-13), edge) if excess(edge) > 0 else edge
        )

    while True:
        leader, rival = p.mean.argmax(), max(rivals(p), key=lambda x: end(x, 1))
        if end(rival, 1) < end(leader, -1):
            return
        yield leader
        yield rival


def kn(p, zone, pilot, update, risk=0.05):
    """For sample variances. The truth must have a prior and no pilot, so that it sees every observation."""
    k = len(p.mean)
    alive, seen = list(range(k)), [[] for _ in range(k)]
    each = 2 * risk / (k - 1)
    width = -2 * np.log(each) if update else (pilot - 1) * (each ** (-2 / (pilot - 1)) - 1)

    def removes(j, i):
        differences = np.subtract(seen[j], seen[i])
        noise = differences[: None if update else pilot].var(ddof=1)
        return differences.sum() > max(0, width * noise / (2 * zone) - len(differences) * zone / 2)

    while len(alive) > 1:
        for x in alive:
            seen[x].append((yield x))
        if len(seen[alive[0]]) >= pilot:
            alive = [i for i in alive if not any(removes(j, i) for j in alive)]
    return alive[0]
