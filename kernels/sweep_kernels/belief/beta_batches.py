"""What m samples of a Beta belief gain against a standard d, exactly, and the m that gains most for each."""

import math

from sweep_kernels.belief.beta_state import gain_at_once
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.maths.beta import log_beta

_ALL_UP_TO = 128


@helper
def log_best_rate(alpha: float, beta: float, standard: float, longer: float) -> float:
    """The logarithm of the largest gain per sample, over every m up to 128, and one that is `longer`.

    The m-th sample adds the gain of the one state from which it can take the mean across d.
    """
    if alpha > standard * (alpha + beta):
        alpha, beta, standard = beta, alpha, 1 - standard
    n = alpha + beta
    gap = standard - alpha / n
    most = (math.sqrt(alpha * beta / (n * n * (n + 1)) + gap * gap) - gap) / 2  # for any m (Scarf 1958)
    successes, chance, gain, best = 0, 1.0, 0.0, 0.0
    for m in range(1, _ALL_UP_TO + 1):
        a, b = alpha + successes, beta + (m - 1 - successes)
        gain += chance * gain_at_once(a, b, standard)
        best = max(best, gain / m)
        if most <= best * (m + 1):
            return math.log(best)
        if a + 1 <= standard * (n + m + 1):
            chance, successes = chance * a * m / ((a + b) * (successes + 1)), successes + 1
        else:
            chance *= b * m / ((a + b) * (m - successes))
    longer = math.ceil(max(longer, 2 * gap * n / (1 - standard)))  # half as many successes only just reach d
    if not _ALL_UP_TO < longer < 2.0**50:
        return math.log(best)
    return max(math.log(best), _log_gain(alpha, beta, standard, longer) - math.log(longer))


@inline
def _log_gain(alpha: float, beta: float, standard: float, m: float) -> float:
    """A sum over the beta-binomial numbers of successes that take the mean above d."""
    level = standard * (alpha + beta + m) - alpha
    successes, chance, total = math.floor(level) + 1.0, 1.0, 0.0
    log_first = log_beta(alpha + successes, beta + m - successes) - log_beta(alpha, beta)
    log_first -= log_beta(successes + 1, m - successes + 1) + math.log(m + 1)
    while successes <= m and chance * (successes - level) > 1e-12 * total:
        total += chance * (successes - level)
        chance *= (m - successes) * (alpha + successes) / ((successes + 1) * (beta + (m - successes - 1)))
        successes += 1
    return log_first + math.log(total / (alpha + beta + m))
